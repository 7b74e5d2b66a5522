"""A block of finished trials, and its form in a file.

A *trial* is one evaluation. It has an id, a point X, and the point's objectives F and constraints G and H. It also
records who proposed the point, how long the evaluation took, and why it failed, if it did. If the function returned
a dict, such as {"mass": 3.2, "mesh": "fine"}, the trial keeps that whole dict as its *outputs*.

Trials hold values as the function gave them. The search negates a maximised objective, but a trial does not. `Trials`
stores several trials as columns, usually those of one generation. `trial_table.py` collects the blocks of a run.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats, Ints
from ppskit._core.population import Population
from ppskit._core.problem.outputs import storable_outputs

Outputs = dict[str, Any]
"""All that the function returned by name for one point."""

# Who proposed a trial: the sampling of the first population, or the engine that breeds offspring. A step (a local
# search beside the engine) is known by its index, which is 0 or more.
SAMPLING = -1
ENGINE = -2
UNKNOWN = -3

# An estimate of the memory for one number in the outputs: a Python float, and its entry in a list or a dict.
_BYTES_PER_NUMBER = 40
# Outputs of more than this size take so long to make that measuring each one costs little. Chosen by judgement.
_LARGE_OUTPUTS_BYTES = 4000


@attrs.define
class Trials:
    """A block of finished trials. It is never changed, so that a run and its results can share it.

    `proposers` and `seconds` may hold a single value for all rows, which keeps the cost of a cheap generation low.

    Attributes:
        points: The points and their values, one row per trial.
        ids: The id of each trial.
        proposers: `SAMPLING`, `ENGINE`, `UNKNOWN` or the index of a step.
        seconds: The time of each evaluation, or NaN if it is not known.
        outputs: All that the function returned by name, for each trial. It may be None if no trial has any.
        errors: Why each trial failed. It may be None if no trial has an error.
    """

    points: Population
    ids: range | Ints
    proposers: int | Ints = UNKNOWN
    seconds: float | Floats = np.nan
    outputs: Sequence[Outputs | None] | None = None
    errors: Sequence[str | None] | None = None

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Ints) -> "Trials":
        return Trials(
            points=self.points[rows],
            ids=np.asarray(self.ids, dtype=np.int64)[rows],
            proposers=np.broadcast_to(self.proposers, len(self))[rows],
            seconds=np.broadcast_to(self.seconds, len(self))[rows],
            outputs=_select(self.outputs, rows),
            errors=_select(self.errors, rows),
        )

    @classmethod
    def join(cls, blocks: Sequence["Trials"]) -> "Trials":
        """Returns one block with all the rows, in order. Its ids, proposers and seconds are full arrays."""
        sizes = [len(block.ids) for block in blocks]
        return cls(
            points=Population.join(*(block.points for block in blocks)),
            ids=_join_numbers([block.ids for block in blocks], sizes, np.int64),
            proposers=_join_numbers([block.proposers for block in blocks], sizes, np.int64),
            seconds=_join_numbers([block.seconds for block in blocks], sizes, np.float64),
            outputs=_join_lists([block.outputs for block in blocks], sizes),
            errors=_join_lists([block.errors for block in blocks], sizes),
        )

    def content(self) -> dict[str, Any]:
        """Returns the trials as a dict that a checkpoint or a result file can hold."""
        expanded = Trials.join([self])  # with an entry per row in place of each single value
        content = attrs.asdict(expanded, recurse=False)
        content["outputs"] = _to_json_bytes(expanded.outputs)
        content["errors"] = _to_json_bytes(expanded.errors)
        return content

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "Trials":
        """Rebuilds the trials from the dict that `content` returned."""
        fields = dict(content)
        fields["outputs"] = _from_json_bytes(content["outputs"])
        fields["errors"] = _from_json_bytes(content["errors"])
        return cls(**fields)

    def outputs_per_row(self) -> Sequence[Outputs | None]:
        """Returns an entry for each trial, even if none of them has outputs."""
        if self.outputs:
            return self.outputs
        return [None] * len(self)

    def estimate_bytes(self) -> int:
        """Estimates the memory that the block takes.

        Small outputs are taken to have the same size in all rows, so that only the first row is measured.
        """
        size = self.points.table.nbytes
        if self.outputs is None:
            return size
        first_outputs: Outputs = next(filter(None, self.outputs), {})
        first_size = _estimate_output_bytes(first_outputs)
        if first_size <= _LARGE_OUTPUTS_BYTES:
            return size + len(self) * first_size
        return size + sum(_estimate_output_bytes(outputs) for outputs in self.outputs if outputs)


def row_bytes(table: Floats) -> list[bytes]:
    """Returns the bytes of each row, which can be the key in a dict or a set."""
    if table.size == 0:
        return []
    bytes_per_row = table.itemsize * table.shape[1]
    one_item_per_row = np.ascontiguousarray(table).view(f"V{bytes_per_row}")[:, 0]
    return list(one_item_per_row.tolist())


def _estimate_output_bytes(outputs: Outputs) -> int:
    """Estimates the memory for the outputs of one trial. Text takes about one byte per character."""
    size = 0
    for value in outputs.values():
        if isinstance(value, list):
            size += len(value) * _BYTES_PER_NUMBER
        elif isinstance(value, str):
            size += _BYTES_PER_NUMBER + len(value)
        else:
            size += _BYTES_PER_NUMBER
    return size


def _select(items: Sequence[Any] | None, rows: Ints) -> list[Any] | None:
    if items is None:
        return None
    return [items[row] for row in rows.tolist()]


def _join_numbers(fields: Sequence[Any], sizes: list[int], dtype: type) -> np.ndarray:
    """Joins one field of several blocks. In each block it is a single value, or has a value per row."""
    column: np.ndarray = np.empty(sum(sizes), dtype)
    start = 0
    for field, size in zip(fields, sizes, strict=True):
        if type(field) is range:  # NumPy would read it number by number
            field = np.arange(field.start, field.stop)
        column[start : start + size] = field
        start += size
    return column


def _join_lists(lists: Sequence[Sequence[Any] | None], sizes: list[int]) -> list[Any] | None:
    """Joins the outputs or the errors of several blocks. Returns None if no block has any."""
    if not any(lists):
        return None
    joined: list[Any] = []
    for items, size in zip(lists, sizes, strict=True):
        if items:
            joined.extend(items)
        else:
            joined.extend([None] * size)
    return joined


def _to_json_bytes(items: Sequence[Any] | None) -> np.ndarray | None:
    """Returns the outputs or the errors as the bytes of a JSON list.

    A file stores arrays as raw bytes, but lists and dicts item by item in its header. For the many small values of
    these lists, the header would take ten times as long. So they are packed into one array.
    """
    if items is None:
        return None
    try:
        text = json.dumps(items)
    except TypeError:  # an output's name is neither text nor a number
        text = json.dumps([None if outputs is None else storable_outputs(outputs) for outputs in items])
    return np.frombuffer(text.encode(), dtype=np.uint8)


def _from_json_bytes(packed: np.ndarray | None) -> Any:
    if packed is None:
        return None
    return json.loads(packed.tobytes())
