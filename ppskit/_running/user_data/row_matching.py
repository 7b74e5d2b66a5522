"""Finding the pending trial that a row belongs to, by the variables that the row holds."""

import decimal
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import InputError, warn
from ppskit._core.batch import Points
from ppskit._core.problem.definition import Problem
from ppskit.variables import Real, Variable
from ppskit.variables._encoding import name_points
from ppskit.variables._parsing import as_items, as_number

_SPREADSHEET_DIGITS = 15
_SINGLE_PRECISION = 1e-6

# A number with few digits may have been rounded, but not by more than this.
_COARSEST_SHARE = 0.01  # of the variable's range
_COARSEST_LOG_SHARE = 0.05  # of the value, on a log scale

# Designs that differ by less than this share of each range can stand for each other, if a row fits both.
_ALIKE_SHARE = 0.002


class NoMatchError(InputError):
    """A row fits no pending trial."""


class _Row(NamedTuple):
    place: str  # such as "row 3"
    numbers: Floats  # in the user's units for a real variable, and else as X holds them
    tolerances: Floats


class Matcher:
    """Compares rows with points, in the variables `names`."""

    def __init__(self, problem: Problem, names: Sequence[str], rows: Mapping[str, Mapping[str, Any]]) -> None:
        self._problem = problem
        self._names = names
        encoding = problem._encoding
        self._variables = [encoding.variables[name] for name in names]
        everywhere = np.arange(problem.n_variables)
        self._columns = [np.atleast_1d(everywhere[encoding.places[name]]) for name in names]
        self._spans = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1.0)
        self._given = rows
        blocks = [self._read(name, variable) for name, variable in zip(names, self._variables, strict=True)]
        numbers = np.hstack(blocks)
        tolerances = np.hstack([_tolerances(*pair) for pair in zip(self._variables, blocks, strict=True)])
        self._rows = [_Row(*row) for row in zip(rows, numbers, tolerances, strict=True)]

    def fits(self, X: Floats) -> Bools:
        """Says for each row whether it fits the point in the same place of `X`."""
        points = self._in_users_units(X)
        return np.array(
            [np.isfinite(_misfits(row, point[None]))[0] for row, point in zip(self._rows, points, strict=True)]
        )

    def fits_any(self, X: Floats) -> Bools:
        points = self._in_users_units(X)
        return np.array([np.isfinite(_misfits(row, points)).any() for row in self._rows])

    def assign(self, pending: Points, finished: Callable[[], Floats]) -> Ints:
        """Returns, for each row, its place among the `pending` trials. No two rows get the same."""
        points = self._in_users_units(pending.X)
        misfits = np.array([_misfits(row, points) for row in self._rows])
        for row, own in zip(self._rows, misfits, strict=True):
            if np.isinf(own).all():
                raise self._no_match(row, "matches no pending trial; it may have been told before, or cancelled")
        places = self._best_assignment(misfits)
        rounded = np.flatnonzero(misfits[np.arange(len(places)), places] > 0)
        if len(rounded) and len(places) < len(points):  # a table that covers all pending trials can hold no other
            self._check_not_told(rounded, misfits, pending.X[places], finished())
        self._check_in_no_doubt(places, misfits, pending.X)
        return places

    def _best_assignment(self, misfits: Floats) -> Ints:
        places: Ints = misfits.argmin(axis=1)
        if len(set(places.tolist())) == len(places):
            return places
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        impossible = 2 * len(misfits) * (1 + misfits[np.isfinite(misfits)].max())
        rows, columns = linear_sum_assignment(np.minimum(misfits, impossible))
        is_placed = np.isfinite(misfits[rows, columns])
        for row in np.setdiff1d(np.arange(len(misfits)), rows[is_placed]):
            raise InputError(f"{self._describe(self._rows[row])} matches the same trial as another row")
        return np.asarray(columns)

    def _check_not_told(self, rounded: Ints, misfits: Floats, matched: Floats, finished: Floats) -> None:
        finished_points = self._in_users_units(finished)
        for index in rounded:
            row = self._rows[index]
            closer = finished[_misfits(row, finished_points) < misfits[index].min()]
            if not self._are_alike(matched[index], closer):
                raise self._no_match(row, "fits a trial that has been told before better than any pending one")

    def _check_in_no_doubt(self, places: Ints, misfits: Floats, X: Floats) -> None:
        """Refuses a row that could as well belong to a different design."""
        is_exact = (misfits == 0).any(axis=1, keepdims=True)
        fits = np.where(is_exact, misfits == 0, np.isfinite(misfits))
        is_free = np.ones(len(X), dtype=bool)
        is_free[places] = False
        can_leave = (fits & is_free).any(axis=1)
        n_doubtful = 0
        for index, row in enumerate(self._rows):
            # Another row's trial is open to this one only if that row could take this one's, or a free one.
            is_open = is_free.copy()
            is_open[places] = can_leave | fits[:, places[index]]
            x = X[places[index]]
            rivals = X[fits[index] & is_open]
            if not self._are_alike(x, rivals):
                raise InputError(
                    f"{self._describe(row)} fits {len(rivals)} pending trials, such as "
                    f"{name_points(x[None], self._problem._named)}; "
                    "give all variables with more digits, or the ids as trials="
                )
            n_doubtful += bool((rivals != x).any())
        if n_doubtful:
            warn(
                f"{n_doubtful} of the rows fit several pending trials that differ only beyond the digits given, and "
                "went to the nearest; to be exact, give more digits, or the ids as trials="
            )

    def _are_alike(self, x: Floats, others: Floats) -> bool:
        return bool((abs(others - x) <= _ALIKE_SHARE * self._spans).all())

    def _read(self, name: str, variable: Variable) -> Floats:
        numbers = []
        for place, row in self._given.items():
            try:
                numbers.append(_as_numbers(variable, row[name]))
            except ValueError as error:
                raise NoMatchError(f"{place} matches no pending trial: {name} {error}") from None
        return np.array(numbers)

    def _in_users_units(self, X: Floats) -> Floats:
        blocks = []
        for variable, columns in zip(self._variables, self._columns, strict=True):
            blocks.append(variable._decode_all(X[:, columns]) if isinstance(variable, Real) else X[:, columns])
        return np.hstack(blocks)

    def _no_match(self, row: _Row, cause: str) -> NoMatchError:
        return NoMatchError(f"{self._describe(row)} {cause}")

    def _describe(self, row: _Row) -> str:
        given = self._given[row.place]
        values = ", ".join(f"{name}={given[name]}" for name in self._names[:6])
        return f"{row.place} ({values}{', …' * (len(self._names) > 6)})"


