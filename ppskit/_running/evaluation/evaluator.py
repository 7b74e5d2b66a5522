"""Calling the user's function, here or in a worker."""

import contextlib
import math
import signal
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.problem.outputs import Answer
from ppskit._core.problem.reader import Reader
from ppskit.variables._encoding import Encoding, name_points

LIKELY_MISTAKE = "the function gave text, or left an output out: "  # if it does so at every point, it has a mistake
_LONGEST_ERROR = 2_000  # characters; a simulator may put its whole log into an exception


@attrs.define
class Evaluator:
    """All that is needed to evaluate points. Workers get a copy."""

    function: Callable[[Any], Any]
    reader: Reader
    vectorized: bool
    tolerates_errors: bool
    encoding: Encoding | None = None  # of a named problem, whose errors name points in its owner's words
    _is_upright: bool = False  # whether a vectorised function has shown that it gives one row a point

    def evaluate(self, ids: list[int], X: Floats) -> Generator[Answer, None, None]:
        """Yields the values of these trials in their order, as they come. `X` has a row for each."""
        if not self.vectorized:
            for trial, x in zip(ids, X, strict=True):
                yield self._one(trial, x)
            return
        rows = list(range(len(ids)))
        for part in [rows] if self._is_upright else self.reader.parts(rows):
            own = slice(part[0], part[-1] + 1)
            yield from self._many(ids[own], X[own])

    def failure(self, trial: int, X: Floats, seconds: float, cause: str | BaseException) -> Answer:
        """Returns the answer for a trial that has failed, or raises the error that ends the run."""
        error = cause if isinstance(cause, BaseException) else None
        text = f"{type(error).__name__}: {error}" if error else str(cause)
        if self.tolerates_errors:
            return Answer(trial, math.nan, seconds, text[:_LONGEST_ERROR])
        if error:
            text = f"the function raised {text}"
        advice = "on_error='continue' would count such points as failed"
        raise EvaluationError(f"{text}\n  at {name_points(X, self.encoding)}\n  ({advice})", X.copy()) from error

    def _one(self, trial: int, x: Floats) -> Answer:
        began = time.perf_counter()
        try:
            returned = self.function(x.copy())
        except (Exception, SystemExit) as error:
            if _comes_from_signal(error):
                raise
            return self.failure(trial, x[None], time.perf_counter() - began, error)
        seconds = time.perf_counter() - began
        try:
            return Answer(trial, self.reader.point(returned), seconds)
        except InputError as error:
            if answer := self._salvage(trial, returned, seconds, error):
                return answer
            raise InputError(f"{error}\n  at {name_points(x[None], self.encoding)}") from None

    def _many(self, ids: list[int], X: Floats) -> Iterator[Answer]:
        began = time.perf_counter()
        try:
            returned = self.function(X.copy())
        except (Exception, SystemExit) as error:
            if _comes_from_signal(error):
                raise
            batch_error = error
        else:
            yield self._read_many(ids, returned, (time.perf_counter() - began) / len(ids))
            return
        if len(ids) == 1:
            yield self.failure(ids[0], X, time.perf_counter() - began, batch_error)
            return
        # Row by row, so that the point is named, and what fails does not depend on how a batch was split.
        for row, trial in enumerate(ids):
            yield from self._many([trial], X[row : row + 1])
        self.failure(ids[0], X, 0.0, batch_error)  # an error that no single point repeats is still an error

    def _read_many(self, ids: list[int], returned: Any, seconds: float) -> Answer:
        try:
            values = self.reader.batch(returned, len(ids))
        except InputError as error:
            if answer := self._salvage(ids, returned, seconds, error):
                return answer
            raise
        self._is_upright = True
        return Answer(ids, values, seconds)

    def _salvage(self, ids: int | list[int], returned: Any, seconds: float, error: InputError) -> Answer | None:
        """Counts a value that is no number as a failure at its point, and keeps the other values.

        Returns None for a wrong shape, or for True and False. Those are mistakes in the program, not in one point.
        """
        if not self.tolerates_errors:
            return None
        for is_lenient, prefix in ((False, ""), (True, LIKELY_MISTAKE)):
            with contextlib.suppress(InputError):
                cleaned = self.reader.with_nan_for_non_numbers(returned, isinstance(ids, list), is_lenient)
                values = self.reader.batch(cleaned, len(ids)) if isinstance(ids, list) else self.reader.point(cleaned)
                return Answer(ids, values, seconds, f"{prefix}{error}")
        return None


def _comes_from_signal(error: BaseException) -> bool:
    """Whether a signal handler has called `sys.exit`. That asks the program to end, and is no fault of the point."""
    if not isinstance(error, SystemExit):
        return False
    handlers = [getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()]
    return any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__))
