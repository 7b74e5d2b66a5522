"""Takes a run to its end by calling the problem's own function. This is the main loop of `minimize`.

Three objects share the work:

- The `Loop` is the search. It asks its engine (such as NSGA-II) for batches of points, and selects among them.
- The `Run` wraps the loop. It hands out those points as *trials*, each with an id, and records their values. A trial
  is *pending* in between. The run also holds the limits, the clock and the checkpoint.
- The `Driver` has the trials evaluated, and decides when to save and when to stop.

Usually the driver goes batch by batch. In an asynchronous run it gives each worker a new trial as soon as that worker
is free. If the function and the engine are both compiled with numba, many children are bred, evaluated and selected
in one call, without Python.
"""

import contextlib
import math
import signal
from collections.abc import Generator

import numpy as np
from numba.extending import is_jitted

from ppskit._basics.arrays import Floats
from ppskit._basics.limits import MAX_POPULATION
from ppskit._core.batch import Points
from ppskit._core.problem.outputs import Answer
from ppskit._running.autosave import Autosave
from ppskit._running.checkpoint.resume_checks import check_function
from ppskit._running.evaluation.backends import Backend
from ppskit._running.evaluation.dispatcher import Dispatcher
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.interrupts import Interrupts, Terminated
from ppskit._running.failed_start import check_first_population
from ppskit._running.idle_workers import IdleWorkersMonitor
from ppskit._running.result.fields import StopReason
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit._running.run_end import attach_result, finish_run
from ppskit.compiled._functions import CompiledFunction, NumbaFunction

# Compiled code notices neither Ctrl-C nor the time limit, so one call of it should take about this long at most.
# It is a delay too short for a person to notice.
_COMPILED_CALL_SECONDS = 0.05


