"""Chooses where a local search of `SQP` starts, and what it minimises.

A search starts from a member of the population, and minimises a scalarisation: the largest of some goals, each measured
from a reference value. A goal is a weighted sum of the scaled objectives `F`, and the matrix `goals` has a column of
weights for each. With one goal, the scalarisation is a plain weighted sum. With a goal for each objective, it is the
scalarisation of Pascoletti & Serafini (1984). The search then moves to where the diagonal through the reference point
meets the Pareto front.
"""

from typing import Literal

import numpy as np

from ppskit import Context, Population
from ppskit.parts import Floats, Ints
from ppskit.selection import nearest_others, placeholder_rows
from ppskit.steps._front_gain import front_of, goal_matrix
from ppskit.steps._gradients.sqp_scaling import Scalarisation

Start = Literal["end", "gap", "member", "pushed"]

# These kinds start from any member, and so may reach another region of the feasible set.
EXPLORING_STARTS = ("member", "pushed")

# Each goal is one objective plus this share of the sum of all, so that its best point is not dominated.
# Chosen by experiment.
_TRADE_OFF = 1e-3
# With over two objectives, a gap lies between a point and its third nearest neighbour. Chosen by experiment.
_GAP_NEIGHBOUR = 3
# This is added to the squared width of each gap, so that a gap can be drawn even if all widths are 0.
_TINY_WIDTH = 1e-300


def choose_start(kind: Start, objective: int, context: Context) -> tuple[Population, Scalarisation]:
    """Returns the point from which a search of this kind starts, and what it minimises.

    A search at an end of the front improves the given `objective`. So does one in a gap, if there is no gap.
    """
    front, goals = front_and_goals(context)
    if kind in EXPLORING_STARTS:
        point = random_member(context)
        if kind == "member" and len(front) > 1:
            return point, towards_the_front(front, goals, context.random)
        return point, random_weighted_sum(goals, context.random)

    if not len(front):
        front = nearly_feasible_member(context)
    if kind == "gap" and len(front) > 1:
        return in_a_gap(front, goals, context.random)
    return at_an_end(front, goals, objective)


def front_and_goals(context: Context) -> tuple[Population, Floats]:
    """Returns the population's feasible front, and the matrix that turns the objectives into goals."""
    front = front_of(context.members)
    front = front[~placeholder_rows(front.F)]  # A huge number for "failed" has no gradient, and borders no real gap.
    return front, goal_matrix(front, context.members, _TRADE_OFF)


def random_member(context: Context) -> Population:
    """Returns a random member of the run's population whose evaluation has not failed."""
    evaluated = context.population[~context.population.failed]
    return evaluated[int(context.random.integers(len(evaluated)))]


def nearly_feasible_member(context: Context) -> Population:
    """Returns a random member from the quarter with the lowest violation."""
    members = context.members
    rank = context.random.integers(1 + np.count_nonzero(~members.failed) // 4)
    return members[int(np.argsort(members.violation)[rank])]


def random_weighted_sum(goals: Floats, random: np.random.Generator) -> Scalarisation:
    """Returns a sum of the goals, with weights that are uniform on the simplex."""
    weights = random.dirichlet(np.ones(len(goals)))
    return Scalarisation(goals @ weights[:, None], reference=np.zeros(1))


def towards_the_front(front: Population, goals: Floats, random: np.random.Generator) -> Scalarisation:
    """Returns a scalarisation whose reference is a random point of the front."""
    return Scalarisation(goals, reference=front.F[random.integers(len(front))] @ goals)


def at_an_end(front: Population, goals: Floats, objective: int) -> tuple[Population, Scalarisation]:
    """Returns the front's best point in the goal of one objective, and that goal."""
    goal = goals[:, [objective]]
    start = front[int((front.F @ goal).argmin())]
    return start, Scalarisation(goal, reference=np.zeros(1))


def in_a_gap(front: Population, goals: Floats, random: np.random.Generator) -> tuple[Population, Scalarisation]:
    """Draws a gap in the front, and returns one of its two ends and a scalarisation that aims at its middle.

    The probability of a gap is proportional to its squared width.
    """
    points = front.F @ goals
    pairs = _neighbour_pairs(points)
    squared_widths = np.square(points[pairs[:, 0]] - points[pairs[:, 1]]).sum(axis=1) + _TINY_WIDTH
    pair = pairs[random.choice(len(pairs), p=squared_widths / squared_widths.sum())]
    start = front[int(pair[random.integers(2)])]
    return start, Scalarisation(goals, reference=points[pair].mean(axis=0))


def _neighbour_pairs(points: Floats) -> Ints:
    """Returns a row for each point of a front, with the point's index and a neighbour's index."""
    rows = np.arange(len(points))
    if points.shape[1] == 2:  # The front is sorted, so the neighbour is the next point.
        neighbours = np.minimum(rows + 1, len(rows) - 1)
    else:
        neighbours = nearest_others(points, rows, _GAP_NEIGHBOUR)[:, -1]
    return np.column_stack([rows, neighbours])
