"""Turns points into the inputs of a model: numbers from 0 to 1, whose distances mean something."""

import numpy as np

from ppskit import Problem
from ppskit.parts import Floats


class Inputs:
    """The translation for one problem. Variables whose bounds are equal are left out.

    A choice without an order gets a column for each of its values. A permutation gets the position of each item.

    Attributes:
        ratios: See `TrainingData`.
        is_ordered: For each column of X, whether it is a number or a choice with an order.
    """

    def __init__(self, problem: Problem) -> None:
        self._lower = problem.lower
        upper = problem.upper
        self._widths = np.where(upper > self._lower, upper - self._lower, 1.0)
        self._permutations = [block for block in problem.blocks if block.kind == "permutation"]

        self.is_ordered = np.ones(problem.n_variables, bool)
        is_choice = np.zeros(problem.n_variables, bool)
        for block in problem.blocks:
            self.is_ordered[block.start : block.stop] = False
            is_choice[block.start : block.stop] = block.kind == "choice"
        is_choice &= upper > 1  # One column tells two values apart.
        self._numbers = np.flatnonzero(~is_choice & (upper > self._lower))
        if not len(self._numbers) and not is_choice.any():  # A model needs one input at least.
            self._numbers = np.zeros(1, np.int64)
        counts = upper[is_choice].astype(np.int64) + 1
        self._choices = np.repeat(np.flatnonzero(is_choice), counts)
        self._choice_values = np.concatenate([np.empty(0), *map(np.arange, counts)])

        ratios = np.divide(upper, self._lower, out=np.ones(len(upper)), where=self._lower > 0)
        self.ratios = np.append(ratios[self._numbers], np.ones(len(self._choices)))

    def of(self, X: Floats) -> Floats:
        if self._permutations:
            X = X.copy()
            for block in self._permutations:
                X[:, block.start : block.stop] = X[:, block.start : block.stop].argsort(axis=1)
        numbers: Floats = ((X - self._lower) / self._widths)[:, self._numbers]
        if not len(self._choices):
            return numbers
        return np.hstack([numbers, X[:, self._choices] == self._choice_values])
