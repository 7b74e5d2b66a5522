"""Checks the values that a problem's function returns by position, and converts them to floats.

The problem declares up to three *groups* of values: the objectives F, the inequalities G and the equalities H. *By
position* means that the function returns them in that order, and not in one dict. `split_into_groups` takes the return
value apart into one item per group. `group_values` then checks the shape and the type of each item.

Nothing is ever reshaped to make it fit, because a wrong guess would silently optimise the wrong numbers. Instead, the
error names the likely mistake.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.labelled_values import by_label

# Numbers of exactly these types need no check and no conversion. `bool` is not among them.
PLAIN_NUMBER_TYPES = frozenset({float, int, np.float64})

# An error message shows at most this many characters of a value, which is about one line of a terminal.
_MAX_SHOWN_CHARACTERS = 80

_ADVICE_ON_BOOLEANS = {
    "F": "objectives are numbers",
    "G": "return a number that is ≤ 0 where the constraint holds (G ≤ 0 is feasible), such as stress - limit",
    "H": "return a number that is 0 where the equality holds, such as mass - target",
}
_ADVICE_ON_BOOLEAN_OUTPUTS = "a goal or a limit needs a number that says how far off a point is"


class Group(NamedTuple):
    """Some columns of values that are checked together: F, G or H, or else a single output.

    Attributes:
        label: What error messages call it: "F", "G" or "H", or for example "the output 'mass'".
        declared_by: What sets its size, for error messages, such as "n_objectives".
        size: The number of columns.
        names: The names of the columns of F, G or H. A single output has none.
        custom_names: The names that the user gave to columns of any group, in lower case. Default names such as f1
            and g1 are not among them.
    """

    label: str
    declared_by: str
    size: int
    names: tuple[str, ...] = ()
    custom_names: frozenset[str] = frozenset()


def as_numbers(what: str, values: Any) -> Floats:
    """Returns the values as a new array of floats. `what` names them in the error message."""
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be an array of numbers: {error}") from None


def brief(value: Any) -> str:
    """Returns a short description of a value, for an error message."""
    if isinstance(value, np.ndarray):
        return f"an array of {value.dtype} with shape {value.shape}"
    text = repr(value)
    if len(text) <= _MAX_SHOWN_CHARACTERS:
        return text
    return text[: _MAX_SHOWN_CHARACTERS - len("...")] + "..."


def describe_sizes(groups: Sequence[Group]) -> str:
    """Returns text such as "n_objectives=2, n_inequalities=1"."""
    return ", ".join(f"{group.declared_by}={group.size}" for group in groups)


def split_into_groups(returned: Any, groups: Sequence[Group]) -> Sequence[Any]:
    """Returns the function's return value as one item per group."""
    if len(groups) == 1:
        # A function without constraints may return F or (F,).
        if isinstance(returned, tuple) and len(returned) == 1 and not np.isscalar(returned[0]):
            return returned
        return (returned,)

    if isinstance(returned, (list, tuple)):
        if len(returned) == len(groups):
            return returned
        found = f"{len(returned)} items"
    else:
        found = brief(returned)
    labels = ", ".join(group.label for group in groups)
    raise InputError(f"with {describe_sizes(groups)} the function must return ({labels}), but it returned {found}")


def point_values(returned: Any, groups: Sequence[Group]) -> list[float]:
    """Returns F, G and H of one point as a single list."""
    numbers: list[float] = []
    for values, group in zip(split_into_groups(returned, groups), groups, strict=True):
        # The first three cases are the usual. They skip NumPy's conversions, which cost more than a cheap function.
        kind = type(values)
        is_sequence = kind is list or kind is tuple
        if is_sequence and len(values) == group.size and PLAIN_NUMBER_TYPES.issuperset(map(type, values)):
            numbers += values
        elif kind is np.ndarray and values.shape == (group.size,) and values.dtype.kind == "f":
            numbers += values.tolist()
        elif kind in PLAIN_NUMBER_TYPES and group.size == 1:
            numbers.append(values)
        else:
            numbers += group_values(values, group, batch_shape=()).tolist()
    return numbers


def batch_values(items: Sequence[Any], groups: Sequence[Group], n_points: int) -> Floats:
    """Returns F, G and H of a batch side by side, with one row per point. `items` has one item per group."""
    arrays = [group_values(values, group, (n_points,)) for values, group in zip(items, groups, strict=True)]
    return np.hstack(arrays)


