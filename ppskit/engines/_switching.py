"""The base class of `Sequence` and `ByProblem`: engines that hold several others, of which one is active.

Every call is passed on to the active engine. A subclass says which engine starts, and which `Stage` begins next.
When a stage has another engine, there is a *handover*: the new engine starts from the old one's population. A stage
can also *restart* from a new sample, or *refill* the population from all other populations and the archive.

A stage may have a constraint handler of its own. That gives the *rule*, which says how constraints count when two
points are compared. Otherwise the active engine gets the rule that comes from outside.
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


class SubEngine(NamedTuple):
    """One of the engines, and its handler if it has its own. Both have been through `adapt`."""

    engine: SearchEngine
    handler: ConstraintHandler | None = None


class Restart(State):
    """A restart that is under way: the new sample so far, and the old populations, which stay visible meanwhile."""

    sample: Population
    members: Population
    populations: dict[str, Population]


class SwitchingState(State):
    """The state of a `SwitchingEngine`.

    Attributes:
        name: The name of the active engine.
        engine: The active engine's state. It is None during a restart.
        rule: Its handler's rule for this generation. A checkpoint cannot hold a rule that has a verdict function.
            This is then None, and the handler is asked again whenever the rule is needed.
        handler: The handler's state before this generation.
        next_handler: The handler's state after this generation.
        switches: The states of the switches that can end the present stage.
        restart: The restart that is under way, if there is one.
        generation: The last generation that has begun. It is 0 at first, since the first children are generation 1.
        n_children: How many children that generation has.
        version: It rises whenever an engine starts anew, or a restart begins.
        version_at_ask: The version at the last `ask`. A batch from an older version is not the active engine's.
    """

    name: str
    engine: Any
    rule: Rule | None = None
    handler: Any = None
    next_handler: Any = None
    switches: list[Any] = attrs.Factory(list)
    restart: Restart | None = None
    generation: int = 0
    n_children: int = 1
    version: int = 0
    version_at_ask: int = 0


class SwitchingEngine(SearchEngine[SwitchingState]):
    """Runs one of several named engines at a time. The state is changed in place."""

    __slots__ = ()

    @property
    @abstractmethod
    def _sub_engines(self) -> Mapping[str, SubEngine]: ...

    @abstractmethod
    def _first_name(self, context: Context) -> str:
        """Returns the name of the engine that starts."""

    def _possible_first_names(self) -> list[str]:
        """Returns the names of all engines that might start."""
        return list(self._sub_engines)

    def _next_stage(self, state: SwitchingState, context: Context) -> Stage | None:
        """Returns the stage that begins with this generation, if one does. It is called once a generation."""
        return None

    def _context_for(self, name: str, context: Context) -> Context:
        """Returns the context that the named engine gets."""
        return context

    # Starting.

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return self._sub_engines[self._possible_first_names()[0]].engine.choose_size(usual, problem, budget)

    def count_first(self, size: int) -> int:
        """The problem is not known here, so the first population must be large enough for whichever engine starts."""
        return max(self._sub_engines[name].engine.count_first(size) for name in self._possible_first_names())

    def start(self, context: Context) -> SwitchingState:
        name = self._first_name(context)
        return SwitchingState(name, self._started(name, context.population, context))

    def _started(self, name: str, members: Population, context: Context) -> Any:
        """Returns the first state of the named engine, from as many of the members as it needs."""
        engine = self._sub_engines[name].engine
        needed = engine.count_first(context.population_size)
        # An engine can start from fewer than N members, but one that splits them among islands needs all it asks for.
        if len(members) > needed or needed > context.population_size:
            members = resized(members, needed)
        return engine.start(Context.derive(self._context_for(name, context), population=members))

    # A generation.

    def count_children(self, rule: Rule, context: Context) -> int:
        """Returns the count of the engine that would start now. Only `begin_generation` knows the active engine."""
        return self._sub_engines[self._first_name(context)].engine.count_children(rule, context)

    def begin_generation(self, state: SwitchingState, rule: Rule, context: Context) -> tuple[int, SwitchingState]:
        self._prepare(state, rule, context)
        return state.n_children, state

    def ask(self, state: SwitchingState, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, SwitchingState]:
        engine, rule, context = self._prepare(state, rule, context)
        state.version_at_ask = state.version
        if state.restart is not None:
            return context.sample(min(count, _n_lacking(engine, state.restart, context))), state
        X, state.engine = engine.ask(state.engine, rule, context, count)
        return X, state

    def tell(self, state: SwitchingState, rule: Rule, context: Context, offspring: Population) -> SwitchingState:
        engine, own_rule, own_context = self._prepare(state, rule, context)
        if state.version_at_ask != state.version:  # These points came from the previous engine.
            return self.select_among(state, rule, context, offspring)
        if state.restart is None:
            state.engine = engine.tell(state.engine, own_rule, own_context, offspring)
        else:
            self._add_to_restart(state, state.restart, context, offspring[context.own])  # only its own sample
        return state

    def select_among(self, state: SwitchingState, rule: Rule, context: Context, points: Population) -> SwitchingState:
        engine, rule, context = self._prepare(state, rule, context)
        if state.restart is None:  # A restart is meant to forget what has been found.
            state.engine = engine.select_among(state.engine, rule, context, points)
        return state

    def _prepare(self, state: SwitchingState, rule: Rule, context: Context) -> tuple[SearchEngine, Rule, Context]:
        """Returns the active engine, its rule and its context. The first call in a generation also calls `_begin`."""
        if state.generation != context.generation:
            self._begin(state, rule, context)
        context = self._context_for(state.name, context)
        return self._sub_engines[state.name].engine, self._ask_handler(state, rule, context), context

    def _begin(self, state: SwitchingState, rule: Rule, context: Context) -> None:
        """Hands over if another stage begins, and lets the active engine begin the generation."""
        is_first = state.generation == 0
        stage = self._next_stage(state, context)
        if stage is not None:
            self._hand_over(state, stage, context)
        state.generation = context.generation

        engine, handler = self._sub_engines[state.name]
        context = self._context_for(state.name, context)
        state.handler = state.next_handler
        state.rule = None
        if handler is not None and (is_first or stage is not None):
            state.handler = handler.start(context)
        rule = self._ask_handler(state, rule, context)

        if state.restart is not None:
            state.n_children = _n_lacking(engine, state.restart, context)
            return
        if stage is not None and stage.members == "refill":
            others = _other_points(engine.population(state.engine), context)
            if len(others):
                state.engine = engine.select_among(state.engine, rule, context, others)
        state.n_children, state.engine = engine.begin_generation(state.engine, rule, context)

    def _ask_handler(self, state: SwitchingState, rule: Rule, context: Context) -> Rule:
        """Returns the rule of the stage's own handler, and stores that handler's next state. Else it returns `rule`."""
        if state.rule is not None:
            return state.rule.for_problem(context.problem)
        handler = self._sub_engines[state.name].handler
        if handler is not None:
            rule, state.next_handler = rule_of(handler, state.handler, context)
            state.rule = rule if rule.verdict is None else None
        return rule

    def _hand_over(self, state: SwitchingState, stage: Stage, context: Context) -> None:
        """Enters a stage. If it keeps the engine, the engine's state goes on, and so does a restart under way."""
        is_same_engine = self._sub_engines[stage.name].engine is self._sub_engines[state.name].engine
        ends_restart = state.restart is not None and stage.members == "refill"  # A refill needs an engine at once.
        if stage.members == "restart" or not is_same_engine or ends_restart:
            members = self.population(state)
            populations = self.named_populations(state)
            state.version += 1
            if stage.members == "restart":
                state.restart = Restart(members[:0], members, populations)
                state.engine = None
            else:
                state.restart = None
                state.engine = self._started(stage.name, members, Context.derive(context, handed_over=populations))
        state.name = stage.name

    def _add_to_restart(self, state: SwitchingState, restart: Restart, context: Context, points: Population) -> None:
        """Starts the engine once the new sample is complete. If all its points have failed, another is drawn."""
        restart.sample = Population.join(restart.sample, points)
        if _n_lacking(self._sub_engines[state.name].engine, restart, context) > 0:
            return
        if restart.sample.failed.all():
            restart.sample = points[:0]
            return
        state.engine = self._started(state.name, restart.sample, context)
        state.restart = None
        state.version += 1  # Samples that are still under way are not the engine's children.

    # What is passed on to the active engine.

    @property
    def takes_any_offspring(self) -> bool:
        return all(each.engine.takes_any_offspring for each in self._sub_engines.values())

    @property
    def batch_size(self) -> int | None:
        largest = 0
        for each in self._sub_engines.values():
            if each.engine.batch_size is None:
                return None
            largest = max(largest, each.engine.batch_size)
        return largest

    def population(self, state: SwitchingState) -> Population:
        if state.restart is not None:
            return state.restart.members
        return self._sub_engines[state.name].engine.population(state.engine)

    def named_populations(self, state: SwitchingState) -> dict[str, Population]:
        if state.restart is not None:
            return state.restart.populations
        return self._sub_engines[state.name].engine.named_populations(state.engine)

    def save_batch(self, state: SwitchingState) -> Any:
        if state.restart is not None:
            return state.version, None
        saved = self._sub_engines[state.name].engine.save_batch(state.engine)
        if saved is None:
            return None
        return state.version_at_ask, saved

    def restore_batch(self, state: SwitchingState, saved: Any) -> SwitchingState | None:
        version, own = saved
        if version != state.version:  # The engine that asked for the batch has stopped.
            return None
        if state.restart is None:
            restored = self._sub_engines[state.name].engine.restore_batch(state.engine, own)
            if restored is None:
                return None
            state.engine = restored
        state.version_at_ask = version
        return state

    def compile_generation(
        self, state: SwitchingState, problem: Problem, function: CompiledFunction
    ) -> CompiledGeneration | None:
        """Returns a function that runs the compiled generation of whichever engine is active, if it has one."""
        if type(self).ask is not SwitchingEngine.ask or type(self).tell is not SwitchingEngine.tell:
            return None  # Compiled code would skip the subclass's own methods.
        compiled: CompiledGeneration | None = None
        compiled_for: Any = None  # the engine's state that `compiled` works on
        refused: set[str] = set()

        def generation(rule: Rule, left: int, most: int) -> Population | None:
            """Makes about `most` of the `left` children that the generation lacks, or returns None."""
            nonlocal compiled, compiled_for
            engine, handler = self._sub_engines[state.name]
            if state.name in refused or state.restart is not None:
                return None
            if handler is not None:
                engine.warn_not_compiled("has a handler of its own", "put that handler into Algorithm(stages=...)")
                compiled = None
            elif compiled is None or compiled_for is not state.engine:
                compiled = engine.compile_generation(state.engine, problem, function)
                compiled_for = state.engine
            if compiled is None:
                refused.add(state.name)
                return None
            return compiled(rule, left, most)

        return generation

    def warn_not_compiled(self, cause: str, remedy: str) -> None:
        for each in self._sub_engines.values():
            each.engine.warn_not_compiled(cause, remedy)


def _n_lacking(engine: SearchEngine, restart: Restart, context: Context) -> int:
    return engine.count_first(context.population_size) - len(restart.sample)


def _other_points(members: Population, context: Context) -> Population:
    """Returns the points of all populations and of the archive's front that are not among `members`, each once."""
    everyone = Population.join(members, context.population, *context.populations.values(), context.front)
    _, first_rows = np.unique(everyone.X, axis=0, return_index=True)
    return everyone[np.sort(first_rows[first_rows >= len(members)])]
