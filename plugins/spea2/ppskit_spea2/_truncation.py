"""SPEA2's truncation of too many unbeaten candidates."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.selection import squared_distances


def truncate(points: np.ndarray, size: int) -> np.ndarray:
    """The `size` rows that remain when the most crowded leaves, one at a time.

    The most crowded has the least distance to its nearest neighbour, on a tie to its second nearest, and
    so on. Only the nearest is kept up to date; the others are looked for when there is a tie.
    """
    distances, nearest = np.empty((len(points), len(points))), np.empty(len(points), dtype=np.int64)
    _drop_crowded(np.array(points.T, order="C"), len(points) - size, distances, nearest, np.empty(len(points)))
    return np.flatnonzero(nearest >= 0)


@kernel
def _drop_crowded(
    columns: np.ndarray, count: int, distances: np.ndarray, nearest: np.ndarray, gaps: np.ndarray
) -> None:
    """A row that leaves gets -1 as its `nearest`."""
    for i in range(len(nearest)):
        squared_distances(columns, 0, columns[:, i], distances[i])
        distances[i, i] = math.inf
        nearest[i] = distances[i].argmin()
        gaps[i] = distances[i, nearest[i]]
    for _ in range(count):
        leaver = _most_crowded(distances, nearest, gaps)
        gaps[leaver], nearest[leaver] = math.inf, -1
        for i in range(len(nearest)):
            distances[i, leaver] = math.inf
            if nearest[i] == leaver:
                nearest[i] = distances[i].argmin()
                gaps[i] = distances[i, nearest[i]]


@kernel
def _most_crowded(distances: np.ndarray, nearest: np.ndarray, gaps: np.ndarray) -> int:
    found = int(gaps.argmin())
    for i in range(found + 1, len(gaps)):
        is_repeat = gaps[i] == 0 and nearest[i] < i  # it would tie all the way with its earlier copy
        if gaps[i] == gaps[found] and not is_repeat and _is_more_crowded(distances[i], distances[found]):
            found = i
    return found


@kernel
def _is_more_crowded(row: np.ndarray, rival: np.ndarray) -> bool:
    """Whether `sorted(row) < sorted(rival)`, looking no further than the first difference."""
    passed = -1.0
    while passed < math.inf:
        (value, count), (rival_value, rival_count) = _least_above(row, passed), _least_above(rival, passed)
        if value != rival_value:
            return value < rival_value
        if count != rival_count:
            return count > rival_count
        passed = value
    return False


@kernel
def _least_above(row: np.ndarray, floor: float) -> tuple[float, int]:
    """The least value above `floor`, and how often it occurs."""
    least, count = math.inf, 0
    for value in row:
        if floor < value < least:
            least, count = value, 0
        count += value == least
    return least, count
