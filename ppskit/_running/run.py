"""One run: the loop with its seed, pacing, observers and checkpoint."""

import bisect
import contextlib
import math
import operator
import secrets
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, warn
from ppskit._basics.settings import Count, NonNegative, Whole, conform
from ppskit._core.batch import Batch, Points
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer
from ppskit._core.trials import TrialTable
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._registry.descriptions import describe
from ppskit._registry.fingerprints import Fingerprint
from ppskit._registry.lookup import check_knowledge, get_algorithm, get_problem, label_of
from ppskit._running import pacing
from ppskit._running.checkpoint.file import Checkpoint
from ppskit._running.checkpoint.journal import Advanced, Asked, Cancelled, Event
from ppskit._running.checkpoint.run_state import content_of, resume
from ppskit._running.failed_start import EarlyWarning
from ppskit._running.observers import Audience
from ppskit._running.population_size import best_of, given_points, population_size, sized
from ppskit._running.repair_guard import Mender
from ppskit._running.result.fields import Snapshot, StopReason
from ppskit._running.result.from_run import result_of
from ppskit._running.result.result import Result
from ppskit._running.result.summary import why_infeasible
from ppskit._running.user_data.earlier_points import Evaluated, earlier_trials
from ppskit.compiled._functions import CompiledFunction
from ppskit.recipes._algorithm import Algorithm

_FIRST_ID = operator.attrgetter("first_id")


