"""The generation loop of Algorithm 3. It knows the protocols, and no part."""

import array
import copy
import math
from typing import Any, Protocol

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core import protocols
from ppskit._core.context import Context, Knowledge
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.protocols import Archive, ConstraintHandler, KnowledgeExtractor, SearchEngine, StageSwitch
from ppskit._core.rule import Rule
from ppskit.compiled._functions import CompiledFunction
from ppskit.compiled._rows import tally, to_box

HISTORY_COLUMNS = ("generation", "evaluations", "epsilon", "feasible_ratio", "least_violation", "failed")


class Parts(Protocol):
    @property
    def engine(self) -> SearchEngine: ...
    @property
    def switch(self) -> StageSwitch: ...
    @property
    def push(self) -> ConstraintHandler: ...
    @property
    def pull(self) -> ConstraintHandler: ...
    @property
    def extractors(self) -> tuple[KnowledgeExtractor, ...]: ...
    @property
    def archive(self) -> Archive: ...


@attrs.define
class LoopState:
    """All that changes in a run but the random generator. Its fields are part of the checkpoint format."""

    population: Population
    offspring: Population
    least_violating: Population
    evaluations: int = 0
    failed: int = 0
    generation: int = 0
    switch_generation: int | None = None
    knowledge: dict[str, Any] = attrs.Factory(dict)
    learnt: dict[str, Any] = attrs.Factory(dict)  # the knowledge at the switch
    engine: Any = None
    switch: Any = None
    handler: Any = None
    extractors: list[Any] = attrs.Factory(list)
    archive: Any = None
    # Within a generation:
    asked: Floats | None = None
    told: list[Population] = attrs.Factory(list)
    n_told: int = 0
    random_at_rule: dict[str, Any] | None = None


