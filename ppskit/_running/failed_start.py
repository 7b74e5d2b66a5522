"""Raises an error, or warns, if the first evaluations of a run all fail.

An evaluation has failed if its values hold NaN or an infinity. If every point of the first population fails, the cause
is most often a mistake in the user's function. So by default the run raises an error, and keeps the points for
a corrected function. With `on_error="continue"` the run warns once, and goes on sampling.

`minimize` records values one by one, and checks them afterwards with `check_first_population`. `Optimizer.tell` must
change nothing when it raises, and so checks the values beforehand with `check_told_first_population`.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError, warn
from ppskit._core import best_so_far
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.evaluator import LIKELY_MISTAKE
from ppskit.variables._encoding import name_points

# The warning comes after this many failures, or after the first population if that is smaller. Chosen by judgement.
_FAILURES_FOR_WARNING = 10


class FailedStartMonitor:
    """Watches the first evaluations, and warns once if they all fail.

    Attributes:
        is_finished: Whether it needs no more answers, because it has seen a success or enough failures.
    """

    def __init__(self) -> None:
        self._n_failed = 0
        self._first_error: str | None = None
        self.is_finished = False

    def watch(self, answer: Answer, loop: Loop) -> None:
        """Counts an answer that has just been recorded, and warns if there have been enough failures."""
        if loop.has_started or len(loop.state.population) or not _has_failed(answer):
            self.is_finished = True
            return
        self._n_failed += answer.n_points
        if not self._first_error:
            self._first_error = answer.error
        if self._n_failed < min(_FAILURES_FOR_WARNING, loop.state.first_count):
            return
        self.is_finished = True
        if best_so_far.unfinished(loop).failed.all():  # a resumed run may know a success already
            cause = self._first_error or "the values hold NaN or an infinity"
            warn(f"the first {self._n_failed} evaluations have all failed, and the run goes on sampling ({cause})")


def check_first_population(loop: Loop, tolerates_errors: bool) -> None:
    """Raises if the recorded values of the whole first population have failed, and the user has not asked to go on.

    Text or a missing output at every point is a mistake in any case, and raises even if `tolerates_errors`. The points
    become pending again, so that a corrected function gets them.
    """
    if not _is_first_attempt(loop):
        return
    state = loop.state
    evaluated = best_so_far.unfinished(loop)
    is_whole_space = loop.exhausted and len(evaluated) > 0 and len(evaluated) == state.committed
    is_complete = len(evaluated) >= state.first_count or is_whole_space
    if not is_complete or not evaluated.failed.all():
        return

    error: Exception
    if tolerates_errors:
        messages = _error_messages(loop)
        if not all(message.startswith(LIKELY_MISTAKE) for message in messages):
            return
        error = InputError(messages[0].removeprefix(LIKELY_MISTAKE))
    else:
        error = _all_failed_error(np.array(evaluated.X), loop.problem)
    for batch in state.batches:
        batch.forget_values()
    raise error


def check_told_first_population(loop: Loop, answers: list[Answer]) -> None:
    """Raises if `answers`, one for each point and not yet recorded, are the whole first batch and have all failed."""
    if not _is_first_attempt(loop) or len(loop.state.batches) > 1:
        return
    batch = loop.state.batches[0]
    if len(answers) == len(batch.X) and all(_has_failed(answer) for answer in answers):
        raise _all_failed_error(batch.X[batch.pending_rows()], loop.problem)


def _is_first_attempt(loop: Loop) -> bool:
    """Returns whether the run is sampling its first population for the first time, and has no usable point yet."""
    state = loop.state
    return not loop.has_started and state.evaluations == 0 and len(state.population) == 0


def _has_failed(answer: Answer) -> bool:
    """Returns whether every point of the answer has failed."""
    values = np.atleast_2d(np.asarray(answer.values, dtype=float))
    has_succeeded = np.isfinite(values).all(axis=1)
    return not has_succeeded.any()


def _error_messages(loop: Loop) -> list[str]:
    """Returns the error message of each finished trial, or an empty string for a trial that has none."""
    messages = []
    for trials in [loop.trials.latest(), *best_so_far.undelivered(loop)]:
        if trials.errors:
            messages += [message or "" for message in trials.errors]
        else:
            messages += [""] * len(trials)
    return messages


def _all_failed_error(X: Floats, problem: Problem) -> EvaluationError:
    return EvaluationError(
        f"all {len(X)} points of the first population failed (NaN or an infinity); "
        f"the first was {name_points(X[:1], problem._named)}\n  (on_error='continue' would go on sampling)",
        X,
    )
