"""Tables and dicts, of whichever library, as values by label."""

import dataclasses
import math
import numbers
import types
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError, unknown_name, warn

_MOST_ENTRIES = 1000


def by_label(thing: Any, *, is_table: bool) -> Mapping[Any, Any] | None:
    """The columns of a table, or the entries of one row. None for what has no labels."""
    if isinstance(thing, Mapping):
        return thing
    if isinstance(thing, tuple | list):
        return thing._asdict() if hasattr(thing, "_asdict") else None
    if isinstance(thing, np.ndarray | np.void):
        return {name: thing[name] for name in thing.dtype.names} if thing.dtype.names else None
    if isinstance(thing, types.SimpleNamespace):
        return vars(thing)
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    if _is_lazy(thing):
        thing = _computed(thing)
    if has_columns(thing):
        columns = {name: thing[name] for name in getattr(thing, "column_names", thing.columns)}
        return columns if is_table or len(thing) != 1 else {name: next(iter(each)) for name, each in columns.items()}
    return dict(thing.items()) if not is_table and hasattr(thing, "items") else None  # a Series


def has_columns(thing: Any) -> bool:
    """As a DataFrame has. Not a method of that name, nor a variable."""
    # polars warns when a lazy table is asked for its columns.
    return _is_lazy(thing) or isinstance(getattr(thing, "columns", None), Iterable)


def _is_lazy(thing: Any) -> bool:
    """Returns whether this is a table that is not computed yet: a polars LazyFrame or a Dask DataFrame."""
    # The class is asked, because pandas offers each column of a table as an attribute.
    kind = type(thing)
    if hasattr(kind, "collect_schema"):
        return hasattr(kind, "collect")
    return hasattr(kind, "__dask_graph__") and hasattr(kind, "columns")


def _computed(lazy_table: Any) -> Any:
    try:
        if hasattr(type(lazy_table), "collect_schema"):
            return lazy_table.collect()
        return lazy_table.compute()
    except Exception as error:  # a query can fail in any way
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the lazy table ({type(lazy_table).__name__}) cannot be computed: {cause}") from error


def kept(outputs: Mapping[Any, Any]) -> dict[str, Any]:
    """The outputs that a file can hold: numbers, text, and lists of them, as Python's own types."""
    plain = {}
    for name, value in outputs.items():
        try:
            plain[str(name)] = _plain_list(value) if _is_vector(value) else _plain(value)
        except TypeError:
            warn(f"the output {name!r} is not kept: only numbers, text and lists of up to {_MOST_ENTRIES:,} are")
    return plain


def nearest_of(name: str, labels: Iterable[str]) -> str:
    """The end of a message about a missing name: what is there instead."""
    return unknown_name("label", name, labels).partition(repr(name))[2].replace("(choices:", "(there are:")


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType"


def _is_vector(value: Any) -> bool:
    # A list in a cell of a polars table is a Series, which has no `ndim`.
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 or hasattr(value, "to_list")


def _plain_list(values: Any) -> list[Any]:
    if len(values) > _MOST_ENTRIES:
        raise TypeError
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiubU":
        return list(values.tolist())
    return [_plain(value) for value in values]


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, str) or hasattr(value, "__fspath__") or hasattr(value, "isoformat"):
        return str(value)
    if is_missing(value):
        return None
    raise TypeError
