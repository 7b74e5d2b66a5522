"""One run of the search loop, as both `minimize` and `Optimizer` use it.

The `Loop` is the search: its parts, such as the engine that breeds offspring, ask for *batches* of points. A `Run`
wraps the loop, and evaluates nothing itself. Its caller repeats three calls:

1. `hand_out` gives *trials*, which are points with ids. They are then *pending*.
2. `record` takes their values, in any order.
3. `advance` gives each batch that has all its values to the part that asked for it.

Between generations the run updates its budget, takes snapshots and calls the observers. Each of the three calls is
also added as an *event* to the checkpoint's *journal*, the list of what has happened since the last full save.
A resumed run repeats those events, and they have the same effect as the first time.
"""

import math
import secrets
import time
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from ppskit._basics.errors import InputError
from ppskit._basics.settings import Count, NonNegative, Whole, conform
from ppskit._core.batch import Batch, Points
from ppskit._core.composition import Composition
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._registry.descriptions import describe
from ppskit._registry.fingerprints import Fingerprint
from ppskit._registry.lookup import get_algorithm, get_problem
from ppskit._registry.needed_knowledge import check_knowledge
from ppskit._registry.recipes import label_of
from ppskit._running import costly, open_batches
from ppskit._running.checkpoint.file import Checkpoint
from ppskit._running.checkpoint.journal import Advanced, Asked, Cancelled, Event
from ppskit._running.checkpoint.resume import resume
from ppskit._running.checkpoint.run_state import content_of
from ppskit._running.failed_start import FailedStartMonitor
from ppskit._running.observers import Observers
from ppskit._running.pacing import Pacer
from ppskit._running.repair_guard import RepairGuard
from ppskit._running.result.fields import Snapshot, StopReason
from ppskit._running.result.from_run import result_of
from ppskit._running.result.result import Result
from ppskit._running.run_start import start_loop
from ppskit._running.user_data.earlier_points import Evaluated
from ppskit.compiled._functions import CompiledFunction
from ppskit.recipes._algorithm import Algorithm

# The size of the seed that is drawn if the user gives none. Chosen by judgement.
_SEED_BITS = 32


