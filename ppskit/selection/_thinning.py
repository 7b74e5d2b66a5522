"""Thinning a front by crowding distance, one point at a time."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints
from ppskit.selection._ordering import lexicographic_order


def least_crowded(F: Floats, size: int) -> Ints:
    """The `size` rows that remain of a front in lexicographic order."""
    count, m = F.shape
    orders = np.empty((m, count), dtype=np.int64)
    orders[0] = np.arange(count)
    for i in range(1, m):
        orders[i] = orders[0, ::-1] if m == 2 else lexicographic_order(F[:, i : i + 1])
    crowding, tree = np.empty(count), np.empty(2 * count, dtype=np.int64)
    _drop_most_crowded(F, orders, count - size, np.empty((count, m, 2), np.int64), np.empty(m), crowding, tree)
    return (crowding < math.inf).nonzero()[0]


_END = 1e300  # the crowding distance of an extreme point: beyond all others, but short of a dropped one's


@kernel
def crowding_distance(F: Floats, sides: Ints, unit: Floats, row: int) -> float:
    """The sum over objectives of the gap between a row's two neighbours."""
    distance = 0.0
    for i in range(len(unit)):
        below, above = sides[row, i, 0], sides[row, i, 1]
        if below < 0 or above < 0:
            return _END
        distance += (F[above, i] - F[below, i]) * unit[i]
    return distance


@kernel
def _drop_most_crowded(
    F: Floats, orders: Ints, excess: int, sides: Ints, unit: Floats, crowding: Floats, tree: Ints
) -> None:
    """Mark `excess` rows with an infinite crowding. A tournament `tree` keeps the most crowded at its root."""
    count = len(F)
    _link_neighbours(F, orders, sides, unit)
    for row in range(count):
        crowding[row], tree[count + row] = crowding_distance(F, sides, unit, row), row
    for node in range(count - 1, 0, -1):
        _play(tree, crowding, node)
    for _ in range(excess):
        row = tree[1]
        _set_crowding(tree, crowding, row, math.inf)
        for i in range(len(unit)):
            below, above = sides[row, i, 0], sides[row, i, 1]
            if below >= 0:
                sides[below, i, 1] = above
            if above >= 0:
                sides[above, i, 0] = below
        for i in range(len(unit)):
            for neighbour in (sides[row, i, 0], sides[row, i, 1]):
                if neighbour >= 0:
                    _set_crowding(tree, crowding, neighbour, crowding_distance(F, sides, unit, neighbour))


@kernel
def _link_neighbours(F: Floats, orders: Ints, sides: Ints, unit: Floats) -> None:
    for i in range(len(orders)):
        order = orders[i]
        span = F[order[-1], i] - F[order[0], i]
        unit[i] = 1 / span if 1 / _END < span < _END else 0
        for k in range(len(order)):
            sides[order[k], i, 0] = order[k - 1] if k > 0 else -1
            sides[order[k], i, 1] = order[k + 1] if k + 1 < len(order) else -1


@kernel
def _set_crowding(tree: Ints, crowding: Floats, row: int, value: float) -> None:
    if crowding[row] != value:
        crowding[row] = value
        node = (len(crowding) + row) >> 1
        while node and tree[node] == row:  # distances only grow, so only its own wins are replayed
            _play(tree, crowding, node)
            node >>= 1


@kernel
def _play(tree: Ints, crowding: Floats, node: int) -> None:
    left, right = tree[2 * node], tree[2 * node + 1]
    tree[node] = right if crowding[right] < crowding[left] else left
