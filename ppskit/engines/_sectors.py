"""A backbone that keeps members in every direction of objective space."""

import math
from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule, Variation
from ppskit.compiled import VIOLATION, kernel
from ppskit.engines._generational import Generational, State
from ppskit.parts import Floats, Ints, PopulationSize, Share, Within, part
from ppskit.selection import (
    by_front,
    crowded_order,
    nearest_rows,
    ranks,
    weight_vectors,
    with_nearby_mates,
)
from ppskit.variation import DE, PolynomialMutation

_MATE_SAMPLE = 20  # the nearest of 20 is about among the nearest tenth
_SCALE_INERTIA = 0.9
_HUGE = 1e100  # a larger value stands in for a failure, and would overflow


@part
class Sectors(Generational):
    """Objective space is cut into sectors, and members compete only within their own.

    A part of the front that lags, or is hard to make feasible, is not lost to a part that is ahead.
    Each sector is sorted into fronts under the rule, and the survivors are every sector's best, then
    every sector's second best, and so on. Objectives are scaled by the population's extreme points.

    Args:
        population_size: N. None lets the budget decide.
        sector_size: There are N / sector_size sectors, around MOEA/D's weight vectors.
        neighbour_probability: The chance that a child's mates lie in nearly its base's direction.

    Source: after MOEA/D-M2M (Liu, Gu & Zhang 2014).
    """

    population_size: PopulationSize | None = 300
    sector_size: Annotated[int, Within(1)] = 10
    neighbour_probability: Share = 0.9
    variation: Variation = DE()
    mutation: Variation = PolynomialMutation()

    def first_state(self, context: Context) -> State:
        members = context.population
        span = _from_ideal(members, np.ones(context.problem.n_objectives))[0].max(axis=1)
        return self._select(members, len(members), np.where(span > 0, span, 1), Rule(epsilon=np.inf), context)

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        members, random = state["members"], context.random
        duels = random.integers(len(members), size=2 * count)
        bases = np.minimum(duels[:count], duels[count:])  # the earlier is the better
        samples = 1 + (_MATE_SAMPLE - 1) * (random.random(count) < self.neighbour_probability)
        return with_nearby_mates(state["directions"], bases, self.variation.n_parents, samples, random)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        return self._select(candidates, len(state["members"]), state["scale"], rule, context)

    def rank_members(self, state: State) -> Ints:
        return np.arange(len(state["members"]))  # the fittest to breed come first

    def _select(self, candidates: Population, size: int, scale: Floats, rule: Rule, context: Context) -> State:
        offsets, nadir = _from_ideal(candidates, scale)
        scale = _updated_scale(scale, nadir, offsets, candidates)
        with np.errstate(over="ignore"):  # an objective that has all but vanished leaves a tiny scale
            offsets = np.minimum(offsets / scale[:, None] + 1e-12, 1e306)
        distances, m = offsets.sum(axis=0), len(scale)
        directions = (offsets / distances).T
        sectors = nearest_rows(directions, weight_vectors(max(m, size // self.sector_size), m))

        F = rule.objectives(candidates)
        rank = ranks(candidates, rule, context.random, sectors, F)
        # Beyond two objectives most of a sector is non-dominated, and crowding would favour the laggards.
        order = crowded_order(F, rank)[0] if m <= 2 else by_front(rank, distances)
        survivors, work = np.empty(size, np.int64), np.zeros((3, len(order) + 2), np.int64)
        _take_turns(candidates.table, order, sectors, rule.epsilon, work, survivors)
        return {"members": candidates[survivors], "directions": directions.take(survivors, axis=0), "scale": scale}


def _from_ideal(population: Population, scale: Floats) -> tuple[Floats, Floats]:
    """F − z, one row an objective, with failed points at z; and the nadir of the points nearest each axis."""
    offsets, nadir = np.empty((len(scale), len(population.table))), np.zeros(len(scale))
    _measure(population.table, population.layout.f, scale, offsets, np.zeros(len(population.table)), nadir)
    return offsets, nadir


@kernel
def _measure(table: Floats, first_objective: int, scale: Floats, offsets: Floats, sums: Floats, nadir: Floats) -> None:
    for i in range(len(scale)):
        ideal = math.inf
        for j in range(len(table)):
            offsets[i, j] = min(table[j, first_objective + i], _HUGE)
            ideal = min(ideal, offsets[i, j])
        for j in range(len(table)):
            has_failed = table[j, VIOLATION] == math.inf
            offsets[i, j] = 0 if has_failed else offsets[i, j] - ideal
            sums[j] += math.inf if has_failed else offsets[i, j] / scale[i]
    for axis in range(len(scale)):
        extreme, least = 0, math.inf
        for j in range(len(table)):
            off_axis = sums[j] - 0.95 * (offsets[axis, j] / scale[axis])
            if off_axis < least:
                extreme, least = j, off_axis
        for i in range(len(scale)):
            nadir[i] = max(nadir[i], offsets[i, extreme])


def _updated_scale(scale: Floats, nadir: Floats, offsets: Floats, candidates: Population) -> Floats:
    """Move slowly towards the nadir, as one outlier can be very far off."""
    if any(has_collapsed := nadir <= 1e-3 * scale):  # the extremes coincide, or the scale is far too large
        rising = np.sort(offsets, axis=1)[:, np.count_nonzero(candidates.failed) :]
        typical = (rising[:, rising.shape[1] // 2] + rising[:, (rising.shape[1] - 1) // 2]) / 2  # np.median, but quick
        nadir = np.where(has_collapsed, np.where((typical > 0) & (typical < 1e-3 * scale), typical, scale), nadir)
    updated: Floats = scale**_SCALE_INERTIA * nadir ** (1 - _SCALE_INERTIA)
    return updated


@kernel
def _take_turns(table: Floats, order: Ints, sectors: Ints, epsilon: float, work: Ints, survivors: Ints) -> None:
    """Every sector's best, then every sector's second best, and failures last. `order` is sorted by sector."""
    turns, starts, queue, place = work[0], work[1], work[2], 0
    for k in range(len(order)):
        place = place + 1 if k > 0 and sectors[order[k]] == sectors[order[k - 1]] else 0
        turns[k] = len(order) if table[order[k], VIOLATION] == math.inf else place
        starts[turns[k] + 1] += 1
    for turn in range(len(order)):
        starts[turn + 1] += starts[turn]
    for k in range(len(order)):
        queue[starts[turns[k]]] = order[k]
        starts[turns[k]] += 1
    # Those within ε go first, and so breed most: some sectors hold no feasible point at all.
    place = 0
    for beyond in range(2):
        for k in range(len(survivors)):
            if (table[queue[k], VIOLATION] > epsilon) == beyond:
                survivors[place] = queue[k]
                place += 1
