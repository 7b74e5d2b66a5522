"""The base of the combinators that hold several engines and run one of them at a time.

It passes every call on to the engine in charge. A subclass says which engine starts, and when another takes over.
On such a *handover* the new engine starts from the old one's members, or from a new sample if the stage restarts.
"""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit import ConstraintHandler, Context, Population, Problem, Rule, SearchEngine, Stage
from ppskit.compiled import CompiledFunction
from ppskit.engines._sizes import resized
from ppskit.parts import CompiledGeneration, State, rule_of


class Member(NamedTuple):
    """One of the engines, and its handler if it has its own. Both have every member of their protocols."""

    engine: SearchEngine
    handler: ConstraintHandler | None = None


class Restart(State):
    """A restart that is under way: the new sample so far, and the old populations, which stay visible meanwhile."""

    sample: Population
    members: Population
    populations: dict[str, Population]


class InCharge(State):
    """The state of the combinator.

    Attributes:
        name: That of the member in charge.
        engine: The state of its engine. It is None during a restart.
        handler: Its handler's state before this generation. A state cannot hold a rule, so the handler is asked
            from this state whenever the rule is needed.
        next_handler: The handler's state after this generation.
        switches: The states of the switches that can end this member's turn.
        generation: The last generation that the state was prepared for.
        n_children: How many children that generation has.
        n_handovers: How many handovers there have been.
        n_handovers_at_ask: How many there had been at the last `ask`. It shows whether a batch is still the engine's.
    """

    name: str
    engine: Any
    handler: Any = None
    next_handler: Any = None
    switches: list[Any] = attrs.Factory(list)
    restart: Restart | None = None
    generation: int = 0
    n_children: int = 1
    n_handovers: int = 0
    n_handovers_at_ask: int = 0


