"""Taking a run to its end with the problem's own function."""

import math

import numpy as np
from numba.extending import is_jitted

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, FileError, warn
from ppskit._basics.limits import MAX_POPULATION
from ppskit._running.batch import Batch
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.interrupts import Interrupts
from ppskit._running.evaluation.sources import Source
from ppskit._running.record import StopReason
from ppskit._running.result import Result
from ppskit._running.run import Run
from ppskit.compiled._functions import CompiledFunction, NumbaFunction
from ppskit.variables._encoding import name_points

_STRIDE_SECONDS = 0.05  # compiled code hears neither Ctrl-C nor the clock


class Driver:
    def __init__(self, run: Run, evaluator: Evaluator, source: Source, checkpoint_seconds: float) -> None:
        self._run, self._evaluator, self._source = run, evaluator, source
        self._interrupts = Interrupts(interruptible=Evaluator.evaluate.__code__)
        self._deadline = run.deadline
        self._checkpoint_seconds = math.inf if run.checkpoint is None else checkpoint_seconds
        self._next_checkpoint = run.stopwatch.seconds + self._checkpoint_seconds
        self._built_in = evaluator.function if isinstance(evaluator.function, CompiledFunction) else None
        self._compiled, self._stride = self._built_in, 1
        if is_jitted(evaluator.function) and not evaluator.vectorized and source is evaluator:
            layout = run.problem.search_space.layout
            self._compiled = NumbaFunction(evaluator.function, layout, evaluator.tolerates_errors)

    def finish(self) -> Result:
        run, interrupts = self._run, self._interrupts
        self._check_function_is_the_same()
        with interrupts:
            run.save()  # a path that cannot be written must not come to light hours later
            try:
                reason = self._advance()
            except BaseException as error:
                if interrupts.forced or not run.loop.intact:
                    raise  # the state may be half changed, so the last checkpoint is the better one
                if not isinstance(error, KeyboardInterrupt) and not interrupts.requested:
                    self._rescue(error)
                    raise
                reason = "interrupt"
            self._save()
        return run.finish(reason)

    def _advance(self) -> StopReason | None:
        run, reason, now = self._run, None, self._run.stopwatch.seconds
        while not run.done and not reason:
            if self._compiled and run.batch is None and run.evolve(self._compiled, self._stride):
                pass
            elif self._built_in and run.batch is None:
                run.advance_with(self._built_in)
            elif self._evaluate(run.ask()):
                run.tell()
            began, now = now, run.stopwatch.seconds
            # An engine that runs in compiled code takes strides that grow as long as they are quick.
            is_quick = now - began < _STRIDE_SECONDS
            self._stride = min(2 * self._stride, MAX_POPULATION) if is_quick else max(1, self._stride // 2)
            reason = self._save_or_stop(now)
        return None if run.done else reason

    def _evaluate(self, batch: Batch) -> bool:
        """False if the run was stopped before all of the batch was known."""
        if self._interrupts.requested:
            return False
        missing = batch.missing()
        for rows, values in self._source.evaluate(batch.X, missing) if missing else ():
            if self._interrupts.requested:
                return False  # Ctrl-C reaches a simulation's own process too, so these values may be spoilt
            batch.fill(rows, values)
            if self._save_or_stop(self._run.stopwatch.seconds):
                return bool(batch.known.all())
        return True

    def _save_or_stop(self, now: float) -> StopReason | None:
        if now >= self._next_checkpoint:
            self._next_checkpoint = now + self._checkpoint_seconds
            self._save()
        return "interrupt" if self._interrupts.requested else "seconds" if now >= self._deadline else None

    def _save(self) -> None:
        """A disk that has filled up is no reason to lose what is in memory."""
        try:
            self._run.save()
        except FileError as error:
            warn(f"{error}; the checkpoint is out of date, but the run is not affected")

    def _rescue(self, error: BaseException) -> None:
        """Keep what the run has, without hiding the error that ends it."""
        run = self._run
        try:
            run.save()
            if run.checkpoint is not None:
                error.add_note(f"The run is saved in {run.checkpoint}; the same call resumes it.")
        except Exception as failure:
            error.add_note(f"The checkpoint could not be written: {failure}")
        if isinstance(error, EvaluationError):
            result = run.result("error")
            error.result = result if result.evaluations else None
            if self._evaluator.tolerates_errors and not result.evaluations:
                error.add_note("If the function raises, on_error='raise' shows why.")

    def _check_function_is_the_same(self) -> None:
        """If the function differs from the checkpoint's, it may have been mended or be another problem's."""
        run = self._run
        if not run.function_changed or not len(stored := run.result("unfinished").least_violating):
            return
        values = self._values(stored.X)
        if _agree(values, np.hstack([stored.F, stored.G, stored.H])):
            return
        changed = f"the function of {run.problem.name!r} has changed"
        if _agree(values, self._values(stored.X)):
            raise FileError(
                f"{run.checkpoint} is the checkpoint of a different problem: {changed}, and gives other values at "
                f"{name_points(stored.X, run.problem._named)}. To start anew, give another path"
            )
        warn(f"{changed} since {run.checkpoint} was written. It is noisy, so it is taken to be the same problem")

    def _values(self, X: Floats) -> Floats:
        batch = Batch.of(self._run.problem, X)
        for rows, values in self._source.evaluate(X, batch.missing()):
            batch.fill(rows, values)
        return batch.values


def _agree(first: Floats, second: Floats) -> bool:
    return np.allclose(first, second, rtol=1e-6, atol=1e-12, equal_nan=True)
