"""Two-objective fronts: the allowed, non-dominated part of some curves, at even steps along it."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit.parts import Bools, Floats, Ints
from ppskit.problems.fronts._spreading import is_non_dominated, ranges, spread_out

ROUNDING = 1e-12
"""How far above 0 a constraint may evaluate on its own edge."""

_SAMPLES = 4097
_SUBDIVISIONS = 16
_MAX_ROUNDS = 40
_FINEST_STEP = 1e-14

# Lengths, in objectives scaled by the front's ranges.
_PRECISION = 1e-10  # of the ends of a piece
_POINT = 1e-6  # a shorter piece is one point
_GAP = 5e-4  # a longer step separates two pieces
_SCATTER = 0.1  # a shorter front is a scatter of points rather than a line

Allowed = Callable[[Floats, Floats], Bools]


class Curve(NamedTuple):
    """`objectives(t)` gives (f₁, f₂) for an array of t from `start` to `stop`, NaN if there is none."""

    objectives: Callable[[Floats], Any]
    start: float = 0.0
    stop: float = 1.0


def isolated(f1: float, f2: float) -> Curve:
    return Curve(lambda _: (f1, f2), 0, 0)


def curve_front(curves: Sequence[Curve], n_points: int, allowed: Allowed | None = None) -> Floats:
    """At most `n_points` points in order of f₁, among them both ends of every piece if there is room."""
    samples = _trace(curves, allowed)
    on_front = np.flatnonzero(samples.on_front)
    on_front = on_front[np.argsort(samples.F[on_front, 0], kind="stable")]
    traced = samples.F[on_front]
    steps = np.linalg.norm(np.diff(traced, axis=0) / ranges(traced), axis=1)
    distance = np.concatenate([[0], np.cumsum(steps)])
    gaps = np.flatnonzero(steps > _GAP)
    starts, stops = distance[np.append(0, gaps + 1)], distance[np.append(gaps, -1)]

    targets = _even_steps(starts, stops, n_points)
    place = np.interp(targets, distance, np.arange(len(distance)))
    F = _points_between(curves, allowed, samples, on_front, place)
    F = np.unique(F[is_non_dominated(F)], axis=0)
    return F if len(F) <= n_points else spread_out(F, n_points)


class _Samples(NamedTuple):
    """Points in order of curve, then of parameter."""

    curve: Ints
    t: Floats
    F: Floats
    on_front: Bools


def _evaluate(curves: Sequence[Curve], allowed: Allowed | None, curve: Ints, t: Floats) -> tuple[Floats, Bools]:
    F = np.empty((len(t), 2))
    for index in np.unique(curve):
        rows = curve == index
        F[rows, 0], F[rows, 1] = curves[index].objectives(t[rows])
    usable = ~np.isnan(F[:, 0] + F[:, 1])
    return F, usable if allowed is None else usable & allowed(F[:, 0], F[:, 1])


def _trace(curves: Sequence[Curve], allowed: Allowed | None) -> _Samples:
    """Sample the curves, ever more finely where they join or leave the front and where they move fast."""
    grids = [np.linspace(start, stop, _SAMPLES if stop > start else 1) for _, start, stop in curves]
    curve, t = np.repeat(np.arange(len(curves)), [len(grid) for grid in grids]), np.concatenate(grids)
    F, usable = _evaluate(curves, allowed, curve, t)
    for _ in range(_MAX_ROUNDS):
        on_front = usable.copy()
        on_front[usable] = is_non_dominated(F[usable])
        samples = _Samples(curve, t, F, on_front)
        coarse = _coarse_steps(samples)
        if not len(coarse):
            break
        new_t = np.linspace(t[coarse], t[coarse + 1], _SUBDIVISIONS + 1)[1:-1].T.ravel()
        before = np.repeat(coarse + 1, _SUBDIVISIONS - 1)
        new_F, new_usable = _evaluate(curves, allowed, curve[before], new_t)
        curve, t = np.insert(curve, before, curve[before]), np.insert(t, before, new_t)
        F, usable = np.insert(F, before, new_F, axis=0), np.insert(usable, before, new_usable)
    return samples


def _coarse_steps(samples: _Samples) -> Ints:
    """The samples after which more are needed."""
    curve, t, F, on_front = samples
    step = np.hypot(*(np.diff(F, axis=0) / ranges(F[on_front])).T)
    at_an_end = (on_front[:-1] != on_front[1:]) & ~(step < _PRECISION)
    too_long = on_front[:-1] & on_front[1:] & (step > _GAP)
    return np.flatnonzero((at_an_end | too_long) & (np.diff(curve) == 0) & (np.diff(t) > _FINEST_STEP))


def _even_steps(starts: Floats, stops: Floats, n_points: int) -> Floats:
    """Distances along the front: the ends of each piece, and the other points shared out by length."""
    lengths = np.where(stops - starts > _POINT, stops - starts, 0)
    counts = np.where(lengths > 0, 2, 1)
    total = lengths.sum()
    spare = n_points - counts.sum()
    if total < _SCATTER:  # crowding the short pieces would leave the isolated points no weight in an IGD
        spare = min(spare, int(total * n_points))
    if spare > 0:
        # A piece's ends already make one step, so only the length beyond that earns more.
        earned = np.maximum(lengths - total / (spare + np.count_nonzero(lengths)), 0)
        counts += np.diff(np.round(np.cumsum(earned) / earned.sum() * spare), prepend=0).astype(int)
    return np.concatenate([np.linspace(*piece) for piece in zip(starts, stops, counts, strict=True)])


def _points_between(
    curves: Sequence[Curve], allowed: Allowed | None, samples: _Samples, order: Ints, place: Floats
) -> Floats:
    """Points of the curves at fractional places in `order`; the nearest sample where two curves meet."""
    left, right = order[np.floor(place).astype(int)], order[np.ceil(place).astype(int)]
    between = (abs(left - right) == 1) & (samples.curve[left] == samples.curve[right])
    t = samples.t[left] + place % 1 * (samples.t[right] - samples.t[left]) * between
    F, usable = _evaluate(curves, allowed, samples.curve[left], t)
    return np.where((between & usable)[:, None], F, samples.F[order[place.round().astype(int)]])
