"""The surrogate of a problem: what the models predict for its objectives, its constraints and its failures.

Its *columns* are the objectives F, the inequalities G, one more inequality that is broken where the function fails,
and the equalities H. Columns that come from the problem's cheap outputs are computed exactly. All objectives are
minimised.
"""

from typing import Any, NamedTuple

import attrs
import numpy as np
import scipy

from ppskit import InputError, Model, Population, Problem
from ppskit.parts import Bools, Floats, Ints, Predictor, State, TrainingData, adapt, checked_pair
from ppskit.selection import placeholder_rows
from ppskit.surrogates._inputs import Inputs

# The time of a proposal grows with the number of models. So only this many inequalities get a model each. They are
# those that are broken most often, and one more model predicts the worst of the others.
_MOST_INEQUALITIES = 24
# The standard deviation of `_nearness_to_failures`.
_FAILURE_DOUBT = 0.1
# That nearness is raised by this times the share of failed trials. The more fail, the nearer to a success it searches.
_FAILURE_CAUTION = 0.3
# Stands in for a cheap output that has no value, which means that the point is not allowed.
_FORBIDDEN = 1e30


class Memory(State):
    """The model's state, and the inequalities that had a model each."""

    outputs: Any = None
    inequalities: list[int] = attrs.Factory(list)


class Prediction(NamedTuple):
    """The normal distributions of the columns at some points, on the models' own scale. An exact column is as it is."""

    means: Floats
    deviations: Floats


def is_usable(trials: Population) -> Bools:
    """Marks the trials with real values. The others have failed, or have a huge number that stands for that."""
    usable = ~trials.failed
    usable[usable] = ~placeholder_rows(trials.table[usable, trials.layout.f : trials.layout.end])
    return usable


