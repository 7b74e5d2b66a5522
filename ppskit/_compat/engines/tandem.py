"""The coevolution of `auto-v1` and `auto-v2`: one population follows the stages, and one puts feasibility first.

In the push stage constraints are ignored (ε = ∞). In the pull stage the tolerated violation ε falls to 0.

The first is called the *explorer*, and the second the *keeper*, as it keeps the feasible front. The keeper's share
of the children rises once ε is 0, and also if pushing turns out to lead away from the feasible region.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np

from ppskit import Allocation, Context, InputError, Problem, Rule, SearchEngine
from ppskit.engines._backbones import NSGA2, Sectors
from ppskit.engines._island import Island, IslandParts
from ppskit.engines._island_engine import CoevolutionState, IslandEngine
from ppskit.engines._moead import MOEAD
from ppskit.engines._sizes import size_for_generations
from ppskit.handlers import CDP
from ppskit.parts import Exchange, PopulationSize, Share, Within, part

# All these were chosen by experiment.
# A child of the explorer is a success if its violation is at most this quantile of the keeper's violations.
_BEST_OF_KEEPER = 0.15
# Pushing counts as leading away from the feasible region while the success rate is below this.
_LEAST_SUCCESS_RATE = 0.003
# The success rate is a moving average that keeps this much of its value in each generation.
_INERTIA = 0.95
# A generation has k × N children only after this many times k × N evaluations.
_LEAST_GENERATIONS = 200
# An N that the budget decides is not reduced with more objectives than this.
_MOST_OBJECTIVES = 3


@part
class Tandem(IslandEngine):
    """An explorer follows the handlers' rule, while a keeper puts feasibility first and sees every child.

    So a feasible point found on the way is never lost, and is improved even while the explorer pushes.
    Both populations have this engine's size, whatever their own says. They are named "explorer" and
    "keeper", and the first is the run's population.

    Args:
        population_size: N. None lets the budget decide.
        explorer: Any engine. It sees the keeper's children too if it `takes_any_offspring`, unless it is MOEA/D
            or a tandem.
        keeper: An engine that `takes_any_offspring`, not only those it asked for.
        keeper_share: The share of children that the keeper breeds while ε is above 0.
        final_keeper_share: Its share once ε is 0, when there is little left to explore.
        astray_keeper_share: If given, its share while pushing leads away from the feasible region. That is so
            if under 0.3% of the explorer's recent children violate as little as the keeper's best 15%. This is
            measured in the push stage only. The result then stays fixed, and overrides both other shares.
        final_brood: Once ε is 0, a generation has up to this many times N children, but at most 1/200 of the
            evaluations so far. The members then change slowly, so selecting less often saves time and loses little.
        generations_a_variable: If the budget decides N, N is reduced to allow this many generations per real
            variable, but not below 30. It is not reduced with equalities or more than three objectives, which need a
            large population. 0 turns this off.

    Source: after the coevolution of CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 300
    explorer: SearchEngine = Sectors(None)
    keeper: SearchEngine = NSGA2(None)
    keeper_share: Share = 0.33
    final_keeper_share: Share = 0.8
    astray_keeper_share: Share | None = None
    final_brood: Annotated[int, Within(1, 10)] = 1
    generations_a_variable: Annotated[int, Within(0)] = 0

    def __attrs_post_init__(self) -> None:
        if not self._islands[1].engine.takes_any_offspring:
            name = type(self.keeper).__name__
            raise InputError(f"Tandem.keeper must take any offspring, as the built-in engines do; {name} does not")

    def ignored_settings(self) -> dict[str, str]:
        ignored = {}
        for parts in self._islands:
            if parts.engine.population_size != self.population_size:
                ignored[f"{parts.settings.name}.population_size"] = "both halves have the engine's size"
        return ignored

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        usual = super().choose_size(usual, problem, budget)
        if problem.n_objectives > _MOST_OBJECTIVES:
            return usual
        return size_for_generations(usual, self.generations_a_variable, problem, budget)

    def count_children(self, rule: Rule, context: Context) -> int:
        size = context.population_size
        if rule.total_epsilon > 0:
            return size
        multiple = min(self.final_brood, context.evaluations // (_LEAST_GENERATIONS * size))
        return size * max(1, multiple)

    def begin_generation(self, state: CoevolutionState, rule: Rule, context: Context) -> tuple[int, CoevolutionState]:
        self._prepare(state, rule, context)
        return self.count_children(rule, context), state

    def _weights(self, state: CoevolutionState, rule: Rule, context: Context) -> list[float]:
        """The two shares are those of all children, however many each engine would breed alone."""
        return list(self._allocation.shares(state.allocation, rule, context, {}).values())

    @functools.cached_property
    def _islands(self) -> Sequence[IslandParts]:
        takes_others = not isinstance(self.explorer, MOEAD | Tandem)
        explorer = Island("explorer", self.explorer, takes_others=takes_others)
        keeper = Island("keeper", self.keeper, CDP())
        return IslandParts.of(explorer), IslandParts.of(keeper)

    @functools.cached_property
    def _allocation(self) -> Allocation:
        return _TandemAllocation(self.keeper_share, self.final_keeper_share, self.astray_keeper_share)


@part
class _TandemAllocation(Allocation[float | None]):
    """The shares that `Tandem` describes. The state is the explorer's success rate, or None until it is measured."""

    usual: Share
    final: Share
    if_pushing_fails: Share | None  # the tandem's `astray_keeper_share`

    def shares(
        self, state: float | None, rule: Rule, context: Context, declared: Mapping[str, float]
    ) -> dict[str, float]:
        if self.if_pushing_fails is not None and state is not None and state < _LEAST_SUCCESS_RATE:
            share = self.if_pushing_fails
        elif rule.total_epsilon > 0:
            share = self.usual
        else:
            share = self.final
        return {"explorer": 1 - share, "keeper": share}

    def learn(self, state: float | None, rule: Rule, context: Context, exchange: Exchange) -> float | None:
        violations = exchange.children["explorer"].violation
        is_pushing = rule.epsilon == math.inf
        if self.if_pushing_fails is None or not is_pushing or not len(violations):
            return state
        kept = np.sort(context.populations["keeper"].violation)
        threshold = kept[int(_BEST_OF_KEEPER * len(kept))]
        success_rate = int(np.count_nonzero(violations <= threshold)) / len(violations)
        # Children may come back one by one, so a call may stand for only a part of a generation.
        generations = min(1, sum(exchange.n_evaluations.values()) / context.population_size)
        inertia = _INERTIA**generations
        before = 2 * _LEAST_SUCCESS_RATE if state is None else state
        return float(inertia * before + (1 - inertia) * success_rate)
