"""A survival that keeps members in every direction of objective space.

1. The objectives are shifted by the ideal point, and divided by a scale that follows the nadir point slowly.
2. Each candidate belongs to the sector whose weight vector is nearest to its direction.
3. Each sector is sorted into fronts on its own.
4. The sectors take turns: first each one's best candidate survives, then each one's second best, and so on.
"""

import math
from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule, Survival
from ppskit.compiled import VIOLATION, kernel
from ppskit.parts import Floats, Ints, Survivors, Within, part
from ppskit.selection import best_by_crowding, by_front, nearest_rows, ranks, weight_vectors

# These three were chosen by experiment.
_SCALE_INERTIA = 0.9  # how much of its logarithm the scale keeps in a generation
_COLLAPSED = 1e-3  # a nadir below this share of the scale is not trusted
_AXIS_DISCOUNT = 0.95  # an axis's extreme point has the least sum of objectives, with its own discounted by this

# These three keep the arithmetic within the range of doubles.
_HUGE = 1e100  # a larger objective stands for a failure
_TINY_OFFSET = 1e-12  # gives the ideal point itself a direction
_LARGEST_OFFSET = 1e306


class SectorSurvivors(Survivors):
    """Members, with each one's direction from the ideal point (its entries sum to 1), and each objective's scale."""

    directions: Floats
    scale: Floats


