"""Non-dominated sorting under a rule.

Usually the points are first put in lexicographic order: by group, by level, and then by each objective. Only an
earlier point can then dominate, and the first objective needs no second look. In the kernels, `keys` has a row for
each of these keys. A *section* is a run of points with the same group and level.
"""

import numpy as np
from numpy.typing import NDArray

from ppskit import Population, Rule
from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, Ints
from ppskit.selection._ordering import order_by_keys

# A processor finds the largest of these faster than the largest of the usual 64-bit integers.
ShortInts = NDArray[np.int32]


def ranks(
    population: Population,
    rule: Rule,
    random: np.random.Generator,
    groups: Ints | None = None,
    objectives: Floats | None = None,
) -> Ints:
    """Each member's front, from 0. With `groups`, members meet only their own group, and no front spans two.

    `objectives` stands in for `rule.objectives(population)`, if a caller has computed that already.
    """
    if not is_sortable(rule):
        return _ranks_by_pairs(population, rule, random, groups)
    criteria = rule.criteria(population)
    if objectives is not None:
        criteria = np.array([criteria[0], *objectives.T])
    rank, _ = ranks_by_sorting(criteria, groups)
    return rank


def is_sortable(rule: Rule) -> bool:
    """Returns whether the rule's `criteria` decide every comparison. If not, each pair must be compared."""
    return rule.verdict is None and rule.skip_probability == 0


def ranks_by_sorting(criteria: Floats, groups: Ints | None) -> tuple[Ints, Ints]:
    """Returns each point's front, given a rule's `criteria`, and the lexicographic order of the points."""
    n_objectives = len(criteria) - 1
    keys: Floats = criteria if groups is None else np.concatenate((groups[None], criteria), dtype=float)
    order = order_by_keys(keys)
    count = len(order)
    rank = np.empty(count, np.int64)
    if n_objectives <= 2:
        _rank_by_bisection(keys, n_objectives, order, rank, np.empty(count))
    else:
        _rank_behind_dominators(keys, n_objectives, order, rank, np.empty(keys.shape), np.empty((2, count), np.int32))
    return rank, order


def by_front(rank: Ints, key: Floats) -> Ints:
    """All rows by front, and within a front by `key`."""
    return order_by_keys(np.array([rank, key], dtype=float))


@kernel
def _n_shared_keys(keys: Floats, order: Ints, k: int) -> int:
    """Returns how many of its first keys the point `order[k]` has in common with the one before."""
    n_shared = 0
    while k > 0 and n_shared < len(keys) and keys[n_shared, order[k]] == keys[n_shared, order[k - 1]]:
        n_shared += 1
    return n_shared


@kernel
def _rank_by_bisection(keys: Floats, n_objectives: int, order: Ints, rank: Ints, lowest: Floats) -> None:
    """With two objectives, a front dominates a point unless its `lowest` last one is higher (Zhang et al. 2015)."""
    first_front = 0  # of this section
    n_fronts = 0
    front = 0
    for k in range(len(order)):
        n_shared = _n_shared_keys(keys, order, k)
        value = keys[-1, order[k]]
        if n_shared < len(keys) - n_objectives:
            first_front = n_fronts
        if n_shared < len(keys):  # Otherwise it is a copy of the previous point, and has the same front.
            front = first_front
            n_left = n_fronts - first_front
            while n_left > 0:
                half = n_left >> 1
                front += (n_left - half) * (lowest[front + half] <= value)
                n_left = half
        rank[order[k]] = front
        lowest[front] = value
        n_fronts += front == n_fronts


@kernel
def _rank_behind_dominators(
    keys: Floats, n_objectives: int, order: Ints, rank: Ints, sorted_keys: Floats, work: ShortInts
) -> None:
    """Puts each point into the front behind all points that dominate it."""
    depths = work[0]  # for each place in `order`: 1 for the first front of its section, 2 for the next, and so on
    start = 0  # of this section
    first_front = 0
    n_fronts = 0
    depth = 0
    for k in range(len(order)):
        for i in range(len(keys)):
            sorted_keys[i, k] = keys[i, order[k]]
        n_shared = _n_shared_keys(keys, order, k)
        if n_shared < len(keys) - n_objectives:
            start = k
            first_front = n_fronts
        if n_shared < len(keys):
            depth = 1 + _deepest_dominator(sorted_keys, n_objectives, start, k, depths[start:k], work[1])
        depths[k] = depth
        rank[order[k]] = first_front + depth - 1
        n_fronts = max(n_fronts, first_front + depth)


@kernel
def _deepest_dominator(keys: Floats, n_objectives: int, start: int, k: int, depths: ShortInts, spare: ShortInts) -> int:
    """Returns the largest of the `depths` of those points from `start` on that dominate point k, or 0.

    To test all of them is faster than to search, because the processor tests several at once.
    """
    for i in range(len(keys) - n_objectives + 1, len(keys) - 2):
        values = keys[i][start:]
        own_value = keys[i, k]
        for j in range(len(depths)):
            spare[j] = depths[j] * (values[j] <= own_value)
        depths = spare[: len(depths)]
    # The last two objectives are tested in the same loop that finds the largest depth.
    first = keys[-2][start:]
    second = keys[-1][start:]
    own_first = keys[-2, k]
    own_second = keys[-1, k]
    deepest = np.int32(0)
    for j in range(len(depths)):
        dominates = (first[j] <= own_first) & (second[j] <= own_second)
        deepest = max(deepest, np.int32(depths[j] * dominates))
    return int(deepest)


def _ranks_by_pairs(population: Population, rule: Rule, random: np.random.Generator, groups: Ints | None) -> Ints:
    rank = np.full(len(population), -1)
    if groups is None:
        beats = rule.dominance(population, random)
        _peel_fronts(beats, beats.sum(axis=0), rank)
        return rank
    for group in np.unique(groups):
        is_member = groups == group
        rank[is_member] = rank.max() + 1 + _ranks_by_pairs(population[is_member], rule, random, None)
    return rank


@kernel
def _peel_fronts(beats: Bools, defeats: Ints, rank: Ints) -> None:
    """Deb's sort. Where verdicts make a cycle nobody is unbeaten, and the least beaten go first."""
    front = 0
    n_ranked = 0
    while n_ranked < len(rank):
        fewest = len(rank)
        for i in range(len(rank)):
            if rank[i] < 0:
                fewest = min(fewest, defeats[i])
        for i in range(len(rank)):
            if rank[i] < 0 and defeats[i] == fewest:
                rank[i] = front
                n_ranked += 1
        for i in range(len(rank)):
            if rank[i] == front:
                for j in range(len(rank)):
                    defeats[j] -= beats[i, j]
        front += 1
