"""Calls the problem's repair and its `cheap_outputs` for a run, so that an error in either loses no work.

The repair is called while the search is halfway through changing its state. No checkpoint can be written at that
moment. So the guard delays an error, and returns the points unrepaired. It raises the error just before those points
would be evaluated, when the run can be saved. A resumed run repairs them before it goes on.
The same holds for `cheap_outputs`, by which points are moved within their limits.

The guard also keeps a few points from before and after their repair. With these, a resumed run can check that the
repair still does the same.
"""

from collections.abc import Callable
from typing import Any, NoReturn, Self, TypeVar

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.batch import Batch
from ppskit._core.problem.definition import Problem

T = TypeVar("T")

# How many repaired points a checkpoint keeps as examples. Chosen by judgement.
_MAX_EXAMPLES = 16
# A repair that gives the same result this many more times is taken to draw no random numbers. Chosen by judgement.
_REPEATS_TO_RULE_OUT_CHANCE = 5
# Two points are the same if they differ by no more than rounding could explain. That is this share of their values,
_RELATIVE_TOLERANCE = 1e-6
# plus this share of the variable's range, for values near 0. Both were chosen by judgement.
_RANGE_TOLERANCE = 1e-9


class RepairGuard:
    """Wraps the problem's repair and its `cheap_outputs`, and delays their errors.

    Attributes:
        has_skipped_points: Whether the points that the loop asks for may be unrepaired.
        examples: Some of the first points that the repair has changed. `examples[0]` holds them as they were before,
            and `examples[1]` as they were after.
    """

    def __init__(self, problem: Problem, has_skipped_points: bool = False, examples: Floats | None = None) -> None:
        self._problem = problem
        self.has_skipped_points = has_skipped_points
        self.examples = examples
        self._delayed_error: Exception | None = None

    def __call__(self, X: Floats) -> Floats:
        """Returns the repaired points. Once the repair has raised, it returns the points as they are."""
        repaired = self.delaying_errors(lambda: self._problem._repaired(X), fallback=X)
        if self.examples is None:
            is_changed = (repaired != X).any(axis=1)
            if is_changed.any():
                before = X[is_changed][:_MAX_EXAMPLES]
                after = repaired[is_changed][:_MAX_EXAMPLES]
                self.examples = np.array([before, after])
        return repaired

    def delaying_errors(self, call: Callable[[], T], fallback: T) -> T:
        """Returns the result of a call of the repair or `cheap_outputs`. After an error, it returns `fallback`."""
        if self.has_skipped_points:
            return fallback
        try:
            return call()
        except Exception as error:
            self.has_skipped_points = True
            self._delayed_error = error
            return fallback

    @property
    def guarded_problem(self) -> Problem:
        """The problem for the loop to use. Its repair and its `cheap_outputs` go through this guard.

        It raises an error if `cheap_outputs` does not work, or if no point meets the limits on those outputs.
        """
        problem = self._problem
        if problem._cheap is not None:
            try:
                problem._cheap.check()
            except Exception as error:
                _raise_for_user(error, np.empty((0, problem.n_variables)))
            problem = problem._with_cheap_guard(self.delaying_errors)
        if problem.has_repair:
            problem = problem._with_repair_wrapper(self)
        return problem

    def repair_unsent(self, batches: list[Batch]) -> None:
        """Raises the delayed error, if there is a batch of which nothing has been handed out yet.

        When it is called again, or in a resumed run, it gives the repair another try on the points of those batches.
        """
        unsent = [batch for batch in batches if not batch.sent_at]
        if not unsent:
            return
        X = np.concatenate([batch.X for batch in unsent])
        if self._delayed_error is None:
            self.has_skipped_points = False
            X = self.guarded_problem.legal(X)  # this calls the guard, which may delay a new error
        self._raise_delayed_error(X)

        start = 0
        for batch in unsent:
            end = start + len(batch.X)
            batch.X = X[start:end]
            start = end

    def repairs_examples_differently(self) -> bool:
        """Returns whether the problem's repair now gives other results for the examples.

        A repair that draws random numbers cannot be judged, and so gives False.
        """
        if self.examples is None:
            return False
        problem = self._problem._without_cheap_limits()
        before, stored_result = self.examples
        new_result = problem.legal(before)
        if are_same_points(new_result, stored_result, problem):
            return False
        for _ in range(_REPEATS_TO_RULE_OUT_CHANCE):
            if not are_same_points(new_result, problem.legal(before), problem):
                return False
        return True

    def content(self) -> dict[str, Any]:
        """Returns the state as a dict for the checkpoint. Its keys are part of the file format."""
        return {"is_behind": self.has_skipped_points, "examples": self.examples}

    @classmethod
    def from_content(cls, content: dict[str, Any], problem: Problem) -> Self:
        """Rebuilds the guard from the dict that `content` returned."""
        return cls(problem, content.get("is_behind", False), content.get("examples"))

    def _raise_delayed_error(self, X: Floats) -> None:
        """Raises the delayed error, if there is one, and forgets it. `X` are the points that it has left unrepaired."""
        error = self._delayed_error
        if error is None:
            return
        self._delayed_error = None
        _raise_for_user(error, X)


def _raise_for_user(error: Exception, X: Floats) -> NoReturn:
    """Raises an error of ppskit as it is. Any other comes from the repair, and is the cause of an `EvaluationError`."""
    if isinstance(error, InputError | EvaluationError):
        raise error
    notes = "".join(f"\n  {note}" for note in getattr(error, "__notes__", ()))
    raise EvaluationError(f"the repair raised {type(error).__name__}: {error}{notes}", X.copy()) from error


def are_same_points(X: Floats, Y: Floats, problem: Problem) -> bool:
    """Returns whether two arrays of points are equal apart from rounding errors."""
    ranges = problem.upper - problem.lower
    return np.allclose(X, Y, rtol=_RELATIVE_TOLERANCE, atol=_RANGE_TOLERANCE * ranges)
