"""The generation loop of Push and Pull Search (Algorithm 3 in Fan et al. 2019).

The loop works with the *parts* of an algorithm through their protocols alone. The *engine* keeps the population, and
breeds and selects under the *rule*, which says how constraints count when two points are compared. A *step* is a part
beside the engine: a local search, a repair, or the removal of repeated points. A *trial* is one evaluation.

The loop does not call the user's function. Its caller (in ppskit._running) drives it:

- `begin` asks for the first population.
- `open_generation` gets the generation's rule (see steering.py).
- `propose` adds a batch of points to `state.batches`, from the engine or from a step.
- The caller evaluates a batch, and hands it back with `tell`.

`propose` and `tell` repeat until the engine has had its children and each step its turn. The generation then closes
by itself. For a compiled function, `evolve` does the work of both in machine code. loop_state.py describes the
fields of `state`, and batch.py those of a batch.
"""

import array
import copy
import math
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core import best_so_far, engine_batches, first_population
from ppskit._core.batch import Batch
from ppskit._core.calls import checked_pair
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.history import HISTORY_COLUMNS, extend_series
from ppskit._core.knowledge import Knowledge
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import CompiledGeneration
from ppskit._core.rule import Rule
from ppskit._core.steering import steer, steer_again
from ppskit._core.step_turns import Steps
from ppskit._core.trial_table import TrialTable
from ppskit._core.trials import ENGINE, SAMPLING, UNKNOWN, Trials
from ppskit.compiled import CompiledFunction, tally
from ppskit.compiled._clock import Stopwatch

# Where the last generation's least violation stands in `Loop.history`, counted from the end.
_LAST_LEAST_VIOLATION = HISTORY_COLUMNS.index("least_violation") - len(HISTORY_COLUMNS)


