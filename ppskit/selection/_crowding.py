"""NSGA-II's order of points: by front, and within a front by the larger crowding distance (Deb et al. 2002)."""

import math

import numpy as np

from ppskit import Population, Rule
from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints
from ppskit.selection._ordering import SORT_WORK_ROWS, sort_by_bucket, sort_rows
from ppskit.selection._sorting import is_sortable, ranks, ranks_by_sorting


def crowded_order(F: Floats, rank: Ints) -> tuple[Ints, Floats]:
    """All rows by front, the least crowded of each first; and each row's crowding distance."""
    rank = np.asarray(rank, dtype=np.int64)
    n_fronts = len(np.bincount(rank))  # This also refuses a negative rank, which the kernel would not notice.
    columns = np.ascontiguousarray(F.T, dtype=float)
    return _best_rows(columns, rank, np.arange(len(F)), len(F), n_fronts)


def best_by_crowding(
    population: Population, rule: Rule, random: np.random.Generator, count: int, groups: Ints | None = None
) -> tuple[Ints, Floats]:
    """Returns the best `count` rows under the rule, by front and then by crowding, and their crowding distances.

    That is the start of the `crowded_order` of the population's `ranks`, but it takes less time.
    """
    criteria = rule.criteria(population)
    objectives = criteria[1:]
    size = criteria.shape[1]
    if is_sortable(rule):
        rank, rows = ranks_by_sorting(criteria, groups)
        # In two objectives, this order leaves the fronts sorted. In more, it would change how ties are broken.
        if len(objectives) > 2:
            rows = np.arange(size)
    else:
        rank = ranks(population, rule, random, groups)
        rows = np.arange(size)
    order, crowding = _best_rows(objectives, rank, rows, count, size)
    return order, crowding.take(order)


def _best_rows(objectives: Floats, rank: Ints, rows: Ints, count: int, max_fronts: int) -> tuple[Ints, Floats]:
    """Returns the best `count` rows, and crowding distances by row. Fronts behind those rows get no distances."""
    size = len(rows)
    order = np.empty(size, np.int64)
    crowding = np.zeros(size)
    edges = np.empty(max_fronts + 1, np.int64)
    work = np.empty((SORT_WORK_ROWS, size + 1), np.int64)
    _sort_fronts(objectives, rank, rows, count, order, crowding, edges, np.empty((1, size)), work)
    return order[:count], crowding


@kernel
def _sort_fronts(
    objectives: Floats,
    rank: Ints,
    rows: Ints,
    count: int,
    order: Ints,
    crowding: Floats,
    edges: Ints,
    key: Floats,
    work: Ints,
) -> None:
    """Fills `order` and `crowding`. The last three arguments are working space."""
    fronts = work[0]
    for k in range(len(rows)):
        fronts[k] = rank[rows[k]]
    sort_by_bucket(rows, fronts, edges, order)
    for front in range(len(edges) - 1):
        if edges[front] >= count:
            return
        members = order[edges[front] : edges[front + 1]]
        if len(members) == 1:  # This is usual, as each level of violation is a front of its own.
            crowding[members[0]] = math.inf
            continue
        # The front is sorted by each objective, and last by crowding. One call for all keeps the machine code small.
        for i in range(len(objectives) + 1):
            is_objective = i < len(objectives)
            for k in range(len(members)):
                row = members[k]
                key[0, row] = objectives[i, row] if is_objective else -crowding[row]
            sort_rows(key, members, work)
            if is_objective and len(members):
                _add_gaps(objectives[i], members, crowding)


@kernel
def _add_gaps(values: Floats, members: Ints, crowding: Floats) -> None:
    """Adds one objective's share of the crowding distance: the gap between a member's two neighbours in its front."""
    crowding[members[0]] = math.inf
    crowding[members[-1]] = math.inf
    span = values[members[-1]] - values[members[0]]
    if 0 < span < math.inf:
        for k in range(1, len(members) - 1):
            crowding[members[k]] += (values[members[k + 1]] - values[members[k - 1]]) / span
