"""What a local search's point is worth beside the members' front."""

import numpy as np

from ppskit import Context, Population
from ppskit.parts import Floats
from ppskit.selection import feasible_front


def front_of(members: Population) -> Population:
    return members[feasible_front(members, members[:0])[0]]


def goals_of(front: Population, members: Population, trade_off: float) -> Floats:
    """`F @ goals` are the objectives as shares of the front's extent, each with `trade_off` times their sum."""
    extent = _extent(front, members)
    return (np.eye(len(extent)) + trade_off) / extent[:, None]


def worthwhile(context: Context) -> float:
    """A gain below about the distance between neighbours is to be had even on a front that is perfect."""
    m = context.problem.n_objectives
    return 1e-4 if m == 1 else float(0.6 * context.population_size ** (-1 / (m - 1)))


def gain_of(point: Population, members: Population) -> float:
    """How far the front would have to move to dominate `point`, as a share of its extent."""
    front = front_of(members)
    if not len(front):
        return 1.0 if point.violation[0] < 0.5 * members.violation.min() else -1.0
    if not point.feasible[0]:
        return -1.0
    with np.errstate(over="ignore"):
        return float(((front.F - point.F) / _extent(front, members)).max(axis=1).min())


def _extent(front: Population, members: Population) -> Floats:
    """Each objective's range on the front; where that is next to none, a guess from its size."""
    F = front.F if len(front) > 1 else members.F[~members.failed]
    with np.errstate(over="ignore"):
        span = np.maximum(np.ptp(F, axis=0), 1e-2 * abs(F).min(axis=0) if len(front) <= 1 else 0)
    if len(front) == 1:
        span = np.minimum(span, np.where(front.F[0] != 0, abs(front.F[0]), np.inf))
    return np.where((span > 1e-300) & (span < 1e300), span, 1.0)
