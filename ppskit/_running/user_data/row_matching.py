"""Finds out which point each row of a user's results belongs to, from the variables in that row.

`Optimizer.ask` hands out *trials*, which are points with ids. A trial is *pending* until the user *tells* its values
with `Optimizer.tell`, often as a row of a table. The rows may come in any order, and their variables may have been
rounded. So a row *fits* each point that rounding can explain, and its *misfit* says how far away that point is (see
`rounding`). The rows get different pending trials, so that the sum of the misfits is least.

A wrong match would give a point the values of another, and nobody would notice. So a row is refused if it fits
a finished trial better, or if it could as well belong to a clearly different pending trial.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import InputError, warn
from ppskit._core.batch import Points
from ppskit._core.problem.definition import Problem
from ppskit._running.user_data import rounding
from ppskit.variables import Real, Variable
from ppskit.variables._encoding import name_points
from ppskit.variables._parsing import as_items, as_number

# Two points are *alike* if no variable differs by more than this share of its range. To mix up such points does
# little harm, so it gives a warning and not an error. The value is a matter of judgement, and the manual states it.
_ALIKE_SHARE = 0.002

# An error message shows this many variables of a row, so that it stays short.
_MAX_SHOWN_VARIABLES = 6

_ADVICE_TO_BE_EXACT = "to be exact, give more digits, or give the trials' ids in the argument `trials`"


class NoMatchError(InputError):
    """A row fits no pending trial."""


class _Row(NamedTuple):
    """The variables in one of the user's rows, as numbers."""

    location: str  # such as "row 3"
    numbers: Floats  # a real variable as the user wrote it; any other as the search codes it, such as a choice's index
    tolerances: Floats  # how far rounding may have moved each number

    def misfits(self, points: Floats) -> Floats:
        """Returns the misfit to each of the points, which must have the same columns and units as `numbers`."""
        return rounding.misfits(self.numbers, self.tolerances, points)


class Matcher:
    """Compares the user's rows with points.

    Args:
        names: The variables to compare. Each row must have them all, except for conditional ones.
        rows: The rows by their locations, such as "row 3".

    Raises:
        NoMatchError: If a row holds a value that its variable cannot have.
    """

    def __init__(self, problem: Problem, names: Sequence[str], rows: Mapping[str, Mapping[str, Any]]) -> None:
        self._problem = problem
        self._names = names
        self._given_rows = rows
        self._ranges = np.where(problem.upper > problem.lower, problem.upper - problem.lower, 1.0)

        encoding = problem._encoding
        all_columns = np.arange(problem.n_variables)
        self._variables = [encoding.variables[name] for name in names]
        # The columns of X that each variable takes. A vector takes several.
        self._columns = [np.atleast_1d(all_columns[encoding.places[name]]) for name in names]

        numbers = []
        tolerances = []
        for name, variable in zip(names, self._variables, strict=True):
            values = self._read_variable(name, variable)
            numbers.append(values)
            tolerances.append(rounding.rounding_tolerances(variable, values))
        self._rows = [_Row(*fields) for fields in zip(rows, np.hstack(numbers), np.hstack(tolerances), strict=True)]

    def fits(self, X: Floats) -> Bools:
        """Returns for each row whether it fits its own point: the first row the first point of `X`, and so on."""
        points = self._in_users_units(X)
        misfits = [row.misfits(point[None])[0] for row, point in zip(self._rows, points, strict=True)]
        fits: Bools = np.isfinite(misfits)
        return fits

    def fits_any(self, X: Floats) -> Bools:
        """Returns for each row whether it fits at least one point of `X`."""
        points = self._in_users_units(X)
        return np.array([np.isfinite(row.misfits(points)).any() for row in self._rows])

    def assign(self, pending: Points, finished_points: Callable[[], Floats]) -> Ints:
        """Returns, for each row, the index of its trial in `pending`. No two rows get the same.

        Args:
            finished_points: Returns the X of the trials that were told before. It is called only if they are needed.
        """
        points = self._in_users_units(pending.X)
        misfits = np.array([row.misfits(points) for row in self._rows])  # misfits[row, trial]
        for row, misfits_of_row in zip(self._rows, misfits, strict=True):
            if np.isinf(misfits_of_row).all():
                cause = "it may have been told before, or cancelled"
                raise NoMatchError(f"{self._describe(row)} matches no pending trial; {cause}")
        assigned = self._best_assignment(misfits)

        assigned_misfits = misfits[np.arange(len(assigned)), assigned]
        rounded_rows = np.flatnonzero(assigned_misfits > 0)
        if len(rounded_rows):
            self._check_not_told_before(rounded_rows, misfits, pending.X[assigned], finished_points())
        self._check_unambiguous(assigned, misfits, pending.X)
        return assigned

    def _best_assignment(self, misfits: Floats) -> Ints:
        """Gives each row a different trial, so that the sum of the misfits is least."""
        nearest: Ints = misfits.argmin(axis=1)
        if len(set(nearest.tolist())) == len(nearest):
            return nearest
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        # The solver needs finite costs. This one is more than the sum of any misfits that are finite.
        n_rows = len(misfits)
        cost_of_no_fit = 2 * n_rows * (1 + misfits[np.isfinite(misfits)].max())
        rows, trials = linear_sum_assignment(np.minimum(misfits, cost_of_no_fit))
        matched_rows = rows[np.isfinite(misfits[rows, trials])]
        unmatched_rows = np.setdiff1d(np.arange(n_rows), matched_rows)
        if len(unmatched_rows):
            row = self._rows[unmatched_rows[0]]
            raise InputError(f"{self._describe(row)} matches the same trial as another row")
        return np.asarray(trials)

    def _check_not_told_before(
        self, rounded_rows: Ints, misfits: Floats, assigned_X: Floats, finished_X: Floats
    ) -> None:
        """Refuses a rounded row that fits a finished trial better, unless that point and the assigned one are alike.

        If there is a row for each pending trial, the table is most likely right, and so this only warns.
        """
        n_rows, n_pending = misfits.shape
        finished_points = self._in_users_units(finished_X)
        for index in rounded_rows:
            row = self._rows[index]
            fits_better = row.misfits(finished_points) < misfits[index].min()
            if self._are_alike(assigned_X[index], finished_X[fits_better]):
                continue
            message = f"{self._describe(row)} fits a trial that has been told before better than any pending one"
            if n_rows < n_pending:
                raise NoMatchError(message)
            warn(f"{message}, but went to the pending trial that it fits; {_ADVICE_TO_BE_EXACT}")
            return

    def _check_unambiguous(self, assigned: Ints, misfits: Floats, X: Floats) -> None:
        """Refuses a row that could as well belong to another pending trial. It only warns if the points are alike."""
        fits = _plausible_fits(assigned, misfits)
        n_ambiguous = 0
        for index in np.flatnonzero(fits.sum(axis=1) > 1).tolist():
            x = X[assigned[index]]
            possible_points = X[fits[index] & _trials_open_to(index, assigned, fits)]
            if not self._are_alike(x, possible_points):
                raise InputError(
                    f"{self._describe(self._rows[index])} fits {len(possible_points)} pending trials, such as "
                    f"{name_points(x[None], self._problem._named)}; "
                    "give all variables with more digits, or give the trials' ids in the argument `trials`"
                )
            if (possible_points != x).any():
                n_ambiguous += 1
        if n_ambiguous:
            warn(
                f"{n_ambiguous} of the rows fit several pending trials that differ only beyond the digits given, and "
                f"went to the nearest; {_ADVICE_TO_BE_EXACT}"
            )

    def _are_alike(self, x: Floats, others: Floats) -> bool:
        """Returns whether all the other points are so near to `x` that they can stand for it."""
        return bool((abs(others - x) <= _ALIKE_SHARE * self._ranges).all())

    def _read_variable(self, name: str, variable: Variable) -> Floats:
        """Returns the numbers that the rows hold for one variable, with one row of numbers per row of the user."""
        numbers = []
        for location, row in self._given_rows.items():
            try:
                numbers.append(_as_numbers(variable, row[name]))
            except (KeyError, ValueError) as error:
                if not variable.when:
                    raise NoMatchError(f"{location} matches no pending trial: {name} {error}") from None
                # The row then fits only points at which this variable is inactive.
                numbers.append([np.nan] * (variable._length or 1))
        return np.array(numbers)

    def _in_users_units(self, X: Floats) -> Floats:
        """Returns the compared columns of `X`. Real variables are decoded, since X may hold their logarithms.

        Inactive variables are NaN.
        """
        is_active = self._problem.active(X)
        blocks = []
        for variable, columns in zip(self._variables, self._columns, strict=True):
            block = X[:, columns]
            if isinstance(variable, Real):
                block = variable._decode_all(block)
            blocks.append(np.where(is_active[:, columns], block, np.nan))
        return np.hstack(blocks)

    def _describe(self, row: _Row) -> str:
        """Returns text such as "row 3 (length=2.5, tubes=40)", for an error message."""
        given = self._given_rows[row.location]
        shown = [f"{name}={given.get(name)}" for name in self._names[:_MAX_SHOWN_VARIABLES]]
        if len(self._names) > _MAX_SHOWN_VARIABLES:
            shown.append("…")
        return f"{row.location} ({', '.join(shown)})"


