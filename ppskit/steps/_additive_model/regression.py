"""An additive model of every objective and constraint, fitted by least squares.

An output is an objective or a constraint. Its model is y ≈ Σ gᵢ(xᵢ), with one function for each variable. Each gᵢ
is a weighted sum of a few terms. A number has a linear and a quadratic term. A choice among unordered values has one
term for each value, which is 1 if that value is chosen and otherwise 0. Permutations have no terms. The model has no
constant, because it only predicts how outputs change from a known point.
"""

from typing import NamedTuple

import numpy as np
import scipy  # It loads its slow submodules only on first use.

from ppskit import Problem
from ppskit.parts import Floats, Ints
from ppskit.steps._neighbour_moves import CHOICE, COLUMN, KIND, NUMBER, PERMUTATION, movable_columns

# A small ridge penalty keeps the normal equations solvable where the data do not determine a coefficient.
_RIDGE = 1e-7
# The quadratic terms are left out if the model would have more terms than this with them. Chosen by experiment.
_MAX_TERMS_WITH_SQUARES = 600
# Coefficients are rounded to this many decimals, because their last digits depend on how many threads BLAS uses.
_DECIMALS = 8


class Terms(NamedTuple):
    """Says which terms of the model belong to which variable.

    Attributes:
        columns: A row from `movable_columns` for each variable that has terms. Entry `COLUMN` is the variable's index
            in a point, and entry `KIND` is its kind.
        first: The index of each variable's first term.
        counts: The number of each variable's terms.
    """

    columns: Ints
    first: Ints
    counts: Ints

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        """Returns the terms of a problem's model."""
        box = problem.search_space.box
        columns = movable_columns(problem)
        columns = columns[columns[:, KIND] != PERMUTATION]
        spans = (box.upper - box.lower)[columns[:, COLUMN]]
        has_two_values = box.is_integer[columns[:, COLUMN]] & (spans == 1)

        # One linear term describes a variable with two values fully.
        columns[(columns[:, KIND] == CHOICE) & has_two_values, KIND] = NUMBER
        counts = np.where(columns[:, KIND] == CHOICE, spans + 1, 1).astype(np.int64)
        has_square = (columns[:, KIND] == NUMBER) & ~has_two_values
        if counts.sum() + has_square.sum() <= _MAX_TERMS_WITH_SQUARES:
            counts += has_square
        return cls(columns, first=np.cumsum(counts) - counts, counts=counts)

    @property
    def total(self) -> int:
        """The number of terms."""
        return int(self.counts.sum())

    def discrete(self, problem: Problem) -> "Terms":
        """Returns only the variables with whole values. Their terms keep their indices."""
        is_integer = problem.search_space.box.is_integer[self.columns[:, COLUMN]]
        return Terms(self.columns[is_integer], self.first[is_integer], self.counts[is_integer])

    def design_matrix(self, X: Floats, problem: Problem) -> Floats:
        """Returns the values of the terms, with a row for each point and a column for each term."""
        variables = np.repeat(self.columns, self.counts, axis=0)  # the variable of each term
        index_in_variable = np.arange(len(variables)) - np.repeat(self.first, self.counts)
        lower = problem.lower[variables[:, COLUMN]]
        upper = problem.upper[variables[:, COLUMN]]
        x = X[:, variables[:, COLUMN]]

        scaled = (x - lower) / (upper - lower)
        as_number = np.where(index_in_variable > 0, scaled * scaled, scaled)
        as_choice = x == index_in_variable
        return np.where(variables[:, KIND] == CHOICE, as_choice, as_number)


def refitted(coefficients: Floats, design: Floats, outputs: Floats) -> Floats:
    """Returns the coefficients that fit new data best, with a row for each term and a column for each output.

    What is fitted is the change from the given `coefficients`. So a coefficient that the data do not determine keeps
    its value. An example is the effect of a variable that no longer varies in the population.
    """
    design = design - design.mean(axis=0)
    outputs = outputs - outputs.mean(axis=0)
    residuals = outputs - design @ coefficients
    cholesky = scipy.linalg.cho_factor(design.T @ design + _RIDGE * np.eye(len(coefficients)))
    fitted: Floats = coefficients + scipy.linalg.cho_solve(cholesky, design.T @ residuals)
    return fitted.round(_DECIMALS)
