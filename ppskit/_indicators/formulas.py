"""Quality indicators, on raw objectives, as the paper defines them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import conform
from ppskit._core.problem.return_values import as_numbers


def igd(F: ArrayLike, front: ArrayLike) -> float:
    """Inverted generational distance: the mean distance from a point of `front` to the nearest of `F`.

    Lower is better. It is infinite if `F` has no rows.

    Example:
        >>> igd([[0, 1]], front=[[0, 1], [0, 2]])
        0.5
    """
    import moocore

    points, reference = _against_front(F, front)
    return float(moocore.igd(points, ref=reference)) if len(points) else math.inf


def igd_plus(F: ArrayLike, front: ArrayLike, *, maximize: Iterable[int] = ()) -> float:
    """IGD+ (Ishibuchi et al. 2015): IGD that counts only the objectives in which `F` is worse.

    Example:
        >>> igd_plus([[0, 1]], front=[[0, 1], [1, 0]])
        0.5
    """
    import moocore

    points, reference = _against_front(F, front)
    signs = objective_signs(reference.shape[1], maximize)
    return float(moocore.igd_plus(points * signs, ref=reference * signs)) if len(points) else math.inf


def hypervolume(F: ArrayLike, reference: ArrayLike, *, maximize: Iterable[int] = ()) -> float:
    """The volume that `F` dominates, up to the point `reference`. Higher is better; 0 if `F` has no rows.

    The time grows steeply with the number of objectives: beyond 6, expect minutes for 100 points.

    Example:
        >>> hypervolume([[1, 2], [2, 1]], reference=[3, 3])
        3.0
    """
    import moocore

    corner = as_numbers("reference", reference)
    if corner.ndim != 1 or not corner.size or not np.isfinite(corner).all():
        raise InputError(f"reference must be one finite point, not {reference!r}")
    points, signs = as_points("F", F, len(corner)), objective_signs(len(corner), maximize)
    return float(moocore.hypervolume(points * signs, ref=corner * signs)) if len(points) else 0.0


def reference_point(front: ArrayLike, *, maximize: Iterable[int] = ()) -> Floats:
    """The paper's reference point for hypervolume, 1.2 × the nadir of `front`.

    So that any sign works, the margin is 0.2 × the larger of the nadir's size and the front's range.
    """
    points = as_points("front", front, None)
    signs = objective_signs(points.shape[1], maximize)
    nadir = (points * signs).max(axis=0)
    margin = 0.2 * np.maximum(abs(nadir), np.ptp(points, axis=0))
    corner: Floats = (nadir + np.where(margin > 0, margin, 1)) * signs
    return corner


def front_size_for_igd(n_objectives: int) -> int:
    """How many points of the true front the paper measures against."""
    return 10_000 if n_objectives == 3 else 1000


def objective_signs(m: int, maximize: Iterable[int]) -> Floats:
    given = maximize if isinstance(maximize, Iterable) else [maximize]
    indices = [conform("an index in maximize", int, index) for index in given]
    if not all(index in range(m) for index in indices):
        raise InputError(f"maximize holds {indices}, but indices run from 0 to {m - 1}")
    return np.where(np.isin(np.arange(m), indices), -1.0, 1.0)


def _against_front(F: ArrayLike, front: ArrayLike | None) -> tuple[Floats, Floats]:
    if front is None:
        raise InputError("IGD needs a reference front, and none was given; hypervolume needs only a point")
    reference = as_points("front", front, None)
    return as_points("F", F, reference.shape[1]), reference


def as_points(name: str, values: Any, m: int | None) -> Floats:
    points = as_numbers(name, values)
    if m is not None and not points.size:
        return np.empty((0, m))
    if points.ndim != 2 or not points.size or m not in (None, points.shape[1]):
        raise InputError(f"{name} has shape {points.shape}, but needs one row a point: (k, {m or 'objectives'})")
    if not np.isfinite(points).all():
        raise InputError(f"{name} holds NaN or an infinity")
    return points


def hypervolume_is_quick(n_points: int, n_objectives: int) -> bool:
    """Whether the exact value takes under about a second: k points in m objectives take about k^(m/2) steps."""
    return bool(n_points ** (n_objectives / 2) <= 2e8)