class Run:
    """Hands out trials, takes their values in any order, and lets the search advance.

    The arguments are those of `minimize`. If the checkpoint exists, the run resumes from it.

    Attributes:
        n_earlier: How many points came with their values, through the argument `evaluated`.
        pacer: Holds the run's clock and limits, and estimates a budget if the user has given none.
        uses_ids: Whether a caller has asked for a number of trials, and not only for whole batches. Only then has the
            user seen ids, so only then must a column "trial" hold them.
        is_costly: Whether the algorithm's `costly` algorithm runs in its place.
        function_changed: Whether the problem's function differs from the one that wrote the checkpoint.
        is_out_of_time: Whether the run has exceeded its limit in seconds.
    """

    # A new run sets these in `__init__`. A resumed run gets them from its checkpoint.
    seed: int
    pacer: Pacer
    loop: Loop

    def __init__(
        self,
        problem: Problem | str,
        algorithm: Algorithm | str,
        *,
        evaluations: int | None,
        seconds: float | None,
        evaluated: Evaluated,
        seed: int | None,
        initial_population: ArrayLike | PathLike | None,
        observers: Iterable[Any],
        snapshot_every: int | None,
        checkpoint: PathLike | None,
        keep_trials: int | None,
        warns_of_failures: bool,
    ) -> None:
        self.problem = _checked_problem(problem)
        self.algorithm = get_algorithm(algorithm)
        check_knowledge(self.algorithm)
        budget: int | None = conform("evaluations", Count | None, evaluations)
        time_limit: float = conform("seconds", NonNegative, math.inf if seconds is None else seconds)
        seed = conform("seed", Whole | None, seed)
        checked_observers = Observers(observers)
        self._snapshot_every: int | None = conform("snapshot_every", Count | None, snapshot_every)
        self.keep_trials: int | None = conform("keep_trials", Whole | None, keep_trials)

        self.snapshots: list[Snapshot] = []
        self.n_earlier = 0
        self.is_asynchronous = False
        self.uses_ids = False
        self.is_costly = False
        self.function_changed = False
        self.is_stopped_by_observer = False
        self.is_out_of_time = False
        self.repair_guard = RepairGuard(self.problem)
        # Only a checkpoint needs to recognise the user's code.
        self.fingerprint = Fingerprint(None if checkpoint is None else self.problem._model)
        self.repair_fingerprint = Fingerprint(None if checkpoint is None else self.problem._users_repair)

        # These four are None while the run resumes, so that a repeated event is not saved or reported twice.
        self.checkpoint: Checkpoint | None = None
        self.observers: Observers | None = None
        self._failure_monitor: FailedStartMonitor | None = None
        self._speed_monitor: costly.SlowFunctionMonitor | None = None

        file = None if checkpoint is None else Checkpoint(checkpoint)
        if file is not None and container.exists(file.path):
            resume(self, file, seed, budget, time_limit)
        else:
            self.seed = secrets.randbits(_SEED_BITS) if seed is None else seed
            self.pacer = Pacer(budget, time_limit)
            self.is_costly = costly.begins_costly(self)
            self.loop = start_loop(self, initial_population, evaluated)
            self.n_earlier = len(self.loop.trials.earlier.points)

        self.checkpoint = file
        self.observers = checked_observers
        if warns_of_failures:
            self._failure_monitor = FailedStartMonitor()
        self._speed_monitor = costly.SlowFunctionMonitor(self)
        self.settings = describe(self.algorithm)
        self.label = label_of(self.algorithm)
        self.observers.notify("ppskit_start", self.loop.context)

    @property
    def parts(self) -> Composition:
        """The parts of the algorithm that runs."""
        if self.is_costly and self.algorithm.costly is not None:
            return self.algorithm.costly._parts
        return self.algorithm._parts

    @property
    def done(self) -> bool:
        return self.loop.done or self.is_stopped_by_observer or self.is_out_of_time

    @property
    def has_pending(self) -> bool:
        """Whether any trial was handed out and awaits its values."""
        for batch in self.loop.state.batches:  # noqa: SIM110 - a generator takes longer than a quick evaluation
            if batch.n_missing > batch.n_unsent:
                return True
        return False

    def pending(self) -> Points:
        """Returns the trials that were handed out and await their values."""
        return open_batches.pending_trials(self.loop)

    def batch_of(self, trial: int) -> Batch | None:
        """Returns the batch that holds a trial, if that batch is still under way."""
        return open_batches.batch_of(self.loop, trial)

    def is_pending(self, trial: int) -> bool:
        batch = open_batches.batch_of(self.loop, trial)
        return batch is not None and batch.is_pending(trial - batch.first_id)

    def hand_out(self, wanted: int | None = None, *, together: bool = False, repeating: Asked | None = None) -> Points:
        """Returns new trials to evaluate. They are fewer than `wanted` only if the budget or the points run out.

        Args:
            wanted: How many trials to return. With None, they are the rest of one batch.
            together: Whether their values will come back together. If not, the search is asked for one point at a
                time, so that no trial has to wait for another.
            repeating: The event of the journal that this call repeats. Its times are used in place of the clock's.
        """
        if repeating is None:
            clock = self.pacer.stopwatch.seconds
            calendar_time = time.time()
        else:
            clock = repeating.clock
            calendar_time = repeating.time
        self.pacer.now = clock
        if wanted is not None:
            self.uses_ids = True

        pieces = []
        n_left = 1 if wanted is None else wanted
        try:
            while n_left > 0:
                batch = self._batch_to_send(n_left if together else 1)
                if batch is None:
                    break
                piece = batch.send(batch.n_unsent if wanted is None else n_left, calendar_time)
                pieces.append(piece)
                n_left -= len(piece.ids)
        except BaseException:
            self._require_full_save()
            raise

        points = open_batches.join_trials(pieces, self.loop)
        if self.checkpoint is not None:
            self.checkpoint.queue_event(Asked(wanted, together, clock, calendar_time, points.ids, points.X))
        return points

    def record(self, answer: Answer) -> None:
        """Takes the values of pending trials."""
        if self.checkpoint is not None:
            self.checkpoint.queue_event(answer)
        self._store_values(answer)

    def advance(self) -> None:
        """Gives each batch in which no value is missing to the part that asked for it."""
        if open_batches.first_complete(self.loop) is None:
            return
        self.pacer.now = self.pacer.stopwatch.seconds
        if self.checkpoint is not None:
            self.checkpoint.queue_event(Advanced(self.pacer.now))
        self._tell_complete_batches()

    def apply(self, event: Event) -> None:
        """Carries out an event without adding it to the journal. An `Asked` event goes to `hand_out` instead."""
        if type(event) is Answer:
            self._store_values(event)
        elif type(event) is Cancelled:
            for trial in event.ids:
                self.loop.cancel(open_batches.batch_of_pending(self.loop, trial), trial)
        elif type(event) is Advanced:
            self.pacer.now = event.clock
            self._tell_complete_batches()

    def evolve(self, function: CompiledFunction, n_children: int) -> bool:
        """Breeds, evaluates and selects about `n_children` children, all in compiled code.

        Returns False if the engine or the function cannot do that, or if other trials are under way.
        """
        if self.loop.state.batches:
            return False
        self._open_generation()
        if not self.loop.evolve(function, n_children):
            return False
        self._after_compiled_code()
        return True

    def evaluate_in_place(self, function: CompiledFunction) -> bool:
        """Evaluates the next batch in one compiled call and gives it to the search, without handing out its trials.

        Returns False if other trials are under way, or if the first population is not complete.
        """
        batch = self._batch_to_send(1)
        if batch is None or batch.sent_at or len(self.loop.state.batches) > 1 or not self.loop.has_started:
            return False
        self.loop.evaluate(function)
        self._after_compiled_code()
        return True

    def result(self, stop_reason: StopReason) -> Result:
        """Returns what has been found so far. The run can go on afterwards."""
        return result_of(self, stop_reason)

    def save(self) -> None:
        """Writes the whole state into the checkpoint, unless an error has left that state half changed."""
        if self.checkpoint is not None and self.loop.intact:
            self.checkpoint.write_state(content_of(self))

    def save_events(self, *, durable: bool = True) -> None:
        """Brings the checkpoint up to date, through its journal if possible. `durable` is for `Checkpoint.append`."""
        if self.checkpoint is not None and self.checkpoint.can_append:
            self.checkpoint.append(self.pacer.stopwatch.seconds, durable=durable)
        else:
            self.save()

    def _store_values(self, answer: Answer) -> None:
        batches = self.loop.state.batches
        if len(batches) == 1:  # the usual case, which needs no search
            batches[0].fill(answer)
        else:
            open_batches.fill(self.loop, answer)
        if self._failure_monitor is not None and not self._failure_monitor.is_finished:
            self._failure_monitor.watch(answer, self.loop)
        if self._speed_monitor is not None and not self._speed_monitor.is_finished:
            self._speed_monitor.watch(answer)

    def _batch_to_send(self, count: int) -> Batch | None:
        """Returns the first batch with rows to hand out. If there is none, the loop is asked for `count` points."""
        loop = self.loop
        while not loop.done:
            for batch in loop.state.batches:
                if batch.n_unsent:
                    if self.repair_guard.has_skipped_points:
                        self.repair_guard.repair_unsent(loop.state.batches)
                    return batch
            if not loop.can_propose:
                break
            self._open_generation()
            loop.propose(count)
            if loop.between_generations:
                self._after_generation()
        return None

    def _tell_complete_batches(self) -> None:
        loop = self.loop
        try:
            while (batch := open_batches.first_complete(loop)) is not None:
                if not loop.has_started:
                    self.pacer.enlarge_first_population(loop, len(batch.known))
                self._open_generation()
                loop.tell(batch)
                if loop.between_generations:
                    self._after_generation()
        except BaseException:
            self._require_full_save()
            raise
        self.is_out_of_time = self.pacer.now >= self.pacer.deadline

    def _after_compiled_code(self) -> None:
        self._require_full_save()
        if self.loop.between_generations:
            self.pacer.now = self.pacer.stopwatch.seconds
            self._after_generation()

    def _require_full_save(self) -> None:
        """Tells the checkpoint that the run has changed in a way that no event of the journal describes."""
        if self.checkpoint is not None:
            self.checkpoint.needs_state = True

    def _open_generation(self) -> None:
        """Begins the next generation, unless one is open. Observers are told if it is the first of the pull stage."""
        loop = self.loop
        if loop.between_generations:
            loop.open_generation()
            if self.observers is not None and loop.state.switch_generation == loop.state.generation:
                self.observers.notify("ppskit_switch", loop.context)

    def _after_generation(self) -> None:
        """Updates the budget, drops old trials, takes a snapshot if one is due, and calls the observers."""
        loop = self.loop
        self.pacer.after_generation(loop)
        if loop.trials.needs_pruning:
            loop.trials.prune(loop.state.content())
        context = loop.context
        if self._snapshot_every and (context.generation % self._snapshot_every == 0 or loop.done):
            snapshot = Snapshot(
                generation=context.generation,
                evaluations=context.evaluations,
                population=self.problem._for_user(context.population),
                F=self.problem._for_user(context.front).F.copy(),
            )
            self.snapshots.append(snapshot)
        if self.observers is not None and self.observers.notify("ppskit_generation", context):
            self.is_stopped_by_observer = True
        costly.reconsider(self)


def _checked_problem(problem: Problem | str) -> Problem:
    found = get_problem(problem) if isinstance(problem, str) else problem
    if not isinstance(found, Problem):
        raise InputError(f"problem must be a ppskit.Problem (for pymoo's, see from_pymoo), not {problem!r}")
    return found
