"""The region of the points that meet the limits on the cheap outputs, and the geometry of the space around it.

Such a point is *allowed*. A point is *legal* here if it has passed through all of `Problem.legal` except for the cheap
limits: the bounds, the rounding, the conditions and the user's repair. `cheap_outputs` gets only legal points.
Distances are measured in the *unit box*, in which each variable runs from 0 to 1.
"""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._core.problem.cheap_function import CheapFunction, CheapValues

if TYPE_CHECKING:
    from ppskit._core.problem.definition import Problem


class Region:
    """Judges points by the cheap limits, and makes points between others.

    Args:
        problem: The problem without its cheap outputs.

    Attributes:
        span: The range of each column of X, or 1 where the bounds are equal.
        is_movable: The columns in which a point may be moved along a gradient.
        is_equality: Which of the function's cheap columns are equalities.
    """

    def __init__(self, function: CheapFunction, problem: "Problem") -> None:
        self.function = function
        self.problem = problem
        self.box = problem.search_space.box
        is_free = self.box.lower < self.box.upper
        self.span = np.where(is_free, self.box.upper - self.box.lower, 1.0)
        self.is_equality = np.isfinite(function.lowest)

        self.is_movable = is_free.copy()
        self.is_movable[list(problem.controlling_columns)] = False
        self._is_unordered = np.zeros(problem.n_variables, dtype=bool)
        for block in problem.blocks:
            if block.kind != "binary":
                self.is_movable[block.start : block.stop] = False
            if block.kind != "permutation":  # Numbers between two permutations are ranked, and give a third.
                self._is_unordered[block.start : block.stop] = True

    def allows(self, X: Floats) -> Bools:
        """Returns whether each of these legal points is allowed."""
        return self.function.are_allowed(self.function.values(X))

    def excess(self, cheap: CheapValues) -> Floats:
        """Returns how far each value is beyond its limit. It is 0 within the limit, and NaN where it is not defined."""
        beyond = np.maximum(cheap.values - self.function.highest, self.function.lowest - cheap.values)
        return np.asarray(np.maximum(beyond, 0))

    def between(self, X: Floats, targets: Floats, shares: Floats, thresholds: Floats) -> Floats:
        """Returns the points that lie these `shares` of the way from `X` to `targets`. They are not legal yet.

        A variable without an order has nothing in between. It takes the target's value once the share is above its
        entry in `thresholds`, which has the shape of `X`.
        """
        shares = shares[:, None]
        switched = np.where(shares > thresholds, targets, X)
        return np.where(self._is_unordered, switched, X + shares * (targets - X))

    def squared_distances(self, x: Floats, others: Floats) -> Floats:
        """Returns the squared distance from a point to each of the others. Two unlike choices are 1 apart."""
        gaps = np.where(self._is_unordered, others != x, (others - x) / self.span)
        return np.asarray(np.square(gaps).sum(axis=1))


def random_points(problem: "Problem", count: int, random: np.random.Generator) -> Floats:
    """Returns legal points that are spread evenly over the problem's box."""
    box = problem.search_space.box
    margin = 0.5 * box.is_integer  # so that rounding gives each whole number equally often
    return problem.legal(random.uniform(box.lower - margin, box.upper + margin, (count, problem.n_variables)))
