"""An archive of every feasible child, from which an evenly spread few are returned."""

import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ppskit import Archive, Context, Population
from ppskit.archives._volume import most_volume
from ppskit.parts import Count, Floats, Ints, State, Whole, part
from ppskit.selection import (
    farthest_points,
    feasible_front,
    gather,
    nearest_rows,
    non_dominated,
    placeholder_rows,
    scaled,
)

_STORE_PER_SOLUTION = 12
_STORE_NUMBERS = 8_000_000
_RELAXATIONS = 20
_MOST_BY_VOLUME = 1000  # the estimate is too coarse to rank more


class Store(State):
    """The non-dominated points so far, and the `n_recent` feasible children that are not yet merged with them."""

    stored: Population
    recent: list[Population]
    n_recent: int = 0


@part
class Spread(Archive[Store]):
    """Every feasible child is remembered, and an evenly spread few are picked at the end.

    Non-dominated children are stored, thinned on a grid to about 12 times `size`. From those, each
    objective's best is taken, then again and again the farthest from all taken, and Lloyd's relaxation
    evens out the gaps. Distances are on objectives scaled by the front's range. Points with a huge number
    that stands for "failed" do not count for that range, and stay only if they are the best in an objective.

    Args:
        size: The most solutions to return; by default the population's size.
        all_within: A run of at most this many evaluations returns every non-dominated point that it paid for,
            unless `size` or the population's size is given.
        by_length: With two objectives, the points are picked at equal steps along the front, which is more even.
        by_volume_from: With this many objectives or more, the points that add most hypervolume are picked. An
            even spread would there favour those far from the front, which nothing happens to dominate.
        least_size: Stands in for a smaller population's size, if the budget chose that.

    Source: farthest-point sampling from Gonzalez 1985; relaxation from Lloyd 1982.
    """

    size: Count | None = None
    all_within: Whole = 0
    by_length: bool = False
    by_volume_from: Count | None = None
    least_size: Whole = 0

    checks_trials: ClassVar = True

    def start(self, context: Context) -> Store:
        return Store(stored=context.population[:0], recent=[])

    def add(self, state: Store, context: Context) -> Store:
        feasible = context.offspring.feasible.nonzero()[0]
        if not len(feasible):
            return state
        recent = [*state.recent, context.offspring[feasible]]
        count = len(feasible) + state.n_recent
        if count < self._capacity(context):
            return Store(stored=state.stored, recent=recent, n_recent=count)
        return Store(stored=self._merged(state.stored, recent, context), recent=[])

    def front(self, state: Store, context: Context) -> Population:
        stored, size = self._merged(state.stored, state.recent, context), self._size(context)
        is_whole = len(stored) <= size or self._keeps_all(context)
        if is_whole:
            return stored
        if self.by_length and context.problem.n_objectives == 2:
            return stored[_pick(at_equal_steps, stored.F, size)]
        if context.problem.n_objectives < (self.by_volume_from or math.inf) or size > _MOST_BY_VOLUME:
            return stored[_pick(evenly_spread, stored.F, size)]
        return _by_volume(stored, size, context)

    def _merged(self, stored: Population, recent: list[Population], context: Context) -> Population:
        candidates = Population.join(stored, *recent)
        rows = non_dominated(np.array(candidates.F, order="C"))
        if len(rows) > self._capacity(context) and not self._keeps_all(context):
            rows = rows[_pick(one_per_cell, candidates.F[rows], self._capacity(context))]
        return candidates[rows]

    def _keeps_all(self, context: Context) -> bool:
        is_small = context.evaluations <= self.all_within
        return is_small and bool(self.all_within) and self.size is None and not context.size_is_given

    def _size(self, context: Context) -> int:
        return self.size or max(context.population_size, 0 if context.size_is_given else self.least_size)

    def _capacity(self, context: Context) -> int:
        size, width = self._size(context), context.population.layout.width
        return max(2 * size, min(_STORE_PER_SOLUTION * size, _STORE_NUMBERS // width))


def _pick(method: Callable[[Floats, int], Ints], F: Floats, size: int) -> Ints:
    """Returns at most `size` rows of a front. The `method` picks them from the scaled rows that have no placeholder."""
    has_placeholder = placeholder_rows(F)
    if not has_placeholder.any():
        return method(scaled(F), size)

    # The best point in an objective stays, because the user may know better what its huge number means.
    extremes = np.unique(F.argmin(axis=0))
    kept = extremes[has_placeholder[extremes]][: size - 1]
    ordinary = np.flatnonzero(~has_placeholder)
    n_free = size - len(kept)
    if len(ordinary) > n_free:
        ordinary = ordinary[method(scaled(F[ordinary]), n_free)]
    return np.union1d(kept, ordinary)


def _by_volume(stored: Population, size: int, context: Context) -> Population:
    """The scale is the extent of the most feasible population's front, which has few strays."""
    members = max(reversed([context.population, *context.populations.values()]), key=lambda each: each.feasible.sum())
    rows, F = feasible_front(stored, members)
    is_ordinary = ~placeholder_rows(F)  # the other points would add no volume
    rows = rows[is_ordinary]
    F = F[is_ordinary]
    low = F.min(axis=0)
    _, front = feasible_front(members, members[:0])
    front = front[~placeholder_rows(front)]
    extent = front.max(axis=0, initial=-math.inf) - low if len(front) > size / 2 else 0
    span = np.where(extent > 0, extent, np.ptp(F, axis=0))
    chosen = most_volume((F - low) / np.where(span > 0, span, 1), min(size, len(rows)))
    return gather(stored, members, rows[chosen])


def one_per_cell(points: Floats, capacity: int) -> Ints:
    """At most `capacity` rows: the extremes, and the best row of each cell of the finest grid that allows."""
    extremes = points.argmin(axis=0)
    mixers = np.random.default_rng(0).integers(2**62, size=points.shape[1])

    def cells(fineness: float) -> Ints:
        keys: Ints = (points * np.exp(fineness)).astype(np.int64) @ mixers
        return keys

    coarse, fine = -1.0, np.log(100.0 * capacity)
    for _ in range(8):
        middle = (coarse + fine) / 2
        occupied = 1 + np.count_nonzero(np.diff(np.sort(cells(middle))))
        coarse, fine = (middle, fine) if occupied + len(extremes) <= capacity else (coarse, middle)
    by_merit = np.argsort(points.sum(axis=1), kind="stable")
    return np.union1d(by_merit[np.unique(cells(coarse)[by_merit], return_index=True)[1]], extremes)


def evenly_spread(points: Floats, size: int) -> Ints:
    """`size` rows that cover `points` evenly, the extremes among them."""
    extremes = np.unique(points.argmin(axis=0))[:size]
    centres = points[farthest_points(points, size, extremes)]
    for _ in range(_RELAXATIONS):
        owners = nearest_rows(points, centres)
        counts = np.bincount(owners, minlength=size)
        counts[: len(extremes)] = 0
        for centre, column in zip(centres.T, points.T, strict=True):
            np.divide(np.bincount(owners, column, size), counts, out=centre, where=counts > 0)
    return np.sort(farthest_points(points, size, np.unique(nearest_rows(centres, points))))


def at_equal_steps(points: Floats, size: int) -> Ints:
    """`size` rows of a front in two objectives, the ends among them. A gap in it counts as one step."""
    order = points[:, 0].argsort()
    lengths = np.hypot(*np.diff(points[order], axis=0).T)
    for _ in range(_RELAXATIONS):
        lengths = np.minimum(lengths, lengths.sum() / max(size - 1, 1))
    places = np.concatenate([[0], lengths.cumsum()])
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, np.linspace(0, places[-1], size))
    return np.sort(farthest_points(points, size, np.unique(order[nearest])))
