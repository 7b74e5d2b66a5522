"""Calling the user's function, here or in a worker."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.outputs import Reader
from ppskit.variables._encoding import Encoding, name_points

Rows = int | list[int]
Values = Floats | list[float] | float


@attrs.define
class Evaluator:
    """All that is needed to evaluate points. Workers get a copy."""

    function: Callable[[Any], Any]
    reader: Reader
    vectorized: bool
    tolerates_errors: bool
    encoding: Encoding | None = None  # of a named problem, whose errors name points in its owner's words
    _is_upright: bool = False  # whether a vectorised function has shown that it gives one row a point

    def evaluate(self, X: Floats, rows: list[int]) -> Iterator[tuple[Rows, Values]]:
        """Some of the `rows` of `X` with their values, as they come, until all are done."""
        if not self.vectorized:
            for row in rows:
                yield row, self._one(X[row])
            return
        for part in [rows] if self._is_upright else self.reader.parts(rows):
            yield from self._many(X, part)

    def _one(self, x: Floats) -> Values:
        try:
            returned = self.function(x.copy())
        except Exception as error:
            return self._raised(x[None], error)
        try:
            return self.reader.point(returned)
        except InputError as error:
            raise InputError(f"{error}\n  at {name_points(x[None], self.encoding)}") from None

    def _many(self, X: Floats, rows: list[int]) -> Iterator[tuple[Rows, Values]]:
        try:
            returned = self.function(X.take(rows, axis=0))
        except Exception as error:
            batch_error = error
        else:
            values = self.reader.batch(returned, len(rows))
            self._is_upright = True
            yield rows, values
            return
        if len(rows) == 1:
            yield rows, self._raised(X[rows], batch_error)
            return
        # Row by row, so that the point is named, and what fails does not depend on how a batch was split.
        for row in rows:
            yield from self._many(X, [row])
        self._raised(X[rows], batch_error)  # an error that no single point repeats is still an error

    def _raised(self, X: Floats, error: Exception) -> float:
        return self.failure(X, f"the function raised {type(error).__name__}: {error}", error)

    def failure(self, X: Floats, what: str, cause: Exception | None = None) -> float:
        """The values of points that have failed, or the error that ends the run."""
        if self.tolerates_errors:
            return math.nan
        advice = "on_error='continue' would count such points as failed"
        raise EvaluationError(f"{what}\n  at {name_points(X, self.encoding)}\n  ({advice})", X.copy()) from cause
