"""CMA-ES, the covariance matrix adaptation evolution strategy, with negative weights (Hansen 2016).

The strategy is a normal distribution, N(m, σ² C). In each iteration the caller draws samples with `sample`, sorts
them from the best to the worst, and calls `updated`. The mean m moves towards the better half. The covariance C grows
along the steps of the better half, and shrinks along those of the worse half. The step size σ grows if successive
moves of the mean point the same way, and shrinks if they cancel out.

The symbols in the comments are those of Hansen's tutorial. This file knows nothing of objectives or constraints.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ppskit.parts import Floats, State

# The eigendecomposition of C is the costly part, and C changes slowly. Chosen by experiment.
_ITERATIONS_PER_DECOMPOSITION = 4
# No eigenvalue of C falls below this share of the largest. A smaller one would be lost in a float's rounding errors.
_SMALLEST_EIGENVALUE_RATIO = 1e-14
# A safeguard: in one iteration, σ grows by a factor of at most e to this power.
_LARGEST_LOG_GROWTH = 1.0


class CMAStrategy(State):
    """The distribution from which CMA-ES samples, and its memory of earlier moves.

    Attributes:
        mean: The centre m.
        step_size: The overall scale σ.
        covariance: The shape C.
        covariance_root: The symmetric square root of C, as it was at most a few iterations ago.
        covariance_path: The evolution path p_c, a fading sum of the moves of the mean.
        step_size_path: The evolution path p_σ, a fading sum of the moves in coordinates where C is the identity.
        iteration: How many updates have been made.
    """

    mean: Floats
    step_size: float
    covariance: Floats
    covariance_root: Floats
    covariance_path: Floats
    step_size_path: Floats
    iteration: int = 0


class _Parameters(NamedTuple):
    """The weights and the learning rates, which depend only on the numbers of samples and variables."""

    weights: Floats  # w, from the best sample to the worst. The worse half has negative weights.
    effective_samples: float  # μ_eff, the effective number of samples in the weighted mean
    covariance_path_rate: float  # c_c
    step_size_path_rate: float  # c_σ
    rank_one_rate: float  # c_1
    rank_mu_rate: float  # c_μ
    step_size_damping: float  # d_σ


def first_strategy(mean: Floats, step_size: float) -> CMAStrategy:
    """Returns a strategy that samples equally far in all directions around `mean`."""
    n = len(mean)
    return CMAStrategy(
        mean=mean,
        step_size=step_size,
        covariance=np.eye(n),
        covariance_root=np.eye(n),
        covariance_path=np.zeros(n),
        step_size_path=np.zeros(n),
    )


def sample(strategy: CMAStrategy, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Returns `count` standard normal draws z, and the samples m + σ √C z that they give. Each is a row."""
    draws = random.standard_normal((count, len(strategy.mean)))
    samples = strategy.mean + strategy.step_size * (draws @ strategy.covariance_root)
    return draws, samples


def updated(strategy: CMAStrategy, draws: Floats) -> CMAStrategy:
    """Returns the strategy after one iteration. `draws` come from `sample`, sorted from the best to the worst."""
    count, n = draws.shape
    parameters = _parameters(count, n)

    n_parents = count // 2
    mean_draw = parameters.weights[:n_parents] @ draws[:n_parents]
    mean_step = mean_draw @ strategy.covariance_root

    covariance_path = _extended_path(
        strategy.covariance_path, mean_step, parameters.covariance_path_rate, parameters.effective_samples
    )
    step_size_path = _extended_path(
        strategy.step_size_path, mean_draw, parameters.step_size_path_rate, parameters.effective_samples
    )

    covariance = _adapted_covariance(strategy, draws, covariance_path, parameters)
    covariance_root = strategy.covariance_root
    if strategy.iteration % _ITERATIONS_PER_DECOMPOSITION == 0:
        covariance, covariance_root = _decomposed(covariance)

    return CMAStrategy(
        mean=strategy.mean + strategy.step_size * mean_step,
        step_size=strategy.step_size * _step_size_factor(step_size_path, parameters),
        covariance=covariance,
        covariance_root=covariance_root,
        covariance_path=covariance_path,
        step_size_path=step_size_path,
        iteration=strategy.iteration + 1,
    )


