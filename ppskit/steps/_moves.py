"""The least change of a point, in a variable of any kind."""

import numpy as np

from ppskit import Problem
from ppskit.compiled import Stream, below, kernel, uniform
from ppskit.parts import Floats, Ints

NUMBER, CHOICE, PERMUTATION, SUBSET = range(4)
_CODES = {"binary": CHOICE, "choice": CHOICE, "permutation": PERMUTATION, "subset": SUBSET}


def movable_columns(problem: Problem) -> Ints:
    """A row for each column that is not fixed: its index, its kind, and its block's start, stop, least and most."""
    box, table = problem.search_space.box, np.zeros((problem.n_variables, 6), np.int64)
    table[:, 0] = np.arange(len(table))
    for kind, start, stop, least, most in problem.blocks:
        table[start:stop, 1:] = _CODES[kind], start, stop, least, most
    return table[box.lower < box.upper]


def bounds_of(problem: Problem) -> Floats:
    """The box as one array, which a kernel takes far sooner than a tuple."""
    return np.array(problem.search_space.box[:3], float)


def near_bounds(X: Floats, count: int, problem: Problem, seed: int) -> Floats:
    """Returns `count` copies of rows of `X`, each with one variable at a distance of any order of size from a bound.

    A repair that rounds to a series such as 1, 2, 5, 10, … has most of its values where a walk's steps never land.
    """
    random = np.random.default_rng(seed)
    points = X[random.integers(len(X), size=count)]
    columns = random.integers(problem.n_variables, size=count)
    lower = problem.lower[columns]
    upper = problem.upper[columns]
    distances = (upper - lower) * 10 ** random.uniform(-12, 0, count)
    points[np.arange(count), columns] = np.where(random.random(count) < 0.5, lower + distances, upper - distances)
    return points


@kernel
def move(x: Floats, column: Ints, bounds: Floats, stream: Stream, has_blocks: bool | None) -> None:
    """Change `x` at one of the `movable_columns`. A valid point stays valid. With None, less is compiled."""
    i, kind, start, stop = column[0], column[1], column[2], column[3]
    low, high, is_whole = bounds[0, i], bounds[1, i], bounds[2, i] > 0
    if has_blocks is None or kind == NUMBER:
        x[i] = _stepped(x[i], low, high, is_whole, stream)
    elif kind == CHOICE:
        x[i] = (int(x[i]) + 1 + below(stream, int(high))) % (int(high) + 1)
    elif kind == PERMUTATION:
        _reverse_or_swap(x, i, start + below(stream, stop - start), stream)
    else:
        _change_members(x[start:stop], i - start, column[4], column[5], stream)


@kernel
def _stepped(value: float, low: float, high: float, is_whole: bool, stream: Stream) -> float:
    """A step of any size from 1/20,000 to half of the range, away from a bound that it would pass."""
    step = (high - low) / 2 * 1e-4 ** uniform(stream)
    step = max(1.0, np.floor(step)) if is_whole else step
    is_up = value - step < low or (value + step <= high and uniform(stream) < 0.5)
    return min(value + step, high) if is_up else value - step


@kernel
def _reverse_or_swap(x: Floats, i: int, j: int, stream: Stream) -> None:
    i, j = min(i, j), max(i, j)
    for k in range((j - i + 1) // 2 if uniform(stream) < 0.5 else 1):
        x[i + k], x[j - k] = x[j - k], x[i + k]


@kernel
def _change_members(flags: Floats, i: int, least: int, most: int, stream: Stream) -> None:
    """Item i joins or leaves. Another does the opposite if the size needs it, and otherwise half of the time."""
    size = 1 - 2 * flags[i]
    for flag in flags:
        size += flag
    if least <= size <= most and uniform(stream) < 0.5:
        flags[i] = 1 - flags[i]
        return
    first = below(stream, len(flags))
    for k in range(len(flags)):
        j = (first + k) % len(flags)
        if flags[j] != flags[i]:
            flags[i], flags[j] = flags[j], flags[i]
            return