def group_values(values: Any, group: Group, batch_shape: tuple[int, ...]) -> Floats:
    """Checks the values of one group, and returns them as an array of shape `(*batch_shape, group.size)`.

    Args:
        batch_shape: `()` for a single point, and `(n_points,)` for a batch.
    """
    if group.names:
        values = _ordered_by_names(values, group, batch_shape)
    if _holds_booleans(values):
        advice = _ADVICE_ON_BOOLEANS.get(group.label, _ADVICE_ON_BOOLEAN_OUTPUTS)
        raise InputError(f"{group.label} holds True or False; {advice}")

    numbers = _real_numbers(values)
    if numbers is not None:
        expected_shape = (*batch_shape, group.size)
        is_single_column = group.size == 1 and numbers.shape == batch_shape
        if numbers.shape == expected_shape or is_single_column:
            return numbers.reshape(expected_shape)
    raise _shape_error(values, numbers, group, batch_shape)


def non_numbers_as_nan(values: Any, also_text: bool) -> Any:
    """Returns the same values, with NaN in the place of None, of numbers that are not real, and optionally of text."""
    if values is None:
        return math.nan
    if also_text and isinstance(values, str | bytes):
        return math.nan
    if isinstance(values, complex | np.complexfloating):
        # One complex entry makes a whole array complex. The other entries are still real numbers.
        return math.nan if values.imag else float(values.real)
    if isinstance(values, Mapping):
        return {name: non_numbers_as_nan(value, also_text) for name, value in values.items()}
    if isinstance(values, tuple):
        return tuple(non_numbers_as_nan(item, also_text) for item in values)
    if isinstance(values, list):
        return [non_numbers_as_nan(item, also_text) for item in values]
    if hasattr(values, "dtype"):
        array = np.asarray(values)
        if array.dtype.kind in "OcUS":  # objects, complex numbers, text or bytes
            return non_numbers_as_nan(array.tolist(), also_text)
    return values


def _ordered_by_names(values: Any, group: Group, batch_shape: tuple[int, ...]) -> Any:
    """Puts labelled values into the order of the group's names.

    Values without labels keep their order. So does a table whose labels have nothing to do with the problem's names.
    """
    labelled = by_label(values, is_table=bool(batch_shape))
    if labelled is None:
        return values

    if labelled.keys() == set(group.names):
        columns = []
        for name in group.names:
            column = Group(f"{group.label}[{name!r}]", declared_by="the problem", size=1)
            columns.append(group_values(labelled[name], column, batch_shape))
        return np.hstack(columns)

    uses_custom_name = any(str(label).strip().casefold() in group.custom_names for label in labelled)
    if isinstance(values, Mapping) or uses_custom_name:
        message = f"{group.label} has the labels {brief(list(labelled))}, but needs {brief(list(group.names))}"
        missing = [name for name in group.names if name not in labelled]
        if missing:
            message += f": {missing[0]!r} is missing"
        raise InputError(message)
    return values


def _holds_booleans(values: Any) -> bool:
    # A list is searched item by item, because NumPy silently turns [True, 0.5] into floats.
    if isinstance(values, (list, tuple)):
        return any(type(item) not in PLAIN_NUMBER_TYPES and _holds_booleans(item) for item in values)
    array = np.asarray(values)
    if array.dtype.kind == "O":
        return any(isinstance(item, bool | np.bool_) for item in array.flat)
    return bool(array.dtype.kind == "b")


def _real_numbers(values: Any) -> Floats | None:
    """Returns the values as floats, with NaN for masked entries.

    Returns None for what NumPy could only convert by guessing: text, complex numbers and None.
    """
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO":  # floats, signed and unsigned integers, and objects
            return None
        if array.dtype.kind == "O" and any(item is None or isinstance(item, str) for item in array.flat):
            return None
        numbers = array.astype(float, copy=False)
    except (TypeError, ValueError):
        return None
    if np.ma.is_masked(values):
        return np.where(values.mask, np.nan, numbers)
    return numbers


def _shape_error(values: Any, numbers: Floats | None, group: Group, batch_shape: tuple[int, ...]) -> InputError:
    """Returns the error for values that do not fit their group. `numbers` is None if they are not real numbers."""
    expected_shape = (*batch_shape, group.size)
    found = f"is {brief(values)}" if numbers is None else f"has shape {numbers.shape}"
    declared = describe_sizes([group]) if group.names else group.declared_by
    message = f"{group.label} {found}, but {declared} calls for real numbers of shape {expected_shape}"

    if numbers is not None and batch_shape and numbers.shape == expected_shape[::-1]:
        message += "; it looks transposed: give one row a point"
    elif group.label == "F" and isinstance(values, tuple) and not all(map(np.isscalar, values)):
        message += "; if the function also returns constraints, declare n_inequalities or n_equalities"
    return InputError(message)
