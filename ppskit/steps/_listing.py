"""All points of a small, finite space, in a fixed order."""

import functools
import itertools
import math

import numpy as np

from ppskit import Problem
from ppskit.parts import Floats
from ppskit.variables import Block

_LONGEST_LIST = 1_000_000


def count_points(problem: Problem) -> int | None:
    """How many points there are before any repair; None if they are too many to list."""
    box, total = problem.search_space.box, 1
    if (~box.is_integer & (box.lower < box.upper)).any():
        return None
    for _, count in _factors(problem):
        if (total := total * count) > _LONGEST_LIST:
            return None
    return total


def listed_points(problem: Problem, start: int, stop: int) -> Floats:
    rest, X = np.arange(start, stop), np.tile(problem.lower, (stop - start, 1))
    for where, count in _factors(problem):
        rest, digits = np.divmod(rest, count)
        if isinstance(where, Block):
            X[:, where.start : where.stop] = _values(where)[digits]
        else:
            X[:, where] += digits
    return X


def _factors(problem: Problem) -> list[tuple[Block | int, int]]:
    """Each permutation, subset and other column, with its number of values."""
    counts: dict[Block | int, int] = dict(enumerate(int(span) + 1 for span in problem.upper - problem.lower))
    for block in problem.blocks:
        if block.kind in ("permutation", "subset"):
            counts |= dict.fromkeys(range(block.start, block.stop), 1) | {block: _count(block)}
    return [(where, count) for where, count in counts.items() if count > 1 or isinstance(where, Block)]


def _count(block: Block) -> int:
    n = block.stop - block.start
    if block.kind == "permutation":
        return math.factorial(min(n, 20))
    return sum(math.comb(n, min(size, n - size, 20)) for size in range(block.least, block.most + 1))


@functools.lru_cache(maxsize=4)
def _values(block: Block) -> np.ndarray:
    items = range(block.stop - block.start)
    if block.kind == "permutation":
        return np.array(list(itertools.permutations(items)), np.int8)
    subsets = [each for size in range(block.least, block.most + 1) for each in itertools.combinations(items, size)]
    flags = np.zeros((len(subsets), len(items)), bool)
    for row, members in zip(flags, subsets, strict=True):
        row[list(members)] = True
    return flags
