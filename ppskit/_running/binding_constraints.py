"""Estimates which inequality constraints *bind*: the solutions lie on their boundary. It gives `Result.binding`.

A solution is at the boundary of a constraint g ≤ 0 if a small move would use up its slack, −g. How fast g changes
near the solution is estimated from the nearest offspring of two late generations. So the estimate costs no evaluation,
and it does not change the search.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.best_so_far import all_trials
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._running.convergence import ConvergenceTracker, column_medians, even_sample
from ppskit.selection import placeholder_rows

# The values below were chosen by judgement, and are not taken from a paper.

# At most this many solutions are examined, at even steps through the front.
_MAX_SOLUTIONS = 40
# Each is compared with this many of its nearest offspring.
_NEIGHBOURS = 20
# If a generation has only one point, so many of the latest trials serve as offspring.
_LATEST_TRIALS = 200
# The length of a small move, as a share of the variables' ranges and of the front's extent.
_SMALL_MOVE = 0.02


@np.errstate(all="ignore")  # a huge value may overflow; it is far away, and so no neighbour
def binding_shares(front: Population, loop: Loop, convergence: ConvergenceTracker) -> Floats | None:
    """Returns, for each inequality, the share of the solutions that lie at its boundary.

    It is None if there is no solution or no inequality, or if the run has not reached its last fifth.
    """
    if convergence.reference_offspring is None or not len(front) or not loop.problem.n_inequalities:
        return None
    offspring = Population.join(convergence.reference_offspring, loop.state.offspring)
    if len(loop.state.offspring) == len(convergence.reference_offspring) == 1:  # as in a search on models
        offspring = Population.join(offspring, all_trials(loop)[-_LATEST_TRIALS:])
    offspring = offspring[~offspring.failed]
    # A huge number that stands for "failed" would make its constraint look steep, and so close to its boundary.
    offspring = offspring[~placeholder_rows(np.hstack([offspring.F, offspring.G]))]
    front = front[~placeholder_rows(front.F)]
    solutions = front[even_sample(len(front), _MAX_SOLUTIONS)]

    # Distances are measured in the variables and the objectives together. Those are the first columns of a table.
    box = loop.problem.search_space.box
    variable_ranges = np.where(box.upper > box.lower, box.upper - box.lower, 1)
    scale = np.concatenate([variable_ranges, convergence.extent(front.F)])
    n_columns = len(scale)
    origin = front.table[0, :n_columns]
    offspring_positions = (offspring.table[:, :n_columns] - origin) / scale
    solution_positions = (solutions.table[:, :n_columns] - origin) / scale
    nearest = _nearest_rows(solution_positions, offspring_positions)

    offspring_G = offspring.G
    is_discrete = box.is_integer.all()
    at_boundary = []
    for position, g, neighbours in zip(solution_positions, solutions.G, nearest, strict=True):
        changes = abs(offspring_G[neighbours] - g)
        if is_discrete and len(neighbours):
            # Whole numbers allow no small move, so the median change towards a neighbour is used instead.
            possible_rise = column_medians(changes)
        else:
            possible_rise = _rise_in_small_move(changes, offspring_positions[neighbours] - position)
        at_boundary.append(g + possible_rise >= 0)
    return np.asarray(np.mean(at_boundary, axis=0))


def _nearest_rows(points: Floats, candidates: Floats) -> np.ndarray:
    """Returns, for each of the `points`, the rows of its nearest `candidates`."""
    # This is the squared distance minus the point's own squared length, which does not change the order.
    sort_keys = (candidates**2).sum(axis=1) - 2 * points @ candidates.T
    return np.argsort(sort_keys, axis=1)[:, :_NEIGHBOURS]


def _rise_in_small_move(changes: Floats, offsets: Floats) -> Floats:
    """Returns how much each constraint changes in a small move, at the steepest slope towards any neighbour.

    Args:
        changes: For each neighbour, the absolute difference between its constraint values and the solution's.
        offsets: For each neighbour, its position minus the solution's.
    """
    distances = np.sqrt((offsets**2).sum(axis=1, keepdims=True))
    distances = np.where(distances > 0, distances, np.inf)  # a copy of the solution says nothing about the slope
    rises = _SMALL_MOVE * changes / distances
    return np.asarray(rises.max(axis=0, initial=0.0))
