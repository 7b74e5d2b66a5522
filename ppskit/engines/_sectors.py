"""A backbone that keeps members in every direction of objective space."""

from typing import Annotated

import numpy as np

from ppskit import Context, Population, Rule, Variation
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
        span = _from_ideal(members, members.failed.nonzero()[0]).max(axis=1)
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
        failed = candidates.failed.nonzero()[0]
        offsets = _from_ideal(candidates, failed)
        scale = _updated_scale(np.delete(offsets, failed, axis=1) if len(failed) else offsets, scale)
        offsets = offsets / scale[:, None] + 1e-12
        distances, m = offsets.sum(axis=0), len(scale)
        directions = (offsets / distances).T
        sectors = nearest_rows(directions, weight_vectors(max(m, size // self.sector_size), m))

        rank = ranks(candidates, rule, context.random, sectors)
        # Beyond two objectives most of a sector is non-dominated, and crowding would favour the laggards.
        order = crowded_order(rule.objectives(candidates), rank)[0] if m <= 2 else by_front(rank, distances)
        turns = _places_in_sectors(sectors)
        if len(failed):
            turns[candidates.failed[order]] = len(order)
        survivors = order[turns.astype(np.uint16).argsort(kind="stable")[:size]]
        # Those within ε go first, and so breed most: some sectors hold no feasible point at all.
        beyond_epsilon = candidates.violation[survivors] > rule.epsilon
        survivors = np.concatenate([survivors[~beyond_epsilon], survivors[beyond_epsilon]])
        return {"members": candidates[survivors], "directions": directions.take(survivors, axis=0), "scale": scale}


def _from_ideal(population: Population, failed: Ints) -> Floats:
    """F − z, one row an objective. The `failed` rows are put at z."""
    columns: Floats = np.minimum(population.F.T, _HUGE, order="C")
    columns -= columns.min(axis=1, keepdims=True)
    if len(failed):
        columns[:, failed] = 0
    return columns


def _updated_scale(offsets: Floats, scale: Floats) -> Floats:
    """Move slowly towards the nadir of the points nearest each axis, as one outlier can be very far off."""
    unit = offsets / scale[:, None]
    extremes = (unit.sum(axis=0) - 0.95 * unit).argmin(axis=1)
    nadir = offsets.take(extremes, axis=1).max(axis=1)
    if any(has_collapsed := nadir <= 1e-3 * scale):  # the extremes coincide, or the scale is far too large
        typical = np.median(offsets, axis=1)
        nadir = np.where(has_collapsed, np.where((typical > 0) & (typical < 1e-3 * scale), typical, scale), nadir)
    updated: Floats = scale**_SCALE_INERTIA * nadir ** (1 - _SCALE_INERTIA)
    return updated


def _places_in_sectors(sectors: Ints) -> Ints:
    """0, 1, 2, … within each sector, for rows that are sorted by sector."""
    counts = np.bincount(sectors)
    return np.arange(len(sectors)) - (counts.cumsum() - counts).repeat(counts)
