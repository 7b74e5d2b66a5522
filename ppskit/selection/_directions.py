"""Survival by reference directions, for any number of objectives: NSGA-III's (Deb & Jain 2014)."""

import functools
import math

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import Stream, kernel, new_stream, permutation, uniform
from ppskit.parts import Floats, Ints
from ppskit.selection._sorting import ranks
from ppskit.selection._spacing import nearest_rows
from ppskit.selection._truncation import HUGE, bounded
from ppskit.selection._weights import simplex_lattice

_OFF_AXIS = 1e6  # how much more the other objectives weigh in the search for an axis's extreme point
_ON_AXIS = 1e-3  # an objective counts as 0 there below this share of its scale
_FLAT = 1e-6  # an intercept below this share of the front's extent is degenerate


@functools.lru_cache(maxsize=8)
def reference_directions(size: int, m: int) -> Floats:
    """At most `size` directions on the simplex: the largest lattice that fits.

    If that has no interior point, the largest that still fits is added, shrunk by half towards the centre.

    >>> [len(reference_directions(size, m)) for size, m in ((100, 3), (156, 8), (275, 10))]
    [91, 156, 275]
    """
    outer = _divisions(size, m) if m > 1 else 1
    directions = simplex_lattice(max(outer, 1), m)[:size] if m > 1 else np.ones((1, 1))
    if outer < m and (inner := _divisions(size - len(directions), m)):
        directions = np.vstack([directions, (simplex_lattice(inner, m) + 1 / m) / 2])
    directions.setflags(write=False)
    return directions


def _divisions(size: int, m: int) -> int:
    divisions = 0
    while math.comb(divisions + m, m - 1) <= size:
        divisions += 1
    return divisions


def unit_vectors(offsets: Floats) -> Floats:
    """Each row at length 1, or 0 if it was. Among these the nearest is the one at the smallest angle."""
    unit = np.array(offsets, dtype=float, order="C")
    _normalise_rows(unit)
    return unit


@kernel
def _normalise_rows(unit: Floats) -> None:
    for i in range(len(unit)):
        squares = 0.0
        for k in range(unit.shape[1]):
            unit[i, k] = min(max(unit[i, k], -HUGE), HUGE)
            squares += unit[i, k] ** 2
        for k in range(unit.shape[1] if squares > 0 else 0):
            unit[i, k] /= math.sqrt(squares)


def nearest_directions(offsets: Floats, directions: Floats) -> Ints:
    """For each point, the direction at the smallest angle."""
    return nearest_rows(unit_vectors(offsets), unit_vectors(directions))


def associate(offsets: Floats, directions: Floats) -> tuple[Ints, Floats]:
    """For each point, the direction at the smallest angle, and the point's distance from that line."""
    niches, offsets = nearest_directions(offsets, directions), bounded(offsets)
    lines = unit_vectors(directions).take(niches, axis=0)
    across = offsets - np.einsum("ij,ij->i", offsets, lines)[:, None] * lines
    return niches, np.sqrt(np.einsum("ij,ij->i", across, across))


def niching(niches: Ints, distances: Floats, taken: Ints, count: int, random: np.random.Generator) -> Ints:
    """`count` rows, each from a niche that has the fewest members so far: its nearest if it has none, else any.

    Args:
        taken: The niches of those who have survived already.
    """
    stream, turns = new_stream(random), np.empty(len(niches))
    members = np.bincount(taken, minlength=niches.max() + 1)
    _take_turns(niches, distances, permutation(stream, len(niches)), members, np.full(len(members), -1), stream, turns)
    return turns.argsort()[:count]


@kernel
def _take_turns(
    niches: Ints, distances: Floats, shuffled: Ints, members: Ints, nearest: Ints, stream: Stream, turns: Floats
) -> None:
    """A row's turn is the number of members that its niche has by then, and a fraction to settle ties."""
    for i in shuffled:
        niche = niches[i]
        if members[niche] == 0 and (nearest[niche] < 0 or distances[i] < distances[nearest[niche]]):
            nearest[niche] = i
    for i in shuffled:
        niche = niches[i]
        turns[i] = uniform(stream)
        if i != nearest[niche]:
            turns[i] += members[niche] + (nearest[niche] >= 0)
            members[niche] += 1


