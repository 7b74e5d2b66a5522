"""`Split`: several operators that each make an equal share of a batch of children.

The engine (the main algorithm) calls `breed` with a `Mating`, which holds the parents of the whole batch. The batch is
cut into consecutive slices, one for each operator. The state remembers the cuts. So when the engine calls `learn` with
the survivors, each operator is told only about the children that it made.
"""

import itertools
from typing import Any

import attrs
import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, State, part
from ppskit.variation._calls import call_breed, call_learn, call_start, learns
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import DE, SBX


class SplitState(State):
    """The state of a `Split`.

    Attributes:
        states: The state of each operator.
        edges: The cuts in the last batch. Operator i made the children from `edges[i]` up to `edges[i + 1]`.
    """

    states: list[Any]
    edges: list[int] = attrs.field(factory=list)


@part
class Split(InformedVariation[SplitState]):
    """Gives each operator in turn an equal share of each batch of children.

    If the batch does not divide evenly, each extra child goes to a random operator. A `Mix`, in contrast, draws an
    operator for every child.

    Args:
        operators: Built-in operators or your own.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("Split.operators is empty")

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @property
    def learns(self) -> bool:
        """Whether one of its operators learns, or a subclass has its own `learn`."""
        return type(self).learn is not Split.learn or any(map(learns, self.operators))

    def start(self, context: Context) -> SplitState:
        return SplitState(states=[call_start(operator, context) for operator in self.operators])

    def breed(self, state: SplitState, mating: Mating, context: Context) -> tuple[Floats, SplitState]:
        state = SplitState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        n_operators = len(self.operators)
        n_children = len(mating)
        # The offset decides which cuts are rounded up, and so which operators make the extra children.
        offset = int(context.random.random() * n_operators)
        edges = [(i * n_children + offset) // n_operators for i in range(n_operators + 1)]

        children = np.empty((n_children, context.problem.n_variables))
        states = list(state.states)
        for i, rows in _slices(edges):
            children[rows], states[i] = call_breed(self.operators[i], states[i], mating[rows], context)
        return children, state.replace(states=states, edges=edges)

    def learn(self, state: SplitState, children: Population, survived: Bools, context: Context) -> SplitState:
        """Tells each operator which of its children survived."""
        state = SplitState.of(state)
        states = list(state.states)
        for i, rows in _slices(state.edges):
            states[i] = call_learn(self.operators[i], states[i], children[rows], survived[rows], context)
        return state.replace(states=states)


def _slices(edges: list[int]) -> list[tuple[int, slice]]:
    """Returns the index of each operator that has children, with their slice of the batch."""
    slices = []
    for i, (start, stop) in enumerate(itertools.pairwise(edges)):
        if start < stop:
            slices.append((i, slice(start, stop)))
    return slices
