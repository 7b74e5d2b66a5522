"""The generation loop of Algorithm 3. It knows the protocols, and no part."""

import array
import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core import beginning, protocols
from ppskit._core.composition import Composition
from ppskit._core.context import Context, Knowledge
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.protocols import answer_and_state, named_populations
from ppskit._core.rule import Rule
from ppskit._core.state import LoopState, joined
from ppskit._core.stepping import Steps, checked_points
from ppskit.compiled import CompiledFunction, tally

CompiledGeneration = Callable[[Rule, int, int], Population | None]


class Loop:
    """One run. A generation is opened, and then advanced by `ask` and `tell`, or by `evolve`, until it closes."""

    def __init__(self, problem: Problem, parts: Composition, budget: int, size: int, random: np.random.Generator):
        problem = problem._with_switches() if parts.binary_integers else problem
        self.problem, self.parts, self.budget, self.size, self.random = problem, parts, budget, size, random
        nobody = Population.from_table(np.empty((0, problem.search_space.layout.width)), problem.search_space.layout)
        self.state = LoopState(nobody, nobody, nobody)
        self.history = array.array("d")
        self.context = self._context()
        self.rule: Rule | None = None
        self.intact = True  # False once a part has raised halfway through changing its state
        self._steps = Steps(parts)
        self._route = parts._route()
        self._children_a_generation: int = size
        self._next_handler_state: Any = None
        self._compiled: tuple[Any, CompiledGeneration | None] = object(), None
        self._may_compile = hasattr(parts.engine, "compile_generation")

    @property
    def exhausted(self) -> bool:
        """Whether a step has said that no point is left beyond those asked for."""
        return self._steps.exhausted

    @property
    def done(self) -> bool:
        return self.state.evaluations >= self.budget or (self.state.asked is None and self._steps.exhausted)

    @property
    def has_started(self) -> bool:
        """Whether the first population is complete."""
        return bool(self.history)

    @property
    def between_generations(self) -> bool:
        return self.rule is None and self.state.asked is None

    def begin(self, count: int, given: Floats, earlier: Population, best: Population, *told: Population) -> None:
        """Ask for what a first population of `count` points lacks. Some of those are given.

        It has the `best` of the points from before the run, and those `told` before the run settled on its size.
        """
        state = self.state = LoopState(best, earlier, best[:0], told=list(told), n_told=sum(map(len, told)))
        X = beginning.first_points(self.parts, count - len(best) - state.n_told, given, self.context)
        context = Context.derive(self.context, offspring=Population.join(earlier, *told))
        state.steps = [protocols.start(step, context) for step in self.parts.steps]
        state.asked = self._steps.mended(state, X, self.context)

    def pace(self, budget: int) -> None:
        """Change the budget, between two generations."""
        self.budget, self.context = budget, Context.derive(self.context, budget=budget)

    def open_generation(self) -> None:
        """Extract knowledge, ask the switches, and get this generation's rule."""
        state, route = self.state, self._route
        knowledge = dict(state.knowledge)
        context = Context.derive(self.context, generation=state.generation + 1, knowledge=Knowledge(knowledge))
        extractors = []
        for extractor, extractor_state in zip(self.parts.extractors, state.extractors, strict=True):
            findings, extractor_state = answer_and_state(extractor, "extract", extractor_state, context)
            knowledge.update(findings)
            extractors.append(extractor_state)

        switches, handler = self._entering(context) if context.generation == 1 else (state.switches, state.handler)
        exits = route.exits[context.stage]
        switches, entered = list(switches), None
        for i, way in enumerate(exits):
            fires, switches[i] = answer_and_state(way.switch, "decide", switches[i], context)
            if fires and entered is None:
                entered = way.name
        if entered is not None:
            switched = context.switch_generation or (context.generation if entered == "pull" else None)
            context = Context.derive(context, stage=entered, switch_generation=switched)
            switches, handler = self._entering(context)
        random_at_rule = dict(self.random.bit_generator.state)
        self._set_rule(handler, context)

        # Nothing is stored until every part has answered, so an error above leaves a state to resume from.
        state.generation, state.knowledge, state.extractors = context.generation, knowledge, extractors
        state.switches, state.handler, state.random_at_rule = switches, handler, random_at_rule
        if entered is not None:
            state.stages.append((context.generation, context.stage))
        if context.switch_generation == context.generation:
            state.learnt = copy.deepcopy(knowledge)
        self.context = context

    def ask(self) -> Floats:
        """The points that await their values."""
        state = self.state
        if state.asked is None:
            engine, count = self.parts.engine, self._children_left()
            self.intact = False
            X, state.engine = answer_and_state(engine, "ask", state.engine, self.rule, self.context, count)
            X = checked_points(engine, "ask", X, 1, count, self.context, "; check its variation operator")
            state.asked = self._steps.mended(state, X, self.context)
            self.intact = True
        return state.asked

    def tell(self, points: Population) -> None:
        state = self.state
        if self.rule is None:
            return self._start(points)
        self.intact = False
        if self.exhausted:  # these may be fewer than were asked for
            self._steps.admit(state, self.rule, self.context, joined([*state.found, points]))
        elif state.children is None:
            state.engine = self.parts.engine.tell(state.engine, self.rule, self.context, points)
        else:
            self._steps.tell(state, self.rule, self.context, points)
        self._go_on(self.rule, points)
        self.intact = True
        return None

    def evolve(self, function: CompiledFunction, most: int) -> bool:
        """Make about `most` of the engine's children in compiled code, if it offers that, with the bits of `ask`."""
        state = self.state
        if state.asked is not None:
            return False
        if (generation := self._compiled_generation(function)) is None or function.gave_up:
            return False
        assert self.rule is not None
        before = (copy.deepcopy(state.engine), self.random.bit_generator.state) if function.can_give_up else None
        self.intact = False
        children = generation(self.rule, self._children_left(), most)
        if before and function.gave_up:
            (state.engine, self.random.bit_generator.state), children = before, None
        if children is not None:
            self._go_on(self.rule, children)
        self.intact = True
        return children is not None

    def restore(self, state: LoopState, history: "array.array[float]") -> None:
        self.state, self.history = state, history
        self._steps.restore(state)
        if state.constraint_weights is not None:
            self.problem = self.problem._weighted(state.constraint_weights)
        if state.evaluations and not state.populations:  # format version 1 held none
            state.populations = named_populations(self.parts.engine, state.engine)
        self.context = self._context()
        if state.random_at_rule is not None:
            # A rule may hold a function, which no file can; so the handler is asked again, as it was then.
            now, self.random.bit_generator.state = self.random.bit_generator.state, state.random_at_rule
            self._set_rule(state.handler, self.context)
            self.random.bit_generator.state = now

    def standing(self, untold: Population) -> tuple[Population, Population]:
        """The front and the least violating point, an unfinished generation's evaluations included."""
        state, archive, context = self.state, self.parts.archive, self.context
        earlier = state.offspring[:0] if self.has_started else state.offspring
        recent = Population.join(earlier, *state.told, untold)
        archived = state.archive
        if not recent.failed.all():
            population = Population.join(state.population, recent)
            context = Context.derive(context, population=population, offspring=recent, random=np.random.default_rng(0))
            archived = copy.deepcopy(archived) if self.has_started else protocols.start(archive, context)
            archived = archive.add(archived, context)
        elif not self.has_started:
            return recent[:0], recent[:0]
        candidates = Population.join(state.least_violating, recent)
        least_violating = candidates[int(np.argmin(candidates.violation))]
        front = archive.front(archived, self.context if self.has_started else context)
        # The paper's archive sees survivors only, and can miss a feasible child of the push stage.
        return front if len(front) else least_violating[least_violating.feasible], least_violating

    def _start(self, last_batch: Population) -> None:
        state = self.state
        paid, earlier = joined([*state.told, last_batch]), state.offspring
        first = Population.join(state.population, paid)
        beginning.check_some_succeeded(first, self.problem)
        self.intact = False
        if self.parts.scale_constraints:
            self.problem = beginning.weigh_constraints(state, self.problem, first, earlier)
        self.context = self._context()
        context = Context.derive(self.context, population=first, offspring=first, evaluations=len(paid))
        beginning.start_parts(state, self.parts, context, earlier, self.exhausted)
        state.asked = None
        self._close_generation(first, free=len(first) - len(paid))
        self.intact = True

    def _entering(self, context: Context) -> tuple[list[Any], Any]:
        """The first states of the switches that end this stage, and of its handler."""
        switches = [protocols.start(way.switch, context) for way in self._route.exits[context.stage]]
        return switches, protocols.start(self._route.handlers[context.stage], context)

    def _set_rule(self, handler_state: Any, context: Context) -> None:
        handler = self._route.handlers[context.stage]
        self.rule, self._next_handler_state = protocols.rule_of(handler, handler_state, context)
        if count_children := getattr(self.parts.engine, "count_children", None):
            self._children_a_generation = count_children(self.rule, context)

    def _go_on(self, rule: Rule, evaluated: Population) -> None:
        """After a batch come more children, or a step's trials, or the end of the generation."""
        state = self.state
        state.asked = None
        state.told.append(evaluated)
        state.n_told += len(evaluated)
        if state.children is None and not self._steps.exhausted:
            if self._children_left() > 0:
                return
            state.children = joined(state.told)
            state.told = [state.children]
        if self.parts.steps:
            state.asked = self._steps.ask(state, rule, self.context)
        if state.asked is None:
            self._close_generation(joined(state.told))

    def _compiled_generation(self, function: CompiledFunction) -> CompiledGeneration | None:
        """Prepared once for each engine state, as that costs a tenth of a generation. One refusal is final."""
        engine: Any = self.parts.engine
        if self._may_compile and self._compiled[0] is not (state := self.state.engine):
            if not self._steps.mend and self.problem._is_a_box:
                self._compiled = state, engine.compile_generation(state, self.problem, function)
            elif hasattr(engine, "warn_of_python") and (self._steps.mend or self.problem._repair):
                engine.warn_of_python("has its points mended by a step or a repair", "mend them in a compiled operator")
            self._may_compile = self._compiled[1] is not None
        return self._compiled[1]

    def _close_generation(self, offspring: Population, free: int = 0) -> None:
        state = self.state
        state.population, state.offspring = self.parts.engine.population(state.engine), offspring
        state.evaluations += len(offspring) - free
        state.handler = self._next_handler_state
        state.told, state.n_told, state.random_at_rule, state.children, state.step = [], 0, None, None, 0
        _, failed, least, row = tally(offspring.table)
        state.failed += failed
        if not self.history or least < self.history[-2]:
            state.least_violating = offspring[row]
        else:
            least = self.history[-2]
        state.populations = named_populations(self.parts.engine, state.engine)
        self.context = Context.derive(
            self.context,
            evaluations=state.evaluations,
            population=state.population,
            populations=state.populations,
            offspring=offspring,
        )
        state.archive = self.parts.archive.add(state.archive, self.context)

        epsilon = math.inf if self.rule is None else self.rule.epsilon
        feasible_ratio = tally(state.population.table)[0] / len(state.population)
        self.history.extend((state.generation, state.evaluations, epsilon, feasible_ratio, least, state.failed))
        self.rule = None

    def _children_left(self) -> int:
        return min(self._children_a_generation, self.budget - self.state.evaluations) - self.state.n_told

    def _context(self) -> Context:
        state = self.state
        return Context(
            problem=self.problem,
            budget=self.budget,
            evaluations=state.evaluations,
            generation=state.generation,
            stage=state.stage,
            switch_generation=state.switch_generation,
            population=state.population,
            populations=state.populations,
            population_size=self.size,
            size_is_given=self.parts.engine.population_size is not None,  # type: ignore[attr-defined]
            offspring=state.offspring,
            knowledge=Knowledge(state.knowledge),
            random=self.random,
            front=self._front,
        )

    def _front(self) -> Population:
        return self.standing(self.state.population[:0])[0]
