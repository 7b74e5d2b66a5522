"""The generation loop of Algorithm 3. It knows the protocols, and no part."""

import array
import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core import best_so_far, engine_batches, first_population, protocols
from ppskit._core.batch import Batch
from ppskit._core.composition import Composition
from ppskit._core.context import Context, Knowledge
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import answer_and_state, named_populations
from ppskit._core.rule import Rule
from ppskit._core.step_turns import Steps
from ppskit._core.trials import ENGINE, SAMPLING, UNKNOWN, Trials, TrialTable
from ppskit.compiled import CompiledFunction, tally
from ppskit.compiled._clock import Stopwatch

CompiledGeneration = Callable[[Rule, int, int], Population | None]


class Loop:
    """One run. A generation is opened, and then advanced by `propose` and `tell`, or by `evolve`, until it closes.

    Any number of batches may be under way. Each goes back to the part that asked for it, and counts for the
    generation in which it arrives.

    Attributes:
        is_budget_firm: False if the budget is only an estimate, which overlapping batches may go beyond.
        intact: False once a part has raised halfway through changing its state.
    """

    def __init__(
        self,
        problem: Problem,
        parts: Composition,
        budget: int,
        size: int,
        random: np.random.Generator,
        trials: TrialTable,
    ) -> None:
        self.problem = problem._with_switches() if parts.binary_integers else problem
        self.parts = parts
        self.budget = budget
        self.is_budget_firm = True
        self.size = size
        self.random = random
        self.trials = trials
        nobody = trials.earlier.points[:0]
        self.state = LoopState(nobody, nobody, nobody)
        self.history = array.array("d")
        self.context = self._context()
        self.rule: Rule | None = None
        self.intact = True
        self._steps = Steps(parts)
        self._route = parts._route()
        self._children_a_generation: int = size
        self._next_handler_state: Any = None
        self._compiled: tuple[Any, CompiledGeneration | None] = object(), None
        self._may_compile = hasattr(parts.engine, "compile_generation")
        self._stopwatch = Stopwatch()

    @property
    def exhausted(self) -> bool:
        """Whether a step has said that no point is left beyond those asked for."""
        return self._steps.exhausted

    @property
    def done(self) -> bool:
        return self.state.evaluations >= self.budget or (self._is_used_up and not self.state.batches)

    @property
    def has_started(self) -> bool:
        """Whether the first population is complete."""
        return bool(self.history)

    @property
    def between_generations(self) -> bool:
        return self.rule is None and bool(self.history)

    @property
    def can_propose(self) -> bool:
        """Whether the budget and the space have room for more points than those under way."""
        is_full = self.is_budget_firm and self.state.committed >= self.budget
        return not self.state.batches or not (is_full or self._is_used_up)

    @property
    def n_lacking(self) -> int:
        """How many more values the first population needs."""
        return self.state.first_count - len(self.state.population) - self.state.n_told

    @property
    def _is_used_up(self) -> bool:
        return self._steps.exhausted and not self.state.given_up

    def begin(self, count: int, given: Floats, earlier: Population, best: Population) -> None:
        """Asks for what a first population of `count` points lacks.

        It has the `best` of the `earlier` points, which come from before the run. Some of the others are `given`.
        """
        state = self.state = LoopState(best, earlier, best[:0], first_count=count)
        X = first_population.first_points(self.parts, self.n_lacking, given, self.context)
        context = Context.derive(self.context, offspring=earlier)
        state.steps = [protocols.start(step, context) for step in self.parts.steps]
        state.turns = [None] * len(state.steps)
        state.missed = [[] for _ in state.steps]
        state.add_batch(SAMPLING, self._steps.mended(state, X, self.context), self.problem)

    def enlarge(self, size: int, count: int, best: Population) -> None:
        """Raises N, and the size of the first population, before that is complete."""
        self.size = size
        self.state.first_count = count
        self.state.population = best
        self.context = self._context()

    def pace(self, budget: int) -> None:
        """Changes the budget. A generation that is open keeps its rule."""
        self.budget = budget
        self.context = Context.derive(self.context, budget=budget)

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

    def propose(self, count: int) -> None:
        """Adds a batch to the state, or closes the generation.

        While other trials are under way, the engine is asked for only `count` children. Those that are bred
        later then profit from the values that have arrived in between.
        """
        state = self.state
        if state.batches and self.is_budget_firm:
            count = min(count, self.budget - state.committed)
        self.intact = False
        if self.exhausted:
            self._offer_again()
        elif self.rule is None:
            self._sample(count)
        elif state.children is None and self._children_left() <= 0:  # a resumed run was given a smaller budget
            self._end_breeding_if_due(self.rule)
        elif state.children is None:
            self._breed(self.rule, count)
        else:  # the step that the generation has waited for goes on in the background
            state.step += 1
            self._take_turns(self.rule)
        self.intact = True

    def tell(self, batch: Batch) -> None:
        """Records a batch in which no row is missing, and gives it to the part that asked for it.

        That part sees the cancelled rows as failures. They count for nothing else.
        """
        state = self.state
        points = self.problem._for_search(batch.X, batch.values)
        paid = points[np.delete(np.arange(len(points)), batch.cancelled)] if batch.cancelled else points
        self.intact = False
        self.trials.add(batch.known_trials(points, self.problem))
        state.batches.remove(batch)
        self._deliver(batch, points, paid)
        self.intact = True

    def cancel(self, batch: Batch, trial: int) -> None:
        batch.cancel(trial)
        if not batch.is_second_offer and self._steps.mend:  # only a step that mends can use up the space
            self.state.given_up.append(batch.X[trial - batch.first_id])

    def evaluate(self, function: CompiledFunction) -> None:
        """Evaluates the only batch that is under way in one compiled call, and tells it."""
        (batch,) = self.state.batches
        began = self._stopwatch.seconds
        points = self.problem._for_search(batch.X, function)
        self.intact = False
        self._record_compiled(points, batch.first_id, batch.proposer, began)
        self.state.batches.clear()
        self._deliver(batch, points, points)
        self.intact = True

    def evolve(self, function: CompiledFunction, most: int) -> bool:
        """Makes about `most` of the engine's children in compiled code, if it offers that. The search is the same."""
        state = self.state
        if state.batches or self.rule is None:
            return False
        if (generation := self._compiled_generation(function)) is None or function.gave_up:
            return False
        before = (copy.deepcopy(state.engine), self.random.bit_generator.state) if function.can_give_up else None
        began = self._stopwatch.seconds
        self.intact = False
        children = generation(self.rule, self._children_left(), most)
        if before and function.gave_up:
            state.engine, self.random.bit_generator.state = before
            children = None
        if children is not None:
            self._record_compiled(children, state.next_id, ENGINE, began)
            state.next_id += len(children)
            state.n_told += len(children)
            state.told.append(children)
            self._end_breeding_if_due(self.rule)
        self.intact = True
        return children is not None

    def adopt(self, first_id: int, X: Floats) -> Batch:
        """Takes in a point that was handed out by a state which is now lost. No part is waiting for it."""
        state = self.state
        self._steps.mended(state, X.copy(), self.context)  # so that a step which avoids repeats knows the point
        state.next_id = max(state.next_id, first_id)
        batch = state.add_batch(ENGINE, X, self.problem)
        batch.is_detached = True
        return batch

    def restore(self, state: LoopState, history: "array.array[float]") -> None:
        self.state = state
        self.history = history
        self._steps.restore(state)
        if state.constraint_weights is not None:
            self.problem = self.problem._weighted(state.constraint_weights)
        if self.has_started and not state.populations:  # format version 1 held none
            state.populations = named_populations(self.parts.engine, state.engine)
        self.context = self._context()
        if state.random_at_rule is not None:
            # A rule may hold a function, which no file can; so the handler is asked again, as it was then.
            now = self.random.bit_generator.state
            self.random.bit_generator.state = state.random_at_rule
            self._set_rule(state.handler, self.context)
            self.random.bit_generator.state = now

    def _offer_again(self) -> None:
        """Offers a cancelled point a second time, since no new one is left."""
        batch = self.state.add_batch(UNKNOWN, self.state.given_up.pop(0)[None], self.problem)
        batch.is_detached = True
        batch.is_second_offer = True

    def _sample(self, count: int) -> None:
        state = self.state
        overlaps = bool(state.batches)
        if not overlaps:
            count = min(self.n_lacking, self.budget - state.committed)
        X = first_population.further_points(self.parts, count, state.near_misses, self.context)
        state.add_batch(SAMPLING, self._steps.mended(state, X, self.context), self.problem)
        if overlaps:  # the first population is then made of the points that come back first
            for batch in [batch for batch in state.batches if len(batch.X) > 1]:
                state.detach(batch)

    def _breed(self, rule: Rule, count: int) -> None:
        state = self.state
        engine = self.parts.engine
        if state.batches:
            room = min(self._children_a_generation, self.budget - state.committed)
            X, note, is_spare = engine_batches.ask_overlapping(engine, state, rule, self.context, count, room)
        else:
            X, state.engine = engine_batches.ask_engine(engine, state.engine, rule, self.context, self._children_left())
            note = None
            is_spare = False
        batch = state.add_batch(ENGINE, self._steps.mended(state, X, self.context), self.problem)
        batch.note = note
        batch.is_detached = is_spare

    def _deliver(self, batch: Batch, points: Population, paid: Population) -> None:
        state = self.state
        is_from_step = batch.proposer >= 0
        state.n_told += len(paid)
        if len(paid):
            (state.told_to_steps if is_from_step else state.told).append(paid)
        if self.rule is None:
            self._start_if_due()
        elif is_from_step:
            self._tell_step(self.rule, batch.proposer, points, paid)
        else:
            self._tell_engine(self.rule, batch, points, paid)

    def _tell_engine(self, rule: Rule, batch: Batch, points: Population, paid: Population) -> None:
        state = self.state
        engine = self.parts.engine
        # The last batch of an exhausted space may have fewer rows than the engine asked for.
        is_own = batch.proposer == ENGINE and not batch.is_detached and not self._steps.exhausted
        is_taken = is_own and engine_batches.tell_engine(engine, state, rule, self.context, batch, points)
        if not is_taken and len(paid):
            state.newcomers.append(paid)
        engine_batches.admit_newcomers(engine, state, rule, self.context)
        self._steps.forget_view()
        self._end_breeding_if_due(rule)

    def _tell_step(self, rule: Rule, step: int, points: Population, paid: Population) -> None:
        state = self.state
        if self.exhausted:  # these may be fewer than the step asked for
            self._steps.end_turn(state, step)
            if len(paid):
                state.newcomers.append(paid)
            engine_batches.admit_newcomers(self.parts.engine, state, rule, self.context)
        else:
            self._steps.tell(state, step, rule, self.context, points)
            if self._steps.ask(state, step, rule, self.context):
                return
        if state.children is None:
            self._end_breeding_if_due(rule)
        elif state.step == step:
            state.step += 1
            self._take_turns(rule)

    def _end_breeding_if_due(self, rule: Rule) -> None:
        """Once the engine has had its children, the steps take their turns."""
        state = self.state
        if state.children is not None:
            return
        if self._steps.exhausted:
            if not state.batches:
                self._close_generation()
        elif self._children_left() <= 0:
            if not state.told or not self.parts.steps:
                self._close_generation()
                return
            state.children = joined(state.told)
            state.told = [state.children]
            self._take_turns(rule)

    def _take_turns(self, rule: Rule) -> None:
        if not self._steps.take_turns(self.state, rule, self.context):
            self._close_generation()

    def _start_if_due(self) -> None:
        state = self.state
        can_go_on = state.batches or (state.committed < self.budget and not self._is_used_up)
        if self.n_lacking > 0 and can_go_on:
            return
        first = first_population.close_round(state, self.problem)
        if first is None:
            self.context = self._context()
            return
        earlier = state.offspring
        if self.parts.scale_constraints:
            self.problem = first_population.weigh_constraints(state, self.problem, first, earlier)
        self.context = self._context()
        evaluations = state.evaluations + state.n_told
        context = Context.derive(self.context, population=first, offspring=first, evaluations=evaluations)
        first_population.start_parts(state, self.parts, context, earlier, self.exhausted)
        self._close_generation()

    def _entering(self, context: Context) -> tuple[list[Any], Any]:
        """The first states of the switches that end this stage, and of its handler."""
        switches = [protocols.start(way.switch, context) for way in self._route.exits[context.stage]]
        return switches, protocols.start(self._route.handlers[context.stage], context)

    def _set_rule(self, handler_state: Any, context: Context) -> None:
        handler = self._route.handlers[context.stage]
        self.rule, self._next_handler_state = protocols.rule_of(handler, handler_state, context)
        if count_children := getattr(self.parts.engine, "count_children", None):
            self._children_a_generation = count_children(self.rule, context)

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

    def _record_compiled(self, points: Population, first_id: int, proposer: int, began: float) -> None:
        count = len(points.table)
        seconds = (self._stopwatch.seconds - began) / count
        if self.problem.maximize:
            points = self.problem._for_user(points)
        self.trials.add(Trials(points, range(first_id, first_id + count), proposer, seconds))

    def _close_generation(self) -> None:
        state = self.state
        offspring = joined([*state.told, *state.told_to_steps] or [state.population[:0]])
        state.population = self.parts.engine.population(state.engine)
        state.offspring = offspring
        state.evaluations += state.n_told
        state.handler = self._next_handler_state
        state.told = []
        state.told_to_steps = []
        state.n_told = 0
        state.random_at_rule = None
        state.children = None
        state.step = 0
        self._steps.forget_view()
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
        state = self.state
        n_children = state.n_told
        for trials in state.told_to_steps:
            n_children -= len(trials)
        return min(self._children_a_generation - n_children, self.budget - state.evaluations - state.n_told)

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
            front=lambda: best_so_far.best_points(self, is_final=self.done)[0],
            trials=lambda: best_so_far.all_trials(self),
            pending=lambda: best_so_far.pending_points(self),
        )
