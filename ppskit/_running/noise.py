"""The front of a noisy run. It rests on estimates of the true values, and not on the luckiest values that were seen."""

from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core import best_so_far
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._running.convergence import REFERENCE_PROGRESS, ConvergenceTracker
from ppskit.selection import farthest_points, scaled
from ppskit.surrogates._estimates import estimate

# A noisy front has at most this many solutions, or as many as the archive gives if that is more.
_USUAL_SOLUTIONS = 100


class NoisyFront(NamedTuple):
    """The solutions, with all objectives minimised.

    Attributes:
        estimated: The points, with their estimated values.
        measured: The same points, each with the values of one of its trials.
        errors: The standard errors of the estimated F, G and H, side by side.
    """

    estimated: Population
    measured: Population
    errors: Floats


def noisy_front(loop: Loop, archived: Population) -> NoisyFront:
    """Returns the solutions by the estimates. `archived` is the front by the measured values."""
    problem = loop.problem
    trials = _trials(loop)
    front = estimate(problem, trials).front(problem.n_objectives)
    F = front.values[:, : problem.n_objectives]
    most = max(_USUAL_SOLUTIONS, len(archived))
    if len(F) > most:
        front = front.take(farthest_points(scaled(F), most, np.unique(F.argmin(axis=0))))
    front = front.take(np.argsort(front.values[:, 0], kind="stable"))

    measured = trials[front.rows]
    table = measured.table.copy()
    table[:, measured.layout.f : measured.layout.end] = front.values
    return NoisyFront(problem._with_violations(table), measured, front.errors)


def has_stopped_moving(loop: Loop, convergence: ConvergenceTracker, negligible: float) -> bool | None:
    """Returns whether the last fifth of the trials has moved the front by less than its standard errors.

    A movement up to `negligible` counts as none. It returns None if nothing is feasible with confidence.
    """
    n_objectives = loop.problem.n_objectives
    trials = _trials(loop)
    estimates = estimate(loop.problem, trials)
    front = estimates.front(n_objectives)
    if not len(front.rows):
        return None
    n_before = len(trials) - (1 - REFERENCE_PROGRESS) * loop.state.evaluations
    if n_before <= 0:  # The table has dropped all earlier trials, and more of them would not help the estimates.
        return True
    before = estimates.take(np.flatnonzero(estimates.rows < n_before)).front(n_objectives)
    if not len(before.rows):
        return False
    F = front.values[:, :n_objectives]
    usual_error = np.median(front.errors[:, :n_objectives] / convergence.extent(F))
    return bool(convergence.movement_between(before.values[:, :n_objectives], F) <= max(negligible, usual_error))


def _trials(loop: Loop) -> Population:
    """Returns the run's trials from the oldest on. If it keeps too few, its population is all that there is."""
    undelivered = [loop.problem._from_user(trials.points) for trials in best_so_far.undelivered(loop)]
    trials = Population.join(best_so_far.all_trials(loop), *undelivered)
    if len(trials) < len(loop.state.population):
        return loop.state.population
    return trials
