"""Density by the distances to the nearest points, as in SPEA2 (Zitzler, Laumanns & Thiele 2001).

Squared distances are compared by their bits, as whole numbers. The order is the same, and the loops run in vectors.
"""

import math

import numpy as np

from ppskit.compiled import kernel, squared_distances
from ppskit.parts import Floats, Ints

HUGE = 1e100  # a larger value stands in for a failure, and its square would overflow
_INFINITE = 0x7FF0000000000000  # the bits of ∞
_BEYOND = _INFINITE + 1


def neighbour_distances(points: Floats, rows: Ints, k: int) -> Floats:
    """For each of `rows`, the distance to the k-th nearest other point, or to the farthest if there are fewer."""
    found, distances = np.empty(len(rows), dtype=np.int64), np.empty(len(points))
    _find_kth(bounded(points.T), rows, min(k, len(points) - 1), distances, distances.view(np.int64), found)
    return np.asarray(np.sqrt(found.view(float)))


def truncate(points: Floats, size: int) -> Ints:
    """The `size` rows that remain when the most crowded leaves, again and again.

    The most crowded has the least distance to its nearest neighbour, on a tie to its second nearest, and so on.

    >>> truncate(np.array([[0.0], [1.0], [1.1], [3.0]]), 3)
    array([0, 2, 3])
    """
    gaps, distances = np.empty((2, len(points)), dtype=np.int64), np.empty((2, len(points)))
    _drop_nearest(bounded(points.T), len(points) - size, gaps, distances, distances.view(np.int64))
    return np.flatnonzero(gaps[0] < _BEYOND)


def bounded(points: Floats) -> Floats:
    """A copy in C order, in which failures lie far off and yet have distances."""
    copy = np.maximum(points, -HUGE, order="C")
    return np.minimum(copy, HUGE, out=copy)


@kernel
def _find_kth(columns: Floats, rows: Ints, k: int, distances: Floats, bits: Ints, found: Ints) -> None:
    """Bisect for a radius that holds the point and k others. The last point's radius is the first guess."""
    radius = _INFINITE >> 1
    for i in range(len(rows)):
        squared_distances(columns, 0, columns[:, rows[i]], distances)
        low, high, stride = -1, _INFINITE, 1 << 52  # this stride doubles a number
        while high - low > 1:
            radius = radius if low < radius < high else low + ((high - low) >> 1)
            count = _count_within(bits, radius)
            if count > k:
                low, high = radius - 1 if count == k + 1 else low, radius
            else:
                low = radius
            radius, stride = radius - stride if count > k else radius + stride, min(2 * stride, 1 << 61)
        radius = 0
        for j in range(len(bits)):
            radius = max(radius, bits[j] if bits[j] <= high else 0)
        found[i] = radius


@kernel
def _count_within(bits: Ints, radius: int) -> int:
    count = 0
    for j in range(len(bits)):
        count += bits[j] <= radius
    return count


@kernel
def _least_above(bits: Ints, floor: int) -> int:
    least = _BEYOND
    for j in range(len(bits)):
        least = min(least, bits[j] if bits[j] > floor else _BEYOND)
    return least


@kernel
def _drop_nearest(columns: Floats, excess: int, gaps: Ints, distances: Floats, bits: Ints) -> None:
    """`gaps` holds each point's two least distances; further ones are looked for on a tie. A leaver moves to ∞."""
    count = columns.shape[1]
    for i in range(count):
        _measure_gaps(columns, i, gaps, distances[0], bits[0])
    for _ in range(excess):
        leaver = _most_crowded(columns, gaps, distances, bits)
        squared_distances(columns, 0, columns[:, leaver], distances[1])
        columns[0, leaver], gaps[0, leaver], gaps[1, leaver] = math.inf, _BEYOND, -1
        for i in range(count):
            if bits[1, i] <= gaps[1, i]:
                _measure_gaps(columns, i, gaps, distances[0], bits[0])


@kernel
def _measure_gaps(columns: Floats, i: int, gaps: Ints, distances: Floats, bits: Ints) -> None:
    squared_distances(columns, 0, columns[:, i], distances)
    bits[i] = _INFINITE
    gaps[0, i] = least = _least_above(bits, -1)
    gaps[1, i] = least if _count_within(bits, least) > 1 else _least_above(bits, least)


@kernel
def _most_crowded(columns: Floats, gaps: Ints, distances: Floats, bits: Ints) -> int:
    least, found = _least_above(gaps[0], -1), -1
    for i in range(gaps.shape[1]):
        if gaps[0, i] == least and (
            found < 0
            or gaps[1, i] < gaps[1, found]
            or (gaps[1, i] == gaps[1, found] and _is_more_crowded(columns, i, found, distances, bits))
        ):
            found = i
    return found


@kernel
def _is_more_crowded(columns: Floats, i: int, rival: int, distances: Floats, bits: Ints) -> bool:
    """Whether its sorted distances come before the rival's, looking no further than the first difference."""
    squared_distances(columns, 0, columns[:, i], distances[0])
    if bits[0, rival] == 0:  # copies tie all the way
        return False
    squared_distances(columns, 0, columns[:, rival], distances[1])
    radius = 0
    while radius < _INFINITE:
        lead = _count_within(bits[0], radius) - _count_within(bits[1], radius)
        if lead:
            return lead > 0
        radius = min(_least_above(bits[0], radius), _least_above(bits[1], radius))
    return False
