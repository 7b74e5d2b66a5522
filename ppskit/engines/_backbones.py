"""The generational backbones that have names of their own: NSGA-II, NSGA-III and a few more.

Each is a fixed pair of a mating and a survival, with the settings and defaults of its publication. The selection
itself is in `ppskit.matings` and `ppskit.survivals`.
"""

import functools
from typing import Annotated, ClassVar, Literal

import numpy as np

from ppskit import Context, ParentSelection, Rule, Survival, Variation
from ppskit.engines._evolution import MatingAndSurvival
from ppskit.matings import CrowdedTournament, EachMember, RandomMembers, RuleTournament, Tournament
from ppskit.parts import Ints, Name, PopulationSize, Share, Survivors, Within, part
from ppskit.selection import with_nearby_mates
from ppskit.survivals import (
    ByConvergence,
    ByCrowding,
    ByDirections,
    ByDiversity,
    BySectors,
    ByStrength,
    CrowdedSurvivors,
    DirectionSurvivors,
    SectorSurvivors,
)
from ppskit.variation import DE, SBX, PolynomialMutation

# The nearest of 20 random members is about among the nearest tenth, which is MOEA/D's usual neighbourhood.
_MATE_SAMPLE = 20


@part
class NSGA2(MatingAndSurvival):
    """NSGA-II: parents and children are sorted into fronts, and the least crowded of the best survive.

    One candidate beats another if the rule prefers it or, failing a verdict, if it dominates. Parents
    come from tournaments under the same comparison, then by crowding distance.

    Args:
        population_size: N. None lets the budget decide.
        tournament_size: Larger ones send more of the effort to the gaps in the front.
        mating: With "nearby" only a child's base wins a tournament, and its mates lie near it in
            variable space: the nearest of a sample whose size is drawn anew for each child, from 1 to
            128. DE then takes steps of every size, and along the shape of the solution set.

    Source: Deb, Pratap, Agarwal & Meyarivan 2002.
    """

    population_size: PopulationSize | None = 300
    variation: Variation = SBX()
    mutation: Variation = PolynomialMutation()
    tournament_size: Annotated[int, Within(1, 100)] = 2
    mating: Literal["tournament", "nearby"] = "tournament"

    _state_class: ClassVar = CrowdedSurvivors
    _survival_part: ClassVar[Survival] = ByCrowding()

    @functools.cached_property
    def _mating_part(self) -> ParentSelection:
        return CrowdedTournament(self.tournament_size, mates=self.mating)


@part
class NSGA3(MatingAndSurvival):
    """NSGA-III, for many objectives: the best fronts survive, and of the last those in the emptiest directions.

    A parent is the one of two that the rule prefers, or either.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.

    Source: Deb & Jain 2014; with constraints, Jain & Deb 2014.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=30)
    mutation: Variation = PolynomialMutation()

    _state_class: ClassVar = DirectionSurvivors
    _mating_part: ClassVar[ParentSelection] = RuleTournament()
    _survival_part: ClassVar[Survival] = ByDirections()


@part
class Strength(MatingAndSurvival):
    """Survival by SPEA2's strength fitness and truncation, in objectives that are not scaled.

    The members are kept in the order of their fitness. That of the first population ignores the constraints.

    Args:
        population_size: N. None lets the budget decide.
        mating: With "tournament" each parent is the fitter of two. With "each" all members take turns as
            a child's base, and its mates are any members.

    Source: Zitzler, Laumanns & Thiele 2001, as in CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()
    mating: Literal["tournament", "each"] = "tournament"

    _survival_part: ClassVar[Survival] = ByStrength()

    @functools.cached_property
    def _mating_part(self) -> ParentSelection:
        return Tournament() if self.mating == "tournament" else EachMember()


@part
class Sectors(MatingAndSurvival):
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

    _state_class: ClassVar = SectorSurvivors

    @functools.cached_property
    def _mating_part(self) -> ParentSelection:
        return _MatesByDirection(self.neighbour_probability)

    @functools.cached_property
    def _survival_part(self) -> Survival:
        return BySectors(self.sector_size)


@part
class _MatesByDirection(ParentSelection):
    """A base wins a tournament of two, and its mates mostly lie in nearly its direction. It needs `BySectors`."""

    neighbour_probability: Share

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        assert isinstance(survivors, SectorSurvivors)
        random = context.random
        entrants = random.integers(len(survivors.members), size=2 * count)
        bases = np.minimum(entrants[:count], entrants[count:])  # The members are listed with the best first.
        mates_are_near = random.random(count) < self.neighbour_probability
        sample_sizes = 1 + (_MATE_SAMPLE - 1) * mates_are_near
        return with_nearby_mates(survivors.directions, bases, n_parents, sample_sizes, random)


@part
class Converging(MatingAndSurvival):
    """C-TAEA's convergence archive: the best fronts within ε, thinned in the fullest directions.

    While too few are within ε, the others compete on their violation and a Tchebycheff value. Any members mate.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.

    Source: Li, Chen, Fu & Yao 2019.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()

    _mating_part: ClassVar[ParentSelection] = RandomMembers()
    _survival_part: ClassVar[Survival] = ByConvergence()


@part
class Diversifying(MatingAndSurvival):
    """C-TAEA's diversity archive: the best of each direction, first where another population has no members.

    Args:
        population_size: N, and the most directions that there may be. None lets the budget decide.
        complements: That other population of a coevolution. With None all directions are served alike.

    Source: Li, Chen, Fu & Yao 2019.
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()
    complements: Name | None = None

    _mating_part: ClassVar[ParentSelection] = RandomMembers()

    @functools.cached_property
    def _survival_part(self) -> Survival:
        return ByDiversity(self.complements)