class Driver:
    """Evaluates the trials of a run until the run ends.

    Args:
        evaluator: Calls the problem's function in this process.
        backend: What evaluates the trials. It is an evaluator, or a dispatcher that sends them to workers.
        checkpoint_seconds: The time between two regular saves of the checkpoint.
    """

    def __init__(self, run: Run, evaluator: Evaluator, backend: Backend, checkpoint_seconds: float) -> None:
        self._run = run
        self._evaluator = evaluator
        self._backend = backend
        # Ctrl-C raises at once only during an evaluation. The signal handler recognises that method on the call stack
        # by its code object, which costs the evaluations nothing.
        self._interrupts = Interrupts(interruptible=Evaluator.evaluate.__code__)
        self._stopwatch = run.pacer.stopwatch  # the pacer holds the run's clock and its limits
        self._deadline = run.pacer.deadline
        self._autosave = Autosave(run, checkpoint_seconds)
        self._must_watch_clock = min(self._deadline, self._autosave.next_save_at) < math.inf
        self.idle_monitor = IdleWorkersMonitor(backend)

        # A built-in problem's function can evaluate a whole batch in one compiled call.
        self._built_in_function: CompiledFunction | None = None
        # A compiled engine can call that function without Python, and also a user's numba function.
        self._compiled_function: CompiledFunction | None = None
        self._children_per_call = 1
        if isinstance(evaluator.function, CompiledFunction):
            self._built_in_function = evaluator.function
            self._compiled_function = evaluator.function
        elif is_jitted(evaluator.function) and not evaluator.vectorized and backend is evaluator:
            layout = run.problem.search_space.layout
            self._compiled_function = NumbaFunction(evaluator.function, layout, evaluator.tolerates_errors)

    def run_to_end(self, *, asynchronous: bool) -> Result:
        """Runs the search until it ends, and returns the result.

        Args:
            asynchronous: Whether a free worker gets a new trial at once. Without workers there is nobody to wait for,
                so the run then goes batch by batch in any case.

        Raises:
            Terminated: If SIGTERM or SIGHUP has asked the whole program to end. The exception holds the result.
        """
        run = self._run
        # Only if the function's code has changed since the checkpoint, this evaluates a stored point once or twice.
        check_function(run, self._evaluate_outside_run)
        with self._interrupts:
            run.save()  # if the checkpoint cannot be written, the user learns that now, and not after hours
            stop_reason = self._search(asynchronous)
            self._autosave.save_state()

        signal_number = self._interrupts.termination
        if signal_number is None:
            return finish_run(run, stop_reason)
        terminated = Terminated(signal_number)
        terminated.result = finish_run(run, stop_reason, signal.Signals(signal_number).name)
        raise terminated

    def trials_per_round(self) -> int | None:
        """Returns how many trials the workers need at once, or None if the engine's batches stay as they are.

        An engine that asks for one point at a time is asked once for each worker, if evaluations are known to be
        costly. Otherwise it is not, so that the number of workers does not change the result.
        """
        run = self._run
        is_known_as_costly = run.problem.costly or (run.is_costly and run.pacer.paced_by == "seconds")
        if not is_known_as_costly or not isinstance(self._backend, Dispatcher):
            return None
        return self._backend.n_workers if run.loop.parts.engine.batch_size == 1 else None

    def _search(self, asynchronous: bool) -> StopReason | None:
        """Searches until the run is done, and then returns None. If it must stop earlier, it returns the reason."""
        try:
            if asynchronous and isinstance(self._backend, Dispatcher):
                return self._search_asynchronously(self._backend)
            return self._search_batch_by_batch()
        except BaseException as error:
            is_state_valid = self._run.loop.intact and not self._interrupts.forced
            is_interrupt = isinstance(error, KeyboardInterrupt) or self._interrupts.requested
            if is_state_valid and is_interrupt:
                return "interrupt"
            # A state that is half changed must not replace the last valid one, which is in the checkpoint.
            if is_state_valid:
                self._autosave.save_after_error(error)
            attach_result(self._run, error)
            raise

    def _search_batch_by_batch(self) -> StopReason | None:
        run = self._run
        stop_reason = None
        now = self._stopwatch.seconds
        # A resumed run may hold a batch that has all its values, but that the search has not received yet.
        self._deliver_batches()
        while not run.done and stop_reason is None:
            if not self._try_compiled_code():
                points = run.pending() if run.has_pending else run.hand_out(self.trials_per_round())
                self._evaluate_batch(points)
            began = now
            now = self._stopwatch.seconds
            # Each compiled call has a fixed cost, so a quick call is followed by one with twice as many children.
            # A call covers at most one generation, so a number above the largest population would change nothing.
            if now - began < _COMPILED_CALL_SECONDS:
                self._children_per_call = min(2 * self._children_per_call, MAX_POPULATION)
            else:
                self._children_per_call = max(1, self._children_per_call // 2)
            stop_reason = self._save_or_stop(now)
        if run.done:
            return None
        return stop_reason

    def _try_compiled_code(self) -> bool:
        """Evaluates the next points and gives them to the search, without Python. Returns False if it cannot."""
        run = self._run
        if self._compiled_function is None or run.has_pending:
            return False
        # A slow numba function is called from Python, where each of its values can go to the checkpoint.
        if not self._autosave.is_function_slow and run.evolve(self._compiled_function, self._children_per_call):
            return True
        if self._built_in_function is None:
            return False
        # The engine is not compiled, but the function can still write a whole batch's values into the loop's table.
        return run.evaluate_in_place(self._built_in_function)

    def _evaluate_batch(self, points: Points) -> None:
        """Evaluates the trials, and lets the search advance if all their values have arrived."""
        if self._interrupts.requested:
            return
        if points.ids:  # there are none if the search has just ended, or has found no new point
            if self._built_in_function is None:
                self._record_answers(self._backend.evaluate(points.ids, points.X))
            else:
                self._run.record(self._evaluate_built_in(self._built_in_function, points))
        if not self._run.has_pending:
            self._deliver_batches()
            self.idle_monitor.check_idle_time()

    def _evaluate_built_in(self, function: CompiledFunction, points: Points) -> Answer:
        layout = self._run.problem.search_space.layout
        table = self._run.problem._rows(points.X)
        began = self._stopwatch.seconds
        function.fill(table, layout)
        seconds_per_point = (self._stopwatch.seconds - began) / len(table)
        return Answer(points.ids, table[:, layout.f : layout.end], seconds_per_point)

    def _search_asynchronously(self, dispatcher: Dispatcher) -> StopReason | None:
        run = self._run
        run.is_asynchronous = True
        to_resend = run.pending()  # the trials that were under way when the checkpoint was written

        def next_trials(count: int) -> Points:
            """Returns up to `count` trials for a free worker, or none if the run is ending."""
            nonlocal to_resend
            if not to_resend.ids:
                self._deliver_batches()
                if not run.done and not self._interrupts.requested:
                    # One worker evaluates all these trials, so their values come back together.
                    return run.hand_out(count, together=True)
            points = Points(to_resend.ids[:count], to_resend.X[:count])
            to_resend = Points(to_resend.ids[count:], to_resend.X[count:])
            return points

        if not run.done:
            self._record_answers(dispatcher.keep_busy(next_trials, run.loop.size))
            self._deliver_batches()
        if run.done:
            return None
        return self._save_or_stop(self._stopwatch.seconds)

    def _record_answers(self, answers: Generator[Answer | None, None, None]) -> None:
        """Records the answers as they come, until they end or the run must stop.

        None in place of an answer means that the workers are still busy. It gives a chance to check the clock.
        """
        run = self._run
        with contextlib.closing(answers):
            for answer in answers:
                if self._interrupts.requested:
                    return  # the signal reaches a simulation's own process too, so these values may be wrong
                if answer is not None:
                    run.record(answer)
                    if run.checkpoint is not None:
                        self._autosave.save_if_slow(answer)
                if self._must_watch_clock and self._save_or_stop(self._stopwatch.seconds):
                    return

    def _deliver_batches(self) -> None:
        """Gives the search each batch that has all its values. Raises if the whole first population has failed."""
        if not self._run.loop.has_started:
            check_first_population(self._run.loop, self._evaluator.tolerates_errors)
        self._run.advance()

    def _save_or_stop(self, now: float) -> StopReason | None:
        """Saves the checkpoint if that is due. Returns why the run must stop now, or None if it may go on."""
        if now >= self._autosave.next_save_at:
            self._autosave.save_state()
        if self._interrupts.requested:
            return "interrupt"
        if now >= self._deadline:
            return "seconds"
        return None

    def _evaluate_outside_run(self, X: Floats) -> Floats:
        """Returns the objectives and constraints of the one point in `X`. The run does not count or record it."""
        layout = self._run.problem.search_space.layout
        values = np.full((1, layout.end - layout.f), math.nan)
        # The backend yields exactly one answer, or raises. Before that, a dispatcher yields None while it waits.
        for answer in self._backend.evaluate([0], X):
            if answer is not None:
                values[:] = answer.values
        return values
