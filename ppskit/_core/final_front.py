"""Checking a front against the table of trials."""

import numpy as np

from ppskit._basics.arrays import Floats, Ints
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.trials import TrialTable

_GROUP_SIZE = 16


def without_dominated(front: Population, table: TrialTable, problem: Problem) -> Population:
    """Replaces each solution that a feasible trial dominates by the best such trial.

    An archive of limited size forgets good points, and may later accept a point that one of them dominates.
    """
    blocks = [block.points for block in table.blocks]
    layout = front.layout
    objectives = np.concatenate([points.table[:, layout.f : layout.g] for points in blocks])
    feasible = np.flatnonzero(np.concatenate([points.feasible for points in blocks]))
    columns = objectives.T.take(feasible, axis=1) * problem.search_space.signs[:, None]
    ends = np.cumsum([len(points) for points in blocks])

    replacements = _best_dominators(front.F, columns)
    if not replacements:
        return front
    rows = front.table.copy()
    for row, dominator in replacements.items():
        place = feasible[dominator]
        block = np.searchsorted(ends, place, side="right")
        rows[row] = blocks[block].table[place - ends[block]]  # the index counts from the block's end
        rows[row, layout.f : layout.g] = columns[:, dominator]
    _, distinct = np.unique(rows[:, layout.f : layout.g], axis=0, return_index=True)
    return Population.from_table(rows[np.sort(distinct)], layout, front.tolerances)


def _best_dominators(F: Floats, columns: Floats) -> dict[int, int]:
    """For each dominated row of F, finds a column that dominates it, and that no other column dominates."""
    dominators = {}
    order = np.argsort(F[:, 0])
    for start in range(0, len(order), _GROUP_SIZE):
        # Few trials come near a group of neighbours, so each row is compared with those few only.
        group = order[start : start + _GROUP_SIZE]
        near = _no_worse(columns, F[group].max(axis=0))
        near_columns = columns.take(near, axis=1)
        for row in group.tolist():
            rivals = near[_no_worse(near_columns, F[row])]
            if len(rivals):
                best = rivals[np.lexsort(columns.take(rivals, axis=1))[0]]
                if (columns[:, best] < F[row]).any():
                    dominators[row] = int(best)
    return dominators


def _no_worse(columns: Floats, point: Floats) -> Ints:
    return np.flatnonzero((columns <= point[:, None]).all(axis=0))
