"""Random moves from a point to a neighbour, for every kind of variable.

A move makes a small change in one variable. A number takes a step, and a choice takes another value. In a permutation
two items swap or a segment is reversed. A subset gains, loses or exchanges an item. A valid point stays valid.

The moves are kernels, which are functions that numba compiles, so they cannot read a `Problem`. `movable_columns` and
`bounds_of` describe the problem in plain arrays. `X` is the matrix of points, with a column for each variable. `stream`
is the state of the kernels' random generator, and `below(stream, n)` draws an integer from 0 to n − 1.
"""

import numpy as np

from ppskit import Problem
from ppskit.compiled import Stream, below, kernel, uniform
from ppskit.parts import Floats, Ints

# The kinds of variable. A number is real or whole, and a binary variable is a choice between two values.
NUMBER = 0
CHOICE = 1
PERMUTATION = 2
SUBSET = 3
_KINDS = {"binary": CHOICE, "choice": CHOICE, "permutation": PERMUTATION, "subset": SUBSET}

# The entries of a row of `movable_columns`. A block is the adjacent columns that hold one permutation or subset.
COLUMN = 0  # the index of the column in X
KIND = 1
BLOCK_START = 2
BLOCK_STOP = 3
MIN_SUBSET_SIZE = 4
MAX_SUBSET_SIZE = 5
_N_ENTRIES = 6

# The rows of `bounds_of`.
_LOWER = 0
_UPPER = 1
_IS_INTEGER = 2

# A number's longest step is half of its range. Its shortest step is this share of the longest. Chosen by experiment.
_SHORTEST_STEP = 1e-4


def movable_columns(problem: Problem) -> Ints:
    """Returns a table with a row for each column of X that is not fixed. The constants above name its entries."""
    box = problem.search_space.box
    table = np.zeros((problem.n_variables, _N_ENTRIES), np.int64)
    table[:, COLUMN] = np.arange(len(table))
    for block in problem.blocks:
        table[block.start : block.stop, KIND:] = _KINDS[block.kind], block.start, block.stop, block.least, block.most
    return table[box.lower < box.upper]


def bounds_of(problem: Problem) -> Floats:
    """Returns the lower bounds, the upper bounds and a flag for each integer variable as the rows of one array.

    Calling a kernel with one array is much faster than calling it with a tuple of arrays.
    """
    box = problem.search_space.box
    return np.array([box.lower, box.upper, box.is_integer], float)


@kernel
def move(x: Floats, column: Ints, bounds: Floats, stream: Stream, has_blocks: bool | None) -> None:
    """Changes the point `x` in place, at the variable that `column`, a row of `movable_columns`, describes.

    If all variables are numbers, pass None and not False as `has_blocks`. numba leaves out the branches that an
    argument of None excludes, so it then compiles only the move for numbers.
    """
    i = column[COLUMN]
    kind = column[KIND]
    start = column[BLOCK_START]
    stop = column[BLOCK_STOP]
    if has_blocks is None or kind == NUMBER:
        x[i] = _stepped(x[i], bounds[_LOWER, i], bounds[_UPPER, i], bounds[_IS_INTEGER, i] > 0, stream)
    elif kind == CHOICE:
        n_values = int(bounds[_UPPER, i]) + 1
        x[i] = (int(x[i]) + 1 + below(stream, n_values - 1)) % n_values
    elif kind == PERMUTATION:
        _reverse_or_swap(x, i, start + below(stream, stop - start), stream)
    else:
        _change_subset(x[start:stop], i - start, column[MIN_SUBSET_SIZE], column[MAX_SUBSET_SIZE], stream)


@kernel
def _stepped(value: float, lower: float, upper: float, is_integer: bool, stream: Stream) -> float:
    """Returns a number after a step whose length is log-uniform, from 1/20,000 to half of the range.

    The direction is random, unless the step would pass a bound. It then goes the other way.
    """
    step: float = (upper - lower) / 2 * _SHORTEST_STEP ** uniform(stream)
    if is_integer:
        step = max(1.0, np.floor(step))
    must_go_up = value - step < lower
    can_go_up = value + step <= upper
    if must_go_up or (can_go_up and uniform(stream) < 0.5):
        return min(value + step, upper)
    return value - step


@kernel
def _reverse_or_swap(x: Floats, i: int, j: int, stream: Stream) -> None:
    """Reverses the segment of `x` from index `i` to `j`, or swaps only its two ends. Both are equally likely."""
    first = min(i, j)
    last = max(i, j)
    n_swaps = 1
    if uniform(stream) < 0.5:
        n_swaps = (last - first + 1) // 2
    for k in range(n_swaps):
        x[first + k], x[last - k] = x[last - k], x[first + k]


@kernel
def _change_subset(flags: Floats, i: int, min_size: int, max_size: int, stream: Stream) -> None:
    """Adds item `i` to a subset or removes it. `flags` is 1 for the items in the subset, and 0 for the others.

    Another item does the opposite if the subset's size requires that, and otherwise half of the time.
    """
    new_size = 1 - 2 * flags[i]  # The change in size is +1 or −1. The loop adds the present size.
    for flag in flags:
        new_size += flag
    if min_size <= new_size <= max_size and uniform(stream) < 0.5:
        flags[i] = 1 - flags[i]
        return
    first = below(stream, len(flags))
    for k in range(len(flags)):
        j = (first + k) % len(flags)
        if flags[j] != flags[i]:
            flags[i], flags[j] = flags[j], flags[i]
            return
