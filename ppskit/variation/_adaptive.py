"""A choice among operators that learns which ones suit the problem."""

from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, Share, part
from ppskit.variation._informed import InformedVariation, kinds_of, learnt_from_each, start_of, varied_by_each
from ppskit.variation._mating import Mating
from ppskit.variation._operators import DE, SBX

_MEMORY = 500  # children


@part
class AdaptiveMix(InformedVariation):
    """Each child is made by one operator, and those whose children survive are drawn more often.

    P(operator i) ∝ rᵢ², where rᵢ is the share of its recent children that survived with other objectives than
    their parents.

    Args:
        operators: Built-in ones or your own.
        exploration: The share of children for which all operators are equally likely.

    Source: after probability matching, Goldberg 1990.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())
    exploration: Share = 0.15

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("AdaptiveMix.operators is empty")

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @property
    def kinds(self) -> frozenset[str]:
        return kinds_of(*self.operators)

    def start(self, context: Context) -> dict[str, Any]:
        states = [start_of(operator, context) for operator in self.operators]
        return {"states": states, "record": np.zeros((2, len(states)))}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        made, survived = state["record"]
        merit = ((survived + (survived.sum() + 1) / (made.sum() + 1) * 5) / (made + 5)) ** 2  # 5 average children each
        shares = self.exploration / len(merit) + (1 - self.exploration) * merit / merit.sum()
        drawn = shares.cumsum()[:-1].searchsorted(context.random.random(len(mating)))
        children, states = varied_by_each(self.operators, state["states"], drawn, mating, context)
        return children, state | {"states": states, "drawn": drawn, "parents": mating.population.F[mating.parents]}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        drawn, count = state["drawn"], len(self.operators)
        is_copy = np.isclose(state["parents"], children.F[:, None], rtol=1e-12, atol=0).all(axis=2).any(axis=1)
        latest = np.array([np.bincount(drawn, weights, count) for weights in (None, survived & ~is_copy)])
        states = learnt_from_each(self.operators, state["states"], drawn, children, survived, context)
        return {"states": states, "record": state["record"] * np.exp(-len(drawn) / _MEMORY) + latest}
