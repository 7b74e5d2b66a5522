"""Turns what a problem's function returns into the numbers that the search needs.

Those numbers are the point's *values*: the objectives F, the inequalities G (met where G ≤ 0) and the equalities H
(met where H = 0). Each of the three is called a *group*. A function can return them in two ways:

- *By position*, it returns F, then G, then H. The module `return_values` checks those.
- *By name*, it returns one dict or table of *outputs*, such as {"mass": 3.2, "stress": 80}. Each `Term` makes values
  from one output: the limit stress ≤ 100 gives the inequality stress − 100.

The function of a problem from `Problem.named` must return by name. Any other function may use either way, and its
names are those of the columns, such as "f1" and "g1". A `Reader` finds out which way was used, and reads the values.

Worker processes import this module. It must not import numba, which would make each of them slow to start.
"""

import math
from collections.abc import Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.labelled_values import (
    FLOAT_TYPES,
    by_label,
    columns_to_rows,
    is_missing,
    is_nan,
    is_vector,
    nearest_of,
)
from ppskit._core.problem.outputs import WithOutputs, storable_outputs
from ppskit._core.problem.return_values import (
    PLAIN_NUMBER_TYPES,
    Group,
    batch_values,
    brief,
    group_values,
    non_numbers_as_nan,
    point_values,
    split_into_groups,
)

if TYPE_CHECKING:
    from ppskit._core.population import Population

# Outputs of exactly these types can be stored without conversion.
_STORABLE_TYPES = PLAIN_NUMBER_TYPES | {str, bool, type(None)}

# An error message shows this many terms as an example, so that it stays short.
_TERMS_IN_EXAMPLE = 4


class Term(NamedTuple):
    """Says how one output becomes columns of F, G or H. The columns are sign × (output − limit).

    Attributes:
        output: The name of the output.
        limit: 0 for an objective. For an output that is a vector, it is a tuple with one limit per entry.
        sign: −1 for a lower limit, and otherwise 1. A maximised objective also has 1, because values keep the user's
            sign here. `Problem` negates it later, for the search.
    """

    output: str
    limit: float | tuple[float, ...] = 0.0
    sign: float = 1.0

    @property
    def is_vector(self) -> bool:
        return isinstance(self.limit, tuple)

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.limit) if isinstance(self.limit, tuple) else 1

    def failed_output(self) -> Any:
        """Returns NaN in the shape of the output: one NaN, or a list of them for a vector."""
        return np.full(np.shape(self.limit), math.nan).tolist()


