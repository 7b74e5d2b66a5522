"""What all kinds of variable share."""

import abc
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError

When = Mapping[str, Any]
"""A value, or a list of values, for each of some other variables."""


def as_condition(given: When | None) -> When | None:
    """Checks the form of `when`, and returns a copy. Its names and values are checked with the other variables."""
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"when must be a dict such as {{'kind': 'shell'}}, not {given!r}")
    return dict(given) or None


class Block(NamedTuple):
    """The columns `start:stop` of X, which hold one variable whose values have no order.

    Attributes:
        kind: "binary" columns hold 0 or 1, and "choice" columns the index of a choice. Those of a "permutation"
            hold each index once. Those of a "subset" hold 1 for a member.
        least: The fewest members that a subset may have.
        most: The most.
    """

    kind: Literal["binary", "choice", "permutation", "subset"]
    start: int
    stop: int
    least: int = 0
    most: int = 0


class Variable(abc.ABC):
    """The base of the kinds in this module. Its methods are private: it is not for subclassing.

    Attributes:
        when: Makes the variable conditional. With `{"kind": ["shell", "plate"]}` it counts only where the variable
            "kind", a single `Choice` or `Binary`, has one of these values. With several names, all must hold.
            Elsewhere it is inactive: it arrives as None, and is None in records.
    """

    __slots__ = ()
    when: When | None
    _is_whole = True

    @property
    @abc.abstractmethod
    def _length(self) -> int | None:
        """How many columns a vector takes; None for a single value."""

    @abc.abstractmethod
    def _bounds(self) -> tuple[Any, Any]:
        """The least and the greatest number in its columns."""

    @abc.abstractmethod
    def _decode(self, numbers: Any) -> Any:
        """The value for the function, where `_decoder` has no quicker way."""

    @abc.abstractmethod
    def _decode_all(self, columns: Floats) -> Any:
        """The values for a vectorised function, from a column or a table."""

    @abc.abstractmethod
    def _encode(self, value: Any) -> list[float]:
        """The numbers for a value, or for its text in a file. A ValueError says why there are none."""

    @property
    def _decoder(self) -> Callable[[Any], Any]:
        """From a number or a list of them to the value. In C if possible, as it runs at each evaluation."""
        return self._decode

    def _inactive_numbers(self) -> Floats:
        """What its columns hold while it is inactive. It is the middle, from which every value is near."""
        lower, upper = self._bounds()
        if self._is_whole:
            return np.asarray((np.ceil(lower) + np.floor(upper)) // 2, dtype=float)
        return np.asarray(np.add(lower, upper, dtype=float) / 2)

    def _block(self, start: int) -> Block | None:
        return None
