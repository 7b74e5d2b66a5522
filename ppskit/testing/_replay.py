"""Playing one generation of a search again, with other calls than the loop has made.

A plain search never saves a batch, and offers the engine no foreign points. To check such calls, a `Recorder` keeps
the engine's state from before each generation of a search on `CUT_FRONT`. A `Replay` starts from a copy of one of
these states, so every experiment begins alike and changes nothing for the next.
"""

import copy
from typing import Any, NamedTuple

import numpy as np

from ppskit._core.calls import checked_pair, checked_points
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.protocols import SearchEngine
from ppskit._core.rule import Rule
from ppskit.testing._faults import require, through_checkpoint
from ppskit.testing._problems import on_cut_front
from ppskit.testing._watcher import Call


class Moment(NamedTuple):
    """An engine's state just before a generation, and the rule and the context of that generation."""

    state: Any
    rule: Rule
    context: Context


class Recorder:
    """Collects a `Moment` for each generation from the calls of an engine."""

    def __init__(self) -> None:
        self.moments: list[Moment] = []
        self._last_state: Any = None

    def inspect(self, call: Call) -> None:
        if call.method == "population":  # The loop calls this when it closes a generation.
            self._last_state = copy.deepcopy(call.arguments[0])
        elif call.method == "ask":
            _, rule, context, _ = call.arguments
            if not self.moments or self.moments[-1].context.generation != context.generation:
                self.moments.append(Moment(self._last_state, rule, context))


class Replay:
    """An engine in a generation that has just begun. The methods call the engine, and keep its state.

    Attributes:
        n_children: What `begin_generation` has answered.
    """

    def __init__(self, engine: SearchEngine, moment: Moment) -> None:
        self.engine = engine
        self.rule = moment.rule
        self.context = Context.derive(moment.context, random=np.random.default_rng(0))
        returned = engine.begin_generation(copy.deepcopy(moment.state), self.rule, self.context)
        self.n_children, self.state = checked_pair(engine, "begin_generation", returned)

    @property
    def members(self) -> Population:
        return self.engine.population(self.state)

    @property
    def populations(self) -> list[Population]:
        """The members, and all named populations."""
        return [self.members, *self.engine.named_populations(self.state).values()]

    def reseed(self, seed: int) -> None:
        """Gives the later calls a new generator."""
        self.context = Context.derive(self.context, random=np.random.default_rng(seed))

    def ask(self) -> Population:
        """Returns a batch of children with their values."""
        returned = self.engine.ask(self.state, self.rule, self.context, self.n_children)
        points, self.state = checked_pair(self.engine, "ask", returned)
        X = checked_points(self.engine, "ask", points, 1, self.n_children, self.context)
        return on_cut_front(self.context.problem.legal(X))

    def tell(self, children: Population) -> None:
        self.state = self.engine.tell(self.state, self.rule, self.context, children)

    def tell_between(self, before: Population, children: Population, after: Population) -> None:
        """Tells the engine its own children, with foreign points before and after them."""
        own = slice(len(before), len(before) + len(children))
        context = Context.derive(self.context, own=own)
        self.state = self.engine.tell(self.state, self.rule, context, Population.join(before, children, after))

    def select_among(self, points: Population) -> None:
        self.state = self.engine.select_among(self.state, self.rule, self.context, points)
        require(self.state is not None, "must return its state from select_among")

    def save_batch(self) -> Any:
        """Returns the saved batch, and requires that a checkpoint can hold it.

        It is not copied, as the loop does not copy it either.
        """
        saved = self.engine.save_batch(self.state)
        through_checkpoint(saved, "returns something from save_batch")
        return saved

    def restore_batch(self, saved: Any) -> bool:
        """Returns whether the engine can still take the batch."""
        restored = self.engine.restore_batch(self.state, saved)
        if restored is None:
            return False
        self.state = restored
        return True