class Reader:
    """Reads the return values of one problem's function.

    Args:
        groups: The size and the column names of F, and of G and H if the problem has such constraints.
        terms: The terms of a problem from `Problem.named`, in the order of the columns. Any other problem gives none,
            and gets one term for each column name in `groups`.

    Attributes:
        needs_names: Whether the function must return its outputs by name.
        width: The number of columns of F, G and H together.
    """

    def __init__(self, groups: Sequence[Group], terms: Sequence[Term] = ()) -> None:
        self.groups = groups
        self.needs_names = bool(terms)
        if terms:
            self.terms = list(terms)
        else:
            self.terms = [Term(name) for group in groups for name in group.names]
        self.width = sum(group.size for group in groups)
        self._has_vectors = any(term.is_vector for term in self.terms)
        # The terms again, as plain tuples, which Python unpacks faster.
        self._scalars: list[tuple[str, Any, float]] = [(output, limit, sign) for output, limit, sign in self.terms]

    @classmethod
    def from_described_terms(cls, described: Sequence[Sequence[Any]]) -> "Reader":
        """Returns a reader for a stored result, from what `describe_terms` gave.

        It has no groups, so it serves only for `reconstruct_outputs` and `complete_outputs`.
        """
        return cls([], [Term(*term) for term in described])

    def describe_terms(self) -> list[tuple[Any, ...]]:
        """Returns the terms as a file holds them. The list is empty unless the problem is from `Problem.named`."""
        if not self.needs_names:
            return []
        return [tuple(term) for term in self.terms]

    @property
    def output_names(self) -> list[str]:
        """The output of each term. An output with two limits appears twice."""
        return [term.output for term in self.terms]

    def split_into_calls(self, rows: list[int]) -> list[list[int]]:
        """Splits the rows of a batch over one or two calls of a vectorised function.

        The function must return one row per point, and a common mistake is to return one column per point. The shape
        shows that mistake, unless the array is square: 3 points with 3 objectives look the same both ways. In that
        case the first point gets a call of its own, so that no array is square.
        """
        arrays = self.terms if self.needs_names else self.groups
        sizes = [array.size for array in arrays]
        if len(rows) > 1 and len(rows) in sizes:
            return [rows[:1], rows[1:]]
        return [rows]

    def read_point(self, returned: Any) -> list[float]:
        """Returns F, G and H of one point as a single list. If they came by name, the list is a `WithOutputs`."""
        # A plain dict is the usual case for `Problem.named`. It comes first, since this runs for each evaluation.
        if self.needs_names and type(returned) is dict:
            values = self._from_plain_numbers(returned)
            if values is not None:
                return values

        # A single NaN is the simplest way to report a failure. It stands for all the values.
        if isinstance(returned, FLOAT_TYPES) and math.isnan(returned):
            return [math.nan] * self.width

        outputs = self._outputs_by_name(returned, is_table=False)
        if outputs is None:
            return point_values(returned, self.groups)
        values = self._from_plain_numbers(outputs)
        if values is None:
            values = WithOutputs(self._from_outputs(outputs, batch_shape=()).tolist())
            values.outputs = storable_outputs(outputs)
        return values

    def read_batch(self, returned: Any, count: int) -> Floats | WithOutputs:
        """Returns F, G and H of `count` points, one row per point. If they came by name, it is a `WithOutputs`."""
        if _is_failed_batch(returned, count):
            return np.full((count, self.width), math.nan)

        if self._is_list_of_records(returned):
            if len(returned) != count:
                raise InputError(f"there are outputs for {len(returned)} points, but {count} were asked for")
            values = WithOutputs(map(self.read_point, returned))
            values.outputs = [row.outputs if isinstance(row, WithOutputs) else None for row in values]
            return values

        outputs = self._outputs_by_name(returned, is_table=True)
        if outputs is None:
            return batch_values(split_into_groups(returned, self.groups), self.groups, count)
        values = WithOutputs(self._from_outputs(outputs, batch_shape=(count,)).tolist())
        columns = {name: entry_per_point(output, count) for name, output in outputs.items()}
        values.outputs = [_made_storable(row) for row in columns_to_rows(columns)]
        return values

    def holds_all_values(self, returned: Any) -> bool:
        """Returns whether this one object gives F, G and H of a batch, and not only F.

        That is true of outputs by name, as a table or as a list of records (one dict per point). It is also true of
        one NaN per point, since each NaN stands for all the values of its point.
        """
        if isinstance(returned, Sized) and _is_failed_batch(returned, len(returned)):
            return True
        if self._is_list_of_records(returned):
            return True
        table = by_label(returned, is_table=True)
        return table is not None and (self.needs_names or self._has_all_outputs(table))

    def with_nan_for_non_numbers(self, returned: Any, is_table: bool, is_lenient: bool) -> Any:
        """Returns what the function gave, with NaN for each objective or constraint that is None or complex.

        Args:
            is_table: Whether `returned` is for a batch, and not for a single point.
            is_lenient: Whether text and a missing output become NaN too.
        """
        if is_table and self._is_list_of_records(returned):
            return [self.with_nan_for_non_numbers(record, False, is_lenient) for record in returned]

        outputs = by_label(returned, is_table=is_table)
        if outputs is None:
            items = non_numbers_as_nan(returned, also_text=is_lenient)
            return items if is_table else self._with_failed_groups_filled(items)

        cleaned = dict(outputs)
        for term in self.terms:
            is_present = term.output in outputs
            if is_present:
                cleaned[term.output] = non_numbers_as_nan(outputs[term.output], also_text=is_lenient)
            has_failed = is_missing(cleaned[term.output]) if is_present else is_lenient
            if has_failed and not is_table:  # an output that is a vector needs a NaN for each entry
                cleaned[term.output] = term.failed_output()
        return cleaned

    def reconstruct_outputs(self, values: Floats) -> dict[str, Any]:
        """Computes the outputs of a point back from its F, G and H. They are exact up to rounding."""
        outputs: dict[str, Any] = {}
        start = 0
        for term in self.terms:
            stop = start + term.size
            numbers = (values[start:stop] * term.sign + term.limit).tolist()
            if term.output not in outputs:
                outputs[term.output] = numbers if term.is_vector else numbers[0]
            start = stop
        return outputs

    def complete_outputs(self, points: "Population", known: Sequence[dict[str, Any] | None]) -> list[dict[str, Any]]:
        """Returns the outputs of each point: the stored ones, and any others that can be computed from F, G and H.

        Args:
            known: The stored outputs of each point, or None for a point that has none.
        """
        values = points.table[:, points.layout.f : points.layout.end]
        all_outputs = []
        for row, known_outputs in zip(values, known, strict=True):
            outputs = self.reconstruct_outputs(row)
            if known_outputs:
                outputs.update(known_outputs)
            all_outputs.append(outputs)
        return all_outputs

    def _outputs_by_name(self, returned: Any, is_table: bool) -> Mapping[Any, Any] | None:
        """Returns the outputs, if one dict or table holds F, G and H together. Returns None if they are by position."""
        kind = type(returned)
        if kind is dict and self.needs_names:
            return returned  # type: ignore[no-any-return]
        outputs = None
        if kind is not tuple and kind is not list:
            outputs = by_label(returned, is_table=is_table)

        if outputs is None:
            if self.needs_names:
                raise self._names_needed_error(returned)
            return None
        if self.needs_names or self._has_all_outputs(outputs):
            return outputs

        # The object has labels, but they are not the names of all columns. In two cases that can be correct.
        may_be_only_F = len(self.groups) == 1  # a table of objectives with labels of its own
        may_be_tuple_of_groups = isinstance(returned, tuple)  # a named tuple with fields such as F, G and H
        if may_be_only_F or may_be_tuple_of_groups:
            return None
        # Otherwise it is a mistake. The caller will read these outputs, and raise an error that names the missing one.
        return outputs

    def _names_needed_error(self, returned: Any) -> InputError:
        names = dict.fromkeys(self.output_names[:_TERMS_IN_EXAMPLE])
        example = ", ".join(f"{name!r}: …" for name in names)
        return InputError(f"the function must return its outputs by name, as {{{example}}}, not {brief(returned)}")

    def _has_all_outputs(self, outputs: Mapping[Any, Any]) -> bool:
        return all(term.output in outputs for term in self.terms)

    def _is_list_of_records(self, returned: Any) -> bool:
        """Returns whether this is a list with a dict per point, and not a list [F, G, H] of dicts of columns."""
        if not isinstance(returned, list):
            return False
        dicts = [item for item in returned if isinstance(item, Mapping)]
        if not dicts:
            return False
        first = dicts[0]
        if self.needs_names or len(dicts) > len(self.groups):
            return True
        # A record has one number for each objective and constraint. Its other outputs may be vectors.
        if self._has_all_outputs(first) and not any(is_vector(first[name]) for name in self.output_names):
            return True
        has_column = any(np.ndim(value) > 0 for value in first.values())
        return not has_column

    def _from_plain_numbers(self, outputs: Mapping[Any, Any]) -> WithOutputs | None:
        """Reads one point quickly. Returns None unless the output of each term is a plain float or int.

        This skips NumPy's conversions, which cost more than a cheap function.
        """
        if self._has_vectors:
            return None
        values = WithOutputs()
        for name, limit, sign in self._scalars:
            number: Any = outputs.get(name)
            if type(number) not in PLAIN_NUMBER_TYPES:
                return None
            values.append((number - limit) * sign)
        values.outputs = _made_storable(dict(outputs))
        return values

    def _from_outputs(self, outputs: Mapping[Any, Any], batch_shape: tuple[int, ...]) -> Floats:
        """Checks the output of each term, and returns F, G and H. `batch_shape` is `()` or `(n_points,)`."""
        columns = []
        for term in self.terms:
            if term.output not in outputs:
                suggestion = nearest_of(term.output, map(str, outputs))
                raise InputError(f"the output {term.output!r} is missing{suggestion}")
            # An error message reads "the output … has shape …, but <declared_by> calls for real numbers of shape …".
            declared_by = "a limit for each entry" if term.size > 1 else "a goal, or a limit that is not a list,"
            group = Group(f"the output {term.output!r}", declared_by, term.size)
            numbers = group_values(outputs[term.output], group, batch_shape)
            columns.append((numbers - term.limit) * term.sign)
        return np.hstack(columns)

    def _with_failed_groups_filled(self, returned: Any) -> Any:
        """Lets one NaN or None stand for all of a point's F, G or H, as in `(None, G)`."""
        has_item_per_group = isinstance(returned, tuple | list) and len(returned) == len(self.groups)
        if len(self.groups) == 1 or not has_item_per_group:
            return returned
        items = []
        for values, group in zip(returned, self.groups, strict=True):
            if is_missing(values):
                values = [math.nan] * group.size
            items.append(values)
        return tuple(items)


def _is_failed_batch(returned: Any, count: int) -> bool:
    """Returns whether this says that a whole batch has failed: by one NaN, or by one NaN per point."""
    if isinstance(returned, np.ndarray):
        return returned.shape == (count,) and returned.dtype.kind == "f" and bool(np.isnan(returned).all())
    if type(returned) is list and len(returned) == count:
        return all(map(is_nan, returned))
    return is_nan(returned)


def _made_storable(outputs: dict[Any, Any]) -> dict[Any, Any]:
    """Returns outputs that a file can hold. Most need no conversion, and then the same dict comes back."""
    if _STORABLE_TYPES.issuperset(map(type, outputs.values())):
        return outputs
    return storable_outputs(outputs)


def entry_per_point(output: Any, count: int) -> list[Any]:
    """Splits an output of a batch among its points. Any output without one entry per point is shared by all.

    A vector that is meant to be shared is split too, if it happens to have `count` entries. Nothing can tell the two
    apart, which is why `Problem.named` asks for one row per point. This never affects F, G or H, whose shapes are
    checked.
    """
    if not is_vector(output) or len(output) != count:
        return [output] * count
    if hasattr(output, "tolist"):
        return list(output.tolist())
    return list(output)
