"""Taking a run to its end with the problem's own function."""

import contextlib
import math
import signal
from collections.abc import Generator, Iterator

import numpy as np
from numba.extending import is_jitted

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, warn
from ppskit._basics.limits import MAX_POPULATION
from ppskit._core.batch import Points
from ppskit._core.problem.outputs import Answer
from ppskit._running.checkpoint.resume_checks import check_function
from ppskit._running.evaluation.dispatcher import SLOW_SECONDS, Dispatcher
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.interrupts import Interrupts, Terminated
from ppskit._running.evaluation.sources import Source
from ppskit._running.failed_start import check_first_population
from ppskit._running.result.fields import StopReason
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit.compiled._functions import CompiledFunction, NumbaFunction

_STRIDE_SECONDS = 0.05  # compiled code hears neither Ctrl-C nor the clock
_SLOW_CALL_SECONDS = 0.1  # of a vectorised function, however many points it gets
_SECONDS_FOR_SYNC = 1.0  # of evaluations; the system is then asked to write them through, against a power cut

# The user is told of idle workers once they have had no task for this share of the time, and for this long.
_IDLE_SHARE = 0.3
_IDLE_SECONDS = 0.25


class Driver:
    def __init__(self, run: Run, evaluator: Evaluator, source: Source, checkpoint_seconds: float) -> None:
        self._run = run
        self._evaluator = evaluator
        self._source = source
        self._interrupts = Interrupts(interruptible=Evaluator.evaluate.__code__)
        self._stopwatch = run.pacer.stopwatch
        self._deadline = run.pacer.deadline
        self._checkpoint_seconds = math.inf if run.checkpoint is None else checkpoint_seconds
        self._next_checkpoint = self._stopwatch.seconds + self._checkpoint_seconds
        self._watches_clock = min(self._deadline, self._checkpoint_seconds) < math.inf
        self._unsaved_seconds = 0.0  # of slow evaluations, as is the next
        self._unsynced_seconds = 0.0
        self._has_disk_failed = False
        self._has_warned_of_idling = False
        self._is_slow = False  # whether the latest evaluations were
        self._stride = 1
        self._built_in = evaluator.function if isinstance(evaluator.function, CompiledFunction) else None
        self._compiled = self._built_in
        if is_jitted(evaluator.function) and not evaluator.vectorized and source is evaluator:
            layout = run.problem.search_space.layout
            self._compiled = NumbaFunction(evaluator.function, layout, evaluator.tolerates_errors)

    def finish(self, *, asynchronous: bool) -> Result:
        run = self._run
        interrupts = self._interrupts
        check_function(run, self._values)
        with interrupts:
            run.save()  # a path that cannot be written must not come to light hours later
            try:
                if asynchronous and isinstance(self._source, Dispatcher):
                    reason = self._keep_workers_busy(self._source)
                else:
                    reason = self._go_batch_by_batch()
            except BaseException as error:
                is_whole = run.loop.intact and not interrupts.forced  # if not, the file holds the better state
                if not is_whole or not (isinstance(error, KeyboardInterrupt) or interrupts.requested):
                    self._rescue(error, is_whole)
                    raise
                reason = "interrupt"
            with self._surviving_the_disk():
                run.save()
        if interrupts.termination is None:
            return run.finish(reason)
        ending = Terminated(interrupts.termination)
        ending.result = run.finish(reason, signal.Signals(interrupts.termination).name)
        raise ending

    def _go_batch_by_batch(self) -> StopReason | None:
        run = self._run
        reason = None
        now = self._stopwatch.seconds
        self._advance()  # a checkpoint may have been written just before this
        while not run.done and not reason:
            if not self._advance_in_compiled_code():
                self._evaluate(run.pending() if run.has_pending else run.take())
            began = now
            now = self._stopwatch.seconds
            # An engine that runs in compiled code takes strides that grow as long as they are quick.
            if now - began < _STRIDE_SECONDS:
                self._stride = min(2 * self._stride, MAX_POPULATION)
            else:
                self._stride = max(1, self._stride // 2)
            reason = self._save_or_stop(now)
        return None if run.done else reason

    def _advance_in_compiled_code(self) -> bool:
        """A slow numba function is called from Python, where each of its values can go to the checkpoint."""
        if self._compiled is None or self._run.has_pending:
            return False
        if not self._is_slow and self._run.evolve(self._compiled, self._stride):
            return True
        return self._built_in is not None and self._run.evaluate_in_place(self._built_in)

    def _evaluate(self, points: Points) -> None:
        if self._interrupts.requested:
            return
        if points.ids and self._built_in is not None:
            self._run.record(self._evaluate_built_in(self._built_in, points))
        elif points.ids:
            self._record_all(self._source.evaluate(*points))
        if not self._run.has_pending:
            self._advance()
            self._warn_of_idling()

    def _evaluate_built_in(self, function: CompiledFunction, points: Points) -> Answer:
        layout = self._run.problem.search_space.layout
        table = self._run.problem._rows(points.X)
        began = self._stopwatch.seconds
        function.fill(table, layout)
        return Answer(points.ids, table[:, layout.f : layout.end], (self._stopwatch.seconds - began) / len(table))

    def _keep_workers_busy(self, dispatcher: Dispatcher) -> StopReason | None:
        run = self._run
        run.is_asynchronous = True
        unsent = run.pending()  # those that were under way when the checkpoint was written

        def supply(count: int) -> Points:
            nonlocal unsent
            if not unsent.ids:
                self._advance()
                if not run.done and not self._interrupts.requested:
                    return run.take(count, together=True)
            points = Points(unsent.ids[:count], unsent.X[:count])
            unsent = Points(unsent.ids[count:], unsent.X[count:])
            return points

        if not run.done:
            self._record_all(dispatcher.keep_busy(supply, run.loop.size))
            self._advance()
        return None if run.done else self._save_or_stop(self._stopwatch.seconds)

    def _record_all(self, answers: Generator[Answer | None, None, None]) -> None:
        """Records the answers as they come, until they end or the run must stop."""
        run = self._run
        with contextlib.closing(answers):
            for answer in answers:
                if self._interrupts.requested:
                    return  # the signal reaches a simulation's own process too, so these values may be spoilt
                if answer is not None:
                    run.record(answer)
                    if run.checkpoint is not None:
                        self._save_if_slow(answer)
                if self._watches_clock and self._save_or_stop(self._stopwatch.seconds):
                    return

    def _advance(self) -> None:
        if not self._run.loop.has_started:
            check_first_population(self._run.loop, self._evaluator.tolerates_errors)
        self._run.advance()

    def _save_if_slow(self, answer: Answer) -> None:
        seconds = answer.seconds * answer.n_points
        self._is_slow = answer.seconds >= SLOW_SECONDS or seconds >= _SLOW_CALL_SECONDS
        if not self._is_slow or self._has_disk_failed:
            return
        self._unsaved_seconds += seconds
        self._unsynced_seconds += seconds
        # A quick function is slow now and then, when the machine is busy. That must not start a long write.
        assert self._run.checkpoint is not None
        if self._unsaved_seconds >= self._run.checkpoint.backlog_seconds:
            durable = self._unsynced_seconds >= _SECONDS_FOR_SYNC
            with self._surviving_the_disk():
                self._run.save_events(durable=durable)
            self._unsaved_seconds = 0.0
            if durable:
                self._unsynced_seconds = 0.0

    def _save_or_stop(self, now: float) -> StopReason | None:
        if now >= self._next_checkpoint:
            with self._surviving_the_disk():
                self._run.save()
            self._next_checkpoint = self._stopwatch.seconds + self._checkpoint_seconds
        if self._interrupts.requested:
            return "interrupt"
        return "seconds" if now >= self._deadline else None

    @contextlib.contextmanager
    def _surviving_the_disk(self) -> Iterator[None]:
        """A disk that has filled up is no reason to lose what is in memory."""
        try:
            yield
        except FileError as error:
            self._has_disk_failed = True  # until the next regular write succeeds
            warn(f"{error}; the checkpoint is out of date, but the run is not affected")
        else:
            self._has_disk_failed = False

    def _warn_of_idling(self) -> None:
        source = self._source
        if self._has_warned_of_idling or not isinstance(source, Dispatcher):
            return
        if source.idle_seconds >= max(_IDLE_SECONDS, _IDLE_SHARE * source.waited_seconds):
            self._has_warned_of_idling = True
            warn(
                f"the workers have been idle for {source.idle_seconds / source.waited_seconds:.0%} of the time, as "
                "each batch waits for its slowest point; asynchronous=True keeps them busy, but the run is then "
                "not repeatable"
            )

    def warn_of_single_points(self) -> None:
        engine = self._run.loop.parts.engine
        if engine.batch_size == 1:
            self._has_warned_of_idling = True
            advice = "set asynchronous=True, or engine.batch_size (30 does as well as 1), or use the recipe 'auto'"
            warn(f"{type(engine).__name__} breeds one child at a time, which keeps one worker busy; {advice}")

    def _rescue(self, error: BaseException, is_whole: bool) -> None:
        """Keeps what the run has, without hiding the error that ends it."""
        run = self._run
        if run.checkpoint is not None and is_whole:
            try:
                run.save()
                error.add_note(f"The run is saved in {run.checkpoint.path}; the same call resumes it.")
            except Exception as failure:
                error.add_note(f"The checkpoint could not be written: {failure}")
        run.attach_result(error)

    def _values(self, X: Floats) -> Floats:
        """Evaluates one point outside the run."""
        layout = self._run.problem.search_space.layout
        values = np.empty((1, layout.end - layout.f))
        for answer in filter(None, self._source.evaluate([0], X)):
            values[:] = answer.values
        return values