class Run:
    """Hands out trials, takes their values in any order, and lets the search advance.

    Each such change is an event in the checkpoint's journal, and has the same effect when it is repeated from there.
    """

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
        self.problem = get_problem(problem) if isinstance(problem, str) else problem
        if not isinstance(self.problem, Problem):
            raise InputError(f"problem must be a ppskit.Problem (for pymoo's, see from_pymoo), not {problem!r}")
        self.algorithm = get_algorithm(algorithm)
        check_knowledge(self.algorithm)
        budget: int | None = conform("evaluations", Count | None, evaluations)
        allowed: float = conform("seconds", NonNegative, math.inf if seconds is None else seconds)
        seed = conform("seed", Whole | None, seed)
        audience = Audience(observers)
        self._snapshot_every: int | None = conform("snapshot_every", Count | None, snapshot_every)
        self.keep_trials: int | None = conform("keep_trials", Whole | None, keep_trials)
        self.snapshots: list[Snapshot] = []
        self.n_earlier = 0
        self.is_asynchronous = False
        self.uses_ids = False  # whether trials have been asked for one by one
        self.function_changed = False
        self._stopped_by_observer = False
        self.is_late = False
        self.fingerprint = Fingerprint(None if checkpoint is None else self.problem._model)
        self.repair_fingerprint = Fingerprint(None if checkpoint is None else self.problem._users_repair)
        self.mender = Mender(self.problem)

        # These three are set last, since nobody is to hear again of what the journal repeats.
        self.checkpoint: Checkpoint | None = None
        self._audience: Audience | None = None
        self._early_warning: EarlyWarning | None = None
        file = None if checkpoint is None else Checkpoint(checkpoint)
        if file is not None and container.exists(file.path):
            resume(self, file, seed, budget, allowed)
        else:
            self.seed: int = secrets.randbits(32) if seed is None else seed
            self.pacer = pacing.Pacer(budget, allowed)
            self._begin(given_points(self.problem, initial_population), evaluated)
        self.checkpoint = file
        self._audience = audience
        self._early_warning = EarlyWarning() if warns_of_failures else None
        self.settings = describe(self.algorithm)
        self.label = label_of(self.algorithm)
        audience.tell("ppskit_start", self.loop.context)

    @property
    def done(self) -> bool:
        return self.loop.done or self._stopped_by_observer or self.is_late

    @property
    def has_pending(self) -> bool:
        for batch in self.loop.state.batches:  # noqa: SIM110 - a generator takes longer than a quick evaluation
            if batch.n_missing > batch.n_unsent:
                return True
        return False

    def pending(self) -> Points:
        """Returns the trials that were handed out and await their values."""
        parts = []
        for batch in self.loop.state.batches:
            rows = batch.pending_rows()
            parts.append(Points([batch.first_id + row for row in rows], batch.X[rows]))
        return self._joined(parts)

    def batch_of(self, trial: int) -> Batch | None:
        """Returns the batch that holds a trial, if that batch is still under way."""
        batches = self.loop.state.batches
        place = bisect.bisect_right(batches, trial, key=_FIRST_ID) - 1
        if place >= 0 and trial < batches[place].first_id + len(batches[place].X):
            return batches[place]
        return None

    def is_pending(self, trial: int) -> bool:
        batch = self.batch_of(trial)
        return batch is not None and batch.is_pending(trial - batch.first_id)

    def take(self, wanted: int | None = None, *, together: bool = False, repeating: Asked | None = None) -> Points:
        """Hands out new trials. They are fewer than `wanted` only where the budget or the space ends.

        Args:
            wanted: With None, they are the rest of one batch.
            together: Whether their values will come back together. If not, none is made to wait for another.
            repeating: The event of the journal that this call repeats.
        """
        clock = self.pacer.now = repeating.clock if repeating else self.pacer.stopwatch.seconds
        now = repeating.time if repeating else time.time()
        self.uses_ids |= wanted is not None
        parts = []
        left = wanted or 1
        try:
            while left > 0 and (batch := self._batch_to_send(left if together else 1)):
                parts.append(batch.send(left if wanted else batch.n_unsent, now))
                left -= len(parts[-1].ids)
        except BaseException:
            self._leave_journal()
            raise
        points = self._joined(parts)
        if self.checkpoint is not None:
            self.checkpoint.note(Asked(wanted, together, clock, now, *points))
        return points

    def record(self, answer: Answer) -> None:
        """Takes the values of pending trials."""
        if self.checkpoint is not None:
            self.checkpoint.note(answer)
        self._fill(answer)

    def apply(self, event: Event) -> None:
        """Does what an event says that is in the journal already."""
        if type(event) is Answer:
            self._fill(event)
        elif type(event) is Cancelled:
            for trial in event.ids:
                self.loop.cancel(self._pending_batch(trial), trial)
        elif type(event) is Advanced:
            self.pacer.now = event.clock
            self._tell_complete_batches()

    def advance(self) -> None:
        """Gives each batch in which no value is missing to the part that asked for it."""
        if self._complete_batch() is not None:
            self.pacer.now = self.pacer.stopwatch.seconds
            if self.checkpoint is not None:
                self.checkpoint.note(Advanced(self.pacer.now))
            self._tell_complete_batches()

    def evolve(self, function: CompiledFunction, most: int) -> bool:
        """Makes about `most` children in compiled code. Returns False if the engine or the function cannot."""
        if self.loop.state.batches:
            return False
        self._open_generation()
        if not self.loop.evolve(function, most):
            return False
        self._after_compiled_code()
        return True

    def evaluate_in_place(self, function: CompiledFunction) -> bool:
        """Evaluates the next batch in one compiled call. Returns False if other trials are under way."""
        batch = self._batch_to_send(1)
        if batch is None or batch.sent_at or len(self.loop.state.batches) > 1 or not self.loop.has_started:
            return False
        self.loop.evaluate(function)
        self._after_compiled_code()
        return True

    def result(self, stop_reason: StopReason) -> Result:
        return result_of(self, stop_reason)

    def attach_result(self, error: BaseException) -> None:
        """Lets an error that ends the run carry what has been found until then."""
        with contextlib.suppress(Exception):  # some exceptions take no attributes, and this one must not be hidden
            if getattr(error, "result", None) is None:
                result = self.result("error")
                error.result = result if result.evaluations else None  # type: ignore[attr-defined]

    def finish(self, stop_reason: StopReason | None = None, signal_name: str = "Ctrl-C") -> Result:
        result = self.result(stop_reason or self._why_done())
        assert self._audience is not None
        try:
            self._audience.end(result)
            if result.stop_reason == "interrupt":  # the caller goes on, perhaps to compare this run with whole ones
                planned = f" of {self.pacer.budget:,}" if self.pacer.budget else ""
                warn(f"Stopped by {signal_name} after {result.evaluations:,}{planned} evaluations")
            if not result.feasible:
                warn(why_infeasible(result))
        except Exception as error:
            self.attach_result(error)
            raise
        return result

    def release_trials(self) -> None:
        """Leaves the trials to the results, so that their memory is freed with those.

        The loop and its context refer to each other, and so live until the garbage collector finds them.
        """
        self.loop.trials = TrialTable.empty(self.loop.state.population)

    def save(self) -> None:
        """Writes the whole state into the checkpoint."""
        if self.checkpoint is None or not self.loop.intact:
            return
        self.checkpoint.write_state(content_of(self))

    def save_events(self, *, durable: bool = True) -> None:
        """Brings the checkpoint up to date, through its journal if that is possible."""
        if self.checkpoint is not None and self.checkpoint.can_append:
            self.checkpoint.append(self.pacer.stopwatch.seconds, durable=durable)
        else:
            self.save()

    def _begin(self, given: Floats, evaluated: Evaluated) -> None:
        problem = self.problem
        parts = self.algorithm._parts
        engine = parts.engine
        table = TrialTable(earlier_trials(problem, evaluated), self.keep_trials)
        earlier = problem._from_user(table.earlier.points)
        usable = earlier[~earlier.failed]
        self.n_earlier = len(earlier)
        if self.pacer.budget:
            size, count = population_size(problem, engine, self.pacer.budget, len(given), len(usable))
        else:  # under the clock N starts small, as nothing says yet how long an evaluation takes
            wanted = pacing.LEAST_SIZE if self.pacer.paced_by == "seconds" else pacing.USUAL_SIZE
            size, count = sized(problem, engine, wanted, len(given))
        budget = self.pacer.budget or max(pacing.first_horizon(problem, size), 2 * count)
        self.loop = Loop(self.mender.problem, parts, budget, size, np.random.default_rng(self.seed), table)
        self.loop.is_budget_firm = self.pacer.budget is not None
        # One point at least is new, so that every run begins with a batch.
        self.loop.begin(count, given, earlier, best_of(usable, count - max(1, len(given))))
        (first,) = self.loop.state.batches
        if not len(first.X):  # the whole space has been evaluated before
            self.loop.tell(first)

    def _fill(self, answer: Answer) -> None:
        ids = answer.ids
        batches = self.loop.state.batches
        batch = batches[0] if len(batches) == 1 else self._pending_batch(ids if isinstance(ids, int) else ids[0])
        if isinstance(ids, int) or ids[-1] < batch.first_id + len(batch.X):
            batch.fill(answer)
        else:
            for one in answer.split():
                self._pending_batch(one.ids).fill(one)  # type: ignore[arg-type]
        if self._early_warning is not None and not self._early_warning.is_over:
            self._early_warning.watch(answer, self.loop)

    def _pending_batch(self, trial: int) -> Batch:
        batch = self.batch_of(trial)
        assert batch is not None
        return batch

    def _batch_to_send(self, count: int) -> Batch | None:
        """Returns the first batch with rows to hand out. If there is none, the loop is asked for `count` points."""
        loop = self.loop
        while not loop.done:
            for batch in loop.state.batches:
                if batch.n_unsent:
                    if self.mender.is_behind:
                        self._repair_unsent()
                    return batch
            if not loop.can_propose:
                break
            self._open_generation()
            loop.propose(count)
            if loop.between_generations:
                self._after_generation()
        return None

    def _repair_unsent(self) -> None:
        unsent = [batch for batch in self.loop.state.batches if not batch.sent_at]
        if unsent:
            X = self.mender.caught_up(np.concatenate([batch.X for batch in unsent]))
            for batch in unsent:
                batch.X, X = np.split(X, [len(batch.X)])

    def _complete_batch(self) -> Batch | None:
        if not self.loop.done:
            for batch in self.loop.state.batches:
                if not batch.n_missing:
                    return batch
        return None

    def _tell_complete_batches(self) -> None:
        loop = self.loop
        try:
            while (batch := self._complete_batch()) is not None:
                if not loop.has_started:
                    self.pacer.enlarge_first_population(loop, len(batch.known))
                self._open_generation()
                loop.tell(batch)
                if loop.between_generations:
                    self._after_generation()
        except BaseException:
            self._leave_journal()
            raise
        self.is_late = self.pacer.now >= self.pacer.deadline

    def _after_compiled_code(self) -> None:
        self._leave_journal()
        if self.loop.between_generations:
            self.pacer.now = self.pacer.stopwatch.seconds
            self._after_generation()

    def _leave_journal(self) -> None:
        """Notes that the run has changed in a way that no event describes."""
        if self.checkpoint is not None:
            self.checkpoint.needs_state = True

    def _open_generation(self) -> None:
        loop = self.loop
        if loop.between_generations:
            loop.open_generation()
            if self._audience and loop.state.switch_generation == loop.state.generation:
                self._audience.tell("ppskit_switch", loop.context)

    def _after_generation(self) -> None:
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
        if self._audience and self._audience.tell("ppskit_generation", context):
            self._stopped_by_observer = True

    def _why_done(self) -> StopReason:
        if not self.loop.done:
            return "observer" if self._stopped_by_observer else "seconds"
        if self.loop.exhausted:
            return "exhausted"
        return "evaluations" if self.pacer.budget else "converged"

    def _joined(self, parts: list[Points]) -> Points:
        if len(parts) == 1:
            return parts[0]
        X = np.concatenate([np.empty((0, self.problem.n_variables)), *(part.X for part in parts)])
        return Points([trial for part in parts for trial in part.ids], X)
