"""Numbers, switches and choices, each alone or as a vector."""

import abc
import contextlib
import functools
import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._basics.settings import Count, part
from ppskit.variables._choice_lookup import ChoiceLookup
from ppskit.variables._logarithms import power_of_ten, powers_of_ten
from ppskit.variables._parsing import TRUTHS, as_items, as_number
from ppskit.variables._variable import Block, Variable, When, as_condition


class _Elementwise(Variable):
    """A kind of which `size` makes a vector."""

    __slots__ = ()
    size: int | None

    @property
    def _length(self) -> int | None:
        return self.size

    def _encode(self, value: Any) -> list[float]:
        if self.size is None:
            return [self._number(value, 0)]
        if len(items := as_items(value)) != self.size:
            raise ValueError(f"has {len(items)} entries, not {self.size}")
        return [self._number(item, i) for i, item in enumerate(items)]

    @abc.abstractmethod
    def _number(self, value: Any, i: int) -> float:
        """What stands for entry `i`."""


def _listed(bound: Any) -> Any:
    return tuple(np.asarray(bound).tolist()) if np.ndim(bound) else np.asarray(bound).item()


class _Ranged(_Elementwise):
    __slots__ = ()
    lower: Any
    upper: Any

    def __attrs_post_init__(self) -> None:
        for bound in (self.lower, self.upper):
            if np.asarray(bound).dtype.kind not in "fiu" or np.ndim(bound) > 1 or not np.size(bound):
                raise InputError(f"a bound of {type(self).__name__} must be a number or a list of them, not {bound!r}")
            if np.ndim(bound) and self.size is None:
                object.__setattr__(self, "size", len(bound))
            if np.ndim(bound) and len(bound) != self.size:
                raise InputError(f"{type(self).__name__} has size={self.size}, but a bound has {len(bound)} entries")

    def _number(self, value: Any, i: int) -> float:
        number = as_number(value)
        low, high = (bound[i] if isinstance(bound, tuple) else bound for bound in (self.lower, self.upper))
        if not low <= number <= high and not math.isclose(number, min(max(number, low), high), rel_tol=1e-12):
            raise ValueError(f"is {number!r}, outside [{low}, {high}]")
        if self._is_whole and not number.is_integer():
            raise ValueError(f"is {number!r}, not a whole number")
        return float(min(max(number, low), high))


@part
class Real(_Ranged):
    """A number between two bounds. It arrives as a float, and a vector as an array.

    Args:
        lower: One number, or one for each entry of a vector.
        upper: Likewise.
        log: Search every decade alike. X then holds the logarithm to base 10. A value that you give with up to
            12 significant digits reaches the function exactly.
        size: The length of a vector.
        when: The values of other variables for which this one counts; see `Variable`.

    Example:
        >>> saturation_current = Real(1e-12, 1e-8, log=True)
    """

    lower: Any = attrs.field(converter=_listed)
    upper: Any = attrs.field(converter=_listed)
    log: bool = attrs.field(default=False, kw_only=True)
    size: Count | None = attrs.field(default=None, kw_only=True)
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)
    _is_whole = False

    def __attrs_post_init__(self) -> None:
        _Ranged.__attrs_post_init__(self)
        if self.log and min(np.min(self.lower), np.min(self.upper)) <= 0:
            raise InputError(f"Real(log=True) needs bounds above 0, not {self.lower} and {self.upper}")

    def _bounds(self) -> tuple[Any, Any]:
        return (np.log10(self.lower), np.log10(self.upper)) if self.log else (self.lower, self.upper)

    @property
    def _decoder(self) -> Callable[[Any], Any]:
        return float if self.size is None and not self.log else self._decode

    def _decode(self, numbers: Any) -> Any:
        if self.size is not None:
            return self._decode_all(np.array(numbers))
        return float(min(max(power_of_ten(numbers), self.lower), self.upper))

    def _decode_all(self, columns: Floats) -> Any:
        if not self.log:
            return columns.copy()
        return powers_of_ten(columns).clip(self.lower, self.upper)

    def _encode(self, value: Any) -> list[float]:
        values = _Ranged._encode(self, value)
        if not self.log:
            return values
        logs = np.log10(values)
        # So that a value from a record gives the function the same bits again.
        for neighbours in (np.nextafter(logs, -np.inf), np.nextafter(logs, np.inf)):
            logs = np.where(
                (self._decode_all(neighbours) == values) & (self._decode_all(logs) != values), neighbours, logs
            )
        return list(logs.clip(*self._bounds()).tolist())


