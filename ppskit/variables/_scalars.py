"""Numbers, switches and choices, each alone or as a vector."""

import abc
import ast
import contextlib
import json
import math
import numbers
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import Count, part
from ppskit.variables._variable import Block, Variable

_TRUTHS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}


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
        log: Search every decade alike. X then holds the logarithm to base 10.
        size: The length of a vector.

    Example:
        >>> saturation_current = Real(1e-12, 1e-8, log=True)
    """

    lower: Any = attrs.field(converter=_listed)
    upper: Any = attrs.field(converter=_listed)
    log: bool = attrs.field(default=False, kw_only=True)
    size: Count | None = attrs.field(default=None, kw_only=True)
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
        return float(min(max(10.0**numbers, self.lower), self.upper))

    def _decode_all(self, columns: Floats) -> Any:
        if not self.log:
            return columns.copy()
        # NumPy's power can differ from Python's in the last bit, and a record must hold what the function got.
        return np.reshape([10.0**x for x in columns.ravel().tolist()], columns.shape).clip(self.lower, self.upper)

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
    """

    lower: Any = attrs.field(converter=_listed)
    upper: Any = attrs.field(converter=_listed)
    size: Count | None = attrs.field(default=None, kw_only=True)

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
            if (number := as_number(_TRUTHS.get(str(value).strip().lower(), value))) in (0, 1):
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

    Example:
        >>> material, passes = Choice(["steel", "copper"]), Choice([2, 4, 6, 8], ordered=True)
    """

    choices: tuple[Any, ...] = attrs.field(converter=_as_choices)
    ordered: bool = attrs.field(default=False, kw_only=True)
    size: Count | None = attrs.field(default=None, kw_only=True)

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
        value = value.item() if isinstance(value, np.generic) else value
        labels = [str(label) for label in self._labels()]
        tests = (
            lambda k: self.choices[k] is value,
            lambda k: type(self.choices[k]) is type(value) and self.choices[k] == value,
            lambda k: labels[k] == str(value),
            lambda k: _as_read(labels[k]) == _as_read(str(value)),
            lambda k: self.choices[k] is None and str(value) in ("", "nan", "<NA>"),
            lambda k: (
                isinstance(self.choices[k], numbers.Real)
                and self.choices[k] == as_number(_TRUTHS.get(str(value).lower(), value))
            ),
        )
        for test in tests:
            for k in range(len(labels)):
                with contextlib.suppress(ValueError):
                    if test(k):
                        return float(k)
        printed = [k for k, choice in enumerate(self.choices) if str(value) in (str(choice), repr(choice))]
        if len(printed) == 1:  # as pandas saves an object, such as "Metal.STEEL"
            return float(printed[0])
        raise ValueError(f"is an {unknown_name('choice', value, labels)}")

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


def _as_read(text: str) -> str:
    """Without what no reader sees: the kind and number of spaces, and how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def as_number(value: Any) -> float:
    if value is None:
        raise ValueError("is missing")
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"is {value!r}, not a number") from None
    if math.isnan(number):
        raise ValueError("is missing (NaN)")
    return number


def as_items(value: Any) -> list[Any]:
    """A vector's entries, also from the text that json, Python or NumPy makes of it."""
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            return list(json.loads(value)) if value.lstrip().startswith("[") else value.replace(",", " ").split()
        inside = value.strip()[1:-1]
        if "," in inside:  # without commas, Python would join NumPy's 'a' 'b' into one text
            with contextlib.suppress(SyntaxError, TypeError, ValueError, MemoryError, RecursionError):
                return list(ast.literal_eval(f"[{inside}]"))
        return [item.strip().strip("'") for item in inside.split("," if "," in inside else None)]
    if not isinstance(value, Iterable):
        raise ValueError(f"is {value!r}, not a list")
    return list(value)
