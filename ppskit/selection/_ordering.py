"""A stable sort by several keys. It deals rows into buckets, as comparing them keeps a processor guessing wrong."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints

_SHORT_RUN = 10


def lexicographic_order(F: Floats) -> Ints:
    """Row indices by the first column, ties by the next, and equal rows as they stand."""
    order = np.arange(len(F))
    sort_stretches(np.ascontiguousarray(F.T, dtype=float), order, np.array([len(F)]))
    return order


def sort_stretches(keys: Floats, order: Ints, ends: Ints) -> None:
    """Sort `order` up to each of `ends` on its own. `keys` has one row a key, the weightiest first."""
    _sort_stretches(keys, order, ends, np.empty((5, len(order) + 1), np.int64))


@kernel
def _sort_stretches(keys: Floats, order: Ints, ends: Ints, work: Ints) -> None:
    """Long runs are dealt into buckets, again and again. What disorder is left lies within short ones."""
    starts, stops, edges = work[0], work[1], work[2]
    first = 0
    for stretch in range(len(ends)):
        starts[0], stops[0] = first, ends[stretch]
        waiting = 1 if stops[0] - first > _SHORT_RUN else 0
        while waiting:
            waiting -= 1
            start, stop = starts[waiting], stops[waiting]
            for bucket in range(_deal(keys, order[start:stop], edges, work[3], work[4])):
                if edges[bucket + 1] - edges[bucket] > _SHORT_RUN:
                    starts[waiting], stops[waiting] = start + edges[bucket], start + edges[bucket + 1]
                    waiting += 1
        for k in range(first + 1, ends[stretch]):
            row = order[k]
            while k > first and _precedes(keys, row, order[k - 1]):
                order[k] = order[k - 1]
                k -= 1
            order[k] = row
        first = ends[stretch]


@kernel
def _deal(keys: Floats, run: Ints, edges: Ints, buckets: Ints, rows: Ints) -> int:
    """Split `run` by the first key that varies in it. Returns how many buckets `edges` marks: none if no key does."""
    count, i, low, high = len(run), -1, 0.0, 0.0
    while not low < high:
        i, low, high = i + 1, math.inf, -math.inf
        if i == len(keys):
            return 0
        for k in range(count):
            value = keys[i, run[k]]
            low, high = value if value < low else low, value if value > high else high
    for k in range(count + 1):
        edges[k] = 0
    inner = count - 3.0  # the extremes have buckets of their own, so that even an infinite range is split
    scale = inner / (high - low)
    for k in range(count):
        value = keys[i, run[k]]
        place = (value - low) * scale
        place = place if place < inner else inner
        bucket = 0 if value == low else count - 1 if value == high else 1 + np.int64(place)
        rows[k], buckets[k] = run[k], bucket
        edges[bucket] += 1
    total = 0
    for k in range(count + 1):
        total += edges[k]
        edges[k] = total
    for k in range(count - 1, -1, -1):
        edges[buckets[k]] -= 1
        run[edges[buckets[k]]] = rows[k]
    return count


@kernel
def _precedes(keys: Floats, a: int, b: int) -> bool:
    i = 0
    while i < len(keys) - 1 and keys[i, a] == keys[i, b]:
        i += 1
    is_less: bool = keys[i, a] < keys[i, b]
    return is_less
