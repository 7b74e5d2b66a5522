"""Shows a result in a Jupyter notebook, as HTML.

It shows three things: the summary, a small scatter plot of the first two objectives, and a table of some solutions.
The plot is SVG text that is written here, so it needs no plotting library. All text from the user is escaped.
"""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit.selection import placeholder_rows

# These limits were chosen so that the output fits in one cell of a notebook.
_MAX_ROWS = 8
_MAX_COLUMNS = 14
_MAX_DOTS = 500
_MAX_CHARACTERS = 40  # in one cell of the table, or one label of the plot

# The layout of the plot in pixels, chosen for its looks. In SVG, y grows downwards.
_WIDTH = 300
_HEIGHT = 208
_LEFT = 70  # the vertical axis
_RIGHT = 290
_TOP = 6
_BOTTOM = 170  # the horizontal axis
_PADDING = 6  # between those four edges and the nearest dots


def as_html(summary: str, columns: Mapping[str, np.ndarray], objective_names: Sequence[str], F: Floats) -> str:
    """Returns the HTML for a result, from its summary, its columns and the objectives of its solutions."""
    title, *lines = map(escape, summary.splitlines())
    body = "<br>".join(lines)
    sections = [f'<p style="flex-basis:100%;margin:0"><b>{title}</b><br>{body}</p>']
    n_solutions, n_objectives = F.shape
    if n_solutions > 1 and n_objectives > 1:
        sections.append(_scatter_plot(F[~placeholder_rows(F), :2], objective_names))
    if n_solutions > 0:
        sections.append(_table(columns, objective_names, F))

    style = "display:flex;flex-wrap:wrap;gap:12px 24px;align-items:flex-start"
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{"".join(sections)}</div>'


def _scatter_plot(F: Floats, names: Sequence[str]) -> str:
    """Returns an SVG plot of two objectives. Each axis has its name and its two extreme values."""
    low = F.min(axis=0)
    high = F.max(axis=0)
    stride = math.ceil(len(F) / _MAX_DOTS)
    scaled = (F[::stride] - low) / np.where(high > low, high - low, 1)
    xs = _LEFT + _PADDING + (_RIGHT - _LEFT - 2 * _PADDING) * scaled[:, 0]
    ys = _BOTTOM - _PADDING - (_BOTTOM - _TOP - 2 * _PADDING) * scaled[:, 1]
    dots = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.5"/>' for x, y in zip(xs, ys, strict=True))

    middle_x = (_LEFT + _RIGHT) // 2
    middle_y = (_TOP + _BOTTOM) // 2
    elements = [
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="gray"/>',
        f'<g fill="#2a78b8">{dots}</g>',
        _label(low[0], x=_LEFT, y=_BOTTOM + 15, anchor="start"),
        _label(high[0], x=_RIGHT, y=_BOTTOM + 15, anchor="end"),
        _label(names[0], x=middle_x, y=_BOTTOM + 31, anchor="middle"),
        _label(low[1], x=_LEFT - 4, y=_BOTTOM - 2, anchor="end"),
        _label(high[1], x=_LEFT - 4, y=_TOP + 10, anchor="end"),
        _upright_label(names[1], x=_LEFT - 14, y=middle_y),
    ]
    style = 'font-size="11" font-family="sans-serif" fill="currentColor"'
    return f'<svg width="{_WIDTH}" height="{_HEIGHT}" {style} role="img">{"".join(elements)}</svg>'


def _label(value: Any, x: int, y: int, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{_as_text(value)}</text>'


def _upright_label(value: Any, x: int, y: int) -> str:
    return f'<text transform="translate({x} {y}) rotate(-90)" text-anchor="middle">{_as_text(value)}</text>'


def _table(columns: Mapping[str, np.ndarray], objective_names: Sequence[str], F: Floats) -> str:
    """Returns a table of solutions that are evenly spread along the first objective. The objectives come first."""
    ranks = np.linspace(0, len(F) - 1, min(len(F), _MAX_ROWS)).round().astype(int)
    rows = np.argsort(F[:, 0])[ranks]
    names = list(dict.fromkeys([*objective_names, *columns]))[:_MAX_COLUMNS]

    head = "".join(f"<th>{_as_text(name)}</th>" for name in ("", *names))
    body = ""
    for row in rows:
        cells = "".join(f"<td>{_as_text(columns[name][row])}</td>" for name in names)
        body += f"<tr><th>{row}</th>{cells}</tr>"

    caption = ""
    if len(rows) != len(F) or len(names) != len(columns):
        shown = f"{len(rows)} of {len(F):,} solutions and {len(names)} of {len(columns):,} columns; records() has all"
        caption = f'<caption style="caption-side:bottom;text-align:left">{shown}</caption>'
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _as_text(value: Any) -> str:
    """Returns a value as short text that is safe in HTML."""
    if value is None:
        return ""
    text = f"{value:.5g}" if isinstance(value, float) else str(value)
    if len(text) > _MAX_CHARACTERS:
        text = text[: _MAX_CHARACTERS - 1] + "…"
    return escape(text)
