"""From what a function returns, by position or by name, to F, G and H. It imports no numba, as workers need it."""

import math
from collections.abc import Mapping, Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.labelled_values import by_label, is_missing, kept, nearest_of
from ppskit._core.problem.return_values import (
    PLAIN,
    Group,
    as_block,
    batch_values,
    brief,
    non_numbers_as_nan,
    point_values,
    split,
    unambiguous_parts,
)

_KEPT_AS_IT_IS = PLAIN | {str, bool, type(None)}


class Term(NamedTuple):
    """The columns sign × (output − limit) of F, G or H. A goal's limit is 0, and a vector's a tuple."""

    output: str
    limit: float | tuple[float, ...] = 0.0
    sign: float = 1.0

    @property
    def size(self) -> int:
        return len(self.limit) if isinstance(self.limit, tuple) else 1


class WithOutputs(list[Any]):
    """The values of a point or a batch, and all that was returned by name: a dict, or a list of them."""

    __slots__ = ("outputs",)
    outputs: Any


Values = Floats | list[Any] | float
"""F, G and H side by side, for one point or with a row for each of several. A bare NaN stands for them all."""


class Answer(NamedTuple):
    """What one call of the function gave.

    Attributes:
        ids: The trial, or a list of trials in rising order.
        seconds: The time that each point took.
        error: Why the points that have NaN among their values failed, if that is known.
    """

    ids: int | list[int]
    values: Values
    seconds: float
    error: str | None = None

    @property
    def n_points(self) -> int:
        return 1 if isinstance(self.ids, int) else len(self.ids)

    def split(self) -> list["Answer"]:
        """Returns an answer for each of its points."""
        if isinstance(self.ids, int):
            return [self]
        if isinstance(self.values, float):
            return [self._replace(ids=trial) for trial in self.ids]
        answers = []
        for place, trial in enumerate(self.ids):
            values = self.values[place]
            if type(self.values) is WithOutputs:
                values = WithOutputs(values)
                values.outputs = self.values.outputs[place]
            error = self.error if self.error and np.isnan(values).any() else None
            answers.append(Answer(trial, values, self.seconds, error))
        return answers


