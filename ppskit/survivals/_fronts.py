"""The survivals of NSGA-II, NSGA-III and SPEA2.

All three prefer the candidates that few others beat under the rule. They differ in how they keep the population
spread out: by crowding distance, by reference directions, or by the distance to the nearest neighbours.
"""

import math

import numpy as np

from ppskit import Context, Population, Rule, Survival
from ppskit.parts import Floats, Ints, Survivors, part
from ppskit.selection import best_by_crowding, direction_survivors, strength_survivors


class CrowdedSurvivors(Survivors):
    """Members with the crowding distances that they had among the candidates. These are 0 in the first population."""

    crowding: Floats


class DirectionSurvivors(Survivors):
    """Members, with the ideal and extreme points that the objectives are scaled by. These outlive the members."""

    anchors: Population


@part
class ByCrowding(Survival[CrowdedSurvivors]):
    """NSGA-II's survival: whole fronts while they fit, and then the least crowded points of the next front.

    Source: Deb, Pratap, Agarwal & Meyarivan 2002.
    """

    def start(self, context: Context) -> CrowdedSurvivors:
        return CrowdedSurvivors(context.population, crowding=np.zeros(len(context.population)))

    def select(
        self, survivors: CrowdedSurvivors, rule: Rule, context: Context, candidates: Population
    ) -> CrowdedSurvivors:
        rows, crowding = best_by_crowding(candidates, rule, context.random, len(survivors.members))
        return CrowdedSurvivors(candidates[rows], crowding=crowding)

    def rank_members(self, survivors: CrowdedSurvivors) -> Ints | None:
        is_sorted = np.count_nonzero(survivors.crowding) > 0  # The first population is not.
        return np.arange(len(survivors.members)) if is_sorted else None


@part
class ByDirections(Survival[DirectionSurvivors]):
    """NSGA-III's survival: whole fronts while they fit, and then the next front's points in the emptiest directions.

    Source: Deb & Jain 2014.
    """

    def start(self, context: Context) -> DirectionSurvivors:
        return DirectionSurvivors(context.population, anchors=context.population[:0])

    def select(
        self, survivors: DirectionSurvivors, rule: Rule, context: Context, candidates: Population
    ) -> DirectionSurvivors:
        size = len(survivors.members)
        rows, anchors = direction_survivors(candidates, rule, size, survivors.anchors, context.random)
        return DirectionSurvivors(candidates[rows], anchors=anchors)


@part
class ByStrength(Survival[Survivors]):
    """SPEA2's survival: by strength fitness and truncation, in objectives that are not scaled.

    The members are listed in the order of their fitness. That of the first population ignores the constraints.

    Source: Zitzler, Laumanns & Thiele 2001, as in CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    def start(self, context: Context) -> Survivors:
        first = context.population
        return self.select(Survivors(first), Rule(epsilon=math.inf), context, first)

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        rows = strength_survivors(candidates, rule, len(survivors.members), context.random)
        return Survivors(candidates[rows])

    def rank_members(self, survivors: Survivors) -> Ints:
        return np.arange(len(survivors.members))
