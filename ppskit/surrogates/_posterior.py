"""The predictions of Gaussian processes whose hyperparameters are known (Rasmussen & Williams 2006, chapter 2)."""

import math

import numpy as np

from ppskit.parts import Bools, Floats, Predictor, TrainingData
from ppskit.surrogates._covariance import (
    NOISE,
    ROUGHNESS,
    covariance,
    distances_between,
    inverse_factor,
    scales_of,
)
from ppskit.surrogates._likelihood import Likelihood
from ppskit.surrogates._warps import Warps, logarithmic_inputs


class Posterior(Predictor):
    """The processes of several outputs. The first axis of its arrays is that of the outputs.

    Args:
        known: The inputs of the trials, and then those of the pending points.
        values: The outputs of the trials.
        warps: For each output, the warps to choose from.
        ratios: For each output, a row for `logarithmic_inputs`. It is all 1 where the inputs stay as they are.
    """

    def __init__(
        self, known: Floats, values: Floats, hyperparameters: Floats, warps: list[Warps], ratios: Floats
    ) -> None:
        self._has_log_inputs = ratios.max(axis=1)[:, None, None] > 1
        self._ratios = ratios.max(axis=0)
        self._scales = scales_of(hyperparameters)[:, None, :]
        self._roughness = np.exp(hyperparameters[:, ROUGHNESS])
        self._known = self._scaled(known)

        n_trials, n_outputs = values.shape
        self._inverses = self._covariances(known)
        self._weights = np.empty((n_outputs, len(known), 1))
        self._means = np.empty(n_outputs)
        self._variances = np.empty(n_outputs)
        chosen = []
        for output in range(n_outputs):
            inverse = inverse_factor(self._inverses[output], math.exp(hyperparameters[output, NOISE]))
            solution = Likelihood(values[:, output], warps[output]).solve(inverse[:n_trials, :n_trials])
            self._inverses[output] = inverse.T
            # A pending point counts as if its value were the predicted one, so it has no residual.
            self._weights[output, :, 0] = solution.residuals @ inverse[:n_trials]
            self._means[output] = solution.mean
            self._variances[output] = solution.variance
            chosen.append([column[solution.warp] for column in warps[output]])
        self.warps = Warps(*np.array(chosen).T)

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        covariances = self._covariances(inputs)
        whitened = covariances @ self._inverses
        unexplained = 1 + self._roughness - np.einsum("opt,opt->po", whitened, whitened)
        return self._means_from(covariances), np.sqrt(np.maximum(unexplained, 1e-15) * self._variances)

    def means(self, inputs: Floats) -> Floats:
        return self._means_from(self._covariances(inputs))

    def warp(self, values: Floats) -> Floats:
        return self.warps.apply(values)

    def unwarp(self, predictions: Floats) -> Floats:
        return self.warps.first(predictions.shape[-1]).undo(predictions)

    def _covariances(self, inputs: Floats) -> Floats:
        return covariance(distances_between(self._scaled(inputs), self._known), self._roughness)

    def _means_from(self, covariances: Floats) -> Floats:
        means: Floats = (covariances @ self._weights)[:, :, 0].T + self._means
        return means

    def _scaled(self, inputs: Floats) -> Floats:
        """Returns, for each output, the inputs in units of its lengths."""
        if self._has_log_inputs.any():
            inputs = np.where(self._has_log_inputs, logarithmic_inputs(inputs, self._ratios), inputs)
        return np.ascontiguousarray((inputs - 0.5) * self._scales)


def linked_inputs(data: TrainingData, inputs: Floats, objectives: Floats) -> Floats:
    """Returns the inputs with the objectives beside them, each scaled so that the trials have values from 0 to 1."""
    known = data.values[:, : data.n_objectives]
    least = known.min(axis=0)
    return np.hstack([inputs, (objectives - least) / np.maximum(known.max(axis=0) - least, 1e-100)])


class Chain(Predictor):
    """Predicts some outputs from the variables, and then the *linked* ones from those predictions of the objectives."""

    def __init__(self, direct: Posterior, linked: Posterior, is_linked: Bools, data: TrainingData) -> None:
        self._direct = direct
        self._linked = linked
        self._data = data
        self._order = np.argsort(np.argsort(is_linked, kind="stable"))  # from "direct, then linked" to the outputs'
        self._warps = Warps(*np.hstack([direct.warps, linked.warps])[:, self._order])

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        direct_means, direct_deviations = self._direct.predict(inputs)
        means, deviations = self._linked.predict(self._linked_inputs(inputs, direct_means))
        # The uncertainty of each objective adds to that of the outputs which depend on it.
        variances = deviations**2
        for objective in range(self._data.n_objectives):
            shifted = direct_means.copy()
            shifted[:, objective] += direct_deviations[:, objective]
            variances += (self._linked.means(self._linked_inputs(inputs, shifted)) - means) ** 2
        return self._joined(direct_means, means), self._joined(direct_deviations, np.sqrt(variances))

    def means(self, inputs: Floats) -> Floats:
        direct_means = self._direct.means(inputs)
        return self._joined(direct_means, self._linked.means(self._linked_inputs(inputs, direct_means)))

    def warp(self, values: Floats) -> Floats:
        return self._warps.apply(values)

    def unwarp(self, predictions: Floats) -> Floats:
        return self._warps.first(predictions.shape[-1]).undo(predictions)

    def _linked_inputs(self, inputs: Floats, direct_means: Floats) -> Floats:
        objectives = self._direct.unwarp(direct_means[:, : self._data.n_objectives])
        return linked_inputs(self._data, inputs, objectives)

    def _joined(self, direct: Floats, linked: Floats) -> Floats:
        return np.hstack([direct, linked])[:, self._order]
