"""Decides whether a run uses an algorithm's own parts, or those of its `costly` algorithm.

The problem may say so itself. Otherwise the budget decides, or under a time limit the measured time of the first
evaluations. So the answer can change while the run goes on: when that time is known, or when a resumed run gets a
larger budget. The search then begins again with the other parts, and all trials so far serve as earlier points.
"""

import statistics
from typing import TYPE_CHECKING

import numpy as np

from ppskit._basics.errors import warn
from ppskit._compat.earlier_recipes import is_changed_auto
from ppskit._core import best_so_far
from ppskit._core.population import Population
from ppskit._core.problem.outputs import Answer
from ppskit._running.convergence import ConvergenceTracker
from ppskit._running.population_size import best_of, checked_sizes, fitting_size
from ppskit.surrogates._regions import distinct

if TYPE_CHECKING:
    from ppskit._running.run import Run

# The models take about a tenth of a second for a proposal. Under a time limit they are worth that at any budget
# if an evaluation takes this long. A run that does not use them then tells the user.
_SLOW_SECONDS = 1.0
# With a small budget they pay already if an evaluation takes this long.
_LEAST_SECONDS = 0.05
# The user is told after this many slow evaluations in a row. A single one may have compiled or loaded something.
_SLOW_EVALUATIONS = 3


def begins_costly(run: "Run") -> bool:
    """Returns whether a new run uses the `costly` algorithm."""
    if run.algorithm.costly is None:
        return False
    if run.problem.costly and is_changed_auto(run.algorithm):
        warn("the problem is costly, so the changes to 'auto' have no effect; those under the key 'costly' would")
    if run.problem.costly is not None:
        return run.problem.costly
    return _is_small(run, run.pacer.budget)


def reconsider(run: "Run") -> None:
    """Changes to the other algorithm if that now suits the run better. It is called after each generation."""
    if run.algorithm.costly is None or run.done:
        return
    if run.problem.costly is not None:
        is_costly = run.problem.costly
    elif run.pacer.budget is not None:
        is_costly = run.is_costly and run.pacer.budget <= run.algorithm.costly_budget
    elif run.pacer.paced_by == "seconds" and run.loop.state.generation == 0:
        is_costly = run.is_costly or _has_proved_slow(run)
    else:
        return
    if is_costly != run.is_costly:
        _begin_again(run, is_costly)


class SlowFunctionMonitor:
    """Tells the user of `costly=True`, once, if evaluations prove slow in a run that could use it."""

    def __init__(self, run: "Run") -> None:
        is_undecided = run.problem.costly is None and run.pacer.paced_by != "seconds"
        self.is_finished = run.algorithm.costly is None or run.is_costly or not is_undecided
        self._n_slow = 0

    def watch(self, answer: Answer) -> None:
        self._n_slow = self._n_slow + 1 if answer.seconds >= _SLOW_SECONDS else 0
        if self._n_slow >= _SLOW_EVALUATIONS:
            self.is_finished = True
            warn(
                f"an evaluation takes {answer.seconds:.3g} s. With costly=True in the problem, the search learns "
                "models of the function, and usually needs far fewer evaluations. costly=False turns this hint off"
            )


def _is_small(run: "Run", budget: int | None) -> bool:
    return budget is not None and budget <= run.algorithm.costly_budget and not is_changed_auto(run.algorithm)


def _has_proved_slow(run: "Run") -> bool:
    """Judges by the time between two values. Models think on one core, however many workers there are."""
    loop = run.loop
    seconds = run.pacer.now / loop.state.evaluations
    if seconds >= _SLOW_SECONDS:
        return not is_changed_auto(run.algorithm)
    # The run's clock also counts the start of the workers, which the trials' own times do not.
    own_seconds = np.atleast_1d(loop.trials.latest().seconds).tolist() or [seconds]
    return min(seconds, statistics.median(own_seconds)) >= _LEAST_SECONDS and _is_small(run, loop.budget)


def _begin_again(run: "Run", is_costly: bool) -> None:
    loop = run.loop
    algorithm = run.algorithm.costly if is_costly else run.algorithm
    assert algorithm is not None
    parts = algorithm._parts
    size, first_count = checked_sizes(
        run.problem, parts.engine, fitting_size(run.problem, parts.engine, loop.budget), 0
    )

    # The table may have dropped some of the best points.
    known = distinct(Population.join(best_so_far.all_trials(loop), loop.context.front))
    known = run.problem._from_user(run.problem._for_user(known))  # without the old weights of the constraints
    best = best_of(known[~known.failed], first_count - 1)
    if loop.is_budget_firm and first_count - len(best) > loop.budget - loop.state.committed:
        return
    run.is_costly = is_costly
    run.pacer.convergence = ConvergenceTracker()
    loop.change_parts(run.repair_guard.guarded_problem, parts, size)
    loop.begin(first_count, known.X[:0], known, best)