def _plausible_fits(assigned: Ints, misfits: Floats) -> Bools:
    """Returns `fits[row, trial]`, which says whether the row may belong to the trial.

    A row that equals a point exactly is taken to be unrounded, so it fits no other point. But if more rows equal that
    point than can have it, some of them were rounded after all, and it is not known which.
    """
    is_equal = misfits == 0
    has_equal_trial = is_equal[np.arange(len(assigned)), assigned]
    is_contested = is_equal[~has_equal_trial].any(axis=0)  # a row equals this trial, but was given another
    is_unrounded = has_equal_trial & ~is_contested[assigned]
    return np.where(is_unrounded[:, None], is_equal, np.isfinite(misfits))


def _trials_open_to(row: int, assigned: Ints, fits: Bools) -> Bools:
    """Returns, for each trial, whether `row` could take it while every other row still gets a trial that it fits.

    A trial is open if no other row has it. It is also open if its row can move to an open trial. So open trials are
    added until there are no more, which finds chains and circles of moves of any length.
    """
    is_open = np.ones(fits.shape[1], dtype=bool)
    is_open[assigned] = False
    is_open[assigned[row]] = True
    newly_open = np.flatnonzero(is_open)
    while len(newly_open):
        can_move = fits[:, newly_open].any(axis=1)
        newly_open = assigned[can_move & ~is_open[assigned]]
        is_open[newly_open] = True
    return is_open


def _as_numbers(variable: Variable, value: Any) -> list[float]:
    """Returns the numbers for one value of a variable. Raises `ValueError` if the variable cannot have that value.

    The bounds of a real variable are not checked, since rounding may take a value beyond them.
    """
    if not isinstance(variable, Real):
        return variable._encode(value)
    if variable.size is None:
        items = [value]
    else:
        items = as_items(value)
        if len(items) != variable.size:
            raise ValueError(f"has {len(items)} entries, not {variable.size}")
    numbers = [as_number(item) for item in items]
    if not np.isfinite(numbers).all():
        raise ValueError("is not finite")
    return numbers
