"""Between a user's variables and the columns of X."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit.variables._arrangements import Permutation, Subset
from ppskit.variables._conditions import Conditions, with_none_where_inactive
from ppskit.variables._scalars import Binary, Choice, Integer, Real
from ppskit.variables._variable import Variable

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Real, Integer, Binary, Choice, Permutation, Subset)}


class Encoding:
    """The variables side by side, in the order given."""

    # It is set on an instance only if some variable has `when`, since fingerprints hash the attributes of instances.
    conditions: Conditions | None = None

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        if not isinstance(variables, Mapping) or not variables:
            raise InputError(f"variables must be a dict such as {{'length': Real(1, 6)}}, not {variables!r}")
        self.variables = dict(variables)
        self.places: dict[str, int | slice] = {}
        self.column_names: list[str] = []
        blocks = []
        for name, variable in variables.items():
            if not isinstance(name, str) or not isinstance(variable, Variable):
                kinds = "Real(…), Integer(…), Binary(), Choice(…), Permutation(…) or Subset(…) of ppskit.variables"
                raise InputError(f"variables must give each name a {kinds}, but gives {name!r} {variable!r}")
            start, length = len(self.column_names), variable._length
            limits.check_limit("the number of variables", start + (length or 1), limits.MAX_VARIABLES)
            self.places[name] = start if length is None else slice(start, start + length)
            self.column_names += [name] if length is None else [f"{name}[{i}]" for i in range(length)]
            blocks.append(variable._block(start))
        self.blocks = tuple(block for block in blocks if block)
        self._decoders = [(name, self.places[name], variable._decoder) for name, variable in variables.items()]
        if any(variable.when for variable in variables.values()):
            self.conditions = Conditions(self.variables, self.places)

    @property
    def conditional_names(self) -> list[str]:
        """The variables that have a condition."""
        return [] if self.conditions is None else self.conditions.names

    def without_conditions(self) -> "Encoding":
        """Returns a copy in which every variable counts at every point."""
        if self.conditions is None:
            return self
        unconditional = copy.copy(self)
        unconditional.conditions = None
        return unconditional

    @classmethod
    def plain(
        cls, names: Sequence[str], lower: Iterable[float], upper: Iterable[float], integers: Iterable[int]
    ) -> "Encoding":
        """A variable for each column."""
        whole, columns = set(integers), enumerate(zip(names, map(float, lower), map(float, upper), strict=True))
        return cls({name: (Integer if i in whole else Real)(low, high) for i, (name, low, high) in columns})

    @classmethod
    def from_description(cls, description: Mapping[str, Mapping[str, Any]]) -> "Encoding":
        """Choices that are neither numbers nor text come back as their names."""
        in_order = sorted(description.items(), key=lambda item: item[1]["place"])
        return cls({name: _KINDS[each["kind"]](**each["settings"]) for name, each in in_order})

    def describe(self) -> dict[str, Any]:
        """As data that JSON can hold."""
        described = {}
        for place, (name, variable) in enumerate(self.variables.items()):
            settings = _settings(variable)
            if self.conditions is not None and variable.when:
                settings["when"] = self.conditions.describe(name)
            described[name] = {"place": place, "kind": type(variable).__name__, "settings": settings}
        return described

    def box(self) -> tuple[Floats, Floats, list[int]]:
        """The bounds of the columns, and those that are whole."""
        lower, upper, is_whole = np.empty((3, len(self.column_names)))
        for name, variable in self.variables.items():
            place = self.places[name]
            (lower[place], upper[place]), is_whole[place] = variable._bounds(), variable._is_whole
        return lower, upper, np.flatnonzero(is_whole).tolist()

    def decode(self, X: Floats) -> dict[str, Any]:
        """The function's keywords for a point, or a vectorised function's for a table of them.

        An inactive variable is None.
        """
        if X.ndim == 2:
            return self._decode_table(X)
        numbers, values = X.tolist(), {}
        for name, place, decode in self._decoders:
            values[name] = decode(numbers[place])
        if self.conditions is not None:
            for name in self.conditions.names:
                if not self.conditions.is_active(name, numbers):
                    values[name] = None
        return values

    def _decode_table(self, X: Floats) -> dict[str, Any]:
        values = {name: variable._decode_all(X[:, self.places[name]]) for name, variable in self.variables.items()}
        if self.conditions is not None:
            for name in self.conditions.names:
                values[name] = with_none_where_inactive(values[name], self.conditions.active_rows(name, X))
        return values

    def encode(self, values: Mapping[str, Any], x: Floats | None = None) -> Floats:
        """The point with these values. It is `x` in the variables that are not given, or the same.

        The value of a variable that is inactive at that point is ignored, and may be missing.
        """
        point = np.empty(len(self.column_names)) if x is None else x.copy()
        before = None if x is None else self.decode(x)
        for name, variable in self.variables.items():
            if not variable.when:
                self._write(point, name, values, before)
        conditions = self.conditions
        if conditions is None:
            return point

        for name in conditions.names:
            # A repair that switches a variable on may hand back the None that it got. The fixed value then stays.
            was_inactive = x is not None and not conditions.is_active(name, x)
            is_still_none = was_inactive and _is_none(values.get(name))
            if conditions.is_active(name, point) and not is_still_none:
                self._write(point, name, values, before)
        conditions.reset_inactive(point[None])
        return point

    def _write(self, point: Floats, name: str, values: Mapping[str, Any], before: Mapping[str, Any] | None) -> None:
        """Writes one variable into the point, unless the point has that value from `before`."""
        if name not in values:
            if before is None:
                raise InputError(f"{name} is missing")
            return
        variable = self.variables[name]
        # A logarithm would not always come back with the same bits.
        if before is not None and not variable._is_whole and np.array_equal(values[name], before[name]):
            return
        try:
            numbers = variable._encode(values[name])
        except ValueError as error:
            raise InputError(f"{name} {error}") from None
        point[self.places[name]] = numbers[0] if variable._length is None else numbers


def _is_none(value: Any) -> bool:
    """Returns whether this is None, or the row of None that a vectorised function gets for an inactive vector."""
    if isinstance(value, np.ndarray):
        return all(entry is None for entry in value.flat)
    return value is None


def name_points(X: Floats, encoding: Encoding | None) -> str:
    """For an error's message; with an `encoding`, in the user's own words."""

    def brief(x: Floats) -> str:
        if encoding is not None:
            return f"({', '.join(f'{name}={value!r}' for name, value in encoding.decode(x).items())})"
        return str(x.tolist()) if len(x) <= 100 else f"{str(x[:100].tolist())[:-1]}, ...]"

    if len(X) == 1:
        return brief(X[0]) if encoding else f"x = {brief(X[0])}"
    more = f" and {len(X) - 4} more (see the error's `points`)" if len(X) > 4 else ""
    return f"one of these {len(X)} points: {', '.join(map(brief, X[:4]))}{more}"


def _settings(variable: Any) -> dict[str, Any]:
    settings = attrs.asdict(variable, recurse=False)
    del settings["when"]  # Stored runs are recognised by their descriptions, so a variable without it has no such key.
    settings |= {"choices": variable._labels()} if isinstance(variable, Choice) else {}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in settings.items()}


class ByKeyword:
    """A function of named variables, as one of points."""

    def __init__(self, function: Callable[..., Any], encoding: Encoding) -> None:
        self.function, self.encoding = function, encoding

    def __call__(self, X: Floats) -> Any:
        return self.function(**self.encoding.decode(X))
