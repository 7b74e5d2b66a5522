"""Choosing points that lie far apart."""

import math

import numpy as np
import scipy  # which loads its slow submodules on first use

from ppskit.compiled import kernel, squared_distances
from ppskit.parts import Floats, Ints

# A k-d tree pays from so many points and centres on, SciPy's import included, in at most so many dimensions.
_TREE_SIZE, _TREE_DIMENSIONS = 3000, 6


def scaled(F: Floats) -> Floats:
    """Each column mapped to [0, 1]; a constant one to 0."""
    low = F.min(axis=0)
    span = F.max(axis=0) - low
    unit: Floats = (F - low) / np.where(span > 0, span, 1)
    return unit


def farthest_points(points: Floats, count: int, given: Ints) -> Ints:
    """`given`, and then again and again the row farthest from all chosen, up to `count` rows."""
    chosen = np.resize(given, count)
    _choose_farthest(np.array(points.T, order="C"), chosen, len(given), *np.empty((2, len(points))))
    return chosen


def nearest_rows(points: Floats, centres: Floats) -> Ints:
    """For each point, the row of the nearest centre; of several, the first."""
    is_large = min(len(points), len(centres)) >= _TREE_SIZE and centres.shape[1] <= _TREE_DIMENSIONS
    if not (is_large and np.isfinite(points).all() and np.isfinite(centres).all()):
        return _nearest_of_all(points, centres)
    distances, rows = scipy.spatial.KDTree(centres).query(points, k=2)
    owners, is_tie = rows[:, 0].astype(np.int64), distances[:, 0] >= distances[:, 1] * (1 - 1e-9)
    owners[is_tie] = _nearest_of_all(points[is_tie], centres)
    return np.asarray(owners)


def _nearest_of_all(points: Floats, centres: Floats) -> Ints:
    owners = np.zeros(len(points), dtype=np.int64)
    columns, centres = np.array(points.T, order="C"), np.array(centres, order="C")
    _find_nearest(columns, centres, owners, np.full(len(points), math.inf), np.empty(len(points)))
    return owners


@kernel
def _find_nearest(columns: Floats, centres: Floats, owners: Ints, nearest: Floats, distances: Floats) -> None:
    for k in range(len(centres)):
        squared_distances(columns, 0, centres[k], distances)
        for j in range(len(distances)):
            is_nearer = distances[j] < nearest[j]
            owners[j], nearest[j] = k if is_nearer else owners[j], distances[j] if is_nearer else nearest[j]


@kernel
def _choose_farthest(columns: Floats, chosen: Ints, n_given: int, nearest: Floats, distances: Floats) -> None:
    for j in range(len(nearest)):
        nearest[j] = math.inf
    farthest = 0
    for k in range(len(chosen)):
        if k >= n_given:
            widest = -1.0
            for j in range(len(nearest)):
                if nearest[j] > widest:
                    widest, farthest = nearest[j], j
            chosen[k] = farthest
        squared_distances(columns, 0, columns[:, chosen[k]], distances)
        distances[chosen[k]] = -1
        for j in range(len(nearest)):
            nearest[j] = min(nearest[j], distances[j])


def nearest_others(points: Floats, rows: Ints, count: int) -> Ints:
    """For each of `rows`, the `count` nearest other points, the nearest first."""
    nearest = np.zeros((len(rows), min(count, len(points) - 1)), dtype=np.int64)
    columns, rows = np.array(points.T, dtype=float, order="C"), np.array(rows, dtype=np.int64)
    if nearest.size:
        _list_nearest(columns, rows, nearest, np.empty(len(points)))
    return nearest


@kernel
def _list_nearest(columns: Floats, rows: Ints, nearest: Ints, distances: Floats) -> None:
    for k in range(len(rows)):
        squared_distances(columns, 0, columns[:, rows[k]], distances)
        listed, count = nearest[k], 0
        for j in range(len(distances)):
            if j != rows[k] and (count < len(listed) or distances[j] < distances[listed[-1]]):
                place, count = min(count, len(listed) - 1), min(count + 1, len(listed))
                while place > 0 and distances[listed[place - 1]] > distances[j]:
                    listed[place], place = listed[place - 1], place - 1
                listed[place] = j
