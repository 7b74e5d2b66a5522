"""Two backbones side by side."""

import math
from typing import Any, TypedDict

import numpy as np

from ppskit import Context, InputError, Population, Rule, SearchEngine
from ppskit.engines._nsga2 import NSGA2
from ppskit.engines._sectors import Sectors
from ppskit.parts import Floats, PopulationSize, Share, part

_FEASIBILITY_FIRST = Rule(epsilon=0.0)


class State(TypedDict):
    explorer: Any
    keeper: Any
    explored: int  # how many of the points last asked for are the explorer's
    owed: float  # the fraction of a child that the keeper is behind its share


@part
class Tandem:
    """An explorer follows the handlers' rule, while a keeper puts feasibility first and sees every child.

    So a feasible point found on the way is never lost, and is improved even while the explorer pushes.
    Both populations have this engine's size, whatever their own says. The run's population, which
    extractors and switches see, is the explorer's.

    Args:
        population_size: N. None lets the budget decide.
        explorer: Any engine. It sees the keeper's children too if it `takes_any_offspring`.
        keeper: An engine that `takes_any_offspring`, not only those it asked for.
        keeper_share: The share of children that the keeper breeds while ε is above 0.
        final_keeper_share: The same once ε is 0, when there is little left to explore.

    Source: after the coevolution of CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 300
    explorer: SearchEngine = Sectors(None)
    keeper: SearchEngine = NSGA2(None)
    keeper_share: Share = 0.33
    final_keeper_share: Share = 0.8

    def __attrs_post_init__(self) -> None:
        if not _takes_any_offspring(self.keeper):
            name = type(self.keeper).__name__
            raise InputError(f"Tandem.keeper must take any offspring, as nsga2 and sectors do; {name} does not")

    def start(self, context: Context) -> State:
        return State(explorer=self.explorer.start(context), keeper=self.keeper.start(context), explored=0, owed=0.0)

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        share = self.keeper_share if rule.epsilon > 0 else self.final_keeper_share
        explorer, keeper, points = state["explorer"], state["keeper"], []
        kept = min(count, math.floor(state["owed"] + share * count))
        explored = wanted = count - kept
        if wanted:
            X, explorer = self.explorer.ask(explorer, rule, context, wanted)
            points.append(np.asarray(X))
            explored = len(points[0])
        if explored < wanted:  # it breeds in smaller batches, and the keeper keeps step
            kept = min(kept, math.floor((state["owed"] + share * explored) / (1 - share)))
        if kept:
            X, keeper = self.keeper.ask(keeper, _FEASIBILITY_FIRST, context, kept)
            points.append(np.asarray(X))
        owed = max(0.0, state["owed"] + share * (explored + kept) - kept)
        return np.concatenate(points), State(explorer=explorer, keeper=keeper, explored=explored, owed=owed)

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        seen = offspring if _takes_any_offspring(self.explorer) else offspring[: state["explored"]]
        explorer = self.explorer.tell(state["explorer"], rule, context, seen) if len(seen) else state["explorer"]
        keeper = self.keeper.tell(state["keeper"], _FEASIBILITY_FIRST, context, offspring)
        return State(explorer=explorer, keeper=keeper, explored=0, owed=state["owed"])

    def population(self, state: State) -> Population:
        return self.explorer.population(state["explorer"])


def _takes_any_offspring(engine: SearchEngine) -> bool:
    return bool(getattr(engine, "takes_any_offspring", False))
