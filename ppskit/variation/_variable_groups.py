"""The groups of a problem's variables that are varied together.

All numbers form one group, all binary variables another, and all unordered choices a third. Each permutation and each
subset is a group of its own. A group shows its operator a smaller problem that has only the group's columns, and makes
what the operator returns valid. The operator for numbers is the exception: it gets whole points, and only its
columns are taken from the children.

A `Block` marks adjacent columns of a point that hold variables other than numbers, such as one permutation. A problem
without blocks treats every column as a number between its bounds.
"""

import copy
import weakref
from typing import NamedTuple

import numpy as np

from ppskit import Context, Population, Problem
from ppskit.parts import Floats, Ints
from ppskit.variables import Block


class Group(NamedTuple):
    """Columns of a point that are varied together.

    Attributes:
        kind: "number", "binary", "choice", "permutation" or "subset".
        columns: Where the group's variables lie in a point.
        problem: The problem as the group's operator sees it: it has bounds, but no blocks.
        problem_with_block: That problem with the group's block, so that it knows which points are valid.
        table_columns: The columns of a population's table that the operator sees: variables, and then all values.
    """

    kind: str
    columns: Ints
    problem: Problem
    problem_with_block: Problem
    table_columns: Ints

    def context(self, whole: Context) -> Context:
        """Returns the context as the group's operator sees it."""
        return Context.derive(whole, problem=self.problem)

    def population(self, table: Floats) -> Population:
        """Returns the points of a population's table as the group's operator sees them."""
        return Population.from_table(table.take(self.table_columns, axis=1), self.problem.search_space.layout)

    def valid_columns(self, children: Floats) -> Floats:
        """Returns the group's columns from the children that its operator made. Unordered variables are made valid."""
        if self.kind == "number":
            return children.take(self.columns, axis=1)
        return self.problem_with_block.legal(children)


_groups: weakref.WeakKeyDictionary[Problem, list[Group]] = weakref.WeakKeyDictionary()


def groups_of(problem: Problem) -> list[Group]:
    """Returns the problem's groups, with the group of numbers first if there is one. The result is cached."""
    if problem not in _groups:
        _groups[problem] = _find_groups(problem)
    return _groups[problem]


def _find_groups(problem: Problem) -> list[Group]:
    """Builds the result of `groups_of`, without the cache."""
    columns_by_block: dict[Block, list[int]] = {}
    is_number = np.ones(problem.n_variables, dtype=bool)
    for block in problem.blocks:
        key = block
        if block.kind in ("binary", "choice"):
            key = Block(block.kind, 0, 0)  # All blocks of such a kind share one key, and so one group.
        columns_by_block.setdefault(key, []).extend(range(block.start, block.stop))
        is_number[block.start : block.stop] = False

    groups = []
    if is_number.any():
        groups.append(_number_group(problem, np.flatnonzero(is_number)))
    for block, columns in columns_by_block.items():
        groups.append(_unordered_group(problem, block, columns))
    return groups


def _number_group(whole: Problem, columns: Ints) -> Group:
    """Returns the group of the numbers. Its operator sees all columns of the whole problem."""
    problem = _without_blocks(whole)
    return Group("number", columns, problem, problem, table_columns=np.arange(whole.search_space.layout.width))


def _unordered_group(whole: Problem, block: Block, columns: list[int]) -> Group:
    """Returns a group whose operator sees only `columns`, as the integer variables of a smaller problem."""
    problem = Problem(
        None,
        lower=whole.lower[columns],
        upper=whole.upper[columns],
        integers=range(len(columns)),
        n_objectives=whole.n_objectives,
        n_inequalities=whole.n_inequalities,
        n_equalities=whole.n_equalities,
    )
    problem.blocks = (Block(block.kind, 0, len(columns), block.least, block.most),)
    value_columns = np.arange(whole.n_variables, whole.search_space.layout.width)
    table_columns = np.concatenate([columns, value_columns])
    return Group(block.kind, np.array(columns), _without_blocks(problem), problem, table_columns)


def _without_blocks(problem: Problem) -> Problem:
    """Returns a copy of the problem in which every variable is a number."""
    copied = copy.copy(problem)
    copied.blocks = ()
    return copied
