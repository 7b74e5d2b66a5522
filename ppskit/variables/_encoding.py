"""Between a user's variables and the columns of X."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics import limits
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit.variables._arrangements import Permutation, Subset
from ppskit.variables._scalars import Binary, Choice, Integer, Real
from ppskit.variables._variable import Variable

_KINDS: dict[str, Any] = {kind.__name__: kind for kind in (Real, Integer, Binary, Choice, Permutation, Subset)}


class Encoding:
    """The variables side by side, in the order given."""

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
        return {
            name: {"place": place, "kind": type(variable).__name__, "settings": _settings(variable)}
            for place, (name, variable) in enumerate(self.variables.items())
        }

    def box(self) -> tuple[Floats, Floats, list[int]]:
        """The bounds of the columns, and those that are whole."""
        lower, upper, is_whole = np.empty((3, len(self.column_names)))
        for name, variable in self.variables.items():
            place = self.places[name]
            (lower[place], upper[place]), is_whole[place] = variable._bounds(), variable._is_whole
        return lower, upper, np.flatnonzero(is_whole).tolist()

    def decode(self, X: Floats) -> dict[str, Any]:
        """The function's keywords for a point, or a vectorised function's for a table of them."""
        if X.ndim == 2:
            return {name: variable._decode_all(X[:, self.places[name]]) for name, variable in self.variables.items()}
        numbers, values = X.tolist(), {}
        for name, place, decode in self._decoders:
            values[name] = decode(numbers[place])
        return values

    def encode(self, values: Mapping[str, Any], x: Floats | None = None) -> Floats:
        """The point with these values. It is `x` in the variables that are not given, or the same."""
        point = np.empty(len(self.column_names)) if x is None else x.copy()
        before = {} if x is None else self.decode(x)
        for name, variable in self.variables.items():
            if name not in values and x is None:
                raise InputError(f"{name} is missing")
            # A logarithm would not always come back with the same bits.
            if name in values and (variable._is_whole or not np.array_equal(values[name], before.get(name, ()))):
                try:
                    numbers = variable._encode(values[name])
                except ValueError as error:
                    raise InputError(f"{name} {error}") from None
                point[self.places[name]] = numbers[0] if variable._length is None else numbers
        return point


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
    settings |= {"choices": variable._labels()} if isinstance(variable, Choice) else {}
    return {name: list(value) if isinstance(value, tuple) else value for name, value in settings.items()}


class ByKeyword:
    """A function of named variables, as one of points."""

    def __init__(self, function: Callable[..., Any], encoding: Encoding) -> None:
        self.function, self.encoding = function, encoding

    def __call__(self, X: Floats) -> Any:
        return self.function(**self.encoding.decode(X))
