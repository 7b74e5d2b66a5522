"""The critical-difference diagram."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._basics.settings import Count, conform
from ppskit.plots._figures import BLUE, GREY, INK, literal, new_figure

_LEVEL = 0.05
_ROW_INCHES = 0.24
_BAR_ROWS = 0.4  # the room of a bar, in rows


@suggests_keywords
def critical_difference(ranks: Mapping[str, float], problems: int, *, label: str = "", title: str = "") -> Figure:
    """Mean ranks on an axis, with a bar across each group that Nemenyi's test at 0.05 cannot tell apart.

    Args:
        ranks: For each name, its mean rank over the problems; 1 is the best.
        problems: How many problems the ranks are means over.

    Example:
        >>> figure = critical_difference({"a": 1.2, "b": 2.1, "c": 2.7}, problems=14)

    Source: Demšar 2006.
    """
    k = len(ranks)
    if k < 2 or not all(1 <= rank <= k for rank in ranks.values()):
        raise InputError(f"ranks needs two or more names, each with a mean rank from 1 to their number, not {ranks!r}")
    names = sorted(ranks, key=ranks.__getitem__)
    ordered = np.array([ranks[name] for name in names], dtype=float)
    difference = _nemenyi(k, conform("problems", Count, problems))
    groups = _groups(ordered, difference)
    labels = [f"{literal(name, wrap=26)} ({ranks[name]:.2f})" for name in names]
    step = 0.3 + 0.7 * max(text.count("\n") + 1 for text in labels)
    half = math.ceil(k / 2)
    rows = 1 + _BAR_ROWS * len(groups) + step * np.arange(half)

    height = 1.3 + _ROW_INCHES * (rows[-1] + 0.5)
    figure = new_figure(6.8, height, title, fixed_height=height)
    axes = figure.add_subplot()
    _draw_rank_axis(axes, k, f"{label or 'mean rank'}; critical difference {difference:.2f}")
    axes.set_ylim(rows[-1] + 0.5, 0)
    left, right = axes.get_xlim()
    _name_side(axes, left, ordered[:half], labels[:half], rows)
    _name_side(axes, right, ordered[half:][::-1], labels[half:][::-1], rows)
    figure.names = [(name, 0.3) for name in axes.texts]
    for place, ends in enumerate(groups):
        axes.plot(ends, [0.5 + _BAR_ROWS * place] * 2, color=BLUE, linewidth=3.5, solid_capstyle="round", zorder=3)
    return figure


def _nemenyi(k: int, problems: int) -> float:
    return float(scipy.stats.studentized_range.ppf(1 - _LEVEL, k, math.inf)) * math.sqrt(k * (k + 1) / (12 * problems))


def _groups(ordered: Floats, difference: float) -> list[tuple[float, float]]:
    """The first and last rank of each longest run of ranks that lie within `difference`."""
    lasts = (np.searchsorted(ordered, ordered + difference) - 1).tolist()
    return [
        (ordered[first], ordered[last])
        for first, (before, last) in enumerate(itertools.pairwise([0, *lasts]))
        if last > max(first, before)
    ]


def _draw_rank_axis(axes: Axes, k: int, label: str) -> None:
    margin = 0.04 * (k - 1)
    axes.set(xlim=(1 - margin, k + margin), yticks=[], xlabel=literal(label, wrap=48))
    ticks = MaxNLocator(6 if k < 10 else 4, integer=True).tick_values(1, k)
    axes.set_xticks(sorted({1, k, *(tick for tick in ticks if 1 + 4 * margin < tick < k - 4 * margin)}))
    axes.xaxis.set_label_position("top")
    axes.xaxis.tick_top()
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=9, length=3)
    axes.spines[["left", "right", "bottom"]].set_visible(False)
    axes.spines["top"].set_bounds(1, k)


def _name_side(axes: Axes, edge: float, ranks: Floats, labels: list[str], rows: Floats) -> None:
    is_left = edge < 1
    for rank, text, row in zip(ranks, labels, rows, strict=False):
        axes.plot([rank, rank, edge], [0, row, row], color=GREY, linewidth=0.8)
        place = {"xytext": (-3 if is_left else 3, 0), "textcoords": "offset points", "annotation_clip": False}
        axes.annotate(text, (edge, row), ha="right" if is_left else "left", va="center", size=9, color=INK, **place)  # type: ignore[arg-type]