class OneAtATime(SearchEngine[InCharge]):
    """Runs one of several named engines at a time. The state is changed in place."""

    __slots__ = ()

    @property
    @abstractmethod
    def _members(self) -> Mapping[str, Member]: ...

    @abstractmethod
    def _first_name(self, context: Context) -> str:
        """Returns the name of the member that starts."""

    def _possible_first_names(self) -> list[str]:
        """Returns the names of all members that might start."""
        return list(self._members)

    def _next_stage(self, state: InCharge, context: Context) -> Stage | None:
        """Returns the stage that begins with this generation, if one does. It is called once a generation."""
        return None

    def _context_for(self, name: str, context: Context) -> Context:
        """Returns the context that the named member gets."""
        return context

    # Starting.

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return self._members[self._possible_first_names()[0]].engine.choose_size(usual, problem, budget)

    def count_first(self, size: int) -> int:
        return max(self._members[name].engine.count_first(size) for name in self._possible_first_names())

    def start(self, context: Context) -> InCharge:
        name = self._first_name(context)
        return InCharge(name, self._started(name, context.population, context))

    def _started(self, name: str, members: Population, context: Context) -> Any:
        """Returns the first state of the named engine, from as many of the members as it needs."""
        engine = self._members[name].engine
        needed = engine.count_first(context.population_size)
        if len(members) > needed or needed > context.population_size:
            members = resized(members, needed)
        return engine.start(Context.derive(self._context_for(name, context), population=members))

    # A generation.

    def count_children(self, rule: Rule, context: Context) -> int:
        """Without a state, this can only ask the member that would start now. `begin_generation` is exact."""
        return self._members[self._first_name(context)].engine.count_children(rule, context)

    def begin_generation(self, state: InCharge, rule: Rule, context: Context) -> tuple[int, InCharge]:
        self._prepare(state, rule, context)
        return state.n_children, state

    def ask(self, state: InCharge, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, InCharge]:
        engine, rule, context = self._prepare(state, rule, context)
        state.n_handovers_at_ask = state.n_handovers
        if state.restart is not None:
            return context.sample(min(count, _n_lacking(engine, state.restart, context))), state
        X, state.engine = engine.ask(state.engine, rule, context, count)
        return X, state

    def tell(self, state: InCharge, rule: Rule, context: Context, offspring: Population) -> InCharge:
        engine, own_rule, own_context = self._prepare(state, rule, context)
        if state.n_handovers_at_ask != state.n_handovers:  # An engine that has stopped asked for these points.
            return self.select_among(state, rule, context, offspring)
        if state.restart is None:
            state.engine = engine.tell(state.engine, own_rule, own_context, offspring)
        else:
            self._add_to_restart(state, state.restart, context, offspring[context.own])
        return state

    def select_among(self, state: InCharge, rule: Rule, context: Context, points: Population) -> InCharge:
        engine, rule, context = self._prepare(state, rule, context)
        if state.restart is None:  # A restart is meant to forget what has been found.
            state.engine = engine.select_among(state.engine, rule, context, points)
        return state

    def _prepare(self, state: InCharge, rule: Rule, context: Context) -> tuple[SearchEngine, Rule, Context]:
        """Returns the engine in charge, with its rule and its context. In a new generation it also begins that."""
        if state.generation != context.generation:
            self._begin(state, rule, context)
        context = self._context_for(state.name, context)
        return self._members[state.name].engine, self._rule(state, rule, context), context

    def _begin(self, state: InCharge, rule: Rule, context: Context) -> None:
        """Hands over if another stage begins, and lets the engine in charge begin the generation."""
        is_first = state.generation == 0
        stage = self._next_stage(state, context)
        if stage is not None:
            self._hand_over(state, stage, context)
        state.generation = context.generation

        engine, handler = self._members[state.name]
        context = self._context_for(state.name, context)
        state.handler = state.next_handler
        if handler is not None and (is_first or stage is not None):
            state.handler = handler.start(context)
        rule = self._rule(state, rule, context)

        if state.restart is not None:
            state.n_children = _n_lacking(engine, state.restart, context)
            return
        if stage is not None and stage.members == "refill":
            others = _other_points(engine.population(state.engine), context)
            if len(others):
                state.engine = engine.select_among(state.engine, rule, context, others)
        state.n_children, state.engine = engine.begin_generation(state.engine, rule, context)

    def _rule(self, state: InCharge, rule: Rule, context: Context) -> Rule:
        handler = self._members[state.name].handler
        if handler is not None:
            rule, state.next_handler = rule_of(handler, state.handler, context)
        return rule

    def _hand_over(self, state: InCharge, stage: Stage, context: Context) -> None:
        is_same_engine = self._members[stage.name].engine is self._members[state.name].engine
        ends_restart = state.restart is not None and stage.members == "refill"
        if stage.members == "restart" or not is_same_engine or ends_restart:
            members = self.population(state)
            populations = self.named_populations(state)
            state.n_handovers += 1
            if stage.members == "restart":
                state.restart = Restart(members[:0], members, populations)
                state.engine = None
            else:
                state.restart = None
                state.engine = self._started(stage.name, members, Context.derive(context, handed_over=populations))
        state.name = stage.name

    def _add_to_restart(self, state: InCharge, restart: Restart, context: Context, points: Population) -> None:
        """Starts the engine once the new sample is complete. If all its points have failed, another is drawn."""
        restart.sample = Population.join(restart.sample, points)
        if _n_lacking(self._members[state.name].engine, restart, context) > 0:
            return
        if restart.sample.failed.all():
            restart.sample = points[:0]
            return
        state.engine = self._started(state.name, restart.sample, context)
        state.restart = None
        state.n_handovers += 1  # Samples that are still under way are not the engine's children.

    # What is passed on to the engine in charge.

    @property
    def takes_any_offspring(self) -> bool:
        return all(member.engine.takes_any_offspring for member in self._members.values())

    @property
    def batch_size(self) -> int | None:
        sizes = [member.engine.batch_size for member in self._members.values()]
        return None if None in sizes else max(size or 0 for size in sizes)

    def population(self, state: InCharge) -> Population:
        if state.restart is not None:
            return state.restart.members
        return self._members[state.name].engine.population(state.engine)

    def named_populations(self, state: InCharge) -> dict[str, Population]:
        if state.restart is not None:
            return state.restart.populations
        return self._members[state.name].engine.named_populations(state.engine)

    def save_batch(self, state: InCharge) -> Any:
        if state.restart is not None:
            return state.n_handovers, None
        saved = self._members[state.name].engine.save_batch(state.engine)
        if saved is None:
            return None
        return state.n_handovers_at_ask, saved

    def restore_batch(self, state: InCharge, saved: Any) -> InCharge | None:
        n_handovers, own = saved
        if n_handovers != state.n_handovers:  # The engine that asked for the batch has stopped.
            return None
        if state.restart is None:
            restored = self._members[state.name].engine.restore_batch(state.engine, own)
            if restored is None:
                return None
            state.engine = restored
        state.n_handovers_at_ask = n_handovers
        return state

    def compile_generation(
        self, state: InCharge, problem: Problem, function: CompiledFunction
    ) -> CompiledGeneration | None:
        """Returns a function that runs the compiled generation of whichever engine is in charge, if it has one."""
        if type(self).ask is not OneAtATime.ask or type(self).tell is not OneAtATime.tell:
            return None  # Compiled code would pass by the subclass's own methods.
        compiled: CompiledGeneration | None = None
        compiled_for: Any = None  # the engine's state that `compiled` works on
        refused: set[str] = set()

        def generation(rule: Rule, left: int, most: int) -> Population | None:
            nonlocal compiled, compiled_for
            engine, handler = self._members[state.name]
            if state.name in refused or state.restart is not None:
                return None
            if handler is not None:
                engine.warn_of_python("has a handler of its own", "give that to a stage of the algorithm")
                compiled = None
            elif compiled is None or compiled_for is not state.engine:
                compiled = engine.compile_generation(state.engine, problem, function)
                compiled_for = state.engine
            if compiled is None:
                refused.add(state.name)
                return None
            return compiled(rule, left, most)

        return generation

    def warn_of_python(self, cause: str, remedy: str) -> None:
        for member in self._members.values():
            member.engine.warn_of_python(cause, remedy)


def _n_lacking(engine: SearchEngine, restart: Restart, context: Context) -> int:
    return engine.count_first(context.population_size) - len(restart.sample)


def _other_points(members: Population, context: Context) -> Population:
    """Returns the points of all populations and of the archive's front that are not among `members`, each once."""
    everyone = Population.join(members, context.population, *context.populations.values(), context.front)
    _, first_rows = np.unique(everyone.X, axis=0, return_index=True)
    return everyone[np.sort(first_rows[first_rows >= len(members)])]
