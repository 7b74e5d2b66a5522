"""A choice among operators."""

import functools
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Finite, Floats, Ints, part
from ppskit.variation._informed import checked_vary, is_informed, kinds_of, learnt_from_each, start_of, varied_by_each
from ppskit.variation._mating import Mating
from ppskit.variation._operators import DE, SBX


@part
class Mix:
    """A weighted mix: each child is made by one operator, drawn at random.

    P(operator i) = weights[i] / Σ weights.

    Args:
        operators: Built-in ones or your own.
        weights: One an operator; by default all equal.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())
    weights: tuple[Finite, ...] = ()

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("Mix.operators is empty")
        if self.weights and (len(self.weights) != len(self.operators) or not sum(self.weights)):
            raise InputError(f"Mix.weights needs {len(self.operators)} numbers, not all 0, but is {self.weights}")

    @functools.cached_property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @functools.cached_property
    def is_informed(self) -> bool:
        return any(map(is_informed, self.operators))

    @property
    def kinds(self) -> frozenset[str]:
        return kinds_of(*self.operators)

    def alternatives(self) -> list[tuple[float, Variation]]:
        """The operators with their chances, for a kernel to draw from; none if a subclass draws otherwise."""
        return list(zip(self._shares(), self.operators, strict=True)) if type(self).vary is Mix.vary else []

    def vary(self, parents: Floats, context: Context) -> Floats:
        drawn, children = self._draw(len(parents), context), np.empty_like(parents[:, 0])
        for i in np.unique(drawn):
            children[drawn == i] = checked_vary(self.operators[i], parents[drawn == i], context)
        return children

    def start(self, context: Context) -> dict[str, Any]:
        return {"states": [start_of(operator, context) for operator in self.operators], "drawn": None}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        drawn = self._draw(len(mating), context)
        children, states = varied_by_each(self.operators, state["states"], drawn, mating, context)
        return children, {"states": states, "drawn": drawn}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        states = learnt_from_each(self.operators, state["states"], state["drawn"], children, survived, context)
        return {"states": states, "drawn": None}

    def _draw(self, count: int, context: Context) -> Ints:
        return context.random.choice(len(self.operators), size=count, p=self._shares())

    def _shares(self) -> list[float]:
        weights = self.weights or (1.0,) * len(self.operators)
        return [weight / sum(weights) for weight in weights]
