"""The built-in ways to choose a point: by its gain in hypervolume, times its chance of being feasible.

The hypervolume is measured along rays that start at the reference point: it is proportional to the mean of the m-th
power of the length that the front dominates on each ray (Zhang & Golovin 2020). That works for any number m of
objectives. With one, the expected gain is the usual expected improvement.
"""

import functools

import numpy as np
import scipy

from ppskit import Acquisition
from ppskit.compiled import kernel
from ppskit.parts import Candidates, Floats, part

_N_RAYS = 256
_N_SCENARIOS = 32
# The scenarios are spread this much wider than the normal distribution, and weighted to make up for it. A small chance
# of a gain then still counts.
_SCENARIO_SPREAD = 1.5


@part
class ExpectedGain(Acquisition):
    """The expected gain in hypervolume, times the chance of being feasible. Uncertainty makes a point attractive.

    While no trial is feasible, only that chance counts.

    Source: Emmerich, Giannakoglou & Naujoks 2006; the constraints as in Schonlau, Welch & Jones 1998.
    """

    def score(self, candidates: Candidates, random: np.random.Generator) -> Floats:
        n_objectives = len(candidates.ideal)
        normal = scipy.special.ndtri(_even_points(_N_SCENARIOS, n_objectives))
        # With many objectives, a wide spread in each would give nearly all the weight to one scenario.
        spread = _SCENARIO_SPREAD ** min(1, 2 / n_objectives)
        weights = np.exp((1 - spread**2) * (normal**2).sum(axis=1) / 2)
        return _log_gains(candidates, spread * normal, weights / weights.sum(), random)


@part
class PredictedGain(Acquisition):
    """The gain in hypervolume if the predicted objectives come true, times the chance of being feasible.

    Source: de Winter, van Stein & Bäck 2021.
    """

    def score(self, candidates: Candidates, random: np.random.Generator) -> Floats:
        return _log_gains(candidates, np.zeros((1, len(candidates.ideal))), np.ones(1), random)


def _log_gains(candidates: Candidates, scenarios: Floats, weights: Floats, random: np.random.Generator) -> Floats:
    if not len(candidates.front):
        return candidates.log_feasibility
    extent = candidates.reference - candidates.ideal
    # Each objective becomes its lead over the reference point, which is 1 at the ideal point.
    front = (candidates.reference - candidates.front) / extent
    leads = np.ascontiguousarray((candidates.reference - candidates.objectives(scenarios)) / extent)
    inverse_rays = 1 / _rays(len(extent), random)
    covered = np.zeros(len(inverse_rays))
    _fill_covered(np.ascontiguousarray(front), inverse_rays, covered)
    gains = np.zeros(len(leads))
    _fill_gains(leads, leads.max(axis=1), weights, inverse_rays, covered, gains)
    with np.errstate(divide="ignore"):
        scores: Floats = np.log(gains) + candidates.log_feasibility
    return scores


def _rays(n_objectives: int, random: np.random.Generator) -> Floats:
    """Returns unit vectors with positive entries, evenly spread. They differ in each call, so no gap stays unseen."""
    if n_objectives == 1:
        return np.ones((1, 1))
    if n_objectives == 2:
        angles = (np.arange(_N_RAYS) + random.uniform(0.01, 0.99)) / _N_RAYS * np.pi / 2
        return np.column_stack([np.cos(angles), np.sin(angles)])
    shares = (_even_points(4 * _N_RAYS, n_objectives) + random.random(n_objectives)) % 1
    vectors = np.maximum(scipy.special.ndtri(0.5 + shares / 2), 1e-9)
    rays: Floats = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    return rays


@functools.cache
def _even_points(count: int, n_columns: int) -> Floats:
    """Returns Sobol's points, moved to the middle of their cells so that none is on the edge of the unit box."""
    points: Floats = scipy.stats.qmc.Sobol(n_columns, scramble=False).random(count) + 0.5 / count
    return points


@kernel
def _length_on_ray(lead: Floats, inverse_ray: Floats) -> float:
    length = np.inf
    for objective in range(len(lead)):
        length = min(length, lead[objective] * inverse_ray[objective])
    return length


@kernel
def _power(base: float, exponent: int) -> float:
    """It is several times faster than `**`."""
    power = base
    for _ in range(1, exponent):
        power *= base
    return power


@kernel
def _fill_covered(front: Floats, inverse_rays: Floats, covered: Floats) -> None:
    for ray in range(len(inverse_rays)):
        for point in range(len(front)):
            covered[ray] = max(covered[ray], _length_on_ray(front[point], inverse_rays[ray]))


@kernel
def _fill_gains(
    leads: Floats, best_leads: Floats, weights: Floats, inverse_rays: Floats, covered: Floats, gains: Floats
) -> None:
    n_objectives = inverse_rays.shape[1]
    for point in range(len(leads)):
        for ray in range(len(inverse_rays)):
            if _length_on_ray(best_leads[point], inverse_rays[ray]) <= covered[ray]:
                continue
            volume = _power(covered[ray], n_objectives)
            for scenario in range(len(weights)):
                length = _length_on_ray(leads[point, scenario], inverse_rays[ray])
                if length > covered[ray]:
                    gains[point] += weights[scenario] * (_power(length, n_objectives) - volume)
