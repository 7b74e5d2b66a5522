"""Checking what a problem's function returns. Nothing is ever reshaped to make it fit."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.labelled_values import by_label

PLAIN = frozenset({float, int, np.float64})
_TRUTH_ADVICE = {
    "G": "return a number that is ≤ 0 where the constraint holds (G ≤ 0 is feasible), such as stress - limit",
    "H": "return a number that is 0 where the equality holds, such as mass - target",
    "F": "objectives are numbers",
}


class Group(NamedTuple):
    """One of F, G and H, as the problem declares it."""

    letter: str
    field: str
    size: int
    names: tuple[str, ...] = ()
    chosen: frozenset[str] = frozenset()  # the names, of any group, that the user gave: not the default f1, g1, …


def as_numbers(what: str, values: Any) -> Floats:
    """A new array of an argument's numbers."""
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from None


def unambiguous_parts(rows: list[int], sizes: Sequence[int]) -> list[list[int]]:
    """The batches in which to evaluate `rows`: a square of values would not show that it is transposed."""
    is_square = len(rows) > 1 and len(rows) in sizes
    return [rows[:1], rows[1:]] if is_square else [rows]


def split(returned: Any, groups: Sequence[Group]) -> Sequence[Any]:
    """The function's return value as one item a group."""
    if len(groups) == 1:
        is_wrapped = isinstance(returned, tuple) and len(returned) == 1 and not np.isscalar(returned[0])
        return returned if is_wrapped else (returned,)
    if _is_sequence(returned) and len(returned) == len(groups):
        return returned  # type: ignore[no-any-return]
    found = f"{len(returned)} items" if _is_sequence(returned) else brief(returned)
    declared = ", ".join(f"{group.field}={group.size}" for group in groups)
    letters = ", ".join(group.letter for group in groups)
    raise InputError(f"with {declared} the function must return ({letters}), but it returned {found}")


def point_values(returned: Any, groups: Sequence[Group]) -> list[float]:
    """F, G and H of one point, end to end."""
    numbers: list[float] = []
    for values, group in zip(split(returned, groups), groups, strict=True):
        kind = type(values)  # the usual returns skip NumPy's conversions, which cost more than a cheap function
        if (kind is list or kind is tuple) and len(values) == group.size and PLAIN.issuperset(map(type, values)):
            numbers += values
        elif kind is np.ndarray and values.shape == (group.size,) and values.dtype.kind == "f":
            numbers += values.tolist()
        elif kind in PLAIN and group.size == 1:
            numbers.append(values)
        else:
            numbers += as_block(values, group, ()).tolist()
    return numbers


def batch_values(items: Sequence[Any], groups: Sequence[Group], n_points: int) -> Floats:
    """F, G and H of a batch, side by side."""
    return np.hstack([as_block(values, group, (n_points,)) for values, group in zip(items, groups, strict=True)])


def as_block(values: Any, group: Group, rows: tuple[int, ...]) -> Floats:
    if group.names and (labelled := by_label(values, is_table=bool(rows))) is not None:
        values = _in_order(values, labelled, group, rows)
    if _holds_truth_values(values):
        advice = _TRUTH_ADVICE.get(group.letter, "a goal or a limit needs a number that says how far off a point is")
        raise InputError(f"{group.letter} holds True or False; {advice}")
    expected, block = (*rows, group.size), _real_numbers(values)
    if block is not None and (block.shape == expected or (group.size == 1 and block.shape == rows)):
        return block.reshape(expected)
    if block is not None and rows and block.shape == expected[::-1]:
        hint = "; it looks transposed: give one row a point"
    elif group.letter == "F" and isinstance(values, tuple) and not all(map(np.isscalar, values)):
        hint = "; if the function also returns constraints, declare n_inequalities or n_equalities"
    else:
        hint = ""
    found = f"is {brief(values)}" if block is None else f"has shape {block.shape}"
    declared = f"{group.field}={group.size}" if group.names else group.field
    raise InputError(f"{group.letter} {found}, but {declared} calls for real numbers of shape {expected}{hint}")


def non_numbers_as_nan(values: Any, also_text: bool) -> Any:
    """Returns the same values, with NaN in the place of None and of numbers that are not real."""
    if values is None or (also_text and isinstance(values, str | bytes)):
        return math.nan
    if isinstance(values, complex | np.complexfloating):
        return math.nan if values.imag else float(values.real)  # one complex entry makes a whole array complex
    if isinstance(values, Mapping):
        return {name: non_numbers_as_nan(value, also_text) for name, value in values.items()}
    if _is_sequence(values):
        items = [non_numbers_as_nan(item, also_text) for item in values]
        return tuple(items) if isinstance(values, tuple) else items
    if hasattr(values, "dtype") and np.asarray(values).dtype.kind in "OcUS":
        return non_numbers_as_nan(np.asarray(values).tolist(), also_text)
    return values


def _in_order(values: Any, labelled: Mapping[Any, Any], group: Group, rows: tuple[int, ...]) -> Any:
    """Labels that have nothing to do with the problem's names leave the order as it is."""
    if labelled.keys() == set(group.names):
        columns = (Group(f"{group.letter}[{name!r}]", "the problem", 1) for name in group.names)
        return np.hstack([as_block(labelled[n], one, rows) for n, one in zip(group.names, columns, strict=True)])
    if isinstance(values, Mapping) or any(str(label).strip().casefold() in group.chosen for label in labelled):
        labels, names = (brief(list(each)) for each in (labelled, group.names))
        missing = next((f": {name!r} is missing" for name in group.names if name not in labelled), "")
        raise InputError(f"{group.letter} has the labels {labels}, but needs {names}{missing}")
    return values


def _real_numbers(values: Any) -> Floats | None:
    """None for what NumPy would turn into floats by guessing: text, complex numbers, None. Masked is NaN."""
    try:
        block = np.asarray(values)
        if block.dtype.kind == "O" and any(item is None or isinstance(item, str) for item in block.flat):
            return None
        numbers = block.astype(float, copy=False) if block.dtype.kind in "fiuO" else None
    except (TypeError, ValueError):
        return None
    return np.where(values.mask, np.nan, numbers) if numbers is not None and np.ma.is_masked(values) else numbers


def _holds_truth_values(values: Any) -> bool:
    # Item by item, because NumPy turns [True, 0.5] into floats without a word.
    if _is_sequence(values):
        return any(type(item) not in PLAIN and _holds_truth_values(item) for item in values)
    block = np.asarray(values)
    if block.dtype.kind == "O":
        return any(isinstance(item, bool | np.bool_) for item in block.flat)
    return bool(block.dtype.kind == "b")


def _is_sequence(values: Any) -> bool:
    return isinstance(values, (list, tuple))


def brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
