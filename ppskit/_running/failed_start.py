"""What happens when the first evaluations of a run all fail."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, InputError, warn
from ppskit._core import best_so_far
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer
from ppskit._running.evaluation.evaluator import LIKELY_MISTAKE
from ppskit.variables._encoding import name_points

_FAILURES_FOR_WARNING = 10


def has_failed(answer: Answer) -> bool:
    """Whether every point of the answer has failed."""
    return not np.isfinite(np.atleast_2d(np.asarray(answer.values, dtype=float))).all(axis=1).any()


class EarlyWarning:
    """Warns once if the first evaluations all fail, since the cause is then often a mistake in the function."""

    def __init__(self) -> None:
        self._n_failed = 0
        self._error: str | None = None
        self.is_over = False

    def watch(self, answer: Answer, loop: Loop) -> None:
        if loop.has_started or len(loop.state.population) or not has_failed(answer):
            self.is_over = True
            return
        self._n_failed += answer.n_points
        self._error = self._error or answer.error
        if self._n_failed >= min(_FAILURES_FOR_WARNING, loop.state.first_count):
            self.is_over = True
            if best_so_far.unfinished(loop).failed.all():  # a resumed run may know a success already
                cause = self._error or "the values hold NaN or an infinity"
                warn(f"the first {self._n_failed} evaluations have all failed, and the run goes on sampling ({cause})")


def check_first_population(loop: Loop, tolerates_errors: bool) -> None:
    """Raises if the whole first population has failed, and the user has not asked to go on.

    Text or a missing output at every point is a mistake in any case. The points become pending again, so that a
    function that has been put right gets them.
    """
    state = loop.state
    if loop.has_started or state.evaluations or len(state.population):
        return
    known = best_so_far.unfinished(loop)
    is_whole_space = loop.exhausted and len(known) == state.committed > 0
    if not (len(known) >= state.first_count or is_whole_space) or not known.failed.all():
        return
    error: Exception = all_failed(np.array(known.X), loop.problem)
    if tolerates_errors:
        blocks = [loop.trials.latest(), *best_so_far.undelivered(loop)]
        texts = [text or "" for block in blocks for text in block.errors or [None] * len(block)]
        if not all(text.startswith(LIKELY_MISTAKE) for text in texts):
            return
        error = InputError(texts[0].removeprefix(LIKELY_MISTAKE))
    for batch in state.batches:
        batch.forget_values()
    raise error


def all_failed(X: Floats, problem: Problem) -> EvaluationError:
    return EvaluationError(
        f"all {len(X)} points of the first population failed (NaN or an infinity); "
        f"the first was {name_points(X[:1], problem._named)}\n  (on_error='continue' would go on sampling)",
        X,
    )
