"""The scaled problem that a search by sequential quadratic programming (SQP) solves, and its merit function.

The search minimises the largest of some goals, which are weighted sums of the objectives F, subject to the inequalities
G and the equalities H. Goals and constraints are scaled so that their gradients have length 1 at the start, and so
their units do not matter. All goals share one scale, which is set by the steepest goal. In every array here the goals
come first, then the inequalities, and then the equalities. The merit function gives each point one value, by which the
search compares points.
"""

import numpy as np

from ppskit import Population
from ppskit.parts import Floats, State
from ppskit.steps._gradients.projection import normalised
from ppskit.steps._outputs import outputs_of


class Scalarisation(State):
    """Turns the objectives into one value to minimise: the largest entry of `F @ weights - reference`.

    Attributes:
        weights: A row for each objective, and a column for each goal.
        reference: The value from which each goal is measured.
    """

    weights: Floats
    reference: Floats


class ScaledProblem(State):
    """The goals and the constraints, in the units of one search.

    Attributes:
        goals: The goals before they are scaled.
        goal_scale: The factor for all goals.
        constraint_scales: The factor for each constraint. It is empty while the search ignores the constraints.
        n_inequalities: How many of those constraints are inequalities.
    """

    goals: Scalarisation
    goal_scale: float
    constraint_scales: Floats
    n_inequalities: int

    @property
    def n_goals(self) -> int:
        """The number of goals."""
        return len(self.goals.reference)

    def scaled(self, outputs: Floats) -> Floats:
        """Turns columns for F, G and H into columns for the scaled goals and constraints. A Jacobian works too."""
        n_objectives = len(self.goals.weights)
        stop = n_objectives + len(self.constraint_scales)
        goals = outputs[:, :n_objectives] @ self.goals.weights * self.goal_scale
        constraints = outputs[:, n_objectives:stop] * self.constraint_scales
        return np.hstack([goals, constraints])

    def values(self, points: Population) -> Floats:
        """Returns the scaled goals and constraints, with a row for each point."""
        values = self.scaled(outputs_of(points))
        values[:, : self.n_goals] -= self.goals.reference * self.goal_scale
        return values

    def merits(self, values: Floats, penalties: Floats) -> Floats:
        """Returns the L1 merit of each row of `values`: its largest goal, plus its violations times their penalties."""
        n_goals = self.n_goals
        violations = values[:, n_goals:].copy()
        inequalities = violations[:, : self.n_inequalities]
        inequalities.clip(0, None, out=inequalities)
        merits: Floats = values[:, :n_goals].max(axis=1) + abs(violations) @ penalties
        return merits

    def fill_missing_scales(self, jacobian: Floats) -> None:
        """Gives a scale to the constraints whose gradients have been zero until now.

        A constraint that is written as max(0, g) shows its gradient only once it is violated.
        """
        _, scales = normalised(jacobian[:, len(self.goals.weights) :])
        known = self.constraint_scales
        self.constraint_scales = np.where(known > 0, known, scales[: len(known)])


def scaled_problem(
    goals: Scalarisation, jacobian: Floats, n_inequalities: int, ignores_constraints: bool
) -> ScaledProblem:
    """Returns the problem in the units that the Jacobian of F, G and H at the start gives."""
    n_objectives = len(goals.weights)
    steepest = float(np.linalg.norm(jacobian[:, :n_objectives] @ goals.weights, axis=0).max())
    goal_scale = 1 / steepest if steepest else 1.0
    if ignores_constraints:
        return ScaledProblem(goals, goal_scale, constraint_scales=np.empty(0), n_inequalities=0)
    _, constraint_scales = normalised(jacobian[:, n_objectives:])
    return ScaledProblem(goals, goal_scale, constraint_scales, n_inequalities)
