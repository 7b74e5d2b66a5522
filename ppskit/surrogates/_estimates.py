"""Estimates the true front of a noisy problem from a run's trials.

The best values that a run has seen are its luckiest draws. So a Gaussian process with noise is fitted to each objective
and constraint. It averages over repeated and neighbouring trials, and says how uncertain that average is. The solutions
are then chosen by these estimates. The trials that it learns from are chosen by their age, and never by their values,
since that would bring the luck back in.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ppskit import Population, Problem
from ppskit.parts import Floats, Ints, TrainingData
from ppskit.selection import non_dominated
from ppskit.surrogates._gaussian_process import GaussianProcess
from ppskit.surrogates._inputs import Inputs
from ppskit.surrogates._surrogate import is_usable
from ppskit.surrogates._threads import one_thread

CONFIDENCE = 0.98
"""The least chance that a solution is really feasible."""

# The time grows with the cube of the trials, so no more than these are learnt from, and no more than these estimated.
_MOST_TO_LEARN_FROM = 1000
_MOST_TO_ESTIMATE = 2500
# With fewer trials than this, nothing can be said of the noise.
_LEAST_TRIALS = 4
# Each fit tries one more start for the hyperparameters.
_N_FITS = 2
# An output is exact if its model reproduces the trials to within this share of their spread.
_EXACT_SHARE = 1e-4


class Estimates(NamedTuple):
    """Some trials, with a row for each in every field. All objectives are minimised.

    Attributes:
        rows: Their places among the trials that were given.
        values: The estimates of F, G and H, side by side.
        errors: The standard errors of those.
        chances: The chances that they are really feasible.
    """

    rows: Ints
    values: Floats
    errors: Floats
    chances: Floats

    def front(self, n_objectives: int) -> "Estimates":
        """Returns those that are feasible with enough confidence, and whose estimates no other such trial dominates."""
        confident = self.take(np.flatnonzero(self.chances >= CONFIDENCE))
        return confident.take(np.arange(len(confident.rows))[non_dominated(confident.values[:, :n_objectives].copy())])

    def take(self, places: Ints) -> "Estimates":
        return Estimates(self.rows[places], self.values[places], self.errors[places], self.chances[places])


def estimate(problem: Problem, trials: Population) -> Estimates:
    """Returns estimates for the trials, which come in the order of their age. Of very many, the older are thinned."""
    usable = np.flatnonzero(is_usable(trials))
    taught = trials[usable[_recent_rows(len(usable), _MOST_TO_LEARN_FROM)]]
    rows = usable[_recent_rows(len(usable), _MOST_TO_ESTIMATE)]
    rows = rows[np.sort(np.unique(trials.X[rows], axis=0, return_index=True)[1])]
    layout = trials.layout
    values = trials.table[rows, layout.f : layout.end]
    errors = np.zeros(values.shape)
    with one_thread():
        for column in range(values.shape[1]):
            if column in problem.cheap_columns:
                continue
            if len(taught) < _LEAST_TRIALS:
                errors[:, column] = np.inf
                continue
            found = _estimate_column(problem, taught.X, taught.table[:, layout.f + column], trials.X[rows])
            if found is not None:
                values[:, column], errors[:, column] = found
    return Estimates(rows, values, errors, _chances(problem, values, errors))


def _recent_rows(count: int, most: int) -> Ints:
    """Returns at most `most` of `count` rows: half of them are the last ones, and the others are evenly spaced."""
    if count <= most:
        return np.arange(count)
    first_recent = count - most // 2
    # The first trials lie far from the front, and would only blur the model there.
    older = np.linspace(min(count // 4, count - most), first_recent - 1, most // 2).round().astype(np.int64)
    return np.concatenate([older, np.arange(first_recent, count)])


def _estimate_column(problem: Problem, known: Floats, values: Floats, X: Floats) -> tuple[Floats, Floats] | None:
    """Returns the estimates at `X` and their standard errors. Returns None if this output shows no noise."""
    if _repeats_agree(known, values):
        return None
    inputs = Inputs(problem)
    data = TrainingData(inputs=inputs.of(known), values=values[:, None], ratios=inputs.ratios, noisy=True)
    model = GaussianProcess(growth=0)
    random = np.random.default_rng(0)
    state = None
    for _ in range(_N_FITS):
        predictor, state = model.fit(state, data, random)
    residuals = predictor.unwarp(predictor.means(data.inputs)) - data.values
    if abs(residuals).max() <= _EXACT_SHARE * values.std():
        return None
    means, deviations = predictor.predict(inputs.of(X))
    errors = (predictor.unwarp(means + deviations) - predictor.unwarp(means - deviations)) / 2
    return predictor.unwarp(means)[:, 0], errors[:, 0]


def _repeats_agree(X: Floats, values: Floats) -> bool:
    """Returns whether several points were evaluated again, and each gave the same value every time."""
    n_points = len(np.unique(X, axis=0))
    n_outcomes = len(np.unique(np.column_stack([X, values]), axis=0))
    return np.ptp(values) == 0 or (n_outcomes == n_points and len(X) - n_points >= _LEAST_TRIALS)


def _chances(problem: Problem, values: Floats, errors: Floats) -> Floats:
    """Returns each row's chance to meet all constraints, if their errors are normal and independent."""
    constraints = values[:, problem.n_objectives :]
    tolerances = problem.search_space.tolerances
    # The tiny numbers let an exact value on its limit count as feasible.
    deviations = np.maximum(errors[:, problem.n_objectives :], 1e-100)
    chances = scipy.special.ndtr((tolerances - constraints + 1e-90) / deviations)
    too_low = scipy.special.ndtr((-tolerances - constraints - 1e-90) / deviations)
    chances[:, problem.n_inequalities :] -= too_low[:, problem.n_inequalities :]
    joint: Floats = chances.prod(axis=1)
    return joint
