"""Calls the user's `cheap_outputs`, checks what it returns, and joins that with the outputs of the costly function.

A point is *allowed* if it meets all limits on the cheap outputs, and none of those outputs is NaN. `cheap_outputs` may
return a single NaN in the place of its dict, and the point is then not allowed either.

Worker processes import this module. It must not import numba, which would make each of them slow to start.
"""

import contextlib
import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import EvaluationError, InputError
from ppskit._core.problem.labelled_values import by_label, columns_to_rows, is_missing, is_nan, is_vector
from ppskit._core.problem.output_reader import Term, entry_per_point
from ppskit._core.problem.return_values import PLAIN_NUMBER_TYPES, Group, brief, group_values
from ppskit.variables._encoding import ByKeyword, Encoding, name_points

# Two values of one output agree if they differ by no more than this share, as after a trip through a text file,
_RELATIVE_TOLERANCE = 1e-6
# or by no more than this amount, for values near 0. Both were chosen by judgement.
_ABSOLUTE_TOLERANCE = 1e-12

Record = Mapping[str, Any]
"""The cheap outputs of one point by name."""

Returned = Mapping[str, Any] | list[Record | None]
"""What `cheap_outputs` gave for some points: a table of columns, or a record for each point, with None for a NaN."""


class CheapValues(NamedTuple):
    """The numbers that the cheap outputs give for some points.

    Attributes:
        values: The cheap columns of F, G and H, with a row per point. A row that is not defined is all NaN.
        is_defined: Whether the point has no NaN among its cheap outputs.
    """

    values: Floats
    is_defined: Bools


class CheapFunction:
    """The user's `cheap_outputs`, with the names that it is known to return.

    Args:
        terms: All terms of the problem, in the order of the columns of F, G and H.
        lowest: The least value that is allowed in each of those columns.
        highest: The greatest.

    Attributes:
        names: All outputs that it returns.
        terms: The terms of the cheap outputs.
        columns: The columns of F, G and H side by side that those terms give.
        lowest: The least value that is allowed in each of the `columns`. Likewise `highest`.
    """

    def __init__(
        self,
        function: ByKeyword,
        vectorized: bool,
        names: Sequence[str],
        terms: Sequence[Term],
        lowest: Floats,
        highest: Floats,
    ) -> None:
        self._function = function
        self._vectorized = vectorized
        self.names = frozenset(names)
        self.terms = [term for term in terms if term.output in self.names]
        is_cheap = np.repeat([term.output in self.names for term in terms], [term.size for term in terms])
        self.columns = tuple(np.flatnonzero(is_cheap).tolist())
        self.lowest = lowest[is_cheap]
        self.highest = highest[is_cheap]

    def values(self, X: Floats) -> CheapValues:
        """Calls the function, and returns the numbers for the search."""
        if not len(X):
            return CheapValues(np.empty((0, len(self.columns))), np.empty(0, dtype=bool))
        return self._read(self._call(X), len(X))

    def records(self, X: Floats) -> tuple[list[Record | None], Bools]:
        """Calls the function. Returns all cheap outputs of each point, and whether the point is allowed."""
        returned = self._call(X)
        is_allowed = self.are_allowed(self._read(returned, len(X)))
        if isinstance(returned, list):
            return returned, is_allowed
        columns = {name: entry_per_point(column, len(X)) for name, column in returned.items()}
        return list(columns_to_rows(columns)), is_allowed

    def are_allowed(self, cheap: CheapValues) -> Bools:
        is_within = (self.lowest <= cheap.values) & (cheap.values <= self.highest)
        return np.asarray(is_within.all(axis=1) & cheap.is_defined)

    def with_encoding(self, encoding: Encoding) -> "CheapFunction":
        """Returns a copy that decodes points by other variables, such as the same ones with wider bounds."""
        changed = copy.copy(self)
        changed._function = ByKeyword(self._function.function, encoding)
        return changed

    def _call(self, X: Floats) -> Returned:
        returned = call(self._function, X, self._vectorized)
        for outputs in returned if isinstance(returned, list) else [returned]:
            if outputs is not None and outputs.keys() != self.names:
                raise InputError(
                    "cheap_outputs must return the same outputs at every point, but it returned "
                    f"{sorted(map(str, self.names))} at first and {sorted(map(str, outputs))} later"
                )
        return returned

    def _read(self, returned: Returned, count: int) -> CheapValues:
        blocks = [np.empty((count, 0))]
        try:
            for term in self.terms:
                blocks.append((_numbers_of(term, returned, count) - term.limit) * term.sign)
        except InputError as error:
            raise InputError(f"in what cheap_outputs returned, {error}") from None
        values = np.hstack(blocks)

        is_defined = np.asarray(np.isfinite(values).all(axis=1))
        if isinstance(returned, list):
            is_defined &= [record is not None for record in returned]
        for name in self.names.difference(term.output for term in self.terms):
            if isinstance(returned, list):
                entries = [None if record is None else record[name] for record in returned]
            else:
                entries = entry_per_point(returned[name], count)
            is_defined &= [not _holds_nan(entry) for entry in entries]
        values[~is_defined] = np.nan
        return CheapValues(values, is_defined)