class Reader:
    """Without `terms`, values come by position, or by the names in `groups`."""

    def __init__(self, groups: Sequence[Group], terms: Sequence[Term] = ()) -> None:
        self.groups, self.needs_names = groups, bool(terms)
        self.terms = list(terms) or [Term(name) for group in groups for name in group.names]
        self.width = sum(group.size for group in groups)
        self._has_vectors = any(isinstance(term.limit, tuple) for term in self.terms)
        self._scalars: list[tuple[str, Any, float]] = [(name, limit, sign) for name, limit, sign in self.terms]

    @classmethod
    def of_terms(cls, described: Sequence[Sequence[Any]]) -> "Reader":
        """Returns a reader that can work out outputs, from what `describe_terms` gave."""
        return cls([], [Term(*term) for term in described])

    def parts(self, rows: list[int]) -> list[list[int]]:
        """The batches in which a vectorised function gets `rows`, until it has shown its layout."""
        sizes = [term.size for term in self.terms] if self.needs_names else [group.size for group in self.groups]
        return unambiguous_parts(rows, sizes)

    def point(self, returned: Any) -> list[float]:
        """A bare NaN, the plainest way to report a failure, stands for all the values."""
        if self.needs_names and type(returned) is dict and (values := self._usual(returned)):
            return values
        if isinstance(returned, float) and math.isnan(returned):
            return [math.nan] * self.width
        if (outputs := self._outputs(returned, is_table=False)) is None:
            return point_values(returned, self.groups)
        if (values := self._usual(outputs)) is None:
            values = WithOutputs(self._columns(outputs, ()).tolist())
            values.outputs = kept(outputs)
        return values

    def batch(self, returned: Any, count: int) -> Floats | WithOutputs:
        if _are_bare_nans(returned, count):
            return np.full((count, self.width), math.nan)
        if self._are_records(returned):
            if len(returned) != count:
                raise InputError(f"there are outputs for {len(returned)} points, but {count} were asked for")
            values = WithOutputs(map(self.point, returned))
            values.outputs = [getattr(row, "outputs", None) for row in values]
            return values
        if (outputs := self._outputs(returned, is_table=True)) is None:
            return batch_values(split(returned, self.groups), self.groups, count)
        values = WithOutputs(self._columns(outputs, (count,)).tolist())
        columns = [_one_a_point(column, count) for column in outputs.values()]
        values.outputs = [_kept(dict(zip(outputs, row, strict=True))) for row in zip(*columns, strict=True)]
        return values

    def with_nan_for_non_numbers(self, returned: Any, is_table: bool, is_lenient: bool) -> Any:
        """Returns what the function gave, with NaN for each goal or constraint that is None or complex.

        If `is_lenient`, text and a missing output become NaN too.
        """
        if is_table and self._are_records(returned):
            return [self.with_nan_for_non_numbers(record, False, is_lenient) for record in returned]
        outputs = by_label(returned, is_table=is_table)
        if outputs is None:
            return self._with_whole_groups(non_numbers_as_nan(returned, is_lenient), is_table)
        cleaned = dict(outputs)
        for term in self.terms:
            if term.output in outputs:
                cleaned[term.output] = non_numbers_as_nan(outputs[term.output], is_lenient)
            if not is_table and is_missing(cleaned.get(term.output)) and (is_lenient or term.output in outputs):
                cleaned[term.output] = np.full(np.shape(term.limit), math.nan).tolist()
        return cleaned

    def is_by_name(self, returned: Any) -> bool:
        """Whether a batch is meant as one table, or one list of records, for F, G and H together."""
        table = by_label(returned, is_table=True)
        if isinstance(returned, Sized) and _are_bare_nans(returned, len(returned)):
            return True
        return self._are_records(returned) or (table is not None and (self.needs_names or self._has_all(table)))

    def describe_terms(self) -> list[tuple[Any, ...]]:
        """Returns a named problem's terms as a file holds them. Another problem has none."""
        return [tuple(term) for term in self.terms] if self.needs_names else []

    def recovered(self, values: Floats) -> dict[str, Any]:
        """The outputs behind a point's F, G and H, to within rounding."""
        outputs: dict[str, Any] = {}
        start = 0
        for term in self.terms:
            numbers = (values[start : start + term.size] * term.sign + term.limit).tolist()
            outputs.setdefault(term.output, numbers if isinstance(term.limit, tuple) else numbers[0])
            start += term.size
        return outputs

    def completed(self, points: Any, outputs: Sequence[dict[str, Any] | None]) -> list[dict[str, Any]]:
        """Returns the outputs of a population's points. Those that were told only as G and H are worked out."""
        values = points.table[:, points.layout.f : points.layout.end]
        return [self.recovered(row) | (given or {}) for row, given in zip(values, outputs, strict=True)]

    def _outputs(self, returned: Any, is_table: bool) -> Mapping[Any, Any] | None:
        """What was returned, if it is one dict or table for F, G and H together."""
        kind = type(returned)
        if kind is dict and self.needs_names:
            return returned  # type: ignore[no-any-return]
        outputs = None if kind is tuple or kind is list else by_label(returned, is_table=is_table)
        if self.needs_names and outputs is None:
            example = ", ".join(f"{name!r}: …" for name in dict.fromkeys(term.output for term in self.terms[:4]))
            raise InputError(f"the function must return its outputs by name, as {{{example}}}, not {brief(returned)}")
        if outputs is None or self.needs_names or self._has_all(outputs):
            return outputs
        return outputs if len(self.groups) > 1 and not isinstance(returned, tuple) else None

    def _with_whole_groups(self, returned: Any, is_table: bool) -> Any:
        """Lets one NaN stand for all of F, G or H, as in (None, G)."""
        if is_table or len(self.groups) == 1 or not isinstance(returned, tuple | list):
            return returned
        if len(returned) != len(self.groups):
            return returned
        pairs = zip(returned, self.groups, strict=True)
        return tuple([math.nan] * group.size if is_missing(values) else values for values, group in pairs)

    def _are_records(self, returned: Any) -> bool:
        """Not a list of F, G and H, each a dict of columns."""
        dicts = [each for each in returned if isinstance(each, Mapping)] if isinstance(returned, list) else []
        are_groups = len(dicts) <= len(self.groups) and any(map(np.ndim, dicts[0].values() if dicts else ()))
        return bool(dicts) and (self.needs_names or not are_groups)

    def _has_all(self, outputs: Mapping[Any, Any]) -> bool:
        return all(term.output in outputs for term in self.terms)

    def _usual(self, outputs: Mapping[Any, Any]) -> WithOutputs | None:
        """Plain numbers skip NumPy's conversions, which cost more than a cheap function."""
        if self._has_vectors:
            return None
        values = WithOutputs()
        for name, limit, sign in self._scalars:
            if type(number := outputs.get(name)) not in PLAIN:
                return None
            values.append((number - limit) * sign)
        values.outputs = _kept(dict(outputs))
        return values

    def _columns(self, outputs: Mapping[Any, Any], rows: tuple[int, ...]) -> Floats:
        columns = []
        for term in self.terms:
            if term.output not in outputs:
                raise InputError(f"the output {term.output!r} is missing{nearest_of(term.output, map(str, outputs))}")
            field = "a limit for each entry" if term.size > 1 else "a goal, or a limit that is not a list,"
            block = as_block(outputs[term.output], Group(f"the output {term.output!r}", field, term.size), rows)
            columns.append((block - term.limit) * term.sign)
        return np.hstack(columns)


def _are_bare_nans(returned: Any, count: int) -> bool:
    """Whether a whole batch has failed, and this is said by one NaN, or by one NaN for each point."""
    if isinstance(returned, np.ndarray):
        return returned.shape == (count,) and returned.dtype.kind == "f" and bool(np.isnan(returned).all())
    items = returned if type(returned) is list and len(returned) == count else [returned]
    return all(isinstance(item, float) and math.isnan(item) for item in items)


def _kept(outputs: dict[Any, Any]) -> dict[Any, Any]:
    return outputs if _KEPT_AS_IT_IS.issuperset(map(type, outputs.values())) else kept(outputs)


def _one_a_point(column: Any, count: int) -> list[Any]:
    """What has no entry for each point holds for them all."""
    is_column = isinstance(column, list | tuple) or getattr(column, "ndim", 0) > 0 or hasattr(column, "to_list")
    if not is_column or len(column) != count:
        return [column] * count
    return list(column.tolist() if hasattr(column, "tolist") else column)
