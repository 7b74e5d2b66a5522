"""What all kinds of variable share."""

import abc
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from ppskit._basics.arrays import Floats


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
    """The base of the kinds in this module. Its methods are private: it is not for subclassing."""

    __slots__ = ()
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

    def _block(self, start: int) -> Block | None:
        return None
