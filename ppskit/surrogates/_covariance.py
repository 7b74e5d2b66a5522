"""The covariance of a Gaussian process, as a share of its variance.

It has three terms: a smooth one (Matérn 5/2), a rough one of short range, and noise. The rough term takes up what the
smooth one cannot follow, such as ripples and cliffs. Noise would do that too, but the model would then not believe
its trials, and would propose the same infeasible point again and again.

The *hyperparameters* are the logarithms of a length for each input, of the rough term's share and of the noise's.
"""

import math

import numpy as np
import scipy

from ppskit.compiled import kernel
from ppskit.parts import Floats

ROUGHNESS = -2
NOISE = -1
"""The places of those two among the hyperparameters."""

# The rough term decays this many times faster than the smooth one. `_rough_decay` is written for this number.
_ROUGH_RATE = 16
# Stands in for a distance of 0, at which the rough term has no slope.
_SHORTEST = 1e-7


def scales_of(hyperparameters: Floats) -> Floats:
    """Returns the factors by which the inputs are multiplied before their distances are taken."""
    scales: Floats = math.sqrt(5) * np.exp(-hyperparameters[..., :ROUGHNESS])
    return scales


def distances_between(A: Floats, B: Floats) -> Floats:
    """Returns the distances from each row of A to each row of B. Both have a first axis for the outputs."""
    distances: Floats = A @ B.transpose(0, 2, 1)
    _to_distances(distances, np.einsum("opi,opi->op", A, A), np.einsum("opi,opi->op", B, B))
    return distances


def covariance(distances: Floats, roughness: Floats) -> Floats:
    """Returns the smooth and the rough term together. `roughness` has the rough term's share for each output."""
    values = np.exp(-distances)
    _add_terms(values, distances, roughness)
    return values


def covariance_with_slopes(distances: Floats, roughness: float) -> tuple[Floats, Floats, Floats]:
    """Returns, for one output, the covariance, its rough term, and −(its slope) / distance."""
    values = np.exp(-distances)
    rough = np.empty(values.shape)
    slopes = np.empty(values.shape)
    _add_terms_and_slopes(values, distances, roughness, rough, slopes)
    return values, rough, slopes


def inverse_factor(covariances: Floats, noise: float) -> Floats:
    """Returns L⁻¹, where L Lᵀ is the matrix with the noise added. The noise is raised if rounding errors need it."""
    while True:
        matrix = covariances.copy()
        matrix.flat[:: len(matrix) + 1] += noise
        factor, failure = scipy.linalg.lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failure:
            inverse: Floats = scipy.linalg.lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
            return inverse
        noise *= 10


@kernel
def _to_distances(products: Floats, row_squares: Floats, column_squares: Floats) -> None:
    for output in range(products.shape[0]):
        for row in range(products.shape[1]):
            for column in range(products.shape[2]):
                square = row_squares[output, row] + column_squares[output, column] - 2 * products[output, row, column]
                products[output, row, column] = math.sqrt(abs(square))  # Rounding can give a tiny negative number.


@kernel
def _rough_decay(decay: float) -> float:
    """Returns decay to the power of `_ROUGH_RATE`. Squaring is much faster than another exponential."""
    decay = max(decay, 1e-9)  # Numbers that underflow are slow.
    second = decay * decay
    fourth = second * second
    eighth = fourth * fourth
    return eighth * eighth


@kernel
def _add_terms(decays: Floats, distances: Floats, roughness: Floats) -> None:
    for output in range(decays.shape[0]):
        for row in range(decays.shape[1]):
            for column in range(decays.shape[2]):
                distance = distances[output, row, column]
                decay = decays[output, row, column]
                smooth = (1 + distance * (1 + distance * (1 / 3))) * decay
                decays[output, row, column] = smooth + roughness[output] * _rough_decay(decay)


@kernel
def _add_terms_and_slopes(decays: Floats, distances: Floats, roughness: float, rough: Floats, slopes: Floats) -> None:
    for row in range(decays.shape[0]):
        for column in range(decays.shape[1]):
            distance = distances[row, column]
            decay = decays[row, column]
            rough_term = roughness * _rough_decay(decay)
            rough[row, column] = rough_term
            decays[row, column] = (1 + distance * (1 + distance * (1 / 3))) * decay + rough_term
            slopes[row, column] = (1 + distance) * decay * (1 / 3) + _ROUGH_RATE * rough_term / (distance + _SHORTEST)
