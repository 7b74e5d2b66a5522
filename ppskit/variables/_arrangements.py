"""Permutations and subsets: variables whose columns depend on each other."""

from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import Count, Whole, part
from ppskit.variables._parsing import as_items, as_number
from ppskit.variables._variable import Block, Variable, When, as_condition


@part
class Permutation(Variable):
    """An order of n things. It arrives as a list that holds each of 0 … n − 1 once, as X does.

    Example:
        >>> round_trip = Permutation(25)
    """

    n: Count
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)

    @property
    def _length(self) -> int:
        return self.n

    def _bounds(self) -> tuple[Any, Any]:
        return 0, self.n - 1

    def _inactive_numbers(self) -> Floats:
        return np.arange(self.n, dtype=float)

    def _block(self, start: int) -> Block:
        return Block("permutation", start, start + self.n)

    def _decode(self, numbers: Any) -> Any:
        return list(map(int, numbers))

    def _decode_all(self, columns: Floats) -> Any:
        return columns.astype(np.int64)

    def _encode(self, value: Any) -> list[float]:
        indices = [as_number(item) for item in as_items(value)]
        if sorted(indices) != list(range(self.n)):
            raise ValueError(f"is {value!r}, not a permutation of 0 to {self.n - 1}")
        return indices


@part
class Subset(Variable):
    """Some of n things. It arrives as a rising list of their indices. X holds 1 for a member, and 0 for the others.

    Args:
        size: How many: a number, or a pair of the least and the most. By default any number.
        when: The values of other variables for which this one counts; see `Variable`.

    Example:
        >>> shortlist = Subset(100, size=20)
    """

    n: Count
    size: Whole | tuple[Whole, ...] | None = attrs.field(default=None)
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)

    def __attrs_post_init__(self) -> None:
        if len(self._sizes) != 2 or not self._sizes[0] <= self._sizes[1] <= self.n:
            raise InputError(f"Subset.size must be a number or a (least, most) pair up to {self.n}, not {self.size}")

    @property
    def _sizes(self) -> tuple[int, ...]:
        if self.size is None:
            return 0, self.n
        return self.size if isinstance(self.size, tuple) else (self.size, self.size)

    @property
    def _length(self) -> int:
        return self.n

    def _bounds(self) -> tuple[Any, Any]:
        return 0, 1

    def _inactive_numbers(self) -> Floats:
        middle_size = sum(self._sizes) // 2
        return (np.arange(self.n) < middle_size).astype(float)

    def _block(self, start: int) -> Block:
        return Block("subset", start, start + self.n, *self._sizes)

    def _decode(self, numbers: Any) -> Any:
        return [i for i, is_member in enumerate(numbers) if is_member]

    def _decode_all(self, columns: Floats) -> Any:
        least, most = self._sizes
        if least == most:
            return columns.nonzero()[1].reshape(len(columns), most)
        return [row.nonzero()[0] for row in columns]

    def _encode(self, value: Any) -> list[float]:
        indices, (least, most) = [as_number(item) for item in as_items(value)], self._sizes
        members = set(indices) & set(range(self.n))
        if len(members) != len(indices) or not least <= len(members) <= most:
            count = least if least == most else f"{least} to {most}"
            raise ValueError(f"is {value!r}, not {count} different indices from 0 to {self.n - 1}")
        return [float(i in members) for i in range(self.n)]


def is_arrangement(block: Block) -> bool:
    """Whether a point can lie in the box, and yet be no value of this variable."""
    return block.kind == "permutation" or (
        block.kind == "subset" and (block.least > 0 or block.most < block.stop - block.start)
    )


def are_valid(X: Floats, block: Block) -> Bools:
    """For each point of the box with whole numbers."""
    columns = X[:, block.start : block.stop]
    if block.kind == "permutation":
        return np.asarray((np.sort(columns, axis=1) == np.arange(columns.shape[1])).all(axis=1))
    counts = columns.sum(axis=1)
    return np.asarray((block.least <= counts) & (counts <= block.most))


def arrange(X: Floats, unrounded: Floats, block: Block) -> None:
    """Make the block valid in place, where it is not: a permutation by rank, a subset by its greatest numbers."""
    rows, columns = ~are_valid(X, block), slice(block.start, block.stop)
    if rows.any():
        keys = unrounded[rows, columns]
        ranks = np.lexsort((_scrambled(unrounded[rows])[:, columns], keys)).argsort(axis=1)
        if block.kind == "subset":
            ranks = ranks >= keys.shape[1] - X[rows, columns].sum(axis=1, keepdims=True).clip(block.least, block.most)
        X[rows, columns] = ranks


def _scrambled(X: Floats) -> np.ndarray:
    """Numbers that break ties as if at random, yet depend on the point alone."""
    places = _mixed(np.arange(1, X.shape[1] + 1, dtype=np.uint64))
    return _mixed(_mixed(X.view(np.uint64) + places).sum(axis=1, keepdims=True) + places)


def _mixed(z: np.ndarray) -> np.ndarray:
    """The output function of SplitMix64 (Steele, Lea & Flood 2014)."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(z ^ (z >> np.uint64(31)))