def call(function: ByKeyword, X: Floats, vectorized: bool) -> Returned:
    """Calls `cheap_outputs` on the rows of `X`, and checks that it returns its outputs by name."""
    if not vectorized:
        return [_as_record(_call_once(function, x)) for x in X]
    returned = _call_once(function, X)
    if is_nan(returned):
        return [None] * len(X)
    if isinstance(returned, list) and len(returned) == len(X):
        return [_as_record(item) for item in returned]
    table = by_label(returned, is_table=True)
    if table is None:
        raise _no_dict_error(returned)
    return table


def joined_point(returned: Any, cheap: Record | None) -> Any:
    """Adds the cheap outputs to what the costly function returned for one point.

    Anything that has no names, such as the NaN of a failure, is returned as it is, for the reader to judge.
    """
    outputs = by_label(returned, is_table=False)
    if outputs is None:
        return returned
    if cheap is None:
        return math.nan
    for name in cheap.keys() & outputs.keys():
        check_agreement(name, cheap[name], outputs[name])
    return {**outputs, **cheap}


def joined_batch(returned: Any, cheap: Sequence[Any]) -> Any:
    """Adds the cheap outputs of some allowed points to what a vectorised function returned for them."""
    if isinstance(returned, list) and len(returned) == len(cheap):
        return [joined_point(item, record) for item, record in zip(returned, cheap, strict=True)]
    table = by_label(returned, is_table=True)
    if table is None:
        return returned
    columns = {name: [record[name] for record in cheap] for name in cheap[0]}
    for name in columns.keys() & table.keys():
        for cheap_value, other in zip(columns[name], entry_per_point(table[name], len(cheap)), strict=True):
            check_agreement(name, cheap_value, other)
    return {**table, **columns}


def check_agreement(name: str, cheap: Any, other: Any) -> None:
    """Raises if an output has another value than `cheap_outputs` gave. A missing value contradicts nothing."""
    if is_missing(other):
        return
    try:
        cheap_numbers = np.asarray(cheap, dtype=float).ravel()
        numbers = np.asarray(other, dtype=float).ravel()
        is_close = np.isclose(numbers, cheap_numbers, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE)
        agrees = bool((is_close | np.isnan(numbers)).all())
    except (TypeError, ValueError):  # They are not numbers, or not equally many.
        agrees = str(cheap) == str(other)
    if not agrees:
        raise InputError(
            f"the output {name!r} is {brief(cheap)} from cheap_outputs, but {brief(other)} from the costly evaluation; "
            "let only one of them give it"
        )


def _call_once(function: ByKeyword, points: Floats) -> Any:
    try:
        return function(points)
    except Exception as error:
        X = np.array(points, ndmin=2)
        message = f"cheap_outputs raised {type(error).__name__}: {error}\n  at {name_points(X, function.encoding)}"
        raise EvaluationError(f"{message}\n  (it may return NaN for a point that is not allowed)", X) from error


def _as_record(returned: Any) -> Record | None:
    if type(returned) is dict:  # the usual case
        return returned
    if is_nan(returned):
        return None
    record = by_label(returned, is_table=False)
    if record is None:
        raise _no_dict_error(returned)
    return record


def _no_dict_error(returned: Any) -> InputError:
    return InputError(f"cheap_outputs must return a dict of outputs, as {{'volume': …}}, not {brief(returned)}")


def _numbers_of(term: Term, returned: Returned, count: int) -> Floats:
    """Returns one output as an array, with a row for each point."""
    declared_by = "a limit for each entry" if term.size > 1 else "a goal, or a limit that is not a list,"
    group = Group(f"the output {term.output!r}", declared_by, term.size)
    if not isinstance(returned, list):
        return group_values(returned[term.output], group, (count,))

    entries = [math.nan if record is None else record[term.output] for record in returned]
    # Usually all entries are alike, and can be converted at once.
    if term.size == 1 and PLAIN_NUMBER_TYPES.issuperset(map(type, entries)):
        return np.array(entries, dtype=float)[:, None]
    with contextlib.suppress(InputError):
        return group_values(entries, group, (count,))
    numbers = np.full((count, term.size), np.nan)
    for row, entry in enumerate(entries):
        if not is_missing(entry):
            numbers[row] = group_values(entry, group, ())
    return numbers


def _holds_nan(value: Any) -> bool:
    if is_vector(value):
        return any(map(is_nan, value))
    return is_nan(value)
