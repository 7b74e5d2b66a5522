"""Finds *anchors*: points that meet the limits on the cheap outputs, and are spread over the region of such points.

Random sampling finds them if the region is large. For a small region, Gauss-Newton steps and then an evolutionary
search look for the first ones, and random walks spread more from those. The seed is fixed and the effort is counted in
calls, not in seconds, so each process finds the same anchors. `cheap_region.py` explains *allowed* and *legal*.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.cheap_function import CheapValues
from ppskit._core.problem.cheap_projection import projected
from ppskit._core.problem.cheap_region import Region, random_points
from ppskit.variables._encoding import name_points

# These numbers were chosen by judgement, so that a search that finds nothing ends within a second or two.
_N_ANCHORS = 64
BATCH_SIZE = 128
MAX_SAMPLED_BATCHES = 32
_N_PROJECTED = 16
_N_PARENTS = 32
_MAX_GENERATIONS = 100
_N_WALK_ROUNDS = 12
# The noise of a child spans this many powers of ten below the range of a variable, as the region's size is unknown.
_NOISE_DECADES = 4
# An error message names this many limits, so that it stays short.
_MAX_NAMED_LIMITS = 8


def find_anchors(region: Region) -> Floats:
    """Returns allowed points, one a row. Raises an `InputError` if it finds none."""
    random = np.random.default_rng(0)
    samples, cheap = _sample(region, random)
    anchors = _distinct(samples[region.function.are_allowed(cheap)])
    if len(anchors) >= _N_ANCHORS:
        return anchors[:_N_ANCHORS]

    # Each limit is scaled by its usual excess, so that none outweighs the others by its unit.
    scales = np.nansum(region.excess(cheap), axis=0) / len(samples)
    scales[scales == 0] = 1.0
    parents = samples[np.argsort(_violations(region, cheap, scales), kind="stable")[:_N_PARENTS]]
    reached = np.array([projected(region, x)[0] for x in parents[:_N_PROJECTED]])
    anchors = _distinct(np.vstack([anchors, reached[region.allows(reached)]]))
    if not len(anchors):
        anchors = _evolve(region, np.vstack([reached, parents]), scales, random)
    return _spread(region, anchors, random)


def _sample(region: Region, random: np.random.Generator) -> tuple[Floats, CheapValues]:
    """Returns random points with their values. It stops once enough of them are allowed."""
    batches: list[Floats] = []
    values = []
    n_allowed = 0
    while len(batches) < MAX_SAMPLED_BATCHES and n_allowed < _N_ANCHORS:
        batches.append(random_points(region.problem, BATCH_SIZE, random))
        values.append(region.function.values(batches[-1]))
        n_allowed += int(region.function.are_allowed(values[-1]).sum())
    cheap = CheapValues(
        values=np.vstack([each.values for each in values]),
        is_defined=np.concatenate([each.is_defined for each in values]),
    )
    return np.vstack(batches), cheap


def _violations(region: Region, cheap: CheapValues, scales: Floats) -> Floats:
    """Returns each point's total violation. It is infinite where a cheap output is NaN."""
    return np.where(cheap.is_defined, (region.excess(cheap) / scales).sum(axis=1), np.inf)


def _evolve(region: Region, parents: Floats, scales: Floats, random: np.random.Generator) -> Floats:
    """Lowers the violation until some points are allowed, and returns those."""
    violations = _violations(region, region.function.values(parents), scales)
    for _ in range(_MAX_GENERATIONS):
        children = _children(region, parents, random)
        cheap = region.function.values(children)
        is_allowed = region.function.are_allowed(cheap)
        if is_allowed.any():
            return _distinct(children[is_allowed])
        # The children come first, so that they win ties and the search can cross a plateau.
        candidates = np.vstack([children, parents])
        all_violations = np.concatenate([_violations(region, cheap, scales), violations])
        survivors = np.argsort(all_violations, kind="stable")[:_N_PARENTS]
        parents = candidates[survivors]
        violations = all_violations[survivors]

    reached, is_reached_allowed = projected(region, parents[0])
    if not is_reached_allowed:
        raise _no_allowed_point_error(region, parents[:1])
    return reached[None]


def _spread(region: Region, anchors: Floats, random: np.random.Generator) -> Floats:
    """Returns `_N_ANCHORS` points, or fewer, from random walks that start at the anchors and stay in the region."""
    for _ in range(_N_WALK_ROUNDS):
        children = _children(region, anchors, random)
        if region.is_equality.any():  # A random step hardly ever keeps to an equality.
            children = np.array([projected(region, x)[0] for x in children[:_N_PROJECTED]])
        anchors = _distinct(np.vstack([anchors, children[region.allows(children)]]))
        anchors = _far_apart(region, anchors)
    return anchors


def _far_apart(region: Region, X: Floats) -> Floats:
    """Returns at most `_N_ANCHORS` of the points. Each is the farthest from those that were chosen before it."""
    if len(X) <= _N_ANCHORS:
        return X
    chosen = [0]
    distances = np.full(len(X), np.inf)
    while len(chosen) < _N_ANCHORS:
        distances = np.minimum(distances, region.squared_distances(X[chosen[-1]], X))
        chosen.append(int(distances.argmax()))
    return X[chosen]


def _children(region: Region, parents: Floats, random: np.random.Generator) -> Floats:
    """Returns legal children of three kinds: between two parents, with noise, and with one or two new values."""
    count = _N_ANCHORS
    shape = (count, parents.shape[1])
    first, second = parents[random.integers(len(parents), size=(2, count))]
    mixed = region.between(first, second, random.uniform(-0.5, 1, count), random.random(shape))

    noise_sizes = 10 ** random.uniform(-_NOISE_DECADES, 0, (count, 1))
    noisy = first + noise_sizes * region.span * random.standard_normal(shape)

    renewed = first.copy()
    margin = 0.5 * region.box.is_integer
    new_values = random.uniform(region.box.lower - margin, region.box.upper + margin, shape)
    for rows in (np.arange(count), np.arange(0, count, 2)):
        columns = random.integers(shape[1], size=len(rows))
        renewed[rows, columns] = new_values[rows, columns]

    kinds = random.integers(3, size=(count, 1))
    return region.problem.legal(np.choose(kinds, [mixed, noisy, renewed]))


def _distinct(X: Floats) -> Floats:
    """Returns each row once, in the order in which they first occur."""
    _, first_rows = np.unique(X, axis=0, return_index=True)
    return X[np.sort(first_rows)]


def _no_allowed_point_error(region: Region, best: Floats) -> InputError:
    problem = region.problem
    cheap = region.function.values(best)
    if not cheap.is_defined[0]:
        return InputError("cheap_outputs gave NaN or an infinity at every point that was tried, so none is allowed")
    all_names = problem.objective_names + problem.constraint_names
    names = [all_names[column] for column in region.function.columns]
    limits = [name for name, highest in zip(names, region.function.highest, strict=True) if np.isfinite(highest)]
    misses = []
    for name, excess in zip(names, region.excess(cheap)[0], strict=True):
        if excess > 0:
            misses.append(f"{name} by {excess:.4g}")
    return InputError(
        f"no point was found that meets the limits on the cheap outputs: {_listed(limits)}\n"
        f"  The best point misses {_listed(misses)}\n"
        f"  at {name_points(best, problem._named)}"
    )


def _listed(texts: list[str]) -> str:
    shown = ", ".join(texts[:_MAX_NAMED_LIMITS])
    if len(texts) <= _MAX_NAMED_LIMITS:
        return shown
    return f"{shown} and {len(texts) - _MAX_NAMED_LIMITS} more"
