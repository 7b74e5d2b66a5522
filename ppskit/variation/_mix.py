"""`Mix`: a random choice among operators, with fixed probabilities.

A mix runs in the fastest way that its operators allow. If numba compiles all of them, the engine (the main algorithm)
reads `alternatives` and draws in compiled code. If all need only their parents' variables, the engine calls `vary`. An
operator that keeps a state or chooses its own mates is called "informed". If the mix has one, it is informed too: the
engine calls `start`, `breed` and `learn`, and the mix keeps a state for each operator.
"""

import functools
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Finite, Floats, Ints, State, part
from ppskit.variation._calls import (
    breed_by_drawn,
    call_start,
    call_vary,
    is_informed,
    learn_by_drawn,
    learns,
    shared_kinds,
)
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import DE, SBX


class MixState(State):
    """The state of a `Mix` that has an informed operator.

    Attributes:
        states: The state of each operator.
        drawn: For each child of the last batch, the index of its operator. `learn` resets it to None.
    """

    states: list[Any]
    drawn: Ints | None = None


@part
class Mix(Variation[MixState]):
    """Makes each child with one of several operators, drawn at random.

    P(operator i) = weights[i] / Σ weights.

    Args:
        operators: Built-in operators or your own.
        weights: One weight for each operator. By default all are equal.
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
    def learns(self) -> bool:
        """Whether one of its operators learns, or a subclass has its own `learn`."""
        return type(self).learn is not Mix.learn or any(map(learns, self.operators))

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of variable, such as "number" or "permutation", that all the operators can vary."""
        return shared_kinds(*self.operators)

    def alternatives(self) -> list[tuple[float, Variation]]:
        """Returns each operator with its probability.

        A subclass with its own `vary` may draw in another way, so for such a subclass the list is empty.
        """
        if type(self).vary is not Mix.vary:
            return []
        return list(zip(self._probabilities(), self.operators, strict=True))

    def vary(self, parents: Floats, context: Context) -> Floats:
        drawn = self._draw_operators(len(parents), context)
        children = np.empty_like(parents[:, 0])
        for i in np.unique(drawn):
            is_drawn = drawn == i
            children[is_drawn] = call_vary(self.operators[i], parents[is_drawn], context)
        return children

    def start(self, context: Context) -> MixState:
        return MixState(states=[call_start(operator, context) for operator in self.operators])

    def breed(self, state: MixState, mating: Mating, context: Context) -> tuple[Floats, MixState]:
        state = MixState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        drawn = self._draw_operators(len(mating), context)
        children, states = breed_by_drawn(self.operators, state.states, drawn, mating, context)
        return children, state.replace(states=states, drawn=drawn)

    def learn(self, state: MixState, children: Population, survived: Bools, context: Context) -> MixState:
        """Tells each operator which of its children survived."""
        state = MixState.of(state)
        if state.drawn is None:
            return state
        states = learn_by_drawn(self.operators, state.states, state.drawn, children, survived, context)
        return state.replace(states=states, drawn=None)

    def _draw_operators(self, count: int, context: Context) -> Ints:
        return context.random.choice(len(self.operators), size=count, p=self._probabilities())

    def _probabilities(self) -> list[float]:
        weights = self.weights
        if not weights:
            weights = (1.0,) * len(self.operators)
        total = sum(weights)
        return [weight / total for weight in weights]
