"""A result's variables and outputs, each as numbers that can be drawn and the words that go with them."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit._core.population import Population
from ppskit._core.problem.labelled_values import is_missing
from ppskit._core.problem.return_values import brief
from ppskit._running.result import columns
from ppskit._running.result.result import Result
from ppskit.plots._panels import Ticks
from ppskit.plots._scenes import objective_labels
from ppskit.selection import placeholder_rows
from ppskit.variables import Binary, Choice, Integer, Real, Variable

_MOST_TICKS = 16


@attrs.frozen(eq=False)
class Quantity:
    """Its `numbers` are the values, their logarithms, or indices of `levels`; NaN where a point has none."""

    label: str
    numbers: Floats
    levels: Sequence[str] = ()
    bounds: tuple[float, float] | None = None
    is_log: bool = False
    is_whole: bool = False

    @classmethod
    def of_variable(cls, label: str, variable: Variable, numbers: Floats, bounds: tuple[float, float]) -> "Quantity":
        if isinstance(variable, Choice | Binary):
            return cls(label, numbers, _words(variable.choices if isinstance(variable, Choice) else [False, True]))
        is_log = isinstance(variable, Real) and variable.log
        return cls(label, numbers, bounds=bounds, is_log=is_log, is_whole=isinstance(variable, Integer))

    @classmethod
    def of_values(cls, label: str, values: Sequence[Any]) -> "Quantity":
        present = {repr(value): value for value in values if not is_missing(value)}
        kinds = set(map(type, present.values()))
        if kinds <= {int, float}:
            numbers = np.array(values, dtype=float)
            is_known = np.isfinite(numbers) & ~placeholder_rows(numbers[:, None])
            return cls(label, np.where(is_known, numbers, np.nan), is_whole=kinds == {int})
        places = {key: place for place, key in enumerate(sorted(present))}
        numbers = np.array([places.get(repr(value), np.nan) for value in values], dtype=float)
        return cls(label, numbers, _words([present[key] for key in places]))

    def at(self, rows: Bools) -> "Quantity":
        return attrs.evolve(self, numbers=self.numbers[rows])

    def narrowed(self) -> "Quantity":
        """Without the bounds, and the levels, that no point reaches."""
        if not self.levels:
            return attrs.evolve(self, bounds=None)
        used = np.unique(self._known)
        numbers = np.where(np.isnan(self.numbers), np.nan, np.searchsorted(used, self.numbers))
        return attrs.evolve(self, numbers=numbers, levels=[self.levels[int(i)] for i in used])

    @property
    def heights(self) -> Floats:
        return np.asarray(self._height(self.numbers))

    def ticks(self, between: Sequence[float] = ()) -> Ticks:
        """The levels; or both ends, with the decades of a log scale or else those of `between` that have room."""
        if self.levels:
            step = math.ceil(len(self.levels) / _MOST_TICKS)
            return {self._height(i): self.levels[i] for i in range(0, len(self.levels), step)}
        if not len(self._known) and self.bounds is None:
            return {}
        low, high = self.ends
        if self.is_log:
            between = range(math.ceil(low), math.ceil(high), max(1, math.ceil(2 * (high - low) / _MOST_TICKS)))
        room = (high - low) / 20
        inner = [x for x in between if low + room < x < high - room and not (self.is_whole and x % 1)]
        marks = sorted({low, *inner, high})
        values = [10.0**x if self.is_log else x for x in marks]
        return dict(zip(map(self._height, marks), _numerals(values, is_whole=self.is_whole), strict=True))

    @property
    def ends(self) -> tuple[float, float]:
        if self.levels:
            return -0.5, len(self.levels) - 0.5
        return self.bounds or ((self._known.min(), self._known.max()) if len(self._known) else (0, 1))

    @property
    def _known(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    def _height(self, numbers: Any) -> Any:
        low, high = self.ends
        return (numbers - low) / (high - low) if high > low else numbers - low + 0.5


class Quantities:
    """Those of the solutions or, if nothing was feasible, of the last population. They have the names of `columns`."""

    def __init__(self, result: Result) -> None:
        problem, last = result.problem, result.population
        self._points = Population(result.X, result.F, result.G, result.H) if result.feasible else last[~last.failed]
        self._problem, self._encoding = problem, columns.encoding_of(problem)
        self._columns = columns.as_columns(result._records(self._points, self._encoding), problem, self._encoding)
        self._places = {name: i for i, name in enumerate(self._encoding.column_names) if name in self._columns}
        names = problem["objective_names"]
        self._labels = dict(zip(names, objective_labels(names, problem["maximize"]), strict=True))

    def names(self, wanted: Iterable[str] | None) -> list[str]:
        """With a vector's entries in its place. By default the variables that are not lists, and the objectives."""
        if wanted is None:
            return list(dict.fromkeys([*self._places, *self._labels]))
        is_one = isinstance(wanted, str) or not isinstance(wanted, Iterable)
        names: Iterable[Any] = [wanted] if is_one else wanted
        return [entry for name in names for entry in self._entries(name) or [name]]

    def _entries(self, name: str) -> list[str]:
        return [each for each in self._columns if each.startswith(f"{name}[") and each[len(name) + 1 : -1].isdigit()]

    def __getitem__(self, name: str) -> Quantity:
        if not isinstance(name, str):
            raise InputError(f"a variable or an output is given by its name, not as {brief(name)}")
        if name not in self._columns:
            if entries := self._entries(name):
                raise InputError(f"{name!r} is a vector; name one of its entries, such as {entries[0]!r}")
            raise InputError(unknown_name("variable or output", name, self._columns))
        label = self._labels.get(name, name)
        if name not in self._places:
            return Quantity.of_values(label, self._columns[name].tolist())
        variables, place = self._encoding.variables, self._places[name]
        variable = variables[name if name in variables else name.rpartition("[")[0]]
        bounds = self._problem["lower"][place], self._problem["upper"][place]
        numbers = self._points.X[:, place]
        if self._encoding.conditions is not None:
            is_active = self._encoding.conditions.active_entries(self._points.X)[:, place]
            numbers = np.where(is_active, numbers, np.nan)
        return Quantity.of_variable(label, variable, numbers, bounds)


def _words(values: Sequence[Any]) -> list[str]:
    """Quoted only where 1 and "1" would look alike."""
    words = [str(value) for value in values]
    return words if len(set(words)) == len(words) else [repr(value) for value in values]


def _numerals(values: Sequence[float], *, is_whole: bool) -> list[str]:
    """With as many digits as tell them apart."""
    if is_whole:
        return [f"{value:.0f}" for value in values]
    digits = next((n for n in range(3, 17) if len({f"{value:.{n}g}" for value in values}) == len(values)), 17)
    return [f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}" for value in values]  # 50000, not 5e+04
