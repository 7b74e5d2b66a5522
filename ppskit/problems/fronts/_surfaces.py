"""Fronts in any number of objectives: a shape over m − 1 position variables, each confined to intervals."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ppskit.parts import Floats
from ppskit.problems.fronts._curves import Curve, curve_front
from ppskit.problems.fronts._spreading import spread_out

Intervals = Sequence[tuple[float, float]]
WHOLE: Intervals = ((0.0, 1.0),)

_MAX_CORNERS = 4096
_CLOUD_NUMBERS = 6_000_000


class Shape(NamedTuple):
    """A map from positions to objectives, one row a point.

    `girth(x)` is the size of the slice at one position variable's value x, for each dimension of the
    slice. Positions are drawn in proportion, or with many objectives nearly all would fall in one corner.
    """

    objectives: Callable[[Floats], Floats]
    girth: Callable[[Floats], Floats] = np.ones_like


def _nested_products(carried: Floats, closing: Floats) -> Floats:
    ones = np.ones((len(carried), 1))
    products: Floats = np.hstack([ones, np.cumprod(carried, axis=1)]) * np.hstack([closing, ones])
    return products[:, ::-1]


def _cosine(positions: Floats) -> Floats:
    return np.sin(np.pi / 2 * (1 - positions))  # exactly 0 at 1, which cos(π/2) is not


SIMPLEX = Shape(lambda X: _nested_products(X, 1 - X), girth=lambda x: x)
SPHERE = Shape(lambda X: _nested_products(_cosine(X), np.sin(np.pi / 2 * X)), girth=_cosine)


def shape_front(shape: Shape, axes: Sequence[Intervals], n_points: int) -> Floats:
    """An even spread over a shape, none of whose points dominates another."""
    if len(axes) == 1:
        curves = [Curve(lambda t: shape.objectives(t[:, None]).T, *interval) for interval in axes[0]]
        return curve_front(curves, n_points)
    return spread_out(shape_cloud(shape, axes, cloud_size(n_points, len(axes) + 1)), n_points)


def sphere_front(radius: float, n_objectives: int, n_points: int) -> Floats:
    return radius * shape_front(SPHERE, [WHOLE] * (n_objectives - 1), n_points)


def simplex_front(total: float, n_objectives: int, n_points: int) -> Floats:
    return total * shape_front(SIMPLEX, [WHOLE] * (n_objectives - 1), n_points)


def cloud_size(n_points: int, n_objectives: int) -> int:
    """How many candidates to choose `n_points` from."""
    return max(min(20 * n_points, _CLOUD_NUMBERS // n_objectives), 2 * n_points, 20_000)


def shape_cloud(shape: Shape, axes: Sequence[Intervals], size: int) -> Floats:
    """About `size` points that cover the shape, its edges and its corners."""
    shares = quasi_random(size, len(axes))
    columns = [
        _positions(shares[:, k], intervals, shape, len(axes) - 1 - k, end_share=size**-0.5)
        for k, intervals in enumerate(axes)
    ]
    return shape.objectives(np.vstack([_corners(axes), np.column_stack(columns)]))


def quasi_random(size: int, dimensions: int) -> Floats:
    """A Kronecker sequence in the unit cube: multiples of the square roots of primes, modulo 1."""
    primes = (n for n in itertools.count(2) if all(n % divisor for divisor in range(2, n)))
    strides = np.sqrt(list(itertools.islice(primes, dimensions)))
    return np.outer(np.arange(1.0, size + 1), strides) % 1


def _positions(shares: Floats, intervals: Intervals, shape: Shape, later_axes: int, end_share: float) -> Floats:
    """Invert the distribution that follows the shape's area and gives `end_share` to each interval's ends."""
    grid = np.array([np.linspace(start, stop, 129) for start, stop in intervals])
    area = np.diff(grid) * shape.girth((grid[:, 1:] + grid[:, :-1]) / 2) ** later_axes
    ends = np.full((len(grid), 1), end_share)
    weights = np.hstack([np.zeros_like(ends), ends, area / (area.sum() or 1), ends])
    knots = np.hstack([grid[:, :1], grid, grid[:, -1:]])
    return np.asarray(np.interp(shares * weights.sum(), np.cumsum(weights), knots.ravel()))


def _corners(axes: Sequence[Intervals]) -> Floats:
    """Every combination of interval ends, or if those are too many, the ones where an objective peaks."""
    ends = [np.unique(intervals) for intervals in axes]
    if math.prod(map(len, ends)) <= _MAX_CORNERS:
        return np.array(list(itertools.product(*ends)))
    least, most = np.array([(values[0], values[-1]) for values in ends]).T
    single = np.eye(len(axes) + 1, len(axes), dtype=bool)
    return np.vstack([np.where(single, least, most), np.where(single, most, least)])
