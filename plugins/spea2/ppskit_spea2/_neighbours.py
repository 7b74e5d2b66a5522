"""Who is near whom in objective space."""

import numpy as np

from ppskit import selection


def scaled(F: np.ndarray) -> np.ndarray:
    """Each objective from 0 to 1. A row with an infinite value, as a failure has, lies at 2."""
    points, is_finite = np.full(F.shape, 2.0), np.isfinite(F).all(axis=1)
    if is_finite.any():
        points[is_finite] = selection.scaled(F[is_finite])
    return points


def nearest(points: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """For each of `rows`, the `count` nearest points in order. It is itself the first."""
    return np.column_stack([rows, selection.nearest_others(points, rows, count - 1)])
