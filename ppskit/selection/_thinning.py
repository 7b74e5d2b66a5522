"""Thinning a front by crowding distance, one point at a time.

For each objective the points form a linked list in sorted order: `sides[row, i]` holds a row's two neighbours in
objective i. A tournament `tree` keeps the most crowded row at its root, which is node 1.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints
from ppskit.selection._ordering import lexicographic_order

_END = 1e300  # the crowding distance of an extreme point: beyond all others, but short of a dropped one's
_NOBODY = -1  # the neighbour of an extreme point


def least_crowded(F: Floats, size: int) -> Ints:
    """The `size` rows that remain of a front in lexicographic order."""
    count, n_objectives = F.shape
    orders = np.empty((n_objectives, count), dtype=np.int64)
    if n_objectives > 2:
        for i in range(1, n_objectives):
            orders[i] = lexicographic_order(F[:, i : i + 1])
    sides = np.empty((count, n_objectives, 2), np.int64)
    tree = np.empty(2 * count, dtype=np.int64)
    n_kept = _drop_most_crowded(F, orders, count - size, sides, np.empty(n_objectives), np.empty(count), tree)
    return tree[:n_kept]


@kernel
def _drop_most_crowded(
    F: Floats, orders: Ints, excess: int, sides: Ints, unit: Floats, crowding: Floats, tree: Ints
) -> int:
    """Drops `excess` rows. It lists the others at the start of `tree`, and returns their number."""
    count = len(F)
    _link_neighbours(F, orders, sides, unit)
    for row in range(count):
        crowding[row] = _crowding_distance(F, sides, unit, row)
        tree[count + row] = row
    for node in range(count - 1, 0, -1):
        _play(tree, crowding, node)
    for _ in range(excess):
        row = tree[1]
        _set_crowding(tree, crowding, row, math.inf)
        _unlink(sides, row)
        for i in range(len(unit)):
            for side in range(2):
                neighbour = sides[row, i, side]
                if neighbour != _NOBODY:
                    _set_crowding(tree, crowding, neighbour, _crowding_distance(F, sides, unit, neighbour))
    n_kept = 0
    for row in range(count):
        tree[n_kept] = row
        n_kept += crowding[row] < math.inf
    return n_kept


@kernel
def _link_neighbours(F: Floats, orders: Ints, sides: Ints, unit: Floats) -> None:
    """Fills `sides`, each objective's `unit`, and the `orders` that follow from the lexicographic one."""
    for k in range(len(F)):
        orders[0, k] = k
        if len(orders) == 2:  # Along such a front, the second objective falls as the first rises.
            orders[1, k] = len(F) - 1 - k
    for i in range(len(orders)):
        order = orders[i]
        span = F[order[-1], i] - F[order[0], i]
        unit[i] = 1 / span if 1 / _END < span < _END else 0
        for k in range(len(order)):
            sides[order[k], i, 0] = order[k - 1] if k > 0 else _NOBODY
            sides[order[k], i, 1] = order[k + 1] if k + 1 < len(order) else _NOBODY


@kernel
def _unlink(sides: Ints, row: int) -> None:
    for i in range(sides.shape[1]):
        below = sides[row, i, 0]
        above = sides[row, i, 1]
        if below != _NOBODY:
            sides[below, i, 1] = above
        if above != _NOBODY:
            sides[above, i, 0] = below


@kernel
def _crowding_distance(F: Floats, sides: Ints, unit: Floats, row: int) -> float:
    """The sum over objectives of the gap between a row's two neighbours."""
    distance = 0.0
    for i in range(len(unit)):
        below = sides[row, i, 0]
        above = sides[row, i, 1]
        if below == _NOBODY or above == _NOBODY:
            return _END
        distance += (F[above, i] - F[below, i]) * unit[i]
    return distance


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
    left = tree[2 * node]
    right = tree[2 * node + 1]
    tree[node] = right if crowding[right] < crowding[left] else left
