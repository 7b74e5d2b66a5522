"""An adapter that runs a local search or a sampling as an island (a member) of a coevolution.

A *proposer* is any part that suggests points to evaluate. An engine is one that keeps a population. This file is for
the others: a `Step`, which is a local search, a `Sampling`, or a plain `Proposer`.

A coevolution asks each island for a few points at a time, by its share. A local search may want a larger batch, and
needs all its values together. So the batch is kept here and handed out in pieces. The proposer gets the values when
the last piece is back. Only one piece is out at a time, because this adapter has no `save_batch`.
"""

from typing import Any, cast

import attrs
import numpy as np

from ppskit import Context, InputError, Population, Proposer, Rule, SearchEngine, Step
from ppskit.parts import Floats, State, adapt, checked_pair, kind_of


class Buffer(State):
    """A proposer's state, with the batch that it is waiting for.

    Attributes:
        unsent: The points of the batch that have not been handed out yet.
        received: The points of the batch that have their values.
        found: What the proposer offered when it last received values.
        turn: For a step in the middle of a turn, the generation in which that began, and its children.
    """

    proposer: Any
    unsent: Floats
    found: Population
    received: list[Population] = attrs.Factory(list)
    turn: tuple[int, Population] | None = None


class WithoutPopulation(SearchEngine[Buffer]):
    """Makes a proposer look like an engine to a coevolution. Its "population" is what it has just found.

    Unlike a real engine, it may return no points from `ask`.
    """

    def __init__(self, proposer: Proposer) -> None:
        kind = kind_of(proposer)
        self._proposer = adapt(proposer, kind)
        self._is_step = kind is Step
        if self._is_step and not cast(Step, self._proposer).proposes_points:
            raise InputError(f"an island must propose points, but {proposer!r} only repairs them")

    def count_first(self, size: int) -> int:
        """It needs no first population of its own."""
        return 0

    def start(self, context: Context) -> Buffer:
        nobody = context.population[:0]
        return Buffer(self._proposer.start(context), unsent=np.array(nobody.X), found=nobody)

    def ask(self, state: Buffer, rule: Rule, context: Context, count: int) -> tuple[Floats, Buffer]:
        if not len(state.unsent):
            self._ask_for_batch(state, rule, context, count)
        points = state.unsent[:count]
        state.unsent = state.unsent[count:]
        return points, state

    def tell(self, state: Buffer, rule: Rule, context: Context, offspring: Population) -> Buffer:
        state.found = offspring[:0]
        state.received.append(offspring)
        if len(state.unsent):
            return state
        batch = Population.join(*state.received)
        state.received = []
        returned = self._proposer.receive_values(state.proposer, rule, _view(state, context), batch)
        found, state.proposer = checked_pair(self._proposer, "receive_values", returned)
        if isinstance(found, Population):
            state.found = found
        elif found is not None:
            name = type(self._proposer).__name__
            raise InputError(f"{name}.receive_values must return a Population or None, and its state, not {found!r}")
        return state

    def select_among(self, state: Buffer, rule: Rule, context: Context, points: Population) -> Buffer:
        """It has no population in which other points could survive."""
        return state

    def population(self, state: Buffer) -> Population:
        return state.found

    def _ask_for_batch(self, state: Buffer, rule: Rule, context: Context, count: int) -> None:
        if self._is_step:
            # A step decides for itself how much to ask for. If the budget ends first, its last batch is dropped.
            # It also expects `context.generation` to stay the same until it asks for nothing, which ends its turn.
            count = max(count, context.budget - context.evaluations)
            state.turn = state.turn or (context.generation, context.offspring)
        returned = self._proposer.ask(state.proposer, rule, _view(state, context), count)
        X, state.proposer = checked_pair(self._proposer, "ask", returned)
        if not np.size(X):
            state.turn = None
            return
        state.unsent = np.array(X, dtype=float)
        if state.unsent.shape[1:] != (context.problem.n_variables,) or len(state.unsent) > count:
            expected = f"at most {count} rows of {context.problem.n_variables} variables"
            raise InputError(f"{type(self._proposer).__name__}.ask returned shape {np.shape(X)}, not {expected}")


def _view(state: Buffer, context: Context) -> Context:
    """Returns the proposer's context, whose population is that of the first island."""
    context = Context.derive(context, population=next(iter(context.populations.values())))
    if state.turn is None:
        return context
    generation, children = state.turn
    return Context.derive(context, generation=generation, offspring=children)
