"""Hill climbing on an additive model, where trying a move takes a few nanoseconds and no evaluation.

A move changes one to three discrete variables at random. Since the model is additive, the new outputs are the old
ones plus the changes in the terms of just those variables. The move is kept if it improves a score, and is otherwise
undone. The score is a scalarisation of the predicted objectives, plus a large penalty on the predicted violation.

The outputs are the objectives F, the inequalities G and the equalities H. All functions here are kernels, which numba
compiles. `box` holds the bounds, `stream` is the state of the random generator, and `below(stream, n)` draws an integer
from 0 to n − 1.
"""

import math
from typing import NamedTuple

import numpy as np

from ppskit.compiled import Box, Stream, below, kernel, uniform
from ppskit.parts import Floats, Ints
from ppskit.steps._additive_model.regression import Terms
from ppskit.steps._neighbour_moves import (
    BLOCK_START,
    BLOCK_STOP,
    CHOICE,
    COLUMN,
    KIND,
    MAX_SUBSET_SIZE,
    MIN_SUBSET_SIZE,
    SUBSET,
)

# The weight of the violation in a score. It is so large that feasibility comes first.
_PENALTY = 1e3
# The numerical error of the fit, in standard deviations of an output. A smaller improvement is not real.
_FIT_ERROR = 1e-6
# A predicted violation up to this size counts as none, so that the fit's error does not exclude a point on a limit.
_VIOLATION_SLACK = 10 * _FIT_ERROR

# The probability that a move changes a second variable. Chosen by experiment.
_SECOND_CHANGE_PROBABILITY = 0.75
# Independently of that, a move changes one more variable with this probability. Chosen by experiment.
_THIRD_CHANGE_PROBABILITY = 0.2
# How often the second variable is drawn again, to find one that has the first one's new value. Chosen by experiment.
_TRIES_FOR_A_TRADE = 8
# This stands for no variable in the argument `partner` of `_change`.
_NO_PARTNER = -1


class Model(NamedTuple):
    """A fitted model, in the form that a kernel can read. Its outputs are F, G and H, in this order."""

    terms: Terms  # the terms of the discrete variables only
    coefficients: Floats  # a row for each term, and a column for each output
    n_objectives: int
    first_equality: int  # the index of the first output that is an equality
    tolerances: Floats  # for each output, the violation that still counts as feasible


class Climbs(NamedTuple):
    """What each of several climbs minimises, and how far it may go. The arrays have a row for each climb."""

    weights: Floats  # the weight of each objective
    tchebycheff_weights: Floats  # the weight of the largest weighted objective, which is added to the weighted sum
    max_moves: Ints  # A climb ends when it has kept this many moves.
    max_tries: int  # A climb also ends when it has tried this many moves.


@kernel
def climb(X: Floats, Y: Floats, climbs: Climbs, model: Model, box: Box, stream: Stream, predicted: Floats) -> None:
    """Improves each row of `X` in place, by moves that change one to three variables.

    Args:
        Y: The outputs of the rows of `X`. They are updated with the model's predictions.
        predicted: Working space for the outputs of one point.
    """
    columns = model.terms.columns
    for row in range(len(X)):
        x = X[row]
        y = Y[row]
        weights = climbs.weights[row]
        tchebycheff_weight = climbs.tchebycheff_weights[row]
        moves_left = climbs.max_moves[row]
        best_score = _score(y, weights, tchebycheff_weight, model)
        for _ in range(climbs.max_tries):
            for k in range(len(y)):
                predicted[k] = y[k]

            # If there is no second or third change, its names refer to the first. Undoing that twice does no harm.
            first, old_first = _change(x, predicted, _NO_PARTNER, model, box, stream)
            second = third = first
            old_second = old_third = old_first
            if uniform(stream) < _SECOND_CHANGE_PROBABILITY:
                second, old_second = _change(x, predicted, first, model, box, stream)
            if uniform(stream) < _THIRD_CHANGE_PROBABILITY:
                third, old_third = _change(x, predicted, _NO_PARTNER, model, box, stream)

            score = _score(predicted, weights, tchebycheff_weight, model)
            if score < best_score - _FIT_ERROR and _has_valid_subsets(x, columns, first, second, third):
                best_score = score
                for k in range(len(y)):
                    y[k] = predicted[k]
                moves_left -= 1
                if moves_left == 0:
                    break
            else:
                # The last change is undone first, since a variable may have changed twice.
                x[columns[third, COLUMN]] = old_third
                x[columns[second, COLUMN]] = old_second
                x[columns[first, COLUMN]] = old_first


