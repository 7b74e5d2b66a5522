"""The records in which the values of evaluated points travel from the function to the run.

A *trial* is one evaluation, with an id. Its *values* are the objectives F, inequalities G and equalities H of its
point, side by side. Its *outputs* are all that the function returned by name, which may be more than the search needs.
An `Answer` carries both, for one trial or for several. `storable_outputs` reduces outputs to what a file can hold.

Worker processes import this module. It must not import numba, which would make each of them slow to start.
"""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import warn
from ppskit._core.problem.labelled_values import is_missing, is_vector

# A longer list is not stored. This is a choice that limits the memory of each trial.
_MAX_LIST_LENGTH = 1000

# NumPy's codes for arrays of floats, signed and unsigned integers, booleans and text.
_STORABLE_DTYPE_KINDS = "fiubU"


class WithOutputs(list[Any]):
    """A list of the values of a point, or of one such list per point, that also carries the outputs.

    Attributes:
        outputs: All that the function returned by name: a dict for one point, or a list with an entry per point.
    """

    __slots__ = ("outputs",)
    outputs: Any


Values = Floats | list[Any] | float
"""F, G and H side by side, for one point or with a row per point. A single NaN means that all of them are NaN."""


class Answer(NamedTuple):
    """What one call of the function gave.

    Attributes:
        ids: The id of one trial, or the ids of several trials in rising order.
        values: The values of that trial, or a row of values per trial.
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
        """Returns a separate answer for each point."""
        if isinstance(self.ids, int):
            return [self]
        if isinstance(self.values, float):  # one NaN for all points
            return [self._replace(ids=trial) for trial in self.ids]

        answers = []
        for row, trial in enumerate(self.ids):
            values = self.values[row]
            if type(self.values) is WithOutputs:
                values = WithOutputs(values)
                values.outputs = self.values.outputs[row]
            error = None
            if self.error and np.isnan(values).any():
                error = self.error
            answers.append(Answer(trial, values, self.seconds, error))
        return answers


def storable_outputs(outputs: Mapping[Any, Any]) -> dict[str, Any]:
    """Returns the outputs that a file can hold: numbers, text and lists of them, converted to Python's own types.

    Any other output is left out, with a warning.
    """
    storable = {}
    for name, value in outputs.items():
        try:
            if is_vector(value):
                storable[str(name)] = _storable_list(value)
            else:
                storable[str(name)] = _storable_value(value)
        except TypeError:
            warn(f"the output {name!r} is not kept: only numbers, text and lists of up to {_MAX_LIST_LENGTH:,} are")
    return storable


def _storable_list(values: Any) -> list[Any]:
    """Converts a vector to a list. Raises `TypeError` if it is too long, or if an entry cannot be stored."""
    if len(values) > _MAX_LIST_LENGTH:
        raise TypeError
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in _STORABLE_DTYPE_KINDS:
        return list(values.tolist())
    return [_storable_value(value) for value in values]


def _storable_value(value: Any) -> Any:
    """Converts a single value to a number, text or None. Raises `TypeError` if it is none of these."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if value is None or type(value) in (float, int, str, bool):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    is_path_or_date = hasattr(value, "__fspath__") or hasattr(value, "isoformat")
    if isinstance(value, str) or is_path_or_date:
        return str(value)
    if is_missing(value):
        return None
    raise TypeError
