"""Lists all points of a small, finite search space in a fixed order.

The space is a product of factors. A factor is a permutation, a subset, or one other column with whole values. Point
number k is found by writing k with one digit for each factor, where a factor's base is its number of values. So any
part of the list can be made without the points before it. A `Block` says which columns of a point hold one permutation
or subset.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ppskit import Problem
from ppskit.parts import Floats
from ppskit.steps._real_variables import has_real_variables
from ppskit.variables import Block

# A space with more points is not listed. The limit bounds the time and the memory that the list takes.
_MAX_POINTS = 1_000_000
# Counting more items than this would only make huge numbers: both 20! and "40 choose 20" are far above the limit.
_MAX_COUNTED_ITEMS = 20


class _Factor(NamedTuple):
    """A part of a point that takes its values independently of the other parts."""

    columns: Block | int  # the block of a permutation or a subset, or the index of one column
    n_values: int


def count_points(problem: Problem) -> int | None:
    """Returns the number of points, or None if they are too many to list. A user's repair function is ignored."""
    if has_real_variables(problem):
        return None
    total = 1
    for factor in _factors(problem):
        total *= factor.n_values
        if total > _MAX_POINTS:
            return None
    return total


def listed_points(problem: Problem, start: int, stop: int) -> Floats:
    """Returns the points with the numbers from `start` up to, but not including, `stop`."""
    numbers = np.arange(start, stop)
    X = np.tile(problem.lower, (stop - start, 1))
    for columns, n_values in _factors(problem):
        numbers, digits = np.divmod(numbers, n_values)
        if isinstance(columns, Block):
            X[:, columns.start : columns.stop] = _block_values(columns)[digits]
        else:
            X[:, columns] += digits
    return X


def _factors(problem: Problem) -> list[_Factor]:
    """Returns the factors of the space: first the single columns that are not fixed, and then the blocks."""
    blocks = [block for block in problem.blocks if block.kind in ("permutation", "subset")]
    spans = problem.upper - problem.lower
    is_single = spans >= 1
    for block in blocks:
        is_single[block.start : block.stop] = False
    singles = [_Factor(column, int(spans[column]) + 1) for column in np.flatnonzero(is_single).tolist()]
    return singles + [_Factor(block, _count_values(block)) for block in blocks]


def _count_values(block: Block) -> int:
    """Returns how many values a permutation or a subset has. Far above `_MAX_POINTS`, the count may be too low."""
    n_items = block.stop - block.start
    if block.kind == "permutation":
        return math.factorial(min(n_items, _MAX_COUNTED_ITEMS))
    total = 0
    for size in range(block.least, block.most + 1):
        total += math.comb(n_items, min(size, n_items - size, _MAX_COUNTED_ITEMS))
    return total


@functools.lru_cache(maxsize=4)
def _block_values(block: Block) -> np.ndarray:
    """Returns all values of a permutation or a subset, one in each row."""
    items = range(block.stop - block.start)
    if block.kind == "permutation":
        return np.array(list(itertools.permutations(items)), np.int8)
    subsets: list[tuple[int, ...]] = []
    for size in range(block.least, block.most + 1):
        subsets += itertools.combinations(items, size)
    flags = np.zeros((len(subsets), len(items)), bool)
    for row, subset in zip(flags, subsets, strict=True):
        row[list(subset)] = True
    return flags