def _extended_path(path: Floats, step: Floats, rate: float, effective_samples: float) -> Floats:
    """Returns an evolution path with one more step. Under random selection, its expected length stays the same."""
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * effective_samples) * step


def _adapted_covariance(strategy: CMAStrategy, draws: Floats, path: Floats, parameters: _Parameters) -> Floats:
    """Returns C after the rank-one update along the path, and the rank-μ update along the samples' steps."""
    n = draws.shape[1]
    steps = draws @ strategy.covariance_root

    # A negative weight is divided by its draw's squared length, so that one long step cannot make C indefinite.
    rescaled = parameters.weights * n / np.square(draws).sum(axis=1)
    weights = np.where(parameters.weights < 0, rescaled, parameters.weights)

    kept_share = 1 - parameters.rank_one_rate - parameters.rank_mu_rate * parameters.weights.sum()
    rank_one_update = parameters.rank_one_rate * np.outer(path, path)
    rank_mu_update = (steps.T * (parameters.rank_mu_rate * weights)) @ steps
    covariance: Floats = kept_share * strategy.covariance
    covariance += rank_one_update + rank_mu_update
    return covariance


def _decomposed(covariance: Floats) -> tuple[Floats, Floats]:
    """Returns C with its smallest eigenvalues raised to a safe level, and the square root of that matrix."""
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    eigenvalues = np.maximum(eigenvalues, _SMALLEST_EIGENVALUE_RATIO * eigenvalues[-1])
    safe_covariance = (eigenvectors * eigenvalues) @ eigenvectors.T
    root = (eigenvectors * np.sqrt(eigenvalues)) @ eigenvectors.T
    return safe_covariance, root


def _step_size_factor(path: Floats, parameters: _Parameters) -> float:
    """Returns the factor for σ. It is above 1 if the path is longer than random selection would make it."""
    n = len(path)
    length = math.sqrt(path @ path / n)
    expected_length = 1 - 1 / (4 * n) + 1 / (21 * n * n)  # Hansen's approximation of E‖N(0, I)‖ / √n
    excess = length / expected_length - 1
    log_growth = parameters.step_size_path_rate / parameters.step_size_damping * excess
    return math.exp(min(_LARGEST_LOG_GROWTH, log_growth))


@functools.lru_cache(maxsize=8)
def _parameters(count: int, n: int) -> _Parameters:
    """Returns the defaults for `count` samples in `n` variables. The formulas are those of Hansen's table 1."""
    raw_weights = np.log((count + 1) / 2 / np.arange(1, count + 1))
    positive, negative = np.split(raw_weights, [count // 2])
    positive = positive / positive.sum()
    mu_eff = float(1 / (positive @ positive))

    rank_one_rate = 2 / ((n + 1.3) ** 2 + mu_eff)
    rank_mu_rate = min(1 - rank_one_rate, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))

    # The sum of the negative weights has two limits. At the first, the old C keeps its full weight in the update.
    # The second keeps C positive definite.
    limit_for_no_decay = 1 + rank_one_rate / rank_mu_rate
    limit_for_definiteness = (1 - rank_one_rate - rank_mu_rate) / (n * rank_mu_rate)
    negative = negative / -negative.sum() * min(limit_for_no_decay, limit_for_definiteness)

    step_size_path_rate = (mu_eff + 2) / (n + mu_eff + 5)
    return _Parameters(
        weights=np.concatenate([positive, negative]),
        effective_samples=mu_eff,
        covariance_path_rate=(4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n),
        step_size_path_rate=step_size_path_rate,
        rank_one_rate=rank_one_rate,
        rank_mu_rate=rank_mu_rate,
        step_size_damping=1 + step_size_path_rate + 2 * max(0.0, math.sqrt((mu_eff - 1) / (n + 1)) - 1),
    )