class Surrogate:
    """Fits the models when it is made. At least one trial must be usable.

    Attributes:
        memory: What to give to the next surrogate.
        n_inequalities: How many of its columns are inequalities.
        failure_column: The last of those.
    """

    def __init__(
        self,
        problem: Problem,
        model: Model,
        memory: Memory,
        trials: Population,
        pending: Floats,
        random: np.random.Generator,
    ) -> None:
        self.problem = problem
        self.inputs = Inputs(problem)
        self._model = model
        usable = is_usable(trials)
        values = trials.table[usable, trials.layout.f : trials.layout.end]
        self._choose_columns(values)
        own_inequalities = self._own_inequalities.tolist()
        self.memory = memory.replace(inequalities=own_inequalities)
        if own_inequalities != memory.inequalities:
            self.memory.outputs = None

        inputs = self.inputs.of(trials.X)
        known = TrainingData(
            inputs=inputs[usable],
            values=self._as_columns(values)[:, self._modelled],
            pending=self.inputs.of(pending),
            ratios=self.inputs.ratios,
            n_objectives=int((self._modelled < problem.n_objectives).sum()),
            noisy=problem.noisy,
        )
        self._outputs: Predictor | None = None
        if len(self._modelled):
            predictor, self.memory.outputs = checked_pair(model, "fit", model.fit(self.memory.outputs, known, random))
            self._outputs = adapt(predictor, Predictor)
        self._successes = inputs[usable]
        self._failures = inputs[~usable]

    def predict(self, X: Floats, *, needs_deviations: bool = True) -> Prediction:
        means = np.full((len(X), self._n_columns), -1.0)
        deviations = np.zeros(means.shape)
        exact = self.problem.cheap_values(X)
        if exact is not None:
            exact[:, : self.problem.n_objectives] *= self.problem.search_space.signs
            means = self._as_columns(np.where(np.isfinite(exact), exact, _FORBIDDEN))
        inputs = self.inputs.of(X)
        if self._outputs is not None and not needs_deviations:
            means[:, self._modelled] = self._outputs.means(inputs)
        elif self._outputs is not None:
            columns = self._modelled
            means[:, columns], deviations[:, columns] = self._checked(self._outputs, inputs, len(columns))
        if len(self._failures):
            failed_share = len(self._failures) / (len(self._failures) + len(self._successes))
            means[:, self.failure_column] = self._nearness_to_failures(inputs) + _FAILURE_CAUTION * failed_share
            deviations[:, self.failure_column] = _FAILURE_DOUBT
        return Prediction(means, deviations)

    def values(self, prediction: Prediction, shifts: Floats | float = 0.0) -> Floats:
        """Returns the columns in their own units, `shifts` standard deviations above their medians."""
        values = prediction.means + shifts * prediction.deviations
        if self._outputs is not None:
            values[..., self._modelled] = self._outputs.unwarp(values[..., self._modelled])
        return values

    def objectives(self, prediction: Prediction, scenarios: Floats) -> Floats:
        """See `Candidates.objectives`."""
        n_objectives = self.problem.n_objectives
        means, deviations = (columns[:, None, :n_objectives] for columns in prediction)
        values: Floats = means + scenarios * deviations
        modelled = self._modelled[self._modelled < n_objectives]
        if self._outputs is not None:
            values[:, :, modelled] = self._outputs.unwarp(values[:, :, modelled])
        return values

    def log_feasibility(self, prediction: Prediction) -> Floats:
        """Returns the logarithm of each point's chance to succeed and be feasible, if the columns are independent."""
        first_equality = self.failure_column + 1
        limits = np.zeros((2, self._n_columns))
        limits[0, first_equality:] = -self.tolerances
        limits[1, first_equality:] = self.tolerances
        if self._outputs is not None:
            limits[:, self._modelled] = self._outputs.warp(limits[:, self._modelled])
        # The tiny numbers let an exact value on its limit count as feasible.
        deviations = np.maximum(prediction.deviations, 1e-100)
        lower = (limits[0] - prediction.means - 1e-90) / deviations
        upper = (limits[1] - prediction.means + 1e-90) / deviations
        chances: Floats = scipy.special.log_ndtr(upper[:, self.problem.n_objectives : first_equality]).sum(axis=1)
        chances += _log_chance_between(lower[:, first_equality:], upper[:, first_equality:]).sum(axis=1)
        # Predictions deep inside a failing region rest on nothing, and may promise enough to outweigh any small chance.
        is_deep = prediction.means[:, self.failure_column] > _FAILURE_DOUBT
        return chances + np.where(is_deep, -np.inf, 0.0)

    @property
    def tolerances(self) -> Floats:
        """Those of the equalities."""
        return self.problem.search_space.tolerances[self.problem.n_inequalities :]

    def _nearness_to_failures(self, inputs: Floats) -> Floats:
        """Returns −1 at a success, 1 at a failure, and 0 where the nearest of each kind are equally far.

        A smooth model would do worse. It takes the jump at the edge of a failing region for noise.
        """
        to_success = scipy.spatial.distance.cdist(inputs, self._successes).min(axis=1)
        to_failure = scipy.spatial.distance.cdist(inputs, self._failures).min(axis=1)
        nearness: Floats = (to_success - to_failure) / (to_success + to_failure + 1e-100)
        return nearness

    def _choose_columns(self, values: Floats) -> None:
        problem = self.problem
        first_equality = problem.n_objectives + problem.n_inequalities
        inequalities = np.arange(problem.n_objectives, first_equality)
        is_cheap = np.isin(np.arange(values.shape[1]), problem.cheap_columns)
        costly = inequalities[~is_cheap[inequalities]]
        often_broken_first = costly[np.argsort(-(values[:, costly] > 0).sum(axis=0), kind="stable")]
        self._pooled = often_broken_first[_MOST_INEQUALITIES:]
        self._pooled_scales = np.maximum(values[:, self._pooled].std(axis=0), 1e-100)
        self._own_inequalities: Ints = np.setdiff1d(inequalities, self._pooled)
        self.n_inequalities = len(self._own_inequalities) + bool(len(self._pooled)) + 1
        self.failure_column = problem.n_objectives + self.n_inequalities - 1
        self._n_columns = self.failure_column + 1 + problem.n_equalities

        is_modelled = self._as_columns(np.where(is_cheap, 0.0, 1.0)[None])[0] > 0
        self._modelled = np.flatnonzero(is_modelled)

    def _as_columns(self, values: Floats) -> Floats:
        """Converts F, G and H of points that have not failed."""
        problem = self.problem
        blocks = [values[:, : problem.n_objectives], values[:, self._own_inequalities]]
        if len(self._pooled):
            blocks.append((values[:, self._pooled] / self._pooled_scales).max(axis=1, keepdims=True))
        blocks.append(np.full((len(values), 1), -1.0))
        blocks.append(values[:, problem.n_objectives + problem.n_inequalities :])
        return np.hstack(blocks)

    def _checked(self, predictor: Predictor, inputs: Floats, n_outputs: int) -> tuple[Floats, Floats]:
        means, deviations = predictor.predict(inputs)
        shape = (len(inputs), n_outputs)
        if np.shape(means) != shape or np.shape(deviations) != shape or not np.isfinite(means + deviations).all():
            name = type(self._model).__name__
            raise InputError(f"the predictor of {name} must return finite means and deviations of the shape {shape}")
        return means, deviations


def _log_chance_between(lower: Floats, upper: Floats) -> Floats:
    """Returns the logarithm of the chance that a standard normal number lies between the limits."""
    # The lower tail is the one that can be computed precisely, so an interval above 0 is mirrored.
    is_above = lower > 0
    near = scipy.special.log_ndtr(np.where(is_above, -lower, upper))
    far = scipy.special.log_ndtr(np.where(is_above, -upper, lower))
    chances: Floats = near + np.log(np.maximum(-np.expm1(far - near), 1e-16))
    return chances
