"""Turns what a problem's function returns into F, G and H.

A function returns its values in one of two ways. *By position*, it returns F, then G, then H; `return_values` checks
those. *By name*, it returns one dict or table of outputs, such as {"mass": 3.2, "stress": 80}. Each `Term` then takes
one output and makes columns from it: the limit stress ≤ 100 gives the inequality stress − 100. A `Reader` finds out
which way was used, and reads the values. Worker processes import this module, so it must not import numba.
"""

import math
from collections.abc import Mapping, Sequence, Sized
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.labelled_values import by_label, columns_to_rows, is_missing, is_vector, nearest_of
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
        sign: −1 for a lower limit, and otherwise 1.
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
        groups: Those of F, G and H that the problem has.
        terms: The terms of a problem from `Problem.named`, in the order of the columns. Its function must return its
            outputs by name. Without terms, the function may return values by position, or by the names in `groups`.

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
    def of_terms(cls, described: Sequence[Sequence[Any]]) -> "Reader":
        """Returns a reader for a stored result, from what `describe_terms` gave. It can only reconstruct outputs."""
        return cls([], [Term(*term) for term in described])

    def describe_terms(self) -> list[tuple[Any, ...]]:
        """Returns the terms of a named problem as a file holds them. Any other problem has none."""
        if not self.needs_names:
            return []
        return [tuple(term) for term in self.terms]

    @property
    def output_names(self) -> list[str]:
        """The output of each term. An output with two limits appears twice."""
        return [term.output for term in self.terms]

    def parts(self, rows: list[int]) -> list[list[int]]:
        """Splits the rows of a batch over one or two calls of a vectorised function.

        A square array would not show that the function has returned it transposed. So if the number of rows equals
        the number of columns of F, G, H or an output, the first row gets a call of its own. This is needed only until
        the function has shown that it returns one row per point.
        """
        arrays = self.terms if self.needs_names else self.groups
        sizes = [array.size for array in arrays]
        if len(rows) > 1 and len(rows) in sizes:
            return [rows[:1], rows[1:]]
        return [rows]

    def point(self, returned: Any) -> list[float]:
        """Returns F, G and H of one point as a single list. If they came by name, the list is a `WithOutputs`."""
        # The usual return value of a named problem comes first, since this runs for each evaluation.
        if self.needs_names and type(returned) is dict:
            values = self._from_plain_numbers(returned)
            if values is not None:
                return values

        # A single NaN is the simplest way to report a failure. It stands for all the values.
        if isinstance(returned, float) and math.isnan(returned):
            return [math.nan] * self.width

        outputs = self._outputs_by_name(returned, is_table=False)
        if outputs is None:
            return point_values(returned, self.groups)
        values = self._from_plain_numbers(outputs)
        if values is None:
            values = WithOutputs(self._from_outputs(outputs, batch_shape=()).tolist())
            values.outputs = storable_outputs(outputs)
        return values

    def batch(self, returned: Any, count: int) -> Floats | WithOutputs:
        """Returns F, G and H of `count` points, one row per point. If they came by name, it is a `WithOutputs`."""
        if _is_failed_batch(returned, count):
            return np.full((count, self.width), math.nan)

        if self._is_list_of_records(returned):
            if len(returned) != count:
                raise InputError(f"there are outputs for {len(returned)} points, but {count} were asked for")
            values = WithOutputs(map(self.point, returned))
            values.outputs = [row.outputs if isinstance(row, WithOutputs) else None for row in values]
            return values

        outputs = self._outputs_by_name(returned, is_table=True)
        if outputs is None:
            return batch_values(split_into_groups(returned, self.groups), self.groups, count)
        values = WithOutputs(self._from_outputs(outputs, batch_shape=(count,)).tolist())
        columns = {name: _entry_per_point(output, count) for name, output in outputs.items()}
        values.outputs = [_made_storable(row) for row in columns_to_rows(columns)]
        return values

    def is_by_name(self, returned: Any) -> bool:
        """Returns whether this is one table, or one list of records, that holds F, G and H of a batch together."""
        table = by_label(returned, is_table=True)
        if isinstance(returned, Sized) and _is_failed_batch(returned, len(returned)):
            return True
        if self._is_list_of_records(returned):
            return True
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
            if term.output in outputs:
                cleaned[term.output] = non_numbers_as_nan(outputs[term.output], also_text=is_lenient)
            elif not is_lenient:
                continue
            if not is_table and is_missing(cleaned.get(term.output)):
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
        """Returns the outputs of each point. Those that are `known` only as F, G and H are reconstructed."""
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
        # Some names are absent. It can still be F alone, or a named tuple (F, G, H), and those are read by position.
        if len(self.groups) == 1 or isinstance(returned, tuple):
            return None
        return outputs  # reading them raises the error that names the absent output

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
        may_be_groups = len(dicts) <= len(self.groups) and any(np.ndim(value) > 0 for value in dicts[0].values())
        return self.needs_names or not may_be_groups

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
        return all(isinstance(item, float) and math.isnan(item) for item in returned)
    return isinstance(returned, float) and math.isnan(returned)


def _made_storable(outputs: dict[Any, Any]) -> dict[Any, Any]:
    """Returns outputs that a file can hold. Most need no conversion, and then the same dict comes back."""
    if _STORABLE_TYPES.issuperset(map(type, outputs.values())):
        return outputs
    return storable_outputs(outputs)


def _entry_per_point(output: Any, count: int) -> list[Any]:
    """Splits an output of a batch among its points. An output without one entry per point holds for all of them."""
    if not is_vector(output) or len(output) != count:
        return [output] * count
    if hasattr(output, "tolist"):
        return list(output.tolist())
    return list(output)
