"""Decides which variables count at a point, from the argument `when` of each variable.

A variable with `when={"kind": "shell"}` is *conditional*, and "kind" is its *controlling* variable. It is *active* at
the points where its condition holds, and where each of its controlling variables is active too. At all other points it
is *inactive*, and its columns of X hold one fixed value. So points that differ only in inactive variables are equal.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit.variables._scalars import Binary, Choice
from ppskit.variables._variable import Variable


class _Requirement(NamedTuple):
    """One column of X must hold one of these numbers."""

    column: int
    numbers: tuple[int, ...]


class Conditions:
    """The conditions of a problem's variables.

    Args:
        places: The column or columns of X that each variable takes.

    Attributes:
        names: The conditional variables. Each comes after those that control it.
        controlling_columns: The columns of X that hold a controlling variable.
    """

    def __init__(self, variables: Mapping[str, Variable], places: Mapping[str, int | slice]) -> None:
        self._variables = variables
        self._places = places
        self._allowed = {name: _allowed_numbers(name, variables) for name in variables if variables[name].when}
        # A variable also has the requirements of those that control it, so no chain has to be followed later.
        self._requirements = {name: self._requirements_of([name]) for name in self._allowed}
        self._inactive_numbers = {name: variables[name]._inactive_numbers() for name in self._allowed}
        self.names = sorted(self._allowed, key=lambda name: len(self._requirements[name]))
        columns = {each.column for requirements in self._requirements.values() for each in requirements}
        self.controlling_columns = tuple(sorted(columns))

    def is_active(self, name: str, x: Sequence[float] | Floats) -> bool:
        """Returns whether a conditional variable counts at one point."""
        return all(x[column] in numbers for column, numbers in self._requirements[name])

    def active_rows(self, name: str, X: Floats) -> Bools:
        """Returns whether a conditional variable counts, for each row of `X`."""
        is_active = np.ones(len(X), dtype=bool)
        for column, numbers in self._requirements[name]:
            is_active &= (X[:, column, None] == numbers).any(axis=1)
        return is_active

    def active_entries(self, X: Floats) -> Bools:
        """Returns for each entry of `X` whether its variable counts at that point."""
        is_active = np.ones(X.shape, dtype=bool)
        for name in self.names:
            is_active[~self.active_rows(name, X), self._places[name]] = False
        return is_active

    def reset_inactive(self, X: Floats) -> None:
        """Gives each inactive variable its fixed value, in place."""
        for name in self.names:
            X[~self.active_rows(name, X), self._places[name]] = self._inactive_numbers[name]

    def describe(self, name: str) -> dict[str, list[Any]]:
        """Returns a variable's `when` as a file holds it, with labels in the place of the user's objects."""
        described = {}
        for controller, numbers in self._allowed[name].items():
            variable = self._variables[controller]
            labels = variable._labels() if isinstance(variable, Choice) else [False, True]
            described[controller] = [labels[number] for number in numbers]
        return described

    def _requirements_of(self, chain: list[str]) -> list[_Requirement]:
        """Returns all requirements of the last variable in a chain, in which each is controlled by the next."""
        requirements = []
        for controller, numbers in self._allowed.get(chain[-1], {}).items():
            if controller in chain:
                cycle = [*chain[chain.index(controller) :], controller]
                raise InputError(f"the conditions form a cycle: {' depends on '.join(cycle)}")
            column = self._places[controller]
            assert isinstance(column, int)
            requirements.append(_Requirement(column, numbers))
            requirements += self._requirements_of([*chain, controller])
        return list(dict.fromkeys(requirements))


def with_none_where_inactive(values: Any, is_active: Bools) -> Any:
    """Returns what a vectorised function gets for a conditional variable: objects, with None in the inactive rows."""
    if isinstance(values, list):  # subsets of different sizes
        return [value if counts else None for value, counts in zip(values, is_active, strict=True)]
    objects = values.astype(object)
    objects[~is_active] = None
    return objects


def _allowed_numbers(name: str, variables: Mapping[str, Variable]) -> dict[str, tuple[int, ...]]:
    """Checks a variable's `when`. Returns the numbers in X that it allows for each of its controlling variables."""
    allowed = {}
    for controller, given in (variables[name].when or {}).items():
        if controller == name:
            raise InputError(f"the condition of {name} names {name} itself")
        if controller not in variables:
            raise InputError(f"the condition of {name} names an {unknown_name('variable', controller, variables)}")
        variable = variables[controller]
        if not isinstance(variable, Choice | Binary) or variable.size is not None:
            raise InputError(f"the condition of {name} names {controller}, which is no single Choice or Binary")
        try:
            allowed[controller] = _numbers_for(variable, given)
        except ValueError as error:
            raise InputError(f"in the condition of {name}, the value for {controller} {error}") from None
    return allowed


def _numbers_for(variable: Choice | Binary, given: Any) -> tuple[int, ...]:
    """Returns the numbers in X that stand for one value, or for a list of values."""
    try:
        numbers = variable._encode(given)  # This comes first, since a choice may itself be a list.
    except ValueError:
        if not isinstance(given, list | tuple | set | frozenset | range | np.ndarray):
            raise
        numbers = [variable._encode(value)[0] for value in given]
    if not numbers:
        raise ValueError("is an empty list")
    return tuple(sorted(set(map(int, numbers))))
