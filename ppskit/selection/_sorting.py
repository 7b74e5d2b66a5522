"""Non-dominated sorting under a rule, and crowding distance."""

import math

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import kernel, pareto_verdict
from ppskit.parts import Bools, Floats, Ints
from ppskit.selection._pareto import lexicographic_order, sort_rows


def ranks(population: Population, rule: Rule, random: np.random.Generator, groups: Ints | None = None) -> Ints:
    """Each member's front, from 0. With `groups`, members meet only their own group, and no front spans two."""
    rank = np.full(len(population), -1)
    if rule.verdict is None and rule.skip_probability == 0:
        F = rule.objectives(population)
        keys = np.empty((len(F), 2 + F.shape[1]))
        keys[:, 0], keys[:, 1], keys[:, 2:] = 0 if groups is None else groups, rule.levels(population), F
        _file_into_fronts(keys, lexicographic_order(keys), np.empty_like(rank), np.empty_like(rank), rank)
    elif groups is None:
        beats = rule.dominance(population, random)
        _peel_fronts(beats, beats.sum(axis=0), rank)
    else:
        for group in np.unique(groups):
            rank[groups == group] = rank.max() + 1 + ranks(population[groups == group], rule, random)
    return rank


@kernel
def _file_into_fronts(keys: Floats, order: Ints, newest: Ints, before: Ints, rank: Ints) -> None:
    """Efficient non-dominated sort (Zhang et al. 2015), each group and level after the lower ones.

    A row of `keys` is a group, a level and the objectives. In `order` only an earlier row can dominate, so
    a row's front is found by bisection. A front is a linked list: its `newest` row, and the row `before` each.
    """
    first_front = n_fronts = 0
    for k in range(len(order)):
        row = order[k]
        if keys[row, 0] != keys[order[k - 1], 0] or keys[row, 1] != keys[order[k - 1], 1]:
            first_front = n_fronts
        low, high = first_front, n_fronts
        while low < high:
            middle = (low + high) // 2
            if _front_dominates(keys, newest[middle], before, row):
                low = middle + 1
            else:
                high = middle
        before[row] = newest[low] if low < n_fronts else -1
        newest[low], rank[row] = row, low
        n_fronts = max(n_fronts, low + 1)


@kernel
def _front_dominates(keys: Floats, member: int, before: Ints, row: int) -> bool:
    while member >= 0:
        if pareto_verdict(keys[member, 2:], keys[row, 2:]) < 0:
            return True
        member = before[member] if keys.shape[1] > 4 else -1  # of two objectives, the newest decides
    return False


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
    return lexicographic_order(np.column_stack([rank, key]))


def crowded_order(F: Floats, rank: Ints) -> tuple[Ints, Floats]:
    """All rows by front, the least crowded of each first; and each row's crowding distance."""
    order = np.argsort(rank.astype(np.uint16), kind="stable")  # a radix sort; twice the largest population fits
    crowding = np.zeros(len(F))
    _crowd_fronts(F, rank, order, crowding, np.empty((len(F), 1)), np.empty_like(order))
    return order, crowding


@kernel
def _crowd_fronts(F: Floats, rank: Ints, order: Ints, crowding: Floats, key: Floats, spare: Ints) -> None:
    start = 0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or rank[order[stop]] != rank[order[start]]:
            front = order[start:stop]
            for i in range(F.shape[1]):
                for row in front:
                    key[row, 0] = F[row, i]
                sort_rows(key, front, spare)
                _add_gaps(key, front, crowding)
            for row in front:
                key[row, 0] = -crowding[row]
            sort_rows(key, front, spare)
            start = stop


@kernel
def _add_gaps(key: Floats, front: Ints, crowding: Floats) -> None:
    """One objective's share of the crowding distance: the gap between a member's two neighbours."""
    crowding[front[0]] = crowding[front[-1]] = math.inf
    span = key[front[-1], 0] - key[front[0], 0]
    if 0 < span < math.inf:
        for k in range(1, len(front) - 1):
            crowding[front[k]] += (key[front[k + 1], 0] - key[front[k - 1], 0]) / span