@kernel
def _change(x: Floats, y: Floats, partner: int, model: Model, box: Box, stream: Stream) -> tuple[int, float]:
    """Changes a random variable of `x`, and updates the outputs `y`. Returns the variable's index and its old value.

    `partner` is a variable that has just changed, if any. A variable that has the partner's new value is preferred,
    so that the two can trade: one item enters a knapsack, say, and another leaves it.
    """
    columns = model.terms.columns
    variable = below(stream, len(columns))
    if partner != _NO_PARTNER:
        for _ in range(_TRIES_FOR_A_TRADE):
            if variable != partner and x[columns[variable, COLUMN]] == x[columns[partner, COLUMN]]:
                break
            variable = below(stream, len(columns))

    i = columns[variable, COLUMN]
    first_term = model.terms.first[variable]
    old = x[i]
    lower = box.lower[i]
    span = box.upper[i] - box.lower[i]
    if columns[variable, KIND] == CHOICE:
        x[i] = (int(old) + 1 + below(stream, int(span))) % (int(span) + 1)
        _add_term(y, 1.0, model.coefficients[first_term + int(x[i])])
        _add_term(y, -1.0, model.coefficients[first_term + int(old)])
        return variable, old

    x[i] = _stepped(old, lower, span, stream)
    before = (old - lower) / span
    after = (x[i] - lower) / span
    _add_term(y, after - before, model.coefficients[first_term])
    if model.terms.counts[variable] > 1:
        _add_term(y, after * after - before * before, model.coefficients[first_term + 1])
    return variable, old


@kernel
def _stepped(value: float, lower: float, span: float, stream: Stream) -> float:
    """Returns another whole number within the bounds. Short steps are the most likely, but any length can occur."""
    step = 1.0
    if span != 1:
        step = np.floor((span + 1) ** (uniform(stream) ** 2))
    upper = lower + span
    if value == lower or (value < upper and uniform(stream) < 0.5):
        return min(value + step, upper)
    return max(value - step, lower)


@kernel
def _add_term(y: Floats, change: float, coefficients: Floats) -> None:
    """Updates the outputs for a change in the value of one term."""
    for k in range(len(y)):
        y[k] += change * coefficients[k]


@kernel
def _score(y: Floats, weights: Floats, tchebycheff_weight: float, model: Model) -> float:
    """Returns the value that a climb minimises, for the outputs `y`."""
    weighted_sum = 0.0
    largest = -math.inf
    for k in range(model.n_objectives):
        weighted = weights[k] * y[k]
        weighted_sum += weighted
        largest = max(largest, weighted)
    violation = 0.0
    for k in range(model.n_objectives, len(y)):
        excess = y[k] if k < model.first_equality else abs(y[k])
        violation += max(0.0, excess - model.tolerances[k] - _VIOLATION_SLACK)
    return float(weighted_sum + tchebycheff_weight * largest + _PENALTY * violation)


@kernel
def _has_valid_subsets(x: Floats, columns: Ints, first: int, second: int, third: int) -> bool:
    """Returns whether the subsets to which three variables belong, if any, have sizes that are allowed."""
    for variable in (first, second, third):
        if columns[variable, KIND] == SUBSET:
            size = 0.0
            for i in range(columns[variable, BLOCK_START], columns[variable, BLOCK_STOP]):
                size += x[i]
            if not columns[variable, MIN_SUBSET_SIZE] <= size <= columns[variable, MAX_SUBSET_SIZE]:
                return False
    return True
