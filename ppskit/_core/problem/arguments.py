"""Checking the arguments of a `Problem`."""

import collections
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, unknown_name, warn
from ppskit._basics.settings import Finite, conform
from ppskit._core.problem.return_values import Group, as_numbers


def tolerance(given: Any, n_equalities: int) -> float | tuple[float, ...]:
    if not isinstance(given, list | tuple) and not np.ndim(given):
        return float(conform("equality_tolerance", Finite, given))
    tolerances: tuple[float, ...] = conform("equality_tolerance", tuple[Finite, ...], list(given))
    if len(tolerances) != n_equalities:
        raise InputError(f"equality_tolerance has {len(tolerances)} numbers, but n_equalities={n_equalities}")
    return tolerances


def box(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    low, high = as_numbers("lower", lower), as_numbers("upper", upper)
    if low.ndim == high.ndim == 0:
        raise InputError("lower and upper are both single numbers; give one as a list, with an entry a variable")
    shapes = {bound.shape for bound in (low, high) if bound.ndim}
    if len(shapes) > 1 or max(low.ndim, high.ndim) > 1 or (0,) in shapes:
        raise InputError(f"lower has shape {low.shape} and upper {high.shape}; each needs one entry a variable")
    low, high = np.broadcast_arrays(low, high)
    return low, high


def checked_bounds(low: Floats, high: Floats, is_integer: Any, names: Sequence[str]) -> tuple[Floats, Floats]:
    whole_low, whole_high = np.where(is_integer, np.ceil(low), low), np.where(is_integer, np.floor(high), high)
    with np.errstate(over="ignore", invalid="ignore"):
        faults = {
            "bounds must be finite": ~np.isfinite(high - low),
            "lower is above upper": low > high,
            "it is an integer, and no whole number lies between them": whole_low > whole_high,
        }
    for cause, where in faults.items():
        for i in np.flatnonzero(where):
            raise InputError(f"{variable(i, names)} has lower={low[i]} and upper={high[i]}: {cause}")
    return whole_low, whole_high


def variable(index: Any, names: Sequence[str]) -> str:
    return f"variable {names[index]} (index {index})"


def names_or_defaults(field: str, given: Iterable[str] | None, **counts: int) -> tuple[str, ...]:
    defaults = tuple(f"{letter}{i + 1}" for letter, count in counts.items() for i in range(count))
    if given is None:
        return defaults
    names: tuple[str, ...] = conform(field, tuple[str, ...], in_order(field, given))
    if len(names) != len(defaults):
        raise InputError(f"{field} has {len(names)} names, but needs {len(defaults)}")
    return names


def check_distinct(names: Sequence[str]) -> None:
    name, count = collections.Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the name {name!r} is used {count} times; a result's columns need distinct names")


def indices_of(field: str, given: Iterable[int | str], names: Sequence[str]) -> tuple[int, ...]:
    indices = set()
    for item in as_list(given):
        if isinstance(item, str) and item not in names:
            raise InputError(unknown_name(f"name in {field}", item, names))
        index = names.index(item) if isinstance(item, str) else conform(f"an index in {field}", int, item)
        if not 0 <= index < len(names):
            raise InputError(f"{field} holds {index}, but indices run from 0 to {len(names) - 1}")
        indices.add(index)
    return tuple(sorted(indices))


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def in_order(field: str, given: Any) -> list[Any]:
    """Names that stand for columns. A set would give them another order in each process."""
    if isinstance(given, set | frozenset) and len(given) > 1:
        names = sorted(given, key=str)
        warn(f"{field} is a set, which has no order, so it is taken as {names}; give a list")
        return names
    return as_list(given)


def groups(objectives: Sequence[str], constraints: Sequence[str], n_inequalities: int) -> list[Group]:
    """Those of F, G and H that have columns."""
    declared = {
        ("F", "n_objectives"): objectives,
        ("G", "n_inequalities"): constraints[:n_inequalities],
        ("H", "n_equalities"): constraints[n_inequalities:],
    }
    chosen = frozenset(
        name.strip().casefold()
        for (letter, _), names in declared.items()
        for i, name in enumerate(names)
        if name != f"{letter.lower()}{i + 1}"
    )
    return [Group(*key, len(names), tuple(names), chosen) for key, names in declared.items() if names]