class Loop:
    """One run, advanced by `ask` and `tell`, or a generation at a time by `evolve`."""

    def __init__(self, problem: Problem, parts: Parts, budget: int, first: Floats, random: np.random.Generator):
        self.problem, self.parts, self.budget, self.random = problem, parts, budget, random
        self.size = len(first)
        nobody = Population._of(problem._rows(first[:0]), problem._space.layout)
        self.state = LoopState(nobody, nobody, nobody, asked=first)
        self.history = array.array("d")
        self.context = self._context()
        self.rule: Rule | None = None
        self.intact = True  # False once a part has raised halfway through changing its state
        self._next_handler_state: Any = None
        self._compiled: tuple[Any, CompiledFunction | None, protocols.CompiledGeneration | None] = None, None, None

    @property
    def done(self) -> bool:
        return self.state.evaluations >= self.budget

    @property
    def between_generations(self) -> bool:
        return self.rule is None and self.state.asked is None

    def open_generation(self) -> None:
        """Extract knowledge, ask the switch, and get this generation's rule."""
        state, parts = self.state, self.parts
        knowledge = dict(state.knowledge)
        context = Context._from(self.context, generation=state.generation + 1, knowledge=Knowledge(knowledge))
        extractor_states = []
        for extractor, extractor_state in zip(parts.extractors, state.extractors, strict=True):
            findings, extractor_state = _pair(extractor, "extract", extractor.extract(extractor_state, context))
            knowledge.update(findings)
            extractor_states.append(extractor_state)

        switch_state, handler_state = state.switch, state.handler
        if context.generation == 1:
            switch_state = protocols.start(parts.switch, context)
            handler_state = protocols.start(parts.push, context)
        if context.stage == "push":
            push_is_over, switch_state = _pair(parts.switch, "decide", parts.switch.decide(switch_state, context))
            if push_is_over:
                context = Context._from(context, stage="pull", switch_generation=context.generation)
                handler_state = protocols.start(parts.pull, context)
        random_at_rule = dict(self.random.bit_generator.state)
        self._set_rule(handler_state, context)

        # Nothing is stored until every part has answered, so an error above leaves a state to resume from.
        state.generation, state.switch_generation = context.generation, context.switch_generation
        state.knowledge, state.extractors = knowledge, extractor_states
        state.switch, state.handler, state.random_at_rule = switch_state, handler_state, random_at_rule
        if state.switch_generation == state.generation:
            state.learnt = copy.deepcopy(knowledge)
        self.context = context

    def ask(self) -> Floats:
        """The points that await their values."""
        state = self.state
        if state.asked is None:
            assert self.rule is not None
            engine, count = self.parts.engine, self._left_in_generation()
            self.intact = False
            X, state.engine = _pair(engine, "ask", engine.ask(state.engine, self.rule, self.context, count))
            state.asked = self._in_box(X, count)
            self.intact = True
        return state.asked

    def tell(self, offspring: Population) -> None:
        state = self.state
        if self.rule is None:
            return self._start(offspring)
        self.intact = False
        state.engine = self.parts.engine.tell(state.engine, self.rule, self.context, offspring)
        state.asked = None
        state.told.append(offspring)
        state.n_told += len(offspring)
        if self._left_in_generation() <= 0:
            self._close_generation(offspring if len(state.told) == 1 else Population.join(*state.told))
        self.intact = True
        return None

    def evolve(self, function: CompiledFunction) -> bool:
        """Run the generation in compiled code, if the engine offers that. It gives the bits of ask and tell."""
        state = self.state
        if state.asked is not None or state.told or (generation := self._compiled_generation(function)) is None:
            return False
        assert self.rule is not None
        before = (copy.deepcopy(state.engine), self.random.bit_generator.state) if function.can_give_up else None
        self.intact = False
        offspring = generation(self.rule, self._left_in_generation())
        if before and function.gave_up():
            (state.engine, self.random.bit_generator.state), offspring = before, None
        if offspring is not None:
            self._close_generation(offspring)
        self.intact = True
        return offspring is not None

    def restore(self, state: LoopState, history: "array.array[float]") -> None:
        self.state, self.history = state, history
        self.context = self._context()
        if state.random_at_rule is not None:
            # A rule may hold a function, which no file can; so the handler is asked again, as it was then.
            now, self.random.bit_generator.state = self.random.bit_generator.state, state.random_at_rule
            self._set_rule(state.handler, self.context)
            self.random.bit_generator.state = now

    def standing(self, untold: Population) -> tuple[Population, Population]:
        """The front and the least violating point, an unfinished generation's evaluations included."""
        state, archive, context = self.state, self.parts.archive, self.context
        recent = Population.join(*state.told, untold)
        archived = state.archive
        if not recent.failed.all():
            population = Population.join(state.population, recent)
            context = Context._from(context, population=population, offspring=recent, random=np.random.default_rng(0))
            archived = copy.deepcopy(archived) if state.evaluations else protocols.start(archive, context)
            archived = archive.add(archived, context)
        elif not state.evaluations:
            return recent[:0], recent[:0]
        candidates = Population.join(state.least_violating, recent)
        least_violating = candidates[int(np.argmin(candidates.violation))]
        front = archive.front(archived, self.context if state.evaluations else context)
        # The paper's archive sees survivors only, and can miss a feasible child of the push stage.
        return front if len(front) else least_violating[least_violating.feasible], least_violating

    def _start(self, first: Population) -> None:
        if first.failed.all():
            message = f"all {len(first)} points of the first population failed (NaN, an infinity or an error)"
            raise EvaluationError(f"{message}; the first was x = {first.X[0].tolist()}", first.X)
        state, parts = self.state, self.parts
        context = Context._from(self.context, population=first, offspring=first, evaluations=len(first))
        self.intact = False
        state.engine = parts.engine.start(context)
        state.extractors = [protocols.start(extractor, context) for extractor in parts.extractors]
        state.archive = protocols.start(parts.archive, context)
        state.asked = None
        self._close_generation(first)
        self.intact = True

    def _compiled_generation(self, function: CompiledFunction) -> protocols.CompiledGeneration | None:
        """Prepared once for each engine state, as that costs a tenth of a generation."""
        engine, state = self.parts.engine, self.state.engine
        if hasattr(engine, "_compile") and (self._compiled[0] is not state or self._compiled[1] is not function):
            self._compiled = state, function, engine._compile(state, self.problem, function)
        return self._compiled[2]

    def _set_rule(self, handler_state: Any, context: Context) -> None:
        handler = self.parts.push if context.stage == "push" else self.parts.pull
        rule, self._next_handler_state = _pair(handler, "rule", handler.rule(_copied(handler_state), context))
        if not isinstance(rule, Rule):
            raise InputError(f"{type(handler).__name__}.rule must return a Rule and its state, not {rule!r}")
        self.rule = rule

    def _close_generation(self, offspring: Population) -> None:
        state = self.state
        state.population, state.offspring = self.parts.engine.population(state.engine), offspring
        state.evaluations += len(offspring)
        state.handler = self._next_handler_state
        state.told, state.n_told, state.random_at_rule = [], 0, None
        _, failed, least, row = tally(offspring._table)
        state.failed += failed
        if not self.history or least < self.history[-2]:
            state.least_violating = offspring[row]
        else:
            least = self.history[-2]
        self.context = self._context()
        state.archive = self.parts.archive.add(state.archive, self.context)

        epsilon = math.inf if self.rule is None else self.rule.epsilon
        feasible_ratio = tally(state.population._table)[0] / len(state.population)
        self.history.extend((state.generation, state.evaluations, epsilon, feasible_ratio, least, state.failed))
        self.rule = None

    def _left_in_generation(self) -> int:
        return min(self.size, self.budget - self.state.evaluations) - self.state.n_told

    def _in_box(self, points: Any, count: int) -> Floats:
        X, n = np.array(points, dtype=float, order="C"), self.problem.n_variables
        if X.ndim != 2 or X.shape[1] != n or not 1 <= len(X) <= count:
            fault = f"shape {X.shape}, not 1 to {count} rows of {n} variables"
        elif not to_box(X, self.problem._space):
            fault = "NaN; check its variation operator"
        else:
            return X
        raise InputError(f"{type(self.parts.engine).__name__}.ask returned {fault}")

    def _context(self) -> Context:
        state = self.state
        return Context(
            problem=self.problem,
            budget=self.budget,
            evaluations=state.evaluations,
            generation=state.generation,
            stage="push" if state.switch_generation is None else "pull",
            switch_generation=state.switch_generation,
            population=state.population,
            population_size=self.size,
            offspring=state.offspring,
            knowledge=Knowledge(state.knowledge),
            random=self.random,
            front=self._front,
        )

    def _front(self) -> Population:
        return self.standing(self.state.population[:0])[0]


def _pair(part: object, method: str, returned: Any) -> tuple[Any, Any]:
    if type(returned) is not tuple or len(returned) != 2:
        raise InputError(f"{type(part).__name__}.{method} must return its answer and its state, as a pair")
    return returned


def _copied(state: Any) -> Any:
    is_flat = type(state) is dict and {float, int}.issuperset(map(type, state.values()))
    return dict(state) if is_flat else state if state is None else copy.deepcopy(state)
