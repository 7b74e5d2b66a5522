"""Indicators of many runs, side by side."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import EngFormatter
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit.plots._figures import BLUE, GREY, INK, add_legend, label_rows, literal, new_figure, series_style, tidy
from ppskit.plots._value_axis import ValueAxis, quartiles

_MOST_CURVE_POINTS = 300


@suggests_keywords
def boxes(values: Mapping[str, ArrayLike], *, label: str = "", title: str = "") -> Figure:
    """A box from quartile to quartile for each name, with its median and a dot for every run.

    Example:
        >>> figure = boxes({"mine": [0.11, 0.12, 0.15], "theirs": [0.2, 0.3, 0.4]}, label="IGD")
    """
    samples = [np.asarray(sample, dtype=float) for sample in values.values()]
    figure, axes = _rows_figure([_with_infinite_count(*each, "\n") for each in values.items()], title)
    scale = ValueAxis(_joined(samples))
    for row, sample in enumerate(samples):
        if len(sample):
            colour, (low, median, high) = series_style(row)[0], scale.place(quartiles(sample))
            axes.add_patch(Rectangle((low, row - 0.3), high - low, 0.6, fc=to_rgba(colour, 0.18), ec=colour))
            axes.vlines(median, row - 0.3, row + 0.3, color=INK, linewidth=1.8, zorder=4)
            offsets = np.linspace(-0.22, 0.22, len(sample) + 2)[1:-1]
            axes.plot(scale.place(sample), row + offsets, "o", color=colour, markersize=3.5, mew=0, alpha=0.8)
    scale.apply(axes, "x", label)
    return figure


@suggests_keywords
def effects(
    names: Sequence[str], estimates: ArrayLike, lows: ArrayLike, highs: ArrayLike, *, label: str = "", title: str = ""
) -> Figure:
    """A forest plot: an estimate and its interval a row. Those whose interval leaves out 0 are filled.

    Example:
        >>> figure = effects(["no push"], estimates=[0.6], lows=[0.2], highs=[0.9])
    """
    if any(np.shape(column) != (len(names),) for column in (estimates, lows, highs)):
        raise InputError(f"estimates, lows and highs each need one number for each of the {len(names)} names")
    table = np.array([estimates, lows, highs], dtype=float)
    figure, axes = _rows_figure(names, title)
    scale = ValueAxis([0, *table[~np.isnan(table)]])
    axes.axvline(0, color=INK, linewidth=0.9)
    for row, (estimate, low, high) in enumerate(table.T):
        is_clear = low > 0 or high < 0
        colour = BLUE if is_clear else GREY
        if not np.isnan([low, high]).any():
            axes.plot(scale.place([low, high]), [row, row], color=colour, linewidth=2, solid_capstyle="round")
        if np.isnan(estimate):
            axes.annotate("no estimate", (0, row), (4, 0), textcoords="offset points", va="center", color=GREY, size=8)
        else:
            axes.plot(scale.place(estimate), row, "o", color=colour, mfc=colour if is_clear else "white", mew=1.5)
    scale.apply(axes, "x", label)
    return figure


@suggests_keywords
def sweep(
    settings: Sequence[Any],
    values: Mapping[str, Sequence[ArrayLike]],
    *,
    setting_label: str = "",
    label: str = "",
    baselines: Mapping[str, ArrayLike] | None = None,
    title: str = "",
) -> Figure:
    """The median and the quartiles of the runs at each setting.

    Args:
        settings: Numbers, or anything else, which is then evenly spaced.
        values: For each name, the runs' values at each setting.
        baselines: For each name, the values of runs that do not have the setting. The median is a level line.

    Example:
        >>> figure = sweep([10, 20], {"mine": [[0.3, 0.4], [0.1, 0.2]]}, setting_label="window")
    """
    for name, samples in values.items():
        if len(samples) != len(settings):
            raise InputError(f"{name!r} has values for {len(samples)} settings, but there are {len(settings)}")
    figure = new_figure(6.4, 4.2, title)
    axes = tidy(figure.add_subplot())
    places = _place_settings(axes, settings, setting_label)
    order = np.argsort(places)
    bands = {name: np.column_stack([quartiles(samples[i]) for i in order]) for name, samples in values.items()}
    levels = {name: quartiles(sample)[1] for name, sample in (baselines or {}).items()}
    scale = ValueAxis(_joined([*bands.values(), *levels.values()]))
    entries = {
        _with_infinite_count(name, _joined(values[name])): _draw_band(axes, places[order], scale.place(band), index)
        for index, (name, band) in enumerate(bands.items())
    }
    for index, (name, sample) in enumerate((baselines or {}).items(), start=len(bands)):
        line = axes.axhline(float(scale.place(levels[name])), color=series_style(index)[0], linestyle="--")
        entries[_with_infinite_count(name, sample)] = line
    scale.apply(axes, "y", label)
    add_legend(figure, entries)
    return figure


@suggests_keywords
def convergence(
    curves: Mapping[str, Sequence[tuple[ArrayLike, ArrayLike]]], *, label: str = "", title: str = ""
) -> Figure:
    """The median and the quartiles of the runs over the evaluations.

    Args:
        curves: For each name, a pair a run: rising counts of evaluations, and the values at those counts.

    Example:
        >>> figure = convergence({"mine": [([100, 200], [0.9, 0.2]), ([100, 200], [0.8, 0.3])]})
    """
    figure = new_figure(6.4, 4.2, title)
    axes = tidy(figure.add_subplot())
    aligned = {name: _on_one_grid(name, runs) for name, runs in curves.items()}
    bands = {name: quartiles(table) for name, (_, table) in aligned.items()}
    scale = ValueAxis(_joined(list(bands.values())))
    entries = {
        _with_infinite_count(name, table[-1:]): _draw_band(axes, grid, scale.place(bands[name]), index)
        for index, (name, (grid, table)) in enumerate(aligned.items())
    }
    axes.set_xlabel("evaluations")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    scale.apply(axes, "y", label)
    add_legend(figure, entries)
    return figure


def _rows_figure(names: Sequence[str], title: str) -> tuple[Figure, Axes]:
    lines = max((literal(name, wrap=36).count("\n") + 1 for name in names), default=1)
    height = 1.2 + max(0.42 if len(names) <= 12 else 0.26, 0.18 * lines) * max(len(names), 2)
    figure = new_figure(6.8, height, title, fixed_height=height)
    axes = tidy(figure.add_subplot())
    label_rows(axes, names)
    figure.names = [(name, 0.45) for name in axes.get_yticklabels()]
    return figure, axes


def _draw_band(axes: Axes, x: Floats, band: Floats, index: int) -> Artist:
    colour, marker = series_style(index)
    axes.fill_between(x, band[0], band[2], color=colour, alpha=0.16, linewidth=0)
    return axes.plot(x, band[1], color=colour, marker=marker, markersize=4.5, markevery=max(1, len(x) // 12))[0]


def _place_settings(axes: Axes, settings: Sequence[Any], label: str) -> Floats:
    are_numbers = all(isinstance(each, numbers.Real) and not isinstance(each, bool) for each in settings)
    are_numbers = are_numbers and bool(np.isfinite(settings).all())
    places = np.array(settings if are_numbers else range(len(settings)), dtype=float)
    gaps = np.diff(np.sort(places))
    if len(gaps) and places.min() > 0 and gaps.max() > 8 * gaps.min():
        axes.set_xscale("log")
        axes.minorticks_off()
    if len(settings) <= 12 or not are_numbers:
        labels = [literal(each, wrap=24) for each in settings]
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 50 else {}
        axes.set_xticks(places, labels, **slant)
    axes.set_xlabel(literal(label))
    return places


def _on_one_grid(name: str, runs: Sequence[tuple[ArrayLike, ArrayLike]]) -> tuple[Floats, Floats]:
    """Counts of evaluations from where all runs have begun, and each run's latest value there, one run a column."""
    pairs = [(np.asarray(counts, dtype=float), np.asarray(values, dtype=float)) for counts, values in runs]
    if any(counts.ndim != 1 or counts.shape != values.shape or not len(counts) for counts, values in pairs):
        raise InputError(f"each run of {name!r} needs as many values as counts of evaluations, and at least one")
    if not pairs:
        return np.empty(0), np.empty((0, 0))
    grid = np.unique(_joined([counts for counts, _ in pairs]))
    grid = grid[grid >= max(counts[0] for counts, _ in pairs)]
    grid = grid[np.linspace(0, len(grid) - 1, min(len(grid), _MOST_CURVE_POINTS)).astype(int)]
    return grid, np.column_stack([values[np.searchsorted(counts, grid, "right") - 1] for counts, values in pairs])


def _with_infinite_count(name: str, sample: ArrayLike, gap: str = " ") -> str:
    values = np.asarray(sample, dtype=float)
    if not values.size:
        return f"{name}{gap}(no runs)"
    count = np.count_nonzero(~np.isfinite(values))
    return f"{name}{gap}({count} of {values.size} runs at ∞)" if count else name


def _joined(samples: Sequence[ArrayLike]) -> Floats:
    return np.concatenate([np.empty(0), *(np.ravel(np.asarray(sample, dtype=float)) for sample in samples)])
