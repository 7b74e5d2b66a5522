"""The coevolution that PPS needs: one population that follows the stages, and one that stays feasible."""

import functools
import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from ppskit import Context, InputError, Population, Problem, Rule, SearchEngine
from ppskit.engines._coevolution import Archipelago, Island, State
from ppskit.engines._moead import MOEAD
from ppskit.engines._nsga2 import NSGA2
from ppskit.engines._sectors import Sectors
from ppskit.handlers import CDP
from ppskit.parts import PopulationSize, Share, Within, part

_SOUNDEST, _LEAST_REACH, _INERTIA = 0.15, 0.003, 0.95
_LEAST_GENERATIONS = 200
_LEAST_SIZE, _MOST_OBJECTIVES = 30, 3


@part
class Tandem(Archipelago):
    """An explorer follows the handlers' rule, while a keeper puts feasibility first and sees every child.

    So a feasible point found on the way is never lost, and is improved even while the explorer pushes.
    Both populations have this engine's size, whatever their own says. They are named "explorer" and
    "keeper", and the first is the run's population.

    Args:
        population_size: N. None lets the budget decide.
        explorer: Any engine. It sees the keeper's children too if it `takes_any_offspring`, but for MOEA/D
            and a tandem.
        keeper: An engine that `takes_any_offspring`, not only those it asked for.
        keeper_share: The share of children that the keeper breeds while ε is above 0.
        final_keeper_share: The same once ε is 0, when there is little left to explore.
        astray_keeper_share: If given, the same while pushing leads astray: under 0.3% of the explorer's recent
            children violate as little as the keeper's soundest 15%. The finding stands from the switch on.
        final_brood: Once ε is 0, a generation has up to this many times N children, but at most 1/200 of the
            evaluations so far. The members then change slowly, so selecting less often saves time and loses little.
        generations_a_variable: Where the budget decides N, it shrinks, to no less than 30, to allow so many
            generations for each real variable. Not beyond three objectives or under equalities, where many members pay.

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
        if not getattr(self.keeper, "takes_any_offspring", False):
            name = type(self.keeper).__name__
            raise InputError(f"Tandem.keeper must take any offspring, as the built-in engines do; {name} does not")

    def ignored_settings(self) -> dict[str, str]:
        sizes = {island.name: getattr(island.engine, "population_size", None) for island in self._islands}
        halves = [name for name, size in sizes.items() if size != self.population_size]
        return {f"{name}.population_size": "both halves have the engine's size" for name in halves}

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        generations = self.generations_a_variable * (problem.n_variables - len(problem.integers))
        if not generations or problem.n_equalities or problem.n_objectives > _MOST_OBJECTIVES:
            return usual
        return min(usual, max(_LEAST_SIZE, budget // generations))

    def count_children(self, rule: Rule, context: Context) -> int:
        size = context.population_size
        broods = min(self.final_brood, context.evaluations // (_LEAST_GENERATIONS * size)) if rule.epsilon == 0 else 1
        return size * max(1, broods)

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        count, state = state["bred"][0], super().tell(state, rule, context, offspring)
        is_judged = self.astray_keeper_share is not None and rule.epsilon == math.inf
        if is_judged and len(explored := offspring.violation[context.own][:count]):
            kept = np.sort(self.keeper.population(state["engines"][1]).violation)
            reach = int(np.count_nonzero(explored <= kept[int(_SOUNDEST * len(kept))])) / len(explored)
            inertia = _INERTIA ** min(1, len(offspring) / context.population_size)  # children may come one by one
            state["reach"] = inertia * state.get("reach", 2 * _LEAST_REACH) + (1 - inertia) * reach
        return state

    @functools.cached_property
    def _islands(self) -> Sequence[Island]:
        explorer = Island("explorer", self.explorer, takes_others=not isinstance(self.explorer, MOEAD | Tandem))
        return explorer, Island("keeper", self.keeper, CDP())

    def _shares(self, state: State, rule: Rule) -> list[float]:
        share = self.keeper_share if rule.epsilon > 0 else self.final_keeper_share
        if self.astray_keeper_share is not None and state.get("reach", 1.0) < _LEAST_REACH:
            share = self.astray_keeper_share
        return [1 - share, share]
