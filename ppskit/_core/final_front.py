"""Checks the final front against the table of trials, so that no recorded trial dominates a solution.

An archive of limited size forgets good points, and may later accept a point that one of them dominates. The table of
trials still has those points. So each dominated solution is replaced by a feasible trial that dominates it. To make
this fast, the solutions are handled in small groups of neighbours, and each group first filters the trials.
"""

import numpy as np

from ppskit._basics.arrays import Floats, Ints
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.trial_table import TrialTable

# So many neighbouring solutions share one pass over all trials. It affects only the speed, not the result.
_GROUP_SIZE = 16


def without_dominated(front: Population, table: TrialTable, problem: Problem) -> Population:
    """Replaces each solution that a feasible trial dominates by the best such trial.

    All objectives of `front` and of the result are minimised, while those in the table have the user's signs.
    """
    layout = front.layout
    objectives = slice(layout.f, layout.g)
    blocks = [block.points for block in table.blocks]
    all_F = np.concatenate([points.table[:, objectives] for points in blocks])
    feasible_rows = np.flatnonzero(np.concatenate([points.feasible for points in blocks]))
    # This has one column per feasible trial, so that the values of each objective lie together in memory.
    candidates = all_F.T.take(feasible_rows, axis=1) * problem.search_space.signs[:, None]

    replacements = _best_dominators(front.F, candidates)
    if not replacements:
        return front

    rows = front.table.copy()
    block_starts = np.cumsum([0] + [len(points) for points in blocks])
    for solution, candidate in replacements.items():
        row_in_all = feasible_rows[candidate]
        block = np.searchsorted(block_starts, row_in_all, side="right") - 1
        rows[solution] = blocks[block].table[row_in_all - block_starts[block]]
        rows[solution, objectives] = candidates[:, candidate]

    # One trial may have replaced several solutions.
    _, distinct = np.unique(rows[:, objectives], axis=0, return_index=True)
    return Population.from_table(rows[np.sort(distinct)], layout, front.tolerances)


def _best_dominators(F: Floats, candidates: Floats) -> dict[int, int]:
    """Maps each dominated row of `F` to a column of `candidates` that dominates it, and is not dominated itself."""
    dominators = {}
    order = np.argsort(F[:, 0])
    for start in range(0, len(order), _GROUP_SIZE):
        # Few trials come near a group of neighbours, so each solution is compared with those few only.
        group = order[start : start + _GROUP_SIZE]
        worst_of_group = F[group].max(axis=0)
        near = _no_worse_than(worst_of_group, candidates)
        near_candidates = candidates.take(near, axis=1)

        for solution in group.tolist():
            no_worse = near[_no_worse_than(F[solution], near_candidates)]
            if len(no_worse) == 0:
                continue
            # No candidate can dominate the first one in lexicographic order.
            best = no_worse[np.lexsort(candidates.take(no_worse, axis=1))[0]]
            if (candidates[:, best] < F[solution]).any():
                dominators[solution] = int(best)
    return dominators


def _no_worse_than(point: Floats, candidates: Floats) -> Ints:
    """Returns the columns of `candidates` that are at least as good as `point` in every objective."""
    return np.flatnonzero((candidates <= point[:, None]).all(axis=0))
