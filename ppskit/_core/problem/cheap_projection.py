"""Moves a point to a nearby one that meets the limits on the cheap outputs, by Gauss-Newton steps.

Each step is the shortest one that meets the linearised limits and the bounds. The gradients come from finite
differences, which cost no budget. Choices, permutations, subsets and controlling variables stay as they are.
`cheap_region.py` explains the words *allowed*, *legal* and *unit box*.
"""

from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._core.problem.cheap_region import Region

# The most steps for one point. Chosen by judgement: smooth limits need fewer than half as many.
_MAX_STEPS = 12
# The offset of a finite difference in the unit box. It suits functions in double precision.
_OFFSET = 1e-7
# A step aims this far inside an inequality, in the unit box. That is more than the offsets of the search's own finite
# differences, so its gradient steps can work at a point that was moved onto a limit.
_MARGIN = 1e-6
# A step aims within this share of an equality's tolerance.
_SHARE_OF_TOLERANCE = 0.01
# A linear limit may be missed by this distance in the unit box, which allows for rounding errors.
_SLACK = 1e-12
# A smaller squared residual in the least-distance problem means that the linear limits contradict each other.
_SMALLEST_RESIDUAL = 1e-9


class _LinearLimits(NamedTuple):
    """The limits `normals @ step <= room` on a step in the unit box, and the bounds `lowest <= step <= highest`."""

    normals: Floats
    room: Floats
    lowest: Floats
    highest: Floats


def projected(region: Region, x: Floats) -> tuple[Floats, bool]:
    """Returns the legal point that the steps from the legal point `x` have reached, and whether it is allowed."""
    function = region.function
    cheap = function.values(x[None])
    for _ in range(_MAX_STEPS):
        if function.are_allowed(cheap)[0] or not cheap.is_defined[0]:
            break
        moved = _stepped(region, x, cheap.values[0])
        if moved is None or np.array_equal(moved, x):
            break
        moved_cheap = function.values(moved[None])
        if not moved_cheap.is_defined[0]:
            break
        x = moved
        cheap = moved_cheap
    return x, bool(function.are_allowed(cheap)[0])


def _stepped(region: Region, x: Floats, values: Floats) -> Floats | None:
    """Returns the legal point after one step, or None if no step meets the linearised limits."""
    columns = np.flatnonzero(region.is_movable & region.problem.active(x[None])[0])
    if not len(columns):
        return None
    jacobian = _jacobian(region, x, values, columns)
    span = region.span[columns]
    is_integer = region.box.is_integer[columns]
    # The margin is impossible where two limits, or a limit and a bound, leave no room between them.
    for margin in (_MARGIN, 0.0):
        limits = _linearised(region, x, values, columns, jacobian, margin)
        step = None if limits is None else _whole_step(limits, is_integer, span)
        if step is not None:
            moved = x.copy()
            moved[columns] += step * span
            return np.asarray(region.problem.legal(moved[None])[0])
    return None


def _jacobian(region: Region, x: Floats, values: Floats, columns: Ints) -> Floats:
    """Returns the derivatives in the unit box, with a row for each cheap value. Those that are unknown are 0."""
    span = region.span[columns]
    offsets = np.where(region.box.is_integer[columns], 1.0, _OFFSET * span)
    offsets = np.where(x[columns] + offsets > region.box.upper[columns], -offsets, offsets)
    probes = np.tile(x, (len(columns), 1))
    probes[np.arange(len(columns)), columns] += offsets
    changes = region.function.values(region.problem.legal(probes)).values - values
    with np.errstate(over="ignore"):
        jacobian = changes.T * (span / offsets)
    return np.where(np.isfinite(jacobian), jacobian, 0.0)


def _linearised(
    region: Region, x: Floats, values: Floats, columns: Ints, jacobian: Floats, margin: float
) -> _LinearLimits | None:
    """Returns the limits on a step from `x`, or None if a broken limit has no gradient."""
    function = region.function
    lengths = np.hypot.reduce(jacobian, axis=1, initial=0.0)
    has_gradient = lengths > 0
    is_broken = (values < function.lowest) | (values > function.highest)
    if (is_broken & ~has_gradient).any():
        return None

    # An equality is two limits, one from each side.
    upper = has_gradient & np.isfinite(function.highest)
    lower = has_gradient & region.is_equality
    room_below_upper = (_SHARE_OF_TOLERANCE * function.highest[upper] - values[upper]) / lengths[upper]
    room_below_upper[~region.is_equality[upper]] -= margin
    room_above_lower = (values[lower] - _SHARE_OF_TOLERANCE * function.lowest[lower]) / lengths[lower]
    return _LinearLimits(
        normals=np.vstack([jacobian[upper] / lengths[upper, None], -jacobian[lower] / lengths[lower, None]]),
        room=np.concatenate([room_below_upper, room_above_lower]),
        lowest=((region.box.lower - x) / region.span)[columns],
        highest=((region.box.upper - x) / region.span)[columns],
    )


def _whole_step(limits: _LinearLimits, is_integer: Bools, span: Floats) -> Floats | None:
    """Returns a short step within the limits, which moves the integer variables by whole numbers if it can.

    Rounding them all at once would break a limit such as a fixed sum. So half of them are rounded at a time, and the
    other variables make up for that.
    """
    is_free = np.ones(len(span), dtype=bool)
    step = _shortest_step(limits, np.zeros(len(span)), is_free)
    while step is not None and (is_free & is_integer).any():
        moves = step * span
        candidates = np.flatnonzero(is_free & is_integer)
        by_error = candidates[np.argsort(abs(moves - moves.round())[candidates], kind="stable")]
        chosen = by_error[: (len(by_error) + 1) // 2]
        is_free[chosen] = False

        away_from_zero = np.sign(moves) * np.ceil(abs(moves) - _OFFSET)
        for whole_moves in (moves.round(), away_from_zero):
            rounded = step.copy()
            rounded[chosen] = whole_moves[chosen] / span[chosen]
            completed = _shortest_step(limits, rounded, is_free)
            if completed is not None:
                step = completed
                break
        else:
            break
    return step


def _shortest_step(limits: _LinearLimits, given: Floats, is_free: Bools) -> Floats | None:
    """Returns the shortest step within the limits that equals `given` where it is not free, or None if there is none.

    This least-distance problem is solved by non-negative least squares (Lawson & Hanson 1974, chapter 23).
    """
    from scipy.optimize import nnls  # slow to import, and needed only here

    room = limits.room - limits.normals[:, ~is_free] @ given[~is_free] + _SLACK
    identity = np.eye(int(is_free.sum()))
    normals = np.vstack([limits.normals[:, is_free], identity, -identity])
    room = np.concatenate([room, limits.highest[is_free], -limits.lowest[is_free]])
    if not np.isfinite(room).all():
        return None

    matrix = -np.vstack([normals.T, room])
    target = np.zeros(len(matrix))
    target[-1] = 1.0
    try:
        weights, _ = nnls(matrix, target)
    except (RuntimeError, np.linalg.LinAlgError):  # It has not converged.
        return None
    residual = matrix @ weights - target
    if -residual[-1] < _SMALLEST_RESIDUAL:
        return None
    step = given.copy()
    step[is_free] = -residual[:-1] / residual[-1]
    return step
