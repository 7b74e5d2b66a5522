"""A model of every objective and constraint as a sum of one term for each variable."""

from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow submodules on first use

from ppskit import Problem
from ppskit.parts import Floats, Ints
from ppskit.steps._moves import CHOICE, NUMBER, PERMUTATION, movable_columns

_RIDGE = 1e-7
_MOST_FOR_SQUARES = 600  # terms


class Terms(NamedTuple):
    """A number has a term for its share of the range, and one for that squared. A choice has one for each value.

    Attributes:
        columns: The `movable_columns` that have terms.
        first: Each one's first term.
        counts: How many each has.
    """

    columns: Ints
    first: Ints
    counts: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        columns, box = movable_columns(problem), problem.search_space.box
        columns = columns[columns[:, 1] != PERMUTATION]
        spans, is_whole = (box.upper - box.lower)[columns[:, 0]], box.is_integer[columns[:, 0]]
        columns[(columns[:, 1] == CHOICE) & (spans == 1), 1] = NUMBER
        counts = np.where(columns[:, 1] == CHOICE, spans + 1, 1).astype(np.int64)
        may_bend = (columns[:, 1] == NUMBER) & ~(is_whole & (spans == 1))
        if counts.sum() + may_bend.sum() <= _MOST_FOR_SQUARES:
            counts += may_bend
        return cls(columns, np.cumsum(counts) - counts, counts)

    def values(self, X: Floats, problem: Problem) -> Floats:
        """One row for each point, and one column for each term."""
        owners = np.repeat(self.columns, self.counts, axis=0)
        places = np.arange(len(owners)) - np.repeat(self.first, self.counts)
        low, high, x = problem.lower[owners[:, 0]], problem.upper[owners[:, 0]], X[:, owners[:, 0]]
        shares = (x - low) / (high - low)
        return np.where(owners[:, 1] == CHOICE, x == places, np.where(places, shares * shares, shares))


def refitted(factors: Floats, values: Floats, outputs: Floats) -> Floats:
    """Least squares. What the data leave open, as a variable that no longer varies, stays as in `factors`."""
    values, outputs = values - values.mean(axis=0), outputs - outputs.mean(axis=0)
    gram = scipy.linalg.cho_factor(values.T @ values + _RIDGE * np.eye(len(factors)))
    exact: Floats = factors + scipy.linalg.cho_solve(gram, values.T @ (outputs - values @ factors))
    return exact.round(8)  # the last bits depend on how many threads BLAS has
