"""An axis that has a place for every value, infinite ones too."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit.plots._figures import FAINT, GREY, literal

_LOGARITHMIC_FROM = 30  # the ratio of the largest value to the least


class ValueAxis:
    """Logarithmic if the values span decades. What lies off the scale is drawn on a dotted line beyond its end.

    NaN counts as ∞: both mean that a run has no value.
    """

    def __init__(self, values: ArrayLike, *, zero_is_off_scale: bool = False) -> None:
        known = _without_nan(values)
        finite = known[np.isfinite(known)]
        positive = finite[finite > 0]
        may_be_log = len(positive) == np.count_nonzero(finite) if zero_is_off_scale else len(positive) == len(finite)
        self._is_log = bool(may_be_log and len(positive) and positive.max() > _LOGARITHMIC_FROM * positive.min())
        on_scale = np.log10(positive) if self._is_log else finite
        low, high = (on_scale.min(), on_scale.max()) if len(on_scale) else (0.0, 0.0)
        span = high - low or abs(high) or 1.0
        self._only_value = None if high > low else on_scale[:1].tolist()
        self._ends = self._values_at(low - 0.06 * span, high + 0.06 * span)
        self._floor, self._ceiling = self._values_at(low - 0.18 * span, high + 0.18 * span)
        self._outer_ends = self._values_at(low - 0.25 * span, high + 0.25 * span)
        self._has_floor, self._has_ceiling = (known < self._floor).any(), (known > self._ceiling).any()
        self._floor_label = "0" if self._is_log and (known == 0).any() else "−∞"

    def place(self, values: ArrayLike) -> Floats:
        return np.clip(_without_nan(values), self._floor, self._ceiling)

    def apply(self, axes: Axes, which: str, label: str) -> None:
        """Make this the "x" or "y" axis of `axes`."""
        axis, rule = (axes.xaxis, axes.axvline) if which == "x" else (axes.yaxis, axes.axhline)
        ticks = {tick: _tick_label(tick, self._is_log) for tick in self._ticks()}
        limits = list(self._ends)
        extras = ((self._has_floor, self._floor, self._floor_label), (self._has_ceiling, self._ceiling, "∞"))
        for end, (is_used, place, text) in enumerate(extras):
            if is_used:
                ticks[place], limits[end] = text, self._outer_ends[end]
                rule(place, color=GREY, linewidth=0.7, linestyle=":", zorder=1)
        axes.set(**{f"{which}scale": "log" if self._is_log else "linear", f"{which}label": literal(label)})
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.set_minor_locator(NullLocator())
        axis.grid(True, color=FAINT)
        axes.set(**{f"{which}lim": limits})

    def _values_at(self, *positions: float) -> list[float]:
        return [10.0 ** np.clip(position, -307, 307) if self._is_log else position for position in positions]

    def _ticks(self) -> list[float]:
        if self._only_value is not None:
            return list(self._only_value)
        low, high = self._ends
        is_narrow = self._is_log and high < 500 * low
        locator = LogLocator(subs=(1, 2, 5) if is_narrow else (1,), numticks=6) if self._is_log else MaxNLocator(5)
        return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]


def quartiles(values: ArrayLike) -> Floats:
    """The three quartiles along the last axis. One that touches an infinite value is infinite."""
    known = _without_nan(values)
    if not known.shape[-1]:
        return np.full((3, *known.shape[:-1]), np.inf)
    below, above = (np.percentile(known, [25, 50, 75], axis=-1, method=method) for method in ("lower", "higher"))
    with np.errstate(invalid="ignore"):
        between = np.percentile(np.clip(known, -1e300, 1e300), [25, 50, 75], axis=-1)
    return np.where(np.isinf(above), above, np.where(np.isinf(below), below, between))


def _without_nan(values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=float)
    return np.where(np.isnan(numbers), np.inf, numbers)


def _tick_label(tick: float, is_log: bool) -> str:
    if is_log and not 1e-3 <= tick <= 1e4:
        exponent = math.floor(math.log10(tick) + 1e-9)
        factor = round(tick / 10.0**exponent)
        return f"${'' if factor == 1 else f'{factor}×'}10^{{{exponent}}}$"
    return f"{tick:.10g}".replace("-", "−")
