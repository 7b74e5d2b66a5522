"""A result as a notebook shows it: the summary, a sketch of the front, and some of the solutions."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats

_MOST_ROWS, _MOST_COLUMNS, _MOST_DOTS, _MOST_CHARACTERS = 8, 14, 500, 40


def as_html(summary: str, columns: Mapping[str, np.ndarray], objectives: Sequence[str], F: Floats) -> str:
    title, *lines = map(escape, summary.splitlines())
    parts = [f'<p style="flex-basis:100%;margin:0"><b>{title}</b><br>{"<br>".join(lines)}</p>']
    parts += [_sketch(F, objectives)] if len(F) > 1 and F.shape[1] > 1 else []
    parts += [_table(columns, objectives, F)] if len(F) else []
    # The classes keep MathJax from reading a user's dollar signs.
    style = "display:flex;flex-wrap:wrap;gap:12px 24px;align-items:flex-start"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{"".join(parts)}</div>'


def _sketch(F: Floats, names: Sequence[str]) -> str:
    """Of the first two objectives."""
    low, high = F[:, :2].min(axis=0), F[:, :2].max(axis=0)
    shares = (F[:: -(-len(F) // _MOST_DOTS), :2] - low) / np.where(high > low, high - low, 1)
    dots = "".join(f'<circle cx="{76 + 208 * x:.1f}" cy="{164 - 152 * y:.1f}" r="2.5"/>' for x, y in shares)
    labels = [
        (70, 185, "start", low[0]),
        (290, 185, "end", high[0]),
        (180, 201, "middle", names[0]),
        (66, 168, "end", low[1]),
        (66, 16, "end", high[1]),
    ]
    texts = "".join(f'<text x="{x}" y="{y}" text-anchor="{at}">{_cell(text)}</text>' for x, y, at, text in labels)
    return (
        '<svg width="300" height="208" font-size="11" font-family="sans-serif" fill="currentColor" role="img">'
        f'<path d="M70 6V170H290" fill="none" stroke="gray"/><g fill="#2a78b8">{dots}</g>{texts}'
        f'<text transform="translate(56 88) rotate(-90)" text-anchor="middle">{_cell(names[1])}</text></svg>'
    )


def _table(columns: Mapping[str, np.ndarray], objectives: Sequence[str], F: Floats) -> str:
    rows = np.argsort(F[:, 0])[np.linspace(0, len(F) - 1, min(len(F), _MOST_ROWS)).round().astype(int)]
    names = list(dict.fromkeys([*objectives, *columns]))[:_MOST_COLUMNS]
    head = "".join(f"<th>{_cell(name)}</th>" for name in ("", *names))
    cells = ("".join(f"<td>{_cell(columns[name][row])}</td>" for name in names) for row in rows)
    body = "".join(f"<tr><th>{row}</th>{each}</tr>" for row, each in zip(rows, cells, strict=True))
    shown = f"{len(rows)} of {len(F):,} solutions and {len(names)} of {len(columns):,} columns; records() has all"
    is_whole = len(rows) == len(F) and len(names) == len(columns)
    caption = "" if is_whole else f'<caption style="caption-side:bottom;text-align:left">{shown}</caption>'
    return f"<table>{caption}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(value: Any) -> str:
    text = f"{value:.5g}" if isinstance(value, float) else "" if value is None else str(value)
    return escape(text if len(text) <= _MOST_CHARACTERS else f"{text[: _MOST_CHARACTERS - 1]}…")
