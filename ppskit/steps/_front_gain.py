"""Measures how much a point from a local search improves on the population's front.

The front is the set of feasible members that no other feasible member dominates, and `F` holds the objectives. The
front's extent is its range in each objective. Objectives are divided by the extent, so that their units do not matter.
A point's gain is how far it lies ahead of the front on that scale. A CMA-ES search compares the gain with a
threshold, to decide whether it should go on.
"""

import numpy as np

from ppskit import Context, Population
from ppskit.parts import Floats
from ppskit.selection import feasible_front, placeholder_rows

# With one objective, a smaller relative gain does not count. Chosen by experiment.
_SINGLE_OBJECTIVE_THRESHOLD = 1e-4
# With several objectives, a gain must exceed this share of the spacing of the front's points. Chosen by experiment.
_SHARE_OF_SPACING = 0.6
# While no member is feasible, a point counts as a gain if its violation is below this share of the members' lowest.
# Chosen by experiment.
_SHARE_OF_VIOLATION = 0.5
# If the front has fewer than two points, an objective's extent is at least this share of its smallest absolute value.
# Chosen by experiment.
_MIN_RELATIVE_EXTENT = 1e-2
# An extent outside these limits is too near the limits of a float to divide by.
_SMALLEST_EXTENT = 1e-300
_LARGEST_EXTENT = 1e300


def front_of(points: Population) -> Population:
    """Returns the feasible points that no other feasible point dominates, in lexicographic order."""
    rows, _ = feasible_front(points, points[:0])
    return points[rows]


def goal_matrix(front: Population, members: Population, trade_off: float) -> Floats:
    """Returns the matrix that turns objectives into goals, as `F @ matrix`. A local search minimises the goals.

    Goal i is objective i divided by the front's extent, plus `trade_off` times the sum of all objectives on that scale.
    """
    extent = _extent(front, members)
    return (np.eye(len(extent)) + trade_off) / extent[:, None]


def gain_threshold(context: Context) -> float:
    """Returns the smallest gain that counts as progress.

    It is about the distance between neighbours on a front with as many points as the population. A smaller gain proves
    nothing, because a point between two neighbours achieves it even if the front has fully converged.
    """
    n_objectives = context.problem.n_objectives
    if n_objectives == 1:
        return _SINGLE_OBJECTIVE_THRESHOLD
    spacing = context.population_size ** (-1 / (n_objectives - 1))
    return float(_SHARE_OF_SPACING * spacing)


def gain_of(point: Population, members: Population) -> float:
    """Returns how far the members' front would have to move to dominate one point, as a share of the front's extent.

    This is the additive ε-indicator. It is negative if the front dominates the point already, and -1 for an infeasible
    point. If no member is feasible, it is 1 for a point with a much lower violation than every member, and otherwise
    -1.
    """
    front = front_of(members)
    if not len(front):
        is_much_better = point.violation[0] < _SHARE_OF_VIOLATION * members.violation.min()
        return 1.0 if is_much_better else -1.0
    if not point.feasible[0]:
        return -1.0
    with np.errstate(over="ignore"):
        leads = (front.F - point.F) / _extent(front, members)
        return float(leads.max(axis=1).min())


def _extent(front: Population, members: Population) -> Floats:
    """Returns each objective's range on the front. A front of fewer than two points has none, so it is estimated."""
    with np.errstate(over="ignore"):
        if len(front) > 1:
            extent = np.ptp(front.F[~placeholder_rows(front.F)], axis=0)
        else:
            F = members.F[~members.failed]
            F = F[~placeholder_rows(F)]
            extent = np.maximum(np.ptp(F, axis=0), _MIN_RELATIVE_EXTENT * abs(F).min(axis=0))
    if len(front) == 1:
        # Poor members can make the range huge, so the size of the best point's own values limits it.
        best = front.F[0]
        extent = np.minimum(extent, np.where(best != 0, abs(best), np.inf))
    is_usable = (extent > _SMALLEST_EXTENT) & (extent < _LARGEST_EXTENT)
    return np.where(is_usable, extent, 1.0)