def _as_numbers(variable: Variable, value: Any) -> list[float]:
    """A real variable's bounds are not checked, since rounding may take a value beyond them."""
    if not isinstance(variable, Real):
        return variable._encode(value)
    items = [value] if variable.size is None else as_items(value)
    if len(items) != (variable.size or 1):
        raise ValueError(f"has {len(items)} entries, not {variable.size}")
    numbers = [as_number(item) for item in items]
    if not np.isfinite(numbers).all():
        raise ValueError("is not finite")
    return numbers


def _tolerances(variable: Variable, numbers: Floats) -> Floats:
    """Returns how far each number may be from the true one, if its column has been rounded.

    A column may be rounded to so many decimals, or to so many significant digits. Its longest entry tells how many.
    """
    if not isinstance(variable, Real):
        return np.zeros(numbers.shape)
    tolerances = np.empty(numbers.shape)
    for column, values in enumerate(numbers.T.tolist()):
        written = [decimal.Decimal(f"{value:.{_SPREADSHEET_DIGITS}g}").normalize() for value in values]
        digits = max(len(number.as_tuple().digits) for number in written)
        last_place = min(int(number.as_tuple().exponent) for number in written)
        places = [max(last_place, number.adjusted() - digits + 1) if number else last_place for number in written]
        tolerances[:, column] = 0.51 * 10.0 ** np.array(places)
    span = np.subtract(variable.upper, variable.lower)
    coarsest = _COARSEST_LOG_SHARE * abs(numbers) if variable.log else _COARSEST_SHARE * span
    return np.where(span > 0, np.minimum(tolerances, coarsest), tolerances)


def _misfits(row: _Row, points: Floats) -> Floats:
    """Returns how badly the row fits each point: 0 if it is the same, and infinity if rounding cannot explain it."""
    gaps = abs(points - row.numbers)
    is_real = row.tolerances > 0
    fits = (gaps <= row.tolerances).all(axis=1)
    if not fits.any():  # the numbers may have passed through single precision
        fits = (gaps <= row.tolerances + _SINGLE_PRECISION * abs(points) * is_real).all(axis=1)
    distances = (gaps[:, is_real] / row.tolerances[is_real]).sum(axis=1)
    return np.where(fits, distances, np.inf)
