"""Operators that keep state, choose their own mates, or learn from their children's fate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, Ints
from ppskit.variation._mating import Mating


class InformedVariation:
    """The base of an operator that knows more than its parents' variables. A subclass has `breed`.

    It may also have `start`, for a state, and `learn`. `n_parents` is how many parents the engine chooses.

    Example:
        >>> class TowardsTheElite(InformedVariation):
        ...     def breed(self, state, mating, context):
        ...         X = mating.population.X
        ...         return (X[mating.parents[:, 0]] + X[mating.elite(0.1)]) / 2, state
    """

    __slots__ = ()

    is_informed = True

    @property
    def n_parents(self) -> int:
        """How many parents the engine chooses for a child."""
        return 1

    @property
    def learns(self) -> bool:
        """Whether `learn` does anything. If not, nobody looks which children have survived."""
        return type(self).learn is not InformedVariation.learn

    def start(self, context: Context) -> Any:
        """The first state."""
        return None

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[ArrayLike, Any]:
        """One child for each row of `mating.parents`."""
        raise NotImplementedError

    def learn(self, state: Any, children: Population, survived: Bools, context: Context) -> Any:
        """The children last bred, as they were evaluated, and whether each is now a member."""
        return state

    def vary(self, parents: Floats, context: Context) -> Floats:
        """Refuses: parents alone are not enough."""
        raise InputError(
            f"{type(self).__name__} needs a state and a mating, so it can only be the `variation` of an engine "
            "that breeds with ppskit.variation.Breeder, as those built on ppskit.engines.Generational do"
        )


def is_informed(operator: Variation) -> bool:
    return getattr(operator, "is_informed", False) is True


def kinds_of(*operators: Variation) -> frozenset[str]:
    """The kinds of variable that all these operators are for. One that does not say is for numbers."""
    shared = frozenset.intersection(*(frozenset(getattr(each, "kinds", ("number",))) for each in operators))
    return shared or frozenset(("number",))


def learns(operator: Variation) -> bool:
    return is_informed(operator) and getattr(operator, "learns", True)


def start_of(operator: Any, context: Context) -> Any:
    return operator.start(context) if is_informed(operator) else None


def varied_by(operator: Any, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
    """The children of an operator of either sort, and its state."""
    if not is_informed(operator):
        return checked_vary(operator, mating.population.X[mating.parents], context), state
    returned = operator.breed(state, mating, context)
    if type(returned) is not tuple or len(returned) != 2:
        raise InputError(f"{type(operator).__name__}.breed must return its children and its state, as a pair")
    return _checked(returned[0], (len(mating), context.problem.n_variables), operator, "breed"), returned[1]


def learnt_by(operator: Any, state: Any, children: Population, survived: Bools, context: Context) -> Any:
    return operator.learn(state, children, survived, context) if is_informed(operator) else state


def varied_by_each(
    operators: Sequence[Variation], states: list[Any], drawn: Ints, mating: Mating, context: Context
) -> tuple[Floats, list[Any]]:
    """Each child by the operator that was `drawn` for it."""
    children, states = np.empty((len(mating), context.problem.n_variables)), list(states)
    for i in np.unique(drawn):
        children[drawn == i], states[i] = varied_by(operators[i], states[i], mating[drawn == i], context)
    return children, states


def learnt_from_each(
    operators: Sequence[Variation],
    states: list[Any],
    drawn: Ints,
    children: Population,
    survived: Bools,
    context: Context,
) -> list[Any]:
    return [
        operator.learn(state, children[own], survived[own], context)  # type: ignore[attr-defined]
        if is_informed(operator) and (own := drawn == i).any()
        else state
        for i, (operator, state) in enumerate(zip(operators, states, strict=True))
    ]


def checked_vary(operator: Variation, parents: Floats, context: Context) -> Floats:
    return _checked(operator.vary(parents[:, : operator.n_parents], context), parents[:, 0].shape, operator, "vary")


def _checked(returned: ArrayLike, shape: tuple[int, ...], operator: Variation, method: str) -> Floats:
    children = np.array(returned, dtype=float)
    if children.shape != shape:
        raise InputError(f"{type(operator).__name__}.{method} returned shape {children.shape}, not {shape}")
    return children
