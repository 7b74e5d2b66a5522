"""Hill climbing on an additive model, where trying a move costs a few nanoseconds and no evaluation."""

import math
from typing import NamedTuple

import numpy as np

from ppskit.compiled import Box, Stream, below, kernel, uniform
from ppskit.parts import Floats, Ints
from ppskit.steps._additive_fit import Terms
from ppskit.steps._moves import CHOICE, SUBSET

_PENALTY = 1e3
_NOISE = 1e-6  # of the fit, in units of an output's spread


class Model(NamedTuple):
    terms: Terms  # of the whole variables only
    factors: Floats  # a row for each term, and a column for each of F, G and H
    n_objectives: int
    first_equality: int
    tolerances: Floats  # for each output


@kernel
def climb(
    X: Floats, Y: Floats, aims: Floats, effort: Ints, model: Model, box: Box, stream: Stream, guess: Floats
) -> None:
    """Improve each row of `X` in place, by changes of one to three variables. `Y` holds its outputs, and follows.

    Args:
        aims: For each row the objectives' weights, and last the weight of their greatest product.
        effort: For each row, how many changes to try, and how many to make at most.
    """
    for row in range(len(X)):
        x, y, left = X[row], Y[row], effort[row, 1]
        best = _score(y, aims[row], model)
        for _ in range(effort[row, 0]):
            for k in range(len(y)):
                guess[k] = y[k]
            a, old_a = _change(x, guess, -1, model, box, stream)
            b, old_b = _change(x, guess, a, model, box, stream) if uniform(stream) < 0.75 else (a, old_a)
            c, old_c = _change(x, guess, -1, model, box, stream) if uniform(stream) < 0.2 else (a, old_a)
            score = _score(guess, aims[row], model)
            if score < best - _NOISE and _fits(x, model.terms.columns, a, b, c):
                best, left = score, left - 1
                for k in range(len(y)):
                    y[k] = guess[k]
                if not left:
                    break
            else:
                columns = model.terms.columns
                x[columns[c, 0]], x[columns[b, 0]], x[columns[a, 0]] = old_c, old_b, old_a


@kernel
def _change(x: Floats, y: Floats, other: int, model: Model, box: Box, stream: Stream) -> tuple[int, float]:
    """Give a variable another value: by preference one that has `other`'s new value, so that the two trade."""
    columns = model.terms.columns
    j = below(stream, len(columns))
    for _ in range(8 if other >= 0 else 0):
        if j != other and x[columns[j, 0]] == x[columns[other, 0]]:
            break
        j = below(stream, len(columns))
    i, first = columns[j, 0], model.terms.first[j]
    old, low, span = x[i], box.lower[i], box.upper[i] - box.lower[i]
    if columns[j, 1] == CHOICE:
        x[i] = (int(old) + 1 + below(stream, int(span))) % (int(span) + 1)
        _add(y, 1.0, model.factors[first + int(x[i])])
        _add(y, -1.0, model.factors[first + int(old)])
        return j, old
    step = 1.0 if span == 1 else np.floor((span + 1) ** (uniform(stream) ** 2))
    is_up = old == low or (old < low + span and uniform(stream) < 0.5)
    x[i] = min(old + step, low + span) if is_up else max(old - step, low)
    before, after = (old - low) / span, (x[i] - low) / span
    _add(y, after - before, model.factors[first])
    if model.terms.counts[j] > 1:
        _add(y, after * after - before * before, model.factors[first + 1])
    return j, old


@kernel
def _add(y: Floats, times: float, factors: Floats) -> None:
    for k in range(len(y)):
        y[k] += times * factors[k]


@kernel
def _score(y: Floats, aim: Floats, model: Model) -> float:
    total, greatest, violation = 0.0, -math.inf, 0.0
    for k in range(model.n_objectives):
        total, greatest = total + aim[k] * y[k], max(greatest, aim[k] * y[k])
    for k in range(model.n_objectives, len(y)):
        violation += max(0.0, (y[k] if k < model.first_equality else abs(y[k])) - model.tolerances[k] - 10 * _NOISE)
    return float(total + aim[-1] * greatest + _PENALTY * violation)


@kernel
def _fits(x: Floats, columns: Ints, a: int, b: int, c: int) -> bool:
    """Whether the subsets that these variables belong to have sizes that are allowed."""
    for j in (a, b, c):
        if columns[j, 1] == SUBSET:
            size = 0.0
            for i in range(columns[j, 2], columns[j, 3]):
                size += x[i]
            if not columns[j, 4] <= size <= columns[j, 5]:
                return False
    return True
