"""The history of a run: a few numbers for each generation.

The loop records `HISTORY_COLUMNS` itself. Parts add series of their own through `context.record`.
"""

import math
import numbers

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError

HISTORY_COLUMNS = ("generation", "evaluations", "epsilon", "feasible_ratio", "least_violation", "failed")
_RESERVED_NAMES = frozenset((*HISTORY_COLUMNS, "stage"))


def checked_entry(name: str, value: float) -> float:
    """Returns a value for a part's series as a float, or raises an error that says why it cannot be recorded."""
    if not isinstance(name, str) or not name:
        raise InputError(f"a series of the history needs a name, not {name!r}")
    if name in _RESERVED_NAMES:
        raise InputError(f"the history has {name!r} already; record your series under another name")
    if not isinstance(value, float | numbers.Real | np.bool_):
        raise InputError(f"the series {name!r} takes one number a generation, not {value!r}")
    return float(value)


def extend_series(series: dict[str, list[float]], recorded: dict[str, float], generation: int) -> None:
    """Adds one generation's values to the parts' series. A series has NaN for generations that recorded nothing."""
    for name, value in recorded.items():
        values = series.setdefault(name, [])
        values.extend([math.nan] * (generation - len(values)))
        values.append(value)


def series_columns(series: dict[str, list[float]], length: int) -> dict[str, Floats]:
    """Returns the parts' series as arrays with `length` entries each."""
    columns = {}
    for name, values in series.items():
        columns[name] = np.full(length, np.nan)
        columns[name][: len(values)] = values
    return columns


def stage_names(stages: list[tuple[int, str]], generations: np.ndarray) -> np.ndarray:
    """Returns the stage of each generation. `stages` lists the first generation and the name of each stage."""
    first_generations, names = zip(*stages, strict=True)
    places = np.searchsorted(first_generations, generations, side="right") - 1
    return np.array(names).take(places)
