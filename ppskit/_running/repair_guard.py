"""A problem's repair within a run: its errors lose nothing, and a checkpoint knows what it does."""

from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.problem.definition import Problem

_EXAMPLES = 16


class Mender:
    """The repair is called while parts are halfway through a change, when no checkpoint can be written.

    So its error waits, and points stay unmended, until they are about to be evaluated.

    Attributes:
        is_behind: Whether the points that the loop asks for may be unmended.
        examples: Some of the first points, before and after their repair.
    """

    def __init__(self, problem: Problem, is_behind: bool = False, examples: Floats | None = None) -> None:
        self._problem, self.is_behind, self.examples = problem, is_behind, examples
        self._error: Exception | None = None

    def __call__(self, X: Floats) -> Floats:
        if self.is_behind:
            return X
        try:
            mended = self._problem._repaired(X)
        except Exception as error:
            self.is_behind, self._error = True, error
            return X
        if self.examples is None and (changed := (mended != X).any(axis=1)).any():
            self.examples = np.array([X[changed][:_EXAMPLES], mended[changed][:_EXAMPLES]])
        return mended

    @property
    def problem(self) -> Problem:
        """For the loop."""
        return self._problem._mended_by(self) if self._problem.has_repair else self._problem

    def content(self) -> dict[str, Any]:
        """For a checkpoint."""
        return {"is_behind": self.is_behind, "examples": self.examples}

    def caught_up(self, X: Floats) -> Floats:
        """Raises the error that has waited. Asked again, or after resuming, it gives the repair another try."""
        if self._error is None:
            self.is_behind = False
            X = self.problem.legal(X)
        error, self._error = self._error, None
        if error is None:
            return X
        if isinstance(error, InputError):
            raise error
        notes = "".join(f"\n  {note}" for note in getattr(error, "__notes__", ()))
        raise EvaluationError(f"the repair raised {type(error).__name__}: {error}{notes}", X.copy()) from error

    def mends_otherwise(self) -> bool:
        """Whether the examples now come out differently. A repair that draws random numbers cannot be judged."""
        if self.examples is None:
            return False
        given, then = self.examples
        now = self._problem.legal(given)
        if are_alike(now, then, self._problem):
            return False
        return all(are_alike(now, self._problem.legal(given), self._problem) for _ in range(5))


def are_alike(X: Floats, Y: Floats, problem: Problem) -> bool:
    return np.allclose(X, Y, rtol=1e-6, atol=1e-9 * (problem.upper - problem.lower))
