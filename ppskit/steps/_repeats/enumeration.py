"""Lists all points of a small, finite search space in a fixed order.

The space is a product of factors. A factor is a permutation, a subset, or one other column with whole values. Point
number k is found by writing k with one digit for each factor, where a factor's base is its number of values. So any
part of the list can be made without the points before it. A `Block` says which columns of a point hold one permutation
or subset.

With conditional variables, the space is a sum of such products. There is one *case* for each combination of values of
the controlling variables, and its factors are the other variables that are active in it.
"""

import functools
import itertools
import math
import weakref
from typing import NamedTuple

import numpy as np

from ppskit import Problem
from ppskit.parts import Bools, Floats, Ints
from ppskit.steps._real_variables import has_real_variables
from ppskit.variables import Block

# A space with more points is not listed. The limit bounds the time and the memory that the list takes.
_MAX_POINTS = 1_000_000
# Counting more items than this would only make huge numbers: both 20! and "40 choose 20" are far above the limit.
_MAX_COUNTED_ITEMS = 20
# The most combinations of controlling variables that are told apart. The limit bounds the time to find the cases.
_MAX_COMBINATIONS = 4096


class _Factor(NamedTuple):
    """A part of a point that takes its values independently of the other parts."""

    columns: Block | int  # the block of a permutation or a subset, or the index of one column
    n_values: int


class _Case(NamedTuple):
    """The points that have the same values in all controlling variables, and so the same active variables."""

    first_point: Floats
    factors: list[_Factor]
    n_points: int


_known_cases: weakref.WeakKeyDictionary[Problem, list[_Case] | None] = weakref.WeakKeyDictionary()


def count_points(problem: Problem) -> int | None:
    """Returns the number of points, or None if they are too many to list. A user's repair function is ignored."""
    cases = _cases_of(problem)
    if cases is None:
        return None
    return sum(case.n_points for case in cases)


def listed_points(problem: Problem, start: int, stop: int) -> Floats:
    """Returns the points with the numbers from `start` up to, but not including, `stop`."""
    cases = _cases_of(problem)
    assert cases is not None
    blocks = [np.empty((0, problem.n_variables))]
    n_before = 0
    for case in cases:
        numbers = np.arange(max(start - n_before, 0), min(stop - n_before, case.n_points))
        if len(numbers):
            blocks.append(_points_of_case(case, numbers))
        n_before += case.n_points
    return np.concatenate(blocks)


def _points_of_case(case: _Case, numbers: Ints) -> Floats:
    X = np.tile(case.first_point, (len(numbers), 1))
    for columns, n_values in case.factors:
        numbers, digits = np.divmod(numbers, n_values)
        if isinstance(columns, Block):
            X[:, columns.start : columns.stop] = _block_values(columns)[digits]
        else:
            X[:, columns] += digits
    return X


def _cases_of(problem: Problem) -> list[_Case] | None:
    """Returns the cases of the space, or None if it has too many points to list. The result is cached."""
    if problem not in _known_cases:
        _known_cases[problem] = _find_cases(problem)
    return _known_cases[problem]


def _find_cases(problem: Problem) -> list[_Case] | None:
    if has_real_variables(problem):
        return None
    first_points = problem.lower[None]
    controlling_columns = list(problem.controlling_columns)
    combinations = [range(int(problem.upper[column]) + 1) for column in controlling_columns]
    if math.prod(map(len, combinations)) > _MAX_COMBINATIONS:
        controlling_columns = []  # The space is then listed as if all variables counted, which repeats some points.
    if controlling_columns:
        values = list(itertools.product(*combinations))
        first_points = np.tile(problem.lower, (len(values), 1))
        first_points[:, controlling_columns] = values
        first_points = np.unique(np.where(problem.active(first_points), first_points, problem.lower), axis=0)
        are_free = problem.active(first_points)
        are_free[:, controlling_columns] = False
    else:
        are_free = np.ones(first_points.shape, dtype=bool)

    cases = []
    total = 0
    for first_point, is_free in zip(first_points, are_free, strict=True):
        factors = _factors(problem, is_free)
        n_points = math.prod(factor.n_values for factor in factors)
        total += n_points
        if total > _MAX_POINTS:
            return None
        cases.append(_Case(first_point, factors, n_points))
    return cases


def _factors(problem: Problem, is_free: Bools) -> list[_Factor]:
    """Returns the factors among the free columns: first the single columns that are not fixed, and then the blocks."""
    blocks = [block for block in problem.blocks if block.kind in ("permutation", "subset") and is_free[block.start]]
    spans = problem.upper - problem.lower
    is_single = (spans >= 1) & is_free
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
