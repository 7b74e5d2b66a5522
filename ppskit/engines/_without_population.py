"""Running a proposer that has no population, such as a local search, as an island of a coevolution.

A coevolution asks each island for a few points at a time, by its share. A local search may want a larger batch, and
needs all its values together. So the batch is kept here, handed out in pieces, and told once it is complete.
"""

from typing import Any

import attrs
import numpy as np

from ppskit import Context, InputError, Population, Proposer, Rule, SearchEngine, Step
from ppskit.parts import Floats, State, adapt, kind_of


class Buffer(State):
    """A proposer's state, with the batch that it is waiting for.

    Attributes:
        unsent: The points of the batch that have not been handed out yet.
        received: The points of the batch that have their values.
        found: What the proposer offered when it was last told.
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
        if self._is_step and not adapt(proposer, Step).proposes_points:  # type: ignore[attr-defined]
            raise InputError(f"an island must propose points, but {proposer!r} only repairs them")

    def count_first(self, size: int) -> int:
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
        found, state.proposer = self._proposer.receive_values(state.proposer, rule, _view(state, context), batch)
        if found is not None:
            state.found = found
        return state

    def select_among(self, state: Buffer, rule: Rule, context: Context, points: Population) -> Buffer:
        return state

    def population(self, state: Buffer) -> Population:
        return state.found

    def _ask_for_batch(self, state: Buffer, rule: Rule, context: Context, count: int) -> None:
        if self._is_step:
            # A step decides for itself how much to ask for, and expects its generation to stand still during a turn.
            count = max(count, context.budget - context.evaluations)
            state.turn = state.turn or (context.generation, context.offspring)
        X, state.proposer = self._proposer.ask(state.proposer, rule, _view(state, context), count)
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
