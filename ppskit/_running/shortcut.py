"""When a user's numba function is called from compiled code."""

import time

from ppskit._running.evaluation.evaluator import Evaluator
from ppskit.compiled._functions import NumbaFunction
from ppskit.compiled._rows import Layout

_QUICK_SECONDS = 0.0005  # a point; above this a call from Python adds a tenth at most


class Shortcut:
    """Both ways give the same bits, so each step of a run can take the one that suits it.

    Compiled code is fast, but hears neither Ctrl-C nor the clock and cannot raise. So Python takes the
    first step, any step after a slow one, and one that compiled code gave up on.
    """

    def __init__(self, evaluator: Evaluator, layout: Layout) -> None:
        self._evaluator, self._layout = evaluator, layout
        self._function: NumbaFunction | None = None
        self._is_wrapped = False
        self._last: tuple[float, int] | None = None

    def choose(self, evaluations: int) -> NumbaFunction | None:
        """The function for the next step, given the evaluations so far; None for a call from Python."""
        then, before = self._last or (0.0, evaluations)
        is_quick = evaluations > before and time.monotonic() - then < _QUICK_SECONDS * (evaluations - before)
        if is_quick and not self._is_wrapped:
            evaluator, self._is_wrapped = self._evaluator, True
            self._function = NumbaFunction.wrap(evaluator.function, self._layout, evaluator.tolerates_errors)
        self._last = time.monotonic(), evaluations
        return self._function if is_quick else None
