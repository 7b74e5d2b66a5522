"""Reads dicts, records and tables from any library as plain mappings from label to value.

Users give their data as dicts, named tuples, dataclasses, structured arrays, and tables of pandas, polars, pyarrow or
Dask. `by_label` turns each of these into a mapping, so that other code has only one form to handle. None of those
libraries is imported here. Their objects are recognised by their attributes.
"""

import dataclasses
import math
import types
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError, unknown_name

# The types that can hold a NaN. NumPy's float32 is no subclass of Python's float.
FLOAT_TYPES = (float, np.floating)


def by_label(data: Any, *, is_table: bool) -> Mapping[Any, Any] | None:
    """Returns the columns of a table, or the entries of one row, by their labels.

    Args:
        is_table: Whether the caller expects several points. If not, a table with one row is read as that row.

    Returns:
        None if the data have no labels, such as a list or an ordinary array.
    """
    if isinstance(data, Mapping):
        return data
    if isinstance(data, tuple | list):
        if hasattr(data, "_asdict"):  # a named tuple
            return data._asdict()  # type: ignore[no-any-return]
        return None
    if isinstance(data, np.ndarray | np.void):
        if data.dtype.names:  # a structured array, or one row of it
            return {name: data[name] for name in data.dtype.names}
        return None
    if isinstance(data, types.SimpleNamespace):
        return vars(data)
    if dataclasses.is_dataclass(data):
        return {field.name: getattr(data, field.name) for field in dataclasses.fields(data)}

    data = computed_if_lazy(data)
    if has_columns(data):
        labels = getattr(data, "column_names", data.columns)  # in pyarrow, `columns` holds the values
        columns = {label: data[label] for label in labels}
        if not is_table and len(data) == 1:
            return {label: next(iter(column)) for label, column in columns.items()}
        return columns
    if not is_table and hasattr(data, "items"):  # a pandas Series
        return dict(data.items())
    return None


def has_columns(data: Any) -> bool:
    """Returns whether this is a table such as a DataFrame. A method or a number called `columns` does not count."""
    # A lazy table is tested first, because polars warns when one is asked for its columns.
    return _is_lazy(data) or isinstance(getattr(data, "columns", None), Iterable)


def computed_if_lazy(data: Any) -> Any:
    """Computes a polars LazyFrame or a Dask DataFrame. Anything else is returned as it is."""
    if not _is_lazy(data):
        return data
    try:
        if hasattr(type(data), "collect_schema"):
            return data.collect()
        return data.compute()
    except Exception as error:  # a query can fail in any way
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the lazy table ({type(data).__name__}) cannot be computed: {cause}") from error


def _is_lazy(data: Any) -> bool:
    """Returns whether this is a table that is not computed yet: a polars LazyFrame or a Dask DataFrame."""
    # The class is asked, because pandas offers each column of a table as an attribute.
    kind = type(data)
    if hasattr(kind, "collect_schema"):
        return hasattr(kind, "collect")
    return hasattr(kind, "__dask_graph__") and hasattr(kind, "columns")


def columns_to_rows(columns: Mapping[Any, Iterable[Any]]) -> list[dict[Any, Any]]:
    """Turns columns of equal length into one dict per row."""
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def is_nan(value: Any) -> bool:
    """Returns whether this is a single NaN, of any precision."""
    return isinstance(value, FLOAT_TYPES) and math.isnan(value)


def is_missing(value: Any) -> bool:
    """Returns whether a cell is empty: None, NaN or `pandas.NA`."""
    return value is None or is_nan(value) or type(value).__name__ == "NAType"


def is_vector(value: Any) -> bool:
    """Returns whether this is a list, a tuple, an array or a Series, and so not a single value."""
    # A list in a cell of a polars table is a Series, which has no `ndim`.
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 or hasattr(value, "to_list")


def nearest_of(name: str, labels: Iterable[str]) -> str:
    """Returns the end of an error message about a missing name. It tells which labels are there instead."""
    whole_message = unknown_name("label", name, labels)
    _, _, after_name = whole_message.partition(repr(name))
    return after_name.replace("(choices:", "(there are:")
