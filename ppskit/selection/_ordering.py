"""A stable sort by several keys.

Rows are dealt into buckets by their values. That is faster than comparing them, because a processor cannot predict
the outcome of such comparisons. `keys` always has a row for each key, with the most important one first.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints

# Insertion is faster than buckets for up to this many rows. Chosen by experiment.
_SHORT_RUN = 10

SORT_WORK_ROWS = 5
"""How many rows of working space `sort_rows` needs."""


def lexicographic_order(F: Floats) -> Ints:
    """Row indices by the first column, ties by the next, and equal rows as they stand."""
    return order_by_keys(np.ascontiguousarray(F.T, dtype=float))


def order_by_keys(keys: Floats) -> Ints:
    """Returns the indices of the columns of `keys` in sorted order."""
    count = keys.shape[1]
    order = np.arange(count)
    sort_rows(keys, order, np.empty((SORT_WORK_ROWS, count + 1), np.int64))
    return order


@kernel
def sort_rows(keys: Floats, rows: Ints, work: Ints) -> None:
    """Sorts `rows`, which index the columns of `keys`. Each row of `work` must be longer than `rows`."""
    # Crowding distances in two objectives need a front first as it stands, and then in reverse.
    direction = _direction(keys, rows)
    if direction < 0:
        _reverse(rows)
    elif direction == 0:
        _deal_until_short(keys, rows, work)
        _insertion_sort(keys, rows)


@kernel
def _direction(keys: Floats, rows: Ints) -> int:
    """Returns 1 if the rows are sorted, -1 if each belongs before the previous one, and otherwise 0."""
    n_falls = 0
    for k in range(1, len(rows)):
        n_falls += _precedes(keys, rows[k], rows[k - 1])
        if 0 < n_falls < k:
            return 0
    return -1 if n_falls else 1


@kernel
def _reverse(rows: Ints) -> None:
    for k in range(len(rows) // 2):
        rows[k], rows[-1 - k] = rows[-1 - k], rows[k]


@kernel
def _deal_until_short(keys: Floats, rows: Ints, work: Ints) -> None:
    """Deals the rows into buckets, and each full bucket again. Any disorder that is left lies within short runs."""
    starts = work[0]  # These two are a stack of the runs that are still to be dealt.
    stops = work[1]
    edges = work[2]
    starts[0] = 0
    stops[0] = len(rows)
    n_waiting = int(len(rows) > _SHORT_RUN)
    while n_waiting:
        n_waiting -= 1
        start = starts[n_waiting]
        n_buckets = _deal(keys, rows[start : stops[n_waiting]], edges, work[3], work[4])
        for bucket in range(n_buckets):
            if edges[bucket + 1] - edges[bucket] > _SHORT_RUN:
                starts[n_waiting] = start + edges[bucket]
                stops[n_waiting] = start + edges[bucket + 1]
                n_waiting += 1


@kernel
def _deal(keys: Floats, run: Ints, edges: Ints, buckets: Ints, rows: Ints) -> int:
    """Splits `run` by the first key that varies in it. Returns how many buckets `edges` marks: none if no key does."""
    count = len(run)
    for i in range(len(keys)):
        low = math.inf
        high = -math.inf
        for k in range(count):
            low = min(low, keys[i, run[k]])
            high = max(high, keys[i, run[k]])
        if low < high:
            _choose_buckets(keys[i], run, low, high, buckets)
            for k in range(count):
                rows[k] = run[k]
            sort_by_bucket(rows[:count], buckets, edges[: count + 1], run)
            return count
    return 0


@kernel
def _choose_buckets(values: Floats, run: Ints, low: float, high: float, buckets: Ints) -> None:
    """There are as many buckets as rows. The extremes have their own, so that even an infinite range is split."""
    last_inner = len(run) - 3.0
    scale = last_inner / (high - low)
    for k in range(len(run)):
        value = values[run[k]]
        bucket = 1 + int(min(last_inner, (value - low) * scale))  # In this order, `min` also replaces NaN.
        if value == low:
            bucket = 0
        if value == high:
            bucket = len(run) - 1
        buckets[k] = bucket


@kernel
def sort_by_bucket(rows: Ints, buckets: Ints, edges: Ints, result: Ints) -> None:
    """A stable counting sort. `rows[k]` goes into `buckets[k]`, and bucket b starts at `result[edges[b]]`."""
    for bucket in range(len(edges)):
        edges[bucket] = 0
    for k in range(len(rows)):
        edges[buckets[k]] += 1
    total = 0
    for bucket in range(len(edges)):
        total += edges[bucket]
        edges[bucket] = total
    for from_end in range(len(rows)):
        k = len(rows) - 1 - from_end
        place = edges[buckets[k]] - 1
        edges[buckets[k]] = place
        result[place] = rows[k]


@kernel
def _insertion_sort(keys: Floats, rows: Ints) -> None:
    for k in range(1, len(rows)):
        row = rows[k]
        place = k
        while place > 0 and _precedes(keys, row, rows[place - 1]):
            rows[place] = rows[place - 1]
            place -= 1
        rows[place] = row


@kernel
def _precedes(keys: Floats, a: int, b: int) -> bool:
    i = 0
    while i < len(keys) - 1 and keys[i, a] == keys[i, b]:
        i += 1
    is_less: bool = keys[i, a] < keys[i, b]
    return is_less
