"""The true fronts of DTLZ, C-DTLZ and DC-DTLZ."""

import math

import numpy as np

from ppskit.parts import Floats
from ppskit.problems.fronts._spreading import spread_out
from ppskit.problems.fronts._surfaces import (
    SIMPLEX,
    SPHERE,
    WHOLE,
    Intervals,
    Shape,
    cloud_size,
    quasi_random,
    shape_cloud,
    shape_front,
)

_STRIPES: Intervals = ((0, 1 / 9), (5 / 9, 7 / 9))  # where cos 3πx ≥ 1/2


def _striped(shape: Shape, n_striped: int, n_objectives: int, n_points: int) -> Floats:
    return shape_front(shape, [_STRIPES if k < n_striped else WHOLE for k in range(n_objectives - 1)], n_points)


def whole_plane(n_objectives: int, n_points: int) -> Floats:
    return 0.5 * _striped(SIMPLEX, 0, n_objectives, n_points)


def whole_sphere(n_objectives: int, n_points: int) -> Floats:
    return _striped(SPHERE, 0, n_objectives, n_points)


def plane_bands(n_objectives: int, n_points: int) -> Floats:
    return 0.5 * _striped(SIMPLEX, 1, n_objectives, n_points)


def sphere_bands(n_objectives: int, n_points: int) -> Floats:
    return _striped(SPHERE, 1, n_objectives, n_points)


def plane_patches(n_objectives: int, n_points: int) -> Floats:
    return 0.5 * _striped(SIMPLEX, n_objectives, n_objectives, n_points)


def sphere_patches(n_objectives: int, n_points: int) -> Floats:
    return _striped(SPHERE, n_objectives, n_objectives, n_points)


def ellipsoids(n_objectives: int, n_points: int) -> Floats:
    """C3-DTLZ4: in each direction, the edge of the constraint of the largest objective."""

    def edge(positions: Floats) -> Floats:
        directions = SPHERE.objectives(positions)
        return np.asarray(directions / np.sqrt(1 - 0.75 * directions.max(axis=1, keepdims=True) ** 2))

    return _striped(Shape(edge, SPHERE.girth), 0, n_objectives, n_points)


def caps(radius: float, n_objectives: int, n_points: int) -> Floats:
    """C2-DTLZ2: the parts of the unit sphere within `radius` of an axis or of the diagonal."""
    angle = 2 * math.asin(min(radius / 2, math.sqrt(0.5)))
    if n_objectives == 2:
        half_width = angle / (math.pi / 2)
        arcs = [(max(middle - half_width, 0), min(middle + half_width, 1)) for middle in (0, 0.5, 1)]
        return shape_front(SPHERE, [arcs if half_width < 0.25 else WHOLE], n_points)
    centres = np.vstack([np.eye(n_objectives), np.full(n_objectives, n_objectives**-0.5)])
    size = cloud_size(n_points, n_objectives)
    # A cloud over the whole sphere supplies the edges of the orthant, but misses caps that are small.
    sphere = shape_cloud(SPHERE, [WHOLE] * (n_objectives - 1), size)
    inside = (sphere @ centres.T).max(axis=1) >= math.cos(angle)
    around_axes = [_cap(centre, angle, size // (2 * n_objectives)) for centre in centres[:-1]]
    return spread_out(np.vstack([sphere[inside], *around_axes, _cap(centres[-1], angle, size // 2)]), n_points)


def _cap(centre: Floats, angle: float, size: int) -> Floats:
    """Points within `angle` of `centre`, a tenth on the rim. Folding into the orthant keeps them within."""
    from scipy.special import ndtri

    shares = quasi_random(size, len(centre) + 1)
    tangents = ndtri(shares[:, 1:])
    tangents -= np.outer(tangents @ centre, centre)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    angles = angle * np.minimum(shares[:, :1] / 0.9, 1) ** (1 / (len(centre) - 1))
    return np.asarray(abs(np.cos(angles) * centre + np.sin(angles) * tangents))