@part
class Integer(_Ranged):
    """A whole number from `lower` to `upper`, both included. It arrives as an int, and a vector as an array.

    Example:
        >>> workers_each_day = Integer(0, 40, size=7)
        >>> tubes = Integer(20, 400, when={"kind": "shell"})
    """

    lower: Any = attrs.field(converter=_listed)
    upper: Any = attrs.field(converter=_listed)
    size: Count | None = attrs.field(default=None, kw_only=True)
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)

    def _bounds(self) -> tuple[Any, Any]:
        return self.lower, self.upper

    @property
    def _decoder(self) -> Callable[[Any], Any]:
        return int if self.size is None else self._decode

    def _decode(self, numbers: Any) -> Any:
        return np.array(numbers, dtype=np.int64)

    def _decode_all(self, columns: Floats) -> Any:
        return columns.astype(np.int64)


@part
class Binary(_Elementwise):
    """Yes or no. It arrives as a bool, and a vector as an array of them.

    Example:
        >>> packed = Binary(size=50)
    """

    size: Count | None = None
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)

    def _bounds(self) -> tuple[Any, Any]:
        return 0, 1

    def _block(self, start: int) -> Block:
        return Block("binary", start, start + (self.size or 1))

    @property
    def _decoder(self) -> Callable[[Any], Any]:
        return bool if self.size is None else self._decode

    def _decode(self, numbers: Any) -> Any:
        return np.array(numbers, dtype=bool)

    def _decode_all(self, columns: Floats) -> Any:
        return columns == 1

    def _number(self, value: Any, i: int) -> float:
        with contextlib.suppress(ValueError):
            if (number := as_number(TRUTHS.get(str(value).strip().lower(), value))) in (0, 1):
                return number
        raise ValueError(f"is {value!r}, neither true nor false")


def _as_choices(given: Any) -> tuple[Any, ...]:
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"Choice needs a list, whose order is the same in every run, not {given!r}")
    choices = tuple(each.item() if isinstance(each, np.generic) else each for each in given)
    if not choices:
        raise InputError("Choice needs at least one choice")
    if len({repr(each) for each in choices}) < len(choices):
        raise InputError(f"Choice lists a value twice: {list(choices)!r}")
    return choices


@part
class Choice(_Elementwise):
    """One of a list. It arrives as the choice itself, and a vector as a list. X holds its index.

    Args:
        choices: Any objects. Files and records show those that are neither numbers nor text by their names.
        ordered: Whether neighbours in the list are alike, as the sizes in a catalogue are.
        size: The length of a vector.
        when: The values of other variables for which this one counts; see `Variable`.

    Example:
        >>> material, passes = Choice(["steel", "copper"]), Choice([2, 4, 6, 8], ordered=True)
    """

    choices: tuple[Any, ...] = attrs.field(converter=_as_choices)
    ordered: bool = attrs.field(default=False, kw_only=True)
    size: Count | None = attrs.field(default=None, kw_only=True)
    when: When | None = attrs.field(default=None, kw_only=True, converter=as_condition, hash=False)

    def _bounds(self) -> tuple[Any, Any]:
        return 0, len(self.choices) - 1

    def _block(self, start: int) -> Block | None:
        return None if self.ordered else Block("choice", start, start + (self.size or 1))

    @property
    def _decoder(self) -> Callable[[Any], Any]:
        return dict(enumerate(self.choices)).__getitem__ if self.size is None else self._decode  # 1.0 finds 1

    def _decode(self, numbers: Any) -> Any:
        return [self.choices[int(i)] for i in numbers]

    def _decode_all(self, columns: Floats) -> Any:
        kinds = set(map(type, self.choices))
        is_uniform = kinds <= {int, float} or kinds in ({str}, {bool})
        return (np.array(self.choices) if is_uniform else np.fromiter(self.choices, object))[columns.astype(np.intp)]

    def _number(self, value: Any, i: int) -> float:
        if isinstance(value, np.generic):
            value = value.item()
        return float(self._lookup.index(value))

    @functools.cached_property
    def _lookup(self) -> ChoiceLookup:
        return ChoiceLookup(self.choices, self._labels())

    def _labels(self) -> list[Any]:
        """The choices as a file can hold them: the same in every process, and no two alike."""
        labels = [_label(each) for each in self.choices]
        are_distinct = len(set(map(repr, labels))) == len(labels)
        return labels if are_distinct else [f"{label} {i}" for i, label in enumerate(labels)]


def _label(choice: Any) -> Any:
    if choice is None or type(choice) in (bool, int, float, str):
        return choice
    name = getattr(choice, "name", None) or getattr(choice, "__name__", None)
    if isinstance(name, str):
        return name
    return type(choice).__name__ if " at 0x" in str(choice) else str(choice)
