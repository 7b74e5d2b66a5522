"""The *branches* of a problem: for each value of an unordered `Choice`, the points that have this value.

A choice often says which other variables count. The value that is slowest to tune then lags behind the others, and
would die out in one population. An island for each branch lets every value show what it can do.
"""

import numpy as np

from ppskit import Population, Problem
from ppskit.compiled import VIOLATION
from ppskit.parts import Floats, State

# With more values than this, the choices are a combinatorial problem, and an island for each would cost too much.
MOST_BRANCHES = 12


class Branch(State):
    """The points that have `value` in one column of X."""

    column: int
    value: int

    def moved_in(self, X: Floats) -> Floats:
        """Returns the points with the branch's value."""
        moved = np.array(X)
        moved[:, self.column] = self.value
        return moved

    def others_failed(self, points: Population) -> Population:
        """Returns the points, with those of other branches marked as failed. Every engine ranks these last."""
        is_foreign = points.X[:, self.column] != self.value
        table = points.table.copy()
        table[is_foreign, points.layout.f : points.layout.g] = np.inf
        table[is_foreign, VIOLATION] = np.inf
        return Population.from_table(table, points.layout, points.tolerances)


def branches_of(problem: Problem) -> list[Branch]:
    """Returns the problem's branches, or none if there are too many."""
    branches = []
    for block in problem.blocks:
        if block.kind == "choice":
            for column in range(block.start, block.stop):
                n_values = int(problem.upper[column]) + 1
                branches += [Branch(column, value) for value in range(n_values) if n_values > 1]
    return branches if len(branches) <= MOST_BRANCHES else []
