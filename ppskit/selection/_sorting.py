"""Non-dominated sorting under a rule, and crowding distance."""

import math

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, Ints
from ppskit.selection._ordering import lexicographic_order, sort_stretches


def ranks(
    population: Population,
    rule: Rule,
    random: np.random.Generator,
    groups: Ints | None = None,
    objectives: Floats | None = None,
) -> Ints:
    """Each member's front, from 0. With `groups`, members meet only their own group, and no front spans two.

    A caller that has `rule.objectives(population)` may pass them, to save time.
    """
    if rule.verdict is None and rule.skip_probability == 0:
        return _fronts(
            rule.objectives(population) if objectives is None else objectives, rule.levels(population), groups
        )
    rank = np.full(len(population), -1)
    if groups is None:
        beats = rule.dominance(population, random)
        _peel_fronts(beats, beats.sum(axis=0), rank)
    else:
        for group in np.unique(groups):
            rank[groups == group] = rank.max() + 1 + ranks(population[groups == group], rule, random)
    return rank


def _fronts(F: Floats, levels: Floats, groups: Ints | None) -> Ints:
    """Each group and level after the lower ones.

    The kernels get `keys` (groups, levels and objectives) in lexicographic order. So only an earlier row can
    dominate, and the first objective needs no second look.
    """
    count, m = F.shape
    keys, fronts, rank = np.empty((2 + m, count)), np.empty(count, np.int64), np.empty(count, np.int64)
    keys[0], keys[1], keys[2:] = 0 if groups is None else groups, levels, F.T
    order = lexicographic_order(keys.T)
    if m <= 2:
        _file_by_bisection(keys.take(order, axis=1), fronts, np.empty(count))
    else:
        _file_behind_dominators(keys.take(order, axis=1), fronts, np.empty(count, np.int64))
    rank[order] = fronts
    return rank


@kernel
def _shared_keys(keys: Floats, k: int) -> int:
    """How many of its first keys row k has in common with the one before."""
    shared = 0
    while k > 0 and shared < len(keys) and keys[shared, k] == keys[shared, k - 1]:
        shared += 1
    return shared


@kernel
def _file_by_bisection(keys: Floats, fronts: Ints, lowest: Floats) -> None:
    """Of two objectives, a front dominates a row unless its `lowest` last one is higher (Zhang et al. 2015)."""
    first_front = n_fronts = front = 0
    for k in range(len(fronts)):
        shared, value = _shared_keys(keys, k), keys[-1, k]
        first_front = n_fronts if shared < 2 else first_front
        if shared < len(keys):
            front, rest = first_front, n_fronts - first_front
            while rest > 0:
                half = rest >> 1
                front += (rest - half) * (lowest[front + half] <= value)
                rest = half
        fronts[k], lowest[front] = front, value
        n_fronts += front == n_fronts


@kernel
def _file_behind_dominators(keys: Floats, fronts: Ints, spare: Ints) -> None:
    start = first_front = n_fronts = front = 0
    for k in range(len(fronts)):
        shared = _shared_keys(keys, k)
        if shared < 2:
            start, first_front = k, n_fronts
        if shared < len(keys):
            front = _behind_dominators(keys, start, k, fronts[start:k], spare, first_front)
        fronts[k] = front
        n_fronts += front == n_fronts


@kernel
def _behind_dominators(keys: Floats, start: int, k: int, fronts: Ints, spare: Ints, front: int) -> int:
    """The front behind all that dominate row k. To look at every earlier row in vectors is quicker than to search."""
    for i in range(3, len(keys) - 2):
        column, value = keys[i][start:], keys[i, k]
        for j in range(len(fronts)):
            spare[j] = fronts[j] | -np.int64(column[j] > value)
        fronts = spare[: k - start]
    one, other, ours, our_other = keys[-2][start:], keys[-1][start:], keys[-2, k], keys[-1, k]
    for j in range(len(fronts)):
        behind = (fronts[j] + 1) * ((one[j] <= ours) & (other[j] <= our_other))
        front = behind if behind > front else front
    return front


@kernel
def _peel_fronts(beats: Bools, defeats: Ints, rank: Ints) -> None:
    """Deb's sort. Where verdicts make a cycle nobody is unbeaten, and the least beaten go first."""
    front, ranked = 0, 0
    while ranked < len(rank):
        fewest = len(rank)
        for i in range(len(rank)):
            if rank[i] < 0:
                fewest = min(fewest, defeats[i])
        for i in range(len(rank)):
            if rank[i] < 0 and defeats[i] == fewest:
                rank[i] = front
                ranked += 1
        for i in range(len(rank)):
            if rank[i] == front:
                for j in range(len(rank)):
                    defeats[j] -= beats[i, j]
        front += 1


def by_front(rank: Ints, key: Floats) -> Ints:
    """All rows by front, and within a front by `key`."""
    return lexicographic_order(np.array([rank, key]).T)


def crowded_order(F: Floats, rank: Ints) -> tuple[Ints, Floats]:
    """All rows by front, the least crowded of each first; and each row's crowding distance."""
    order = (rank.astype(np.uint16) if len(rank) <= 2**16 else rank).argsort(kind="stable")  # then a radix sort
    ends = np.bincount(rank).cumsum()
    columns, crowding = np.ascontiguousarray(F.T, dtype=float), np.zeros(len(F))
    for i in range(len(columns)):
        sort_stretches(columns[i : i + 1], order, ends)
        _add_gaps(columns[i], order, ends, crowding)
    sort_stretches(-crowding[None], order, ends)
    return order, crowding


@kernel
def _add_gaps(values: Floats, order: Ints, ends: Ints, crowding: Floats) -> None:
    """One objective's share of the crowding distance: the gap between a member's two neighbours in its front."""
    first = 0
    for front in range(len(ends)):
        last = ends[front] - 1
        if first <= last:
            crowding[order[first]] = crowding[order[last]] = math.inf
            span = values[order[last]] - values[order[first]]
            for k in range(first + 1, last if 0 < span < math.inf else 0):
                crowding[order[k]] += (values[order[k + 1]] - values[order[k - 1]]) / span
        first = last + 1
