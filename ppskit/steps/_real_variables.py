"""The variables in which a local search moves: the real ones whose two bounds differ.

The local searches work in the unit box, in which each of these variables runs from 0 to 1. A "position" is a point in
that box. All other variables keep the values of the point from which the search starts.
"""

from typing import NamedTuple

import numpy as np

from ppskit import Problem
from ppskit.parts import Bools, Floats, Ints


class RealVariables(NamedTuple):
    """Converts between a problem's points and positions in the unit box.

    Attributes:
        columns: The indices of the real variables that are not fixed.
        lower: Their lower bounds.
        span: The distances between their bounds.
        problem: The problem, which knows where a conditional variable is active.
    """

    columns: Ints
    lower: Floats
    span: Floats
    problem: Problem

    @classmethod
    def of(cls, problem: Problem) -> "RealVariables":
        """Returns the real variables of a problem, without those that equal bounds fix."""
        box = problem.search_space.box
        columns = np.flatnonzero(~box.is_integer & (box.lower < box.upper))
        return cls(columns, box.lower[columns], (box.upper - box.lower)[columns], problem)

    def active(self, X: Floats) -> Bools:
        """Returns whether each of these variables counts, with a row for each row of `X`."""
        return self.problem.active(X)[:, self.columns]

    def active_at(self, x: Floats) -> "RealVariables":
        """Returns only the variables that count at one point."""
        is_active = self.active(x[None])[0]
        return RealVariables(self.columns[is_active], self.lower[is_active], self.span[is_active], self.problem)

    def zero_where_inactive(self, X: Floats, steps: Floats) -> Floats:
        """Returns a step for each row of `X`, without the moves of the variables that do not count there."""
        if not self.problem.controlling_columns:
            return steps
        return np.where(self.active(X), steps, 0.0)

    def position(self, X: Floats) -> Floats:
        """Returns the position in the unit box of one point, or of each row of `X`."""
        return (X.take(self.columns, axis=-1) - self.lower) / self.span

    def moved(self, X: Floats, steps: Floats) -> Floats:
        """Returns a point for each row of `steps`, which are displacements in the unit box.

        `X` is the point from which all steps start, or it has a row for each step.
        """
        points = np.empty((len(steps), X.shape[-1]))
        points[:] = X
        points[:, self.columns] += steps * self.span
        return points


def has_real_variables(problem: Problem) -> bool:
    """Returns whether the problem has a real variable that is not fixed."""
    box = problem.search_space.box
    return bool((~box.is_integer & (box.lower < box.upper)).any())
