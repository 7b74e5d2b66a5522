"""Chooses the hyperparameters of a Gaussian process for one output, by their likelihood and a wide prior.

`_covariance.py` says what the hyperparameters are. The mean, the variance and the warp are not among them: for given
hyperparameters, their best values are found directly. Equations are those of Rasmussen & Williams 2006, chapter 5.
The warp's slope enters as in Snelson et al. 2003.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ppskit.parts import Floats
from ppskit.surrogates._covariance import (
    NOISE,
    ROUGHNESS,
    covariance_with_slopes,
    distances_between,
    inverse_factor,
    scales_of,
)
from ppskit.surrogates._warps import Warps

_LENGTH_BOUNDS = (math.log(0.01), math.log(300))
_SHARE_BOUNDS = (math.log(1e-11), math.log(100))
# An exact function gets just enough noise to keep rounding errors harmless.
LEAST_NOISE = math.log(1e-11)
# A warp must be this much more likely than none, as a logarithm.
_WARP_PENALTY = 2.0


class Prior(NamedTuple):
    """A normal distribution for each hyperparameter."""

    medians: Floats
    spreads: Floats


class Solution(NamedTuple):
    """The best warp, mean and variance for some hyperparameters.

    Attributes:
        cost: The negative logarithm of the likelihood.
        warp: The index of the warp.
        residuals: L⁻¹ times the warped values less their mean.
    """

    cost: float
    warp: int
    mean: float
    variance: float
    residuals: Floats


class Likelihood:
    """The likelihood of one output's values, under any of some warps."""

    def __init__(self, values: Floats, warps: Warps) -> None:
        self._warped = warps.apply(values[:, None])
        self._centres = self._warped.mean(axis=0)
        self._warped -= self._centres
        self._warp_costs = -np.log(warps.slope(values[:, None])).sum(axis=0) * (1 - 1 / len(values))
        self._warp_costs[1:] += _WARP_PENALTY

    def solve(self, inverse: Floats) -> Solution:
        """Takes the result of `inverse_factor`."""
        ones = inverse.sum(axis=1)
        whitened = inverse @ self._warped
        information = ones @ ones
        means = ones @ whitened / information
        residuals = whitened - ones[:, None] * means
        degrees = max(len(inverse) - 1, 1)  # The mean takes one degree of freedom.
        variances = np.maximum((residuals * residuals).sum(axis=0) / degrees, 1e-200)
        costs = degrees / 2 * np.log(variances) + self._warp_costs
        best = int(costs.argmin())
        cost = costs[best] - np.log(inverse.diagonal()).sum() + math.log(information) / 2
        return Solution(cost, best, means[best] + self._centres[best], variances[best], residuals[:, best])

    def tune(self, inputs: Floats, start: Floats, prior: Prior, steps: int) -> tuple[float, Floats]:
        """Returns the least cost that L-BFGS finds in about so many steps, and its hyperparameters."""

        def cost_with_prior(hyperparameters: Floats) -> tuple[float, Floats]:
            cost, gradient = self._cost(inputs, hyperparameters)
            deviations = (hyperparameters - prior.medians) / prior.spreads
            return cost + float(deviations @ deviations) / 2, gradient + deviations / prior.spreads

        bounds = [_LENGTH_BOUNDS] * inputs.shape[1] + [_SHARE_BOUNDS, _SHARE_BOUNDS]
        if prior.medians[NOISE] == LEAST_NOISE:
            bounds[NOISE] = (LEAST_NOISE, LEAST_NOISE)
        options = {"maxfun": steps, "ftol": 1e-3, "gtol": 0.1}
        found = scipy.optimize.minimize(
            cost_with_prior, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return found.fun, found.x

    def _cost(self, inputs: Floats, hyperparameters: Floats) -> tuple[float, Floats]:
        """Returns the negative logarithm of the likelihood, and its gradient."""
        noise = math.exp(hyperparameters[NOISE])
        scaled = (inputs - 0.5) * scales_of(hyperparameters)
        distances = distances_between(scaled[None], scaled[None])[0]
        covariances, rough, slopes = covariance_with_slopes(distances, math.exp(hyperparameters[ROUGHNESS]))
        inverse = inverse_factor(covariances, noise)
        solution = self.solve(inverse)

        # The cost changes by half the sum of `sensitivity` times the change of the matrix.
        ones = inverse.sum(axis=1)
        directions = np.array([solution.residuals / math.sqrt(solution.variance), ones / math.sqrt(ones @ ones)])
        directions = directions @ inverse
        sensitivity = inverse.T @ inverse - directions.T @ directions
        gradient = np.empty(len(hyperparameters))
        gradient[NOISE] = noise * sensitivity.trace() / 2
        gradient[ROUGHNESS] = np.vdot(sensitivity, rough) / 2
        sensitivity *= slopes
        sensitivity.flat[:: len(inputs) + 1] = 0
        gradient[:ROUGHNESS] = sensitivity.sum(axis=1) @ scaled**2 - (scaled * (sensitivity @ scaled)).sum(axis=0)
        return solution.cost, gradient
