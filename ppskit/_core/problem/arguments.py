"""Checks the arguments of `Problem`.

Each function takes an argument as the user gave it, and returns it in the one form that `Problem` stores.
A wrong argument raises an `InputError` that names it. The parameter `argument` is that name.
"""

import collections
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError, unknown_name, warn
from ppskit._basics.settings import Finite, conform
from ppskit._core.problem.return_values import Group, as_numbers

# How far from 0 an equality may be. This value is usual in benchmarks of constrained optimisation.
DEFAULT_EQUALITY_TOLERANCE = 1e-4


def check_callable(argument: str, given: Any) -> None:
    if not callable(given):
        raise InputError(f"{argument} must be callable, not {given!r}")


def equality_tolerance(given: Any, n_equalities: int) -> float | tuple[float, ...]:
    """Returns one tolerance for all equalities, or a tuple with one per equality."""
    is_single_number = not isinstance(given, list | tuple) and np.ndim(given) == 0
    if is_single_number:
        return float(conform("equality_tolerance", Finite, given))
    tolerances: tuple[float, ...] = conform("equality_tolerance", tuple[Finite, ...], list(given))
    if len(tolerances) != n_equalities:
        raise InputError(f"equality_tolerance has {len(tolerances)} numbers, but n_equalities={n_equalities}")
    return tolerances


def bound_arrays(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    """Returns both bounds as arrays with one entry per variable. One of the two may be given as a single number."""
    low = as_numbers("lower", lower)
    high = as_numbers("upper", upper)
    if low.ndim == 0 and high.ndim == 0:
        raise InputError("lower and upper are both single numbers; give one as a list, with an entry a variable")

    arrays = [bound for bound in (low, high) if bound.ndim > 0]
    are_vectors = all(bound.ndim == 1 and len(bound) > 0 for bound in arrays)
    if not are_vectors or arrays[0].shape != arrays[-1].shape:
        raise InputError(f"lower has shape {low.shape} and upper {high.shape}; each needs one entry a variable")
    low, high = np.broadcast_arrays(low, high)
    return low, high


def checked_bounds(low: Floats, high: Floats, is_integer: Bools, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Checks that each variable has a possible value. Returns the bounds, rounded inwards for integer variables."""
    rounded_low = np.where(is_integer, np.ceil(low), low)
    rounded_high = np.where(is_integer, np.floor(high), high)
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {
            "bounds must be finite": ~np.isfinite(high - low),
            "lower is above upper": low > high,
            "it is an integer, and no whole number lies between them": rounded_low > rounded_high,
        }
    for cause, has_fault in faults.items():
        if has_fault.any():
            first = int(np.argmax(has_fault))
            variable = describe_variable(first, names)
            raise InputError(f"{variable} has lower={low[first]} and upper={high[first]}: {cause}")
    return rounded_low, rounded_high


def describe_variable(index: int, names: Sequence[str]) -> str:
    """Returns the words by which an error message names a variable."""
    return f"variable {names[index]} (index {index})"


def numbered_names(letter: str, count: int) -> tuple[str, ...]:
    """Returns default names, such as ("x1", "x2", "x3")."""
    return tuple(f"{letter}{number}" for number in range(1, count + 1))


def names_or_defaults(argument: str, given: Iterable[str] | None, defaults: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the given names, which must be as many as the defaults. Without any, it returns the defaults."""
    if given is None:
        return defaults
    names: tuple[str, ...] = conform(argument, tuple[str, ...], ordered_names(argument, given))
    if len(names) != len(defaults):
        raise InputError(f"{argument} has {len(names)} names, but needs {len(defaults)}")
    return names


def ordered_names(argument: str, given: Any) -> list[Any]:
    """Returns the names of some columns as a list.

    A set is sorted, with a warning, because its own order differs from one process to the next.
    """
    if isinstance(given, set | frozenset) and len(given) > 1:
        names = sorted(given, key=str)
        warn(f"{argument} is a set, which has no order, so it is taken as {names}; give a list")
        return names
    return as_list(given)


def check_distinct(names: Sequence[str]) -> None:
    name, count = collections.Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the name {name!r} is used {count} times; a result's columns need distinct names")


def indices_of(argument: str, given: Iterable[int | str], names: Sequence[str]) -> tuple[int, ...]:
    """Returns the sorted indices of columns that are given by index or by name."""
    indices = set()
    for item in as_list(given):
        if isinstance(item, str):
            if item not in names:
                raise InputError(unknown_name(f"name in {argument}", item, names))
            index = names.index(item)
        else:
            index = conform(f"an index in {argument}", int, item)
        if not 0 <= index < len(names):
            raise InputError(f"{argument} holds {index}, but indices run from 0 to {len(names) - 1}")
        indices.add(index)
    return tuple(sorted(indices))


def as_list(given: Any) -> list[Any]:
    """Returns the items of a collection. A single value, which may be a string, gives a list of one item."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]


def declared_groups(objectives: Sequence[str], constraints: Sequence[str], n_inequalities: int) -> list[Group]:
    """Returns a `Group` for the objectives F, and for the inequalities G and equalities H if there are any."""
    declared = [
        ("F", "n_objectives", objectives),
        ("G", "n_inequalities", constraints[:n_inequalities]),
        ("H", "n_equalities", constraints[n_inequalities:]),
    ]
    custom_names = set()
    for letter, _, names in declared:
        defaults = numbered_names(letter.lower(), len(names))
        for name, default in zip(names, defaults, strict=True):
            if name != default:
                custom_names.add(name.strip().casefold())

    groups = []
    for letter, argument, names in declared:
        if names:
            groups.append(Group(letter, argument, len(names), tuple(names), frozenset(custom_names)))
    return groups