def hyperplane_scale(F: Floats, front: Floats) -> tuple[Floats, Floats, Ints]:
    """The ideal point of `F`, each objective's scale, and the 2m rows that fix the two.

    The scales are the intercepts of the plane through the point nearest to each axis, up to the extent of `F`.
    Where there is no such plane, they are the extent of the `front`.
    """
    m = F.shape[1]
    ideal, extent, reach, rows = np.empty(m), np.empty(m), np.empty(m), np.empty(2 * m, dtype=np.int64)
    _find_anchors(F, front, ideal, extent, reach, rows)
    try:
        inverse = np.linalg.solve((F.take(rows[m:], axis=0) - ideal) / reach, np.ones(m))
    except np.linalg.LinAlgError:
        return ideal, reach, rows
    is_sound = inverse.min() > 1 / HUGE and inverse.max() < 1 / _FLAT
    return ideal, np.minimum(reach / inverse, extent) if is_sound else reach, rows


@kernel
def _find_anchors(F: Floats, front: Floats, ideal: Floats, extent: Floats, reach: Floats, rows: Ints) -> None:
    """`reach` is the extent of the front, unless that is next to none."""
    m = len(ideal)
    for k in range(m):
        least, greatest, greatest_of_front = 0, -math.inf, -math.inf
        for i in range(len(F)):
            least, greatest = i if F[i, k] < F[least, k] else least, max(greatest, F[i, k])
        for i in range(len(front)):
            greatest_of_front = max(greatest_of_front, front[i, k])
        rows[k], ideal[k] = least, F[least, k]
        extent[k] = greatest - ideal[k] if greatest - ideal[k] > 1 / HUGE else 1.0
        reach[k] = greatest_of_front - ideal[k] if greatest_of_front - ideal[k] > _FLAT * extent[k] else extent[k]
    for axis in range(m):
        lowest, rows[m + axis] = math.inf, 0
        for i in range(len(F)):
            worst = 0.0
            for k in range(m):
                offset = (F[i, k] - ideal[k]) / reach[k]
                worst = max(worst, offset if k == axis else offset * _OFF_AXIS * (offset >= _ON_AXIS))
            if worst < lowest:
                lowest, rows[m + axis] = worst, i


def direction_survivors(
    candidates: Population, rule: Rule, size: int, anchors: Population, random: np.random.Generator
) -> tuple[Ints, Population]:
    """The `size` rows that survive, front by front, and the next `anchors`.

    Whole fronts are taken while they fit, and the last is thinned by `niching` around the `reference_directions`.

    Args:
        anchors: The points that fixed the `hyperplane_scale` last time; at first none, `candidates[:0]`.
            Only those that violate least under the rule count, so the scale follows a rule that tightens.
    """
    rank, m = ranks(candidates, rule, random), candidates.layout.g - candidates.layout.f
    order = rank.argsort(kind="stable")
    if size >= len(order):
        return order, anchors
    rank = rank.take(order)
    best, safe, end = rank.searchsorted([1, rank[size - 1], rank[size - 1] + 1])
    pool = Population.join(candidates[order], anchors)
    F, levels = bounded(rule.objectives(pool)[:, :m]), rule.levels(pool)
    trusted = (levels <= levels[:best].max()).nonzero()[0]
    ideal, scale, rows = hyperplane_scale(F.take(trusted, axis=0), F[:best])
    if end > size:
        niches, distances = associate((F[:end] - ideal) / scale, reference_directions(size, m))
        order[safe:size] = order[safe + niching(niches[safe:], distances[safe:], niches[:safe], size - safe, random)]
    return order[:size], pool[trusted.take(rows)]