class Loop:
    """The search of one run.

    Any number of batches may be under way. Each goes back to the part that asked for it, and counts for the
    generation in which it arrives.

    Attributes:
        size: N, the size of the population.
        is_budget_firm: False if the budget is only an estimate, which overlapping batches may go beyond.
        history: The `HISTORY_COLUMNS` of each finished generation, one after another.
        rule: The rule of the open generation. It is None between generations, and for the first population.
        intact: False once a part has raised an error halfway through changing its state.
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
        self.problem = problem
        if parts.binary_integers:  # Integers from 0 to 1 are then bred as binary variables.
            self.problem = problem._with_binary_blocks()
        self.parts = parts
        self.budget = budget
        self.is_budget_firm = True
        self.size = size
        self.random = random
        self.trials = trials
        empty = self.problem._from_user(trials.earlier.points[:0])
        self.state = LoopState(population=empty, offspring=empty, least_violating=empty)
        self.history = array.array("d")
        self.context = self._new_context()
        self.rule: Rule | None = None
        self.intact = True
        self._steps = Steps(parts)
        self._next_handler_state: Any = None
        self._may_compile = True
        self._compiled: CompiledGeneration | None = None
        self._compiled_for: Any = object()  # the engine's state that `_compiled` works on
        self._stopwatch = Stopwatch()

    @property
    def exhausted(self) -> bool:
        """Whether every point of a finite space has been proposed. The step that removes repeats finds that out."""
        return self._steps.exhausted

    @property
    def done(self) -> bool:
        return self.state.evaluations >= self.budget or (self._has_no_points_left and not self.state.batches)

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
        if not self.state.batches:
            return True
        is_budget_full = self.is_budget_firm and self.state.committed >= self.budget
        return not (is_budget_full or self._has_no_points_left)

    @property
    def n_lacking(self) -> int:
        """How many more values the first population needs."""
        return self.state.first_count - len(self.state.population) - self.state.n_told

    @property
    def _has_no_points_left(self) -> bool:
        return self._steps.exhausted and not self.state.cancelled_points

    # Starting and resuming.

    def begin(self, count: int, given: Floats, earlier: Population, best: Population) -> None:
        """Asks for the points that a first population of `count` points lacks.

        Args:
            given: Points that the user wants in the first population, no more than it lacks. They need their values.
            earlier: All points that were evaluated before the run.
            best: Those of the `earlier` points that join the first population.
        """
        state = self.state
        state.population = best
        state.offspring = earlier  # They wait there until the archive has started.
        state.first_count = count
        X = first_population.sample(self.parts.sampling, self.n_lacking, self.context)
        X[: len(given)] = given
        context = Context.derive(self.context, offspring=earlier)
        state.steps = [step.start(context) for step in self.parts.steps]
        state.turns = [None] * len(state.steps)
        state.missed = [[] for _ in state.steps]
        self._add_batch(SAMPLING, X)

    def enlarge(self, size: int, count: int, best: Population) -> None:
        """Raises N to `size`, and the first population to `count` points, before that is complete."""
        self.size = size
        self.state.first_count = count
        self.state.population = best
        self.context = self._new_context()

    def change_parts(self, problem: Problem, parts: Composition, size: int) -> None:
        """Lets other parts go on with the run, between two generations. `begin` must follow.

        The trials and the totals stay. The history and the count of generations start anew.
        """
        old = self.state
        is_budget_firm = self.is_budget_firm
        Loop.__init__(self, problem, parts, self.budget, size, self.random, self.trials)
        self.is_budget_firm = is_budget_firm
        self.state.evaluations = old.evaluations
        self.state.failed = old.failed
        self.state.next_id = old.next_id
        self.state.batches = old.batches
        for batch in list(old.batches):  # No part is waiting for them now.
            batch.proposer = ENGINE
            self.state.detach(batch)
        self.context = self._new_context()

    def pace(self, budget: int) -> None:
        """Changes the budget. A generation that is open keeps its rule."""
        self.budget = budget
        self.context = Context.derive(self.context, budget=budget)

    def restore(self, state: LoopState, history: "array.array[float]") -> None:
        """Goes on from the state of a checkpoint."""
        self.state = state
        self.history = history
        self._steps.restore(state)
        if state.constraint_weights is not None:
            self.problem = self.problem._weighted(state.constraint_weights)
        if self.has_started and not state.populations:  # Format version 1 held none.
            state.populations = self.parts.engine.named_populations(state.engine)
        self.context = self._new_context()
        if state.is_generation_open:
            _, self.rule, self._next_handler_state = steer_again(self.parts, state, self.context)
            if state.n_children is None:
                state.n_children = self.parts.engine.count_children(self.rule, self.context)

    def adopt(self, first_id: int, X: Floats) -> Batch:
        """Takes in points from a checkpoint's journal that the parts no longer propose, as after a change of code.

        They come in the order of their ids. No part is waiting for them.
        """
        state = self.state
        self._steps.repaired(state, X.copy(), self.context)  # A step that avoids repeats must know the points.
        state.next_id = max(state.next_id, first_id)
        batch = state.add_batch(ENGINE, X, self.problem)
        batch.is_detached = True
        return batch

    # A generation.

    def open_generation(self) -> None:
        """Gets the next generation's rule, and lets the engine prepare for it."""
        state = self.state
        engine = self.parts.engine
        self.context, self.rule, self._next_handler_state = steer(self.parts, state, self.context)
        self.intact = False
        returned = engine.begin_generation(state.engine, self.rule, self.context)
        state.n_children, state.engine = checked_pair(engine, "begin_generation", returned)
        if not state.n_children >= 1:
            raise InputError(f"{type(engine).__name__} must breed at least 1 child, not {state.n_children!r}")
        self.intact = True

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
            self._offer_cancelled_point()
        elif self.rule is None:
            self._sample(count)
        elif state.is_breeding_over:
            # A step is waiting for values, but workers want more points. So the next step has its turn meanwhile.
            state.step += 1
            self._take_turns(self.rule)
        elif self._children_left() <= 0:  # A resumed run was given a smaller budget.
            self._end_breeding_if_due(self.rule)
        else:
            self._breed(self.rule, count)
        self.intact = True

    def tell(self, batch: Batch) -> None:
        """Records a batch in which no row is missing, and gives it to the part that asked for it.

        That part sees the cancelled rows as failures. They count for nothing else.
        """
        points = self.problem._for_search(batch.X, batch.values)
        evaluated = points
        if batch.cancelled:
            evaluated = points[np.delete(np.arange(len(points)), batch.cancelled)]
        self.intact = False
        self.trials.add(batch.known_trials(points, self.problem))
        self.state.batches.remove(batch)
        self._deliver(batch, points, evaluated)
        self.intact = True

    def cancel(self, batch: Batch, trial: int) -> None:
        """Gives up a pending trial."""
        batch.cancel(trial)
        if not batch.is_second_offer and self._steps.any_repairs:  # Only such a step can find the space exhausted.
            self.state.cancelled_points.append(batch.X[trial - batch.first_id])

    # Compiled functions.

    def evaluate(self, function: CompiledFunction | Floats) -> None:
        """Evaluates the only batch that is under way in one compiled call, or takes all its values, and tells it."""
        (batch,) = self.state.batches
        began = self._stopwatch.seconds
        points = self.problem._for_search(batch.X, function)
        self.intact = False
        self._record_compiled(points, batch.first_id, batch.proposer, began)
        self.state.batches.clear()
        self._deliver(batch, points, points)
        self.intact = True

    def evolve(self, function: CompiledFunction, most: int) -> bool:
        """Breeds, evaluates and places about `most` children in compiled code. Returns False if that is not possible.

        The search is the same as through `propose` and `tell`.
        """
        state = self.state
        if state.batches or self.rule is None:
            return False
        generation = self._compiled_generation(function)
        if generation is None or function.gave_up:
            return False
        # A user's numba function may raise an error, which only a second try through Python can report.
        before = None
        if function.can_give_up:
            before = copy.deepcopy(state.engine), self.random.bit_generator.state
        began = self._stopwatch.seconds
        self.intact = False
        children = generation(self.rule, self._children_left(), most)
        if before is not None and function.gave_up:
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

    def _compiled_generation(self, function: CompiledFunction) -> CompiledGeneration | None:
        """Returns the engine's compiled generation. It is cached, as preparing it takes a tenth of a generation."""
        if self._may_compile and self._compiled_for is not self.state.engine:
            engine = self.parts.engine
            self._compiled = None
            self._compiled_for = self.state.engine
            if not self._steps.any_repairs and self.problem._is_a_box:
                self._compiled = engine.compile_generation(self.state.engine, self.problem, function)
            elif self._steps.any_repairs or self.problem.has_repair:
                engine.warn_not_compiled("has its points repaired by a step or a repair", "use a compiled operator")
            self._may_compile = self._compiled is not None
        return self._compiled

    def _record_compiled(self, points: Population, first_id: int, proposer: int, began: float) -> None:
        count = len(points.table)
        seconds_each = (self._stopwatch.seconds - began) / count
        if self.problem.maximize:
            points = self.problem._for_user(points)
        self.trials.add(Trials(points, range(first_id, first_id + count), proposer, seconds_each))

    # Proposing.

    def _add_batch(self, proposer: int, X: Floats) -> Batch:
        repaired = self._steps.repaired(self.state, X, self.context)
        return self.state.add_batch(proposer, repaired, self.problem)

    def _offer_cancelled_point(self) -> None:
        """Offers a cancelled point a second time, since no new one is left."""
        point = self.state.cancelled_points.pop(0)
        batch = self.state.add_batch(UNKNOWN, point[None], self.problem)
        batch.is_detached = True
        batch.is_second_offer = True

    def _sample(self, count: int) -> None:
        """Asks for more points for a first population that is not complete yet."""
        state = self.state
        is_overlapping = bool(state.batches)
        if not is_overlapping:
            count = min(self.n_lacking, self.budget - state.committed)
        X = first_population.sample_again(self.parts.sampling, count, state.near_misses, self.context)
        self._add_batch(SAMPLING, X)
        if is_overlapping:
            # Batches are split into single points, and the first population is made of those that come back first.
            for batch in list(state.batches):
                if len(batch.X) > 1:
                    state.detach(batch)

    def _breed(self, rule: Rule, count: int) -> None:
        state = self.state
        engine = self.parts.engine
        if not state.batches:
            X, state.engine = engine_batches.ask_engine(engine, state.engine, rule, self.context, self._children_left())
            self._add_batch(ENGINE, X)
            return
        assert state.n_children is not None
        full_count = min(state.n_children, self.budget - state.committed)
        children = engine_batches.ask_while_busy(engine, state, rule, self.context, count, full_count)
        batch = self._add_batch(ENGINE, children.X)
        batch.saved = children.saved
        batch.is_detached = children.are_extra

    def _children_left(self) -> int:
        """Returns how many children the open generation still lacks, within the budget."""
        state = self.state
        assert state.n_children is not None
        n_placed = state.n_told
        for points in state.told_to_steps:
            n_placed -= len(points)
        return min(state.n_children - n_placed, self.budget - state.evaluations - state.n_told)

    # Telling. `points` are all rows of a batch, and `evaluated` are those that were not cancelled.

    def _deliver(self, batch: Batch, points: Population, evaluated: Population) -> None:
        state = self.state
        if len(evaluated):
            state.n_told += len(evaluated)
            told = state.told_to_steps if batch.is_from_step else state.told
            told.append(evaluated)
        if self.rule is None:
            self._start_if_due()
        elif batch.is_from_step:
            self._tell_step(self.rule, batch.proposer, points, evaluated)
        else:
            self._tell_engine(self.rule, batch, points, evaluated)

    def _tell_engine(self, rule: Rule, batch: Batch, points: Population, evaluated: Population) -> None:
        state = self.state
        engine = self.parts.engine
        # The last batch of an exhausted space may have fewer rows than the engine asked for.
        is_expected = batch.proposer == ENGINE and not batch.is_detached and not self._steps.exhausted
        is_taken = is_expected and engine_batches.tell_engine(engine, state, rule, self.context, batch, points)
        if not is_taken and len(evaluated):
            state.unasked.append(evaluated)
        engine_batches.offer_unasked(engine, state, rule, self.context)
        self._steps.forget_context()  # The steps must see the new population.
        self._end_breeding_if_due(rule)

    def _tell_step(self, rule: Rule, step: int, points: Population, evaluated: Population) -> None:
        state = self.state
        if self.exhausted:  # The points may be fewer than the step asked for, so only the engine gets them.
            self._steps.end_turn(state, step)
            if len(evaluated):
                state.unasked.append(evaluated)
            engine_batches.offer_unasked(self.parts.engine, state, rule, self.context)
        else:
            self._steps.tell(state, step, rule, self.context, points)
            wants_more = self._steps.ask(state, step, rule, self.context)
            if wants_more:
                return
        if not state.is_breeding_over:
            self._end_breeding_if_due(rule)
        elif state.step == step:
            state.step += 1
            self._take_turns(rule)

    # Closing a generation.

    def _start_if_due(self) -> None:
        """Starts the parts and closes generation 0, once the first population is complete or cannot grow."""
        state = self.state
        can_grow = state.batches or (state.committed < self.budget and not self._has_no_points_left)
        if self.n_lacking > 0 and can_grow:
            return
        first = first_population.close_round(state, self.problem)
        earlier = state.offspring  # See `begin`.
        if first is not None and self.parts.scale_constraints:
            self.problem = first_population.weigh_constraints(state, self.problem, first, earlier)
        self.context = self._new_context()
        if first is None:
            return
        evaluations = state.evaluations + state.n_told
        context = Context.derive(self.context, population=first, offspring=first, evaluations=evaluations)
        first_population.start_parts(state, self.parts, context, earlier, is_whole_space=self.exhausted)
        self._close_generation()

    def _end_breeding_if_due(self, rule: Rule) -> None:
        """Lets the steps take their turns, once the engine has had its children."""
        state = self.state
        if state.is_breeding_over:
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
        is_waiting_for_step = self._steps.take_turns(self.state, rule, self.context)
        if not is_waiting_for_step:
            self._close_generation()

    def _close_generation(self) -> None:
        state = self.state
        engine = self.parts.engine
        state.offspring = joined([*state.told, *state.told_to_steps] or [state.population[:0]])
        state.population = engine.population(state.engine)
        if state.population.tolerances is None:  # The engine has built it from a bare table.
            state.population.tolerances = self.problem.search_space.tolerances
        state.populations = engine.named_populations(state.engine)
        state.evaluations += state.n_told
        state.handler = self._next_handler_state
        state.told = []
        state.told_to_steps = []
        state.n_told = 0
        state.random_at_rule = None
        state.children = None
        state.step = 0
        self._steps.forget_context()
        least_violation = self._note_failures_and_least_violation()
        self.context = Context.derive(
            self.context,
            evaluations=state.evaluations,
            population=state.population,
            populations=state.populations,
            offspring=state.offspring,
        )
        state.archive = self.parts.archive.add(state.archive, self.context)
        self._extend_history(least_violation)
        self.rule = None

    def _note_failures_and_least_violation(self) -> float:
        """Updates the run's totals from the generation's offspring. Returns the least violation of the whole run."""
        state = self.state
        _, n_failed, least_violation, row = tally(state.offspring.table)
        state.failed += n_failed
        if self.history and least_violation >= self.history[_LAST_LEAST_VIOLATION]:
            return self.history[_LAST_LEAST_VIOLATION]
        state.least_violating = state.offspring[row]
        return least_violation

    def _extend_history(self, least_violation: float) -> None:
        state = self.state
        epsilon = math.inf if self.rule is None else self.rule.total_epsilon
        n_feasible = tally(state.population.table)[0]
        feasible_ratio = n_feasible / len(state.population)
        self.history.extend(
            (state.generation, state.evaluations, epsilon, feasible_ratio, least_violation, state.failed)
        )
        if state.recorded:
            extend_series(state.series, state.recorded, state.generation)
            state.recorded.clear()

    def _new_context(self) -> Context:
        state = self.state
        sampling = self.parts.sampling
        return Context(
            problem=self.problem,
            budget=self.budget,
            evaluations=state.evaluations,
            generation=state.generation,
            stage=state.stage,
            entered=None if state.entered is None else self.parts.route.listed[state.entered],
            switch_generation=state.switch_generation,
            population=state.population,
            populations=state.populations,
            population_size=self.size,
            size_is_given=self.parts.engine.population_size is not None,
            offspring=state.offspring,
            knowledge=Knowledge(state.knowledge),
            random=self.random,
            recorded=state.recorded,
            sample=lambda count, context: first_population.sample_again(sampling, count, [], context),
            front=lambda: best_so_far.best_points(self, is_final=self.done)[0],
            trials=lambda: best_so_far.all_trials(self),
            outside_trials=lambda: best_so_far.outside_trials(self),
            pending=lambda: best_so_far.pending_points(self),
        )