@part
class BySectors(Survival[SectorSurvivors]):
    """Objective space is cut into sectors, and candidates compete only within their own.

    A part of the front that lags, or is hard to make feasible, is then not lost to a part that is ahead.

    Args:
        sector_size: There are N / sector_size sectors, around MOEA/D's weight vectors.

    Source: after MOEA/D-M2M (Liu, Gu & Zhang 2014).
    """

    sector_size: Annotated[int, Within(1)] = 10

    def start(self, context: Context) -> SectorSurvivors:
        first = context.population
        offsets, _ = _offsets_and_nadir(first, np.ones(context.problem.n_objectives))
        span = offsets.max(axis=1)
        return self._select(first, len(first), np.where(span > 0, span, 1), Rule(epsilon=math.inf), context)

    def select(
        self, survivors: SectorSurvivors, rule: Rule, context: Context, candidates: Population
    ) -> SectorSurvivors:
        return self._select(candidates, len(survivors.members), survivors.scale, rule, context)

    def rank_members(self, survivors: SectorSurvivors) -> Ints:
        return np.arange(len(survivors.members))

    def _select(
        self, candidates: Population, size: int, scale: Floats, rule: Rule, context: Context
    ) -> SectorSurvivors:
        n_objectives = len(scale)
        offsets, nadir = _offsets_and_nadir(candidates, scale)
        scale = _updated_scale(scale, nadir, offsets, candidates)
        directions = np.empty(offsets.shape)
        distances = np.zeros(offsets.shape[1])
        _fill_directions(offsets, scale, directions, distances)
        n_sectors = max(n_objectives, size // self.sector_size)
        sectors = nearest_rows(directions.T, weight_vectors(n_sectors, n_objectives))

        if n_objectives <= 2:
            order, _ = best_by_crowding(candidates, rule, context.random, len(candidates), sectors)
        else:  # Most of a sector is then non-dominated, and crowding would favour the points that lag.
            order = by_front(ranks(candidates, rule, context.random, sectors), distances)

        rows = np.empty(size, np.int64)
        work = np.zeros((3, len(order) + 2), np.int64)
        _take_turns(rule.violation(candidates).copy(), order, sectors, rule.epsilon, work, rows)
        return SectorSurvivors(candidates[rows], directions=directions.T.take(rows, axis=0), scale=scale)


def _offsets_and_nadir(points: Population, scale: Floats) -> tuple[Floats, Floats]:
    """Returns F minus the ideal point, with a row for each objective, and the nadir of the extreme points.

    Failed points lie at the ideal point, and are never extreme.
    """
    offsets = np.empty((len(scale), len(points.table)))
    nadir = np.zeros(len(scale))
    _measure(points.table, points.layout.f, scale, offsets, np.zeros(len(points.table)), nadir)
    return offsets, nadir


@kernel
def _measure(table: Floats, first_objective: int, scale: Floats, offsets: Floats, sums: Floats, nadir: Floats) -> None:
    """Fills `offsets` and `nadir`. `sums` is working space for each point's sum of scaled offsets."""
    for i in range(len(scale)):
        ideal = math.inf
        for j in range(len(table)):
            offsets[i, j] = min(table[j, first_objective + i], _HUGE)
            ideal = min(ideal, offsets[i, j])
        for j in range(len(table)):
            if table[j, VIOLATION] == math.inf:
                offsets[i, j] = 0
                sums[j] = math.inf
            else:
                offsets[i, j] -= ideal
                sums[j] += offsets[i, j] / scale[i]
    for axis in range(len(scale)):
        extreme = 0
        least = math.inf
        for j in range(len(table)):
            off_axis = sums[j] - _AXIS_DISCOUNT * (offsets[axis, j] / scale[axis])
            if off_axis < least:
                extreme = j
                least = off_axis
        for i in range(len(scale)):
            nadir[i] = max(nadir[i], offsets[i, extreme])


def _updated_scale(scale: Floats, nadir: Floats, offsets: Floats, candidates: Population) -> Floats:
    """Moves the scale towards the nadir. It does so slowly, as one outlier can be very far off."""
    has_collapsed = nadir <= _COLLAPSED * scale
    if np.count_nonzero(has_collapsed):
        # Either the extreme points coincide, or the scale is far too large. The median offset tells which.
        rising = np.sort(offsets, axis=1)[:, np.count_nonzero(candidates.failed) :]
        count = rising.shape[1]
        median = (rising[:, count // 2] + rising[:, (count - 1) // 2]) / 2  # This is quicker than np.median.
        is_scale_too_large = (median > 0) & (median < _COLLAPSED * scale)
        nadir = np.where(has_collapsed, np.where(is_scale_too_large, median, scale), nadir)
    updated: Floats = scale**_SCALE_INERTIA * nadir ** (1 - _SCALE_INERTIA)
    return updated


@kernel
def _fill_directions(offsets: Floats, scale: Floats, directions: Floats, distances: Floats) -> None:
    """Splits each point's scaled offsets into their sum, and a direction whose entries sum to 1."""
    for i in range(len(offsets)):
        for j in range(len(distances)):
            # An objective that has all but vanished leaves a tiny scale, and the quotient may overflow.
            directions[i, j] = min(offsets[i, j] / scale[i] + _TINY_OFFSET, _LARGEST_OFFSET)
            distances[j] += directions[i, j]
    for i in range(len(offsets)):
        for j in range(len(distances)):
            directions[i, j] /= distances[j]


@kernel
def _take_turns(violation: Floats, order: Ints, sectors: Ints, epsilon: float, work: Ints, survivors: Ints) -> None:
    """Fills `survivors` with every sector's best row, then every sector's second best, and failed rows last.

    `order` lists the rows sector by sector, and within a sector from the best to the worst.
    """
    turns = work[0]  # each row's place within its sector
    starts = work[1]  # where each turn begins in the queue
    queue = work[2]  # the rows by their turn; this is a counting sort
    place = 0
    for k in range(len(order)):
        is_same_sector = k > 0 and sectors[order[k]] == sectors[order[k - 1]]
        place = place + 1 if is_same_sector else 0
        turns[k] = len(order) if violation[order[k]] == math.inf else place
        starts[turns[k] + 1] += 1
    for turn in range(len(order)):
        starts[turn + 1] += starts[turn]
    for k in range(len(order)):
        queue[starts[turns[k]]] = order[k]
        starts[turns[k]] += 1
    # Those within ε are listed first, and so breed most: some sectors hold no feasible point at all.
    n_listed = 0
    for is_beyond in range(2):
        for k in range(len(survivors)):
            if (violation[queue[k]] > epsilon) == is_beyond:
                survivors[n_listed] = queue[k]
                n_listed += 1
