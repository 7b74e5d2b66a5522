"""Calls the user's function, in this process or in a worker, and turns what it returns into answers.

A *trial* is a point to evaluate, with an id. An `Answer` holds the values of trials: their objectives F, inequalities G
and equalities H.

A plain function is called once for each point, and a vectorised function once for many. If the function raises, the
run either ends with an error that names the point, or counts that point as failed. The argument `on_error` chooses
which. If a vectorised call raises, its points are evaluated again one by one, to find the point at fault.
"""

import contextlib
import math
import signal
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from typing import Any

import attrs

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.problem.cheap_function import CheapFunction, joined_batch, joined_point
from ppskit._core.problem.output_reader import Reader
from ppskit._core.problem.outputs import Answer
from ppskit.variables._encoding import Encoding, name_points

# The start of a failed trial's message. If every point of the first population has it, the function has a mistake.
LIKELY_MISTAKE = "the function gave text, or left an output out: "
# A failed trial keeps this much of its message, since a simulator may put its whole log there. Chosen by judgement.
_MAX_ERROR_CHARACTERS = 2_000
# A run proposes only allowed points. But `cheap_outputs` may have been edited while a point was pending.
_NOT_ALLOWED = "the point breaks a limit on a cheap output, so the function was not called"


@attrs.define
class Evaluator:
    """Holds all that is needed to evaluate points. Workers get a copy.

    Attributes:
        reader: Turns what the function returns into the values of F, G and H.
        vectorized: Whether the function takes many points at once.
        tolerates_errors: Whether an error counts as a failed point. If not, it ends the run.
        encoding: The variables of a named problem, so that a message can give a point in the user's own terms.
        cheap: The problem's `cheap_outputs`. It is called first, so that an error in it wastes no costly evaluation.
    """

    function: Callable[[Any], Any]
    reader: Reader
    vectorized: bool
    tolerates_errors: bool
    encoding: Encoding | None = None
    cheap: CheapFunction | None = None
    _has_returned_rows: bool = False  # whether a vectorised function has shown that it gives one row per point

    def evaluate(self, ids: list[int], X: Floats) -> Generator[Answer, None, None]:
        """Yields the values of these trials in their order, as they come. `X` has a row for each."""
        if not self.vectorized:
            for trial, x in zip(ids, X, strict=True):
                yield self._evaluate_point(trial, x)
            return

        # A square array would not show whether the function has returned one row or one column per point. So, until
        # the function has shown that, the batch is split into calls whose arrays cannot be square.
        rows = list(range(len(ids)))
        calls = [rows] if self._has_returned_rows else self.reader.split_into_calls(rows)
        for call in calls:
            call_rows = slice(call[0], call[-1] + 1)
            yield from self._evaluate_vectorized(ids[call_rows], X[call_rows])

    def fail(self, trial: int, X: Floats, seconds: float, cause: str | BaseException) -> Answer:
        """Returns the answer for a trial that has failed. If errors are not tolerated, it raises instead.

        Args:
            X: The points that may be at fault.
            cause: What the function has raised, or a text that says what has happened to its worker.
        """
        self.raise_unless_tolerated(X, cause)
        return Answer(trial, math.nan, seconds, _as_text(cause)[:_MAX_ERROR_CHARACTERS])

    def raise_unless_tolerated(self, X: Floats, cause: str | BaseException) -> None:
        """Raises an `EvaluationError` that names the points `X`, unless errors count as failed points."""
        if self.tolerates_errors:
            return
        text = _as_text(cause)
        error = None
        if isinstance(cause, BaseException):
            error = cause
            text = f"the function raised {text}"
        advice = "on_error='continue' would count such points as failed"
        raise EvaluationError(f"{text}\n  at {name_points(X, self.encoding)}\n  ({advice})", X.copy()) from error

    def _evaluate_point(self, trial: int, x: Floats) -> Answer:
        if self.cheap is not None:
            (cheap_outputs,), (is_allowed,) = self.cheap.records(x[None])
            if not is_allowed:
                return Answer(trial, math.nan, 0.0, _NOT_ALLOWED)
        began = time.perf_counter()
        try:
            returned = self.function(x.copy())
        except (Exception, SystemExit) as error:
            if _comes_from_signal(error):
                raise
            return self.fail(trial, x[None], time.perf_counter() - began, error)
        seconds = time.perf_counter() - began
        if self.cheap is not None:
            returned = joined_point(returned, cheap_outputs)

        try:
            return Answer(trial, self.reader.read_point(returned), seconds)
        except InputError as error:
            answer = self._read_with_failures(trial, returned, seconds, error)
            if answer is None:
                raise InputError(f"{error}\n  at {name_points(x[None], self.encoding)}") from None
            return answer

    def _evaluate_vectorized(self, ids: list[int], X: Floats) -> Iterator[Answer]:
        """Yields one answer for all the points or, if that call raises, one for each point."""
        if self.cheap is not None:
            cheap_outputs, is_allowed = self.cheap.records(X)
            if not is_allowed.all():
                yield from self._evaluate_allowed(ids, X, is_allowed)
                return
        began = time.perf_counter()
        try:
            returned = self.function(X.copy())
        except (Exception, SystemExit) as error:
            if _comes_from_signal(error):
                raise
            batch_error = error
        else:
            seconds_per_point = (time.perf_counter() - began) / len(ids)
            if self.cheap is not None:
                returned = joined_batch(returned, cheap_outputs)
            yield self._read_batch(ids, returned, seconds_per_point)
            return

        if len(ids) == 1:
            yield self.fail(ids[0], X, time.perf_counter() - began, batch_error)
            return
        # Row by row, so that the point is named, and what fails does not depend on how a batch was split.
        for row, trial in enumerate(ids):
            yield from self._evaluate_vectorized([trial], X[row : row + 1])
        # An error that no single point repeats is still an error.
        self.raise_unless_tolerated(X, batch_error)

    def _evaluate_allowed(self, ids: list[int], X: Floats, is_allowed: Bools) -> Iterator[Answer]:
        """Yields an answer for each point. Those that break a limit on a cheap output fail without a call."""
        for row, trial in enumerate(ids):
            if is_allowed[row]:
                yield from self._evaluate_vectorized([trial], X[row : row + 1])
            else:
                yield Answer(trial, math.nan, 0.0, _NOT_ALLOWED)

    def _read_batch(self, ids: list[int], returned: Any, seconds_per_point: float) -> Answer:
        try:
            values = self.reader.read_batch(returned, len(ids))
        except InputError as error:
            answer = self._read_with_failures(ids, returned, seconds_per_point, error)
            if answer is None:
                raise
            return answer
        self._has_returned_rows = True
        return Answer(ids, values, seconds_per_point)

    def _read_with_failures(
        self, ids: int | list[int], returned: Any, seconds: float, error: InputError
    ) -> Answer | None:
        """Reads again what the reader has refused with `error`, now with NaN for each value that is no number.

        Such a value is then a failure at its point, and the other values are kept. Returns None if errors are not
        tolerated. It also returns None for a wrong shape, or for True and False, since those are mistakes in the
        program and not at one point.
        """
        if not self.tolerates_errors:
            return None
        with contextlib.suppress(InputError):  # None and complex numbers are ordinary failures
            values = self._read_with_nan(ids, returned, allows_text_or_missing=False)
            return Answer(ids, values, seconds, str(error))
        with contextlib.suppress(InputError):
            values = self._read_with_nan(ids, returned, allows_text_or_missing=True)
            return Answer(ids, values, seconds, f"{LIKELY_MISTAKE}{error}")
        return None

    def _read_with_nan(self, ids: int | list[int], returned: Any, allows_text_or_missing: bool) -> Any:
        cleaned = self.reader.with_nan_for_non_numbers(returned, isinstance(ids, list), allows_text_or_missing)
        if isinstance(ids, list):
            return self.reader.read_batch(cleaned, len(ids))
        return self.reader.read_point(cleaned)


def _as_text(cause: str | BaseException) -> str:
    if isinstance(cause, BaseException):
        return f"{type(cause).__name__}: {cause}"
    return cause


def _comes_from_signal(error: BaseException) -> bool:
    """Returns whether a signal handler has called `sys.exit`. That ends the program, and is no fault of the point."""
    if not isinstance(error, SystemExit):
        return False
    handler_codes = [getattr(signal.getsignal(number), "__code__", None) for number in signal.valid_signals()]
    return any(frame.f_code in handler_codes for frame, _ in traceback.walk_tb(error.__traceback__))
