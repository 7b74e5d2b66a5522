"""The true fronts of DAS-CMOP1–9: each feasible position, moved along the diagonal until it is feasible."""

import math
from collections.abc import Callable

import numpy as np

from ppskit.parts import Floats
from ppskit.problems.dascmop._functions import ELLIPSE_CENTRES, Constants
from ppskit.problems.fronts._curves import Curve, curve_front
from ppskit.problems.fronts._spreading import is_non_dominated, spread_out
from ppskit.problems.fronts._surfaces import SIMPLEX, SPHERE, Intervals, Shape, cloud_size, shape_cloud

_BALL_CENTRES = np.vstack([np.eye(3), np.full(3, 1 / math.sqrt(3))])
# Dominance among lifted points is only as exact as the cloud is dense.
_LEAST_CLOUD = 200_000


def front_among_ellipses(shape: Callable[[Floats], Floats], constants: Constants, n_points: int) -> Floats:
    def lowest(t: Floats) -> Floats:
        positions = np.column_stack([t, shape(t)])
        first, second = (positions[:, None] - ELLIPSE_CENTRES).T
        squared_reach = 0.6 * (constants.obstacle_size - (first - second) ** 2 / 2.4) / 4
        return _lifted(positions, -(first + second) / 2, squared_reach, constants).T

    return curve_front([Curve(lowest, *stripe) for stripe in _stripes(constants, 1 / 40)], n_points)


def plane_among_balls(constants: Constants, n_points: int) -> Floats:
    """The standard simplex has this problem's x₂ as its first position variable, and x₁ as its second."""
    return _front_among_balls(SIMPLEX, [_stripes(constants, 0), _stripes(constants, 1 / 40)], constants, n_points)


def sphere_among_balls(constants: Constants, n_points: int) -> Floats:
    return _front_among_balls(SPHERE, [_stripes(constants, 1 / 40), _stripes(constants, 0)], constants, n_points)


def _front_among_balls(shape: Shape, axes: list[Intervals], constants: Constants, n_points: int) -> Floats:
    positions = shape_cloud(shape, axes, max(cloud_size(n_points, 3), _LEAST_CLOUD))
    offsets = [positions - centre for centre in _BALL_CENTRES]
    middle = -np.array([offset.mean(axis=1) for offset in offsets])
    squared_reach = constants.obstacle_size**2 / 3 - np.array([offset.var(axis=1) for offset in offsets])
    cloud = _lifted(positions, middle, squared_reach, constants)
    cloud = cloud[~np.isnan(cloud[:, 0])]
    return spread_out(cloud[is_non_dominated(cloud)], n_points)


def _stripes(constants: Constants, first_crest: float) -> Intervals:
    """Where in [0, 1] a wave of period 0.1 reaches the threshold. A stripe may be a single value."""
    half_width = math.acos(constants.threshold) / (20 * math.pi)
    crests = first_crest + np.arange(11) / 10
    stripes = np.round(crests[:, None] + [-half_width, half_width], 15)
    return [(max(start, 0), min(stop, 1)) for start, stop in stripes if start <= 1]


def _lifted(positions: Floats, middle: Floats, squared_reach: Floats, constants: Constants) -> Floats:
    """Positions plus the least distance in the band that clears every obstacle; NaN if there is none.

    Obstacle k, in row k, forbids the distances that are closer to `middle` than the reach.
    """
    reach = np.sqrt(np.maximum(squared_reach, 0))
    entries, exits = middle - reach, middle + reach
    distance = np.full(len(positions), constants.least_distance)
    while (inside := (entries < distance) & (distance < exits)).any():
        distance = np.where(inside, exits, distance).max(axis=0)
    return np.asarray(positions + np.where(distance <= constants.most_distance, distance, np.nan)[:, None])
