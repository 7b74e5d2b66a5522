"""The two selections of C-TAEA (Li, Chen, Fu & Yao 2019), as in PlatEMO.

A point's region is the reference direction w at the smallest angle to its objectives, which are neither shifted nor
scaled. Within a set whose least objectives are z, T = max (f − z) / w.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import kernel, pareto_verdict
from ppskit.parts import Bools, Floats, Ints
from ppskit.selection._directions import reference_directions, unit_vectors
from ppskit.selection._scalarizing import ZERO_WEIGHT
from ppskit.selection._sorting import by_front, ranks
from ppskit.selection._spacing import nearest_rows
from ppskit.selection._truncation import HUGE


def convergence_survivors(candidates: Population, rule: Rule, size: int, random: np.random.Generator) -> Ints:
    """The `size` rows that the convergence archive keeps.

    Of those within ε it takes whole fronts, and thins them: of the closest pair in the fullest region, the one with
    the larger T leaves. If they are too few, the others follow by their fronts on (φ, T), and then by φ.
    """
    m = candidates.layout.g - candidates.layout.f
    F, directions = _objectives(candidates, rule, m), _directions(size, m)
    levels = rule.levels(candidates) if rule.verdict is None and not rule.skip_probability else np.zeros(len(F))
    is_within = (levels <= rule.epsilon) & ~candidates.failed
    within, rest = is_within.nonzero()[0], (~is_within).nonzero()[0]
    if len(within) > size:
        rank = ranks(candidates[within] if len(rest) else candidates, rule, random)
        kept = within[rank <= np.sort(rank)[size - 1]]
        return np.asarray(kept.take(_thinned(F.take(kept, axis=0), directions, size)))
    if len(within) == size or not len(rest):
        return within
    F, levels = F.take(rest, axis=0), np.where(candidates.failed, math.inf, levels).take(rest)
    T = ((F - F.min(axis=0)) / directions.weights_of(F)).max(axis=1)
    rank = ranks(Population(F[:, :0], np.column_stack([levels, T])), Rule(), random)
    return np.concatenate([within, rest.take(by_front(rank, levels)[: size - len(within)])])


def diversity_survivors(
    candidates: Population, rule: Rule, size: int, others: Population, random: np.random.Generator
) -> Ints:
    """The `size` rows that the diversity archive keeps, to fill the regions that `others` leave empty.

    In round i = 1, 2, … a region that holds c of the others gives up to i − c rows: each time, of its unbeaten
    ones, that with the least T.
    """
    rows = (~candidates.failed).nonzero()[0]
    if len(rows) <= size:
        return candidates.failed.argsort(kind="stable")[:size]
    m = candidates.layout.g - candidates.layout.f
    F, directions = _objectives(candidates, rule, m), _directions(size, m)
    regions, weights = directions.regions_of(F), directions.weights
    rows = rows.take(regions.take(rows).argsort(kind="stable"))
    is_by_level = rule.verdict is None and not rule.skip_probability
    levels = rule.levels(candidates) if is_by_level else ranks(candidates, rule, random, regions).astype(float)
    starts = regions.take(rows).searchsorted(np.arange(len(weights) + 1))
    held = np.bincount(directions.regions_of(others.F)[~others.failed], minlength=len(weights))
    chosen, defeats = np.empty(size, dtype=np.int64), np.zeros(len(rows), dtype=np.int64)
    values = (_objectives(candidates, rule, m + 1) if rule.violation_as_objective else F).take(rows, axis=0)
    _fill_regions(values, levels.take(rows), weights, starts, held, defeats, np.empty(F.shape[1]), chosen)
    return rows.take(chosen)


class _Directions(NamedTuple):
    weights: Floats
    units: Floats

    def regions_of(self, F: Floats) -> Ints:
        return nearest_rows(unit_vectors(F), self.units)

    def weights_of(self, F: Floats) -> Floats:
        return self.weights.take(self.regions_of(F), axis=0)


@functools.lru_cache(maxsize=8)
def _directions(size: int, m: int) -> _Directions:
    weights = np.maximum(reference_directions(size, m), ZERO_WEIGHT)
    return _Directions(weights, unit_vectors(weights))


def _objectives(candidates: Population, rule: Rule, count: int) -> Floats:
    """The first `count`, with failures far off and yet at finite distances."""
    F = np.ascontiguousarray(rule.objectives(candidates)[:, :count])
    _bound(F.ravel())
    return F


def _thinned(F: Floats, directions: _Directions, size: int) -> Ints:
    """Crowds are counted in scaled objectives, and so anew whenever a leaver changes the scale."""
    rows, own_weights = np.arange(len(F)), directions.weights_of(F)
    while len(rows) > size:
        points = F.take(rows, axis=0)
        _scale(unit := points.copy())
        regions, stays = directions.regions_of(unit), np.ones(len(rows), dtype=bool)
        spare = np.empty_like(rows), np.empty(len(rows)), np.empty(F.shape[1])
        _thin(points, unit, own_weights.take(rows, axis=0), regions, np.bincount(regions), size, *spare, stays)
        rows = rows[stays]
    return rows


@kernel
def _bound(numbers: Floats) -> None:
    for i in range(len(numbers)):
        numbers[i] = min(max(numbers[i], -HUGE), HUGE)


@kernel
def _scale(F: Floats) -> None:
    """`scaled`, in place and in a tenth of the time."""
    for k in range(F.shape[1]):
        low, high = math.inf, -math.inf
        for i in range(len(F)):
            low, high = min(low, F[i, k]), max(high, F[i, k])
        for i in range(len(F)):
            F[i, k] = (F[i, k] - low) / (high - low if high > low else 1.0)


@kernel
def _thin(
    F: Floats,
    unit: Floats,
    weights: Floats,
    regions: Ints,
    crowds: Ints,
    size: int,
    rows: Ints,
    gaps: Floats,
    ideal: Floats,
    stays: Bools,
) -> None:
    for _ in range(len(F) - size):
        fullest, count = 0, 0
        for region in range(len(crowds)):
            fullest = region if crowds[region] > crowds[fullest] else fullest
        for i in range(len(F)):
            rows[count] = i
            count += stays[i] & (regions[i] == fullest)
        closest = rows[: _keep_closest(F, rows[:count], gaps)]
        for k in range(len(ideal)):
            ideal[k] = math.inf
            for i in closest:
                ideal[k] = min(ideal[k], F[i, k])
        leaver, largest = closest[0], -1.0
        for i in closest:
            value = _tchebycheff(F[i], ideal, weights[i])
            if value > largest:
                leaver, largest = i, value
        stays[leaver] = False
        crowds[fullest] -= 1
        if _held_the_scale(unit, stays, leaver):
            return


@kernel
def _keep_closest(F: Floats, rows: Ints, gaps: Floats) -> int:
    """Move to the front the rows that are in a pair at the least distance above 0, or all; how many they are."""
    least, count = math.inf, 0
    for a in range(len(rows)):
        gaps[a] = math.inf
        for b in range(a):
            distance = 0.0
            for k in range(F.shape[1]):
                distance += (F[rows[a], k] - F[rows[b], k]) ** 2
            if 0 < distance <= least:
                gaps[a] = gaps[b] = least = distance
    for a in range(len(rows)):
        rows[count] = rows[a]
        count += gaps[a] == least
    return count


@kernel
def _held_the_scale(unit: Floats, stays: Bools, leaver: int) -> bool:
    for k in range(unit.shape[1]):
        if unit[leaver, k] == 0 or unit[leaver, k] == 1:
            equals = 0
            for i in range(len(unit)):
                equals += stays[i] & (unit[i, k] == unit[leaver, k])
            if not equals:
                return True
    return False


@kernel
def _tchebycheff(f: Floats, ideal: Floats, weight: Floats) -> float:
    worst = 0.0
    for k in range(len(ideal)):
        worst = max(worst, (f[k] - ideal[k]) / weight[k])
    return worst


@kernel
def _fill_regions(
    F: Floats, levels: Floats, weights: Floats, starts: Ints, held: Ints, defeats: Ints, ideal: Floats, chosen: Ints
) -> None:
    """The rows are sorted by region. `defeats` counts those in a row's region that beat it, and is -1 once taken."""
    for region in range(len(weights)):
        for i in range(starts[region], starts[region + 1]):
            for j in range(starts[region], i):
                verdict = _verdict(F, levels, i, j)
                defeats[i], defeats[j] = defeats[i] + (verdict > 0), defeats[j] + (verdict < 0)
    count = turn = 0
    while count < len(chosen):
        turn += 1
        for region in range(len(weights)):
            start, stop = starts[region], starts[region + 1]
            for _ in range(min(turn - held[region], len(chosen) - count)):
                best = start + _best_unbeaten(F[start:stop], defeats[start:stop], weights[region], ideal)
                if best < start:
                    break
                chosen[count], defeats[best] = best, -1
                count += 1
                for j in range(start, stop):
                    defeats[j] -= defeats[j] > 0 and _verdict(F, levels, best, j) < 0


@kernel
def _verdict(F: Floats, levels: Floats, i: int, j: int) -> int:
    if levels[i] == levels[j]:
        return pareto_verdict(F[i], F[j])
    return -1 if levels[i] < levels[j] else 1


@kernel
def _best_unbeaten(F: Floats, defeats: Ints, weight: Floats, ideal: Floats) -> int:
    for k in range(len(ideal)):
        ideal[k] = math.inf
        for i in range(len(F)):
            ideal[k] = min(ideal[k], F[i, k] if defeats[i] == 0 else math.inf)
    best, least = -1, math.inf
    for i in range(len(F)):
        value = _tchebycheff(F[i], ideal, weight) if defeats[i] == 0 else math.inf
        if value < least:
            best, least = i, value
    return best
