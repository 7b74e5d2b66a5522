"""The table of trials, which records each evaluation of a run once, in the user's own signs.

A *trial* is one evaluation: its id, its point and values, who proposed it, and how long it took. The loop adds finished
trials in blocks, usually one per generation, and `Trials` is such a block. `TrialTable` keeps the blocks in a queue,
and drops the oldest ones when it has more trials than its limit. A dropped trial that has named outputs is first set
aside, because its point may still be a solution, whose outputs the user wants to see. `TrialTable.prune` forgets it
once nothing holds that point.
"""

import collections
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats, Ints
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.problem.outputs import storable_outputs

Outputs = dict[str, Any]
"""All that the function returned by name for one point."""

# Who proposed a trial. A step is known by its index, which is 0 or more.
SAMPLING = -1
ENGINE = -2
UNKNOWN = -3

# Unless the user sets a limit, a table keeps this many trials, or as many as fit in this many bytes (1 GiB) if that is
# fewer. Both are choices that keep a long run within the memory of an ordinary computer.
DEFAULT_LIMIT = 100_000
_DEFAULT_BYTES = 2**30

# An estimate of the memory for one output: a Python float, and its place in a list or a dict.
_BYTES_PER_OUTPUT = 40

# A block costs some hundred bytes of its own, which matters if it has only one or two trials. So blocks with fewer rows
# than the first number are joined, whenever they are as many as the second. The exact values are not important.
_SMALL_BLOCK = 16
_SMALL_BLOCKS_TO_JOIN = 256

# Pruning reads the whole state of a run, so it waits for this many older trials. The exact value is not important.
_LEAST_OLDER_TO_PRUNE = 10_000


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
        """Returns the trials as a file holds them."""
        expanded = Trials.join([self])  # with an entry per row in place of each single value
        content = attrs.asdict(expanded, recurse=False)
        content["outputs"] = _to_json_bytes(expanded.outputs)
        content["errors"] = _to_json_bytes(expanded.errors)
        return content

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "Trials":
        """Reads what `content` returned."""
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
        """Estimates the memory that the block takes. It assumes that all rows have as many outputs as the first."""
        size = self.points.table.nbytes
        if self.outputs is not None:
            first_outputs: Outputs = next(filter(None, self.outputs), {})
            n_numbers = sum(len(value) if isinstance(value, list) else 1 for value in first_outputs.values())
            size += len(self) * n_numbers * _BYTES_PER_OUTPUT
        return size


class TrialTable:
    """Holds the latest trials of a run, up to a limit.

    Attributes:
        earlier: The trials from before the run. Their ids are negative, and the limit does not apply to them.
        older: Trials beyond the limit. They stay only while a part holds their points, for the sake of their outputs.
        limit: The number of trials to keep. If none is given, it is `DEFAULT_LIMIT`, and falls if trials are large.
    """

    def __init__(self, earlier: Trials, limit: int | None = None) -> None:
        self.earlier = earlier
        self.older: list[Trials] = []
        self.limit = DEFAULT_LIMIT if limit is None else limit
        self._limits_bytes = limit is None
        self._blocks: collections.deque[Trials] = collections.deque()  # the oldest comes first
        self._small_blocks: list[Trials] = []  # the newest trials, which wait to be joined into one block
        self._count = 0  # the rows in `_blocks` and `_small_blocks`
        self._older_count = 0  # the rows in `older`
        self._prune_at = _LEAST_OLDER_TO_PRUNE

    @classmethod
    def empty(cls, like: Population) -> "TrialTable":
        """Returns a table without trials, for points that have the same columns as `like`."""
        return cls(Trials(like[:0], range(0)))

    def __len__(self) -> int:
        """Returns the number of trials that `latest` gives."""
        return min(self._count, self.limit)

    @property
    def blocks(self) -> list[Trials]:
        """All blocks that the table holds, including `earlier` and `older`, in no fixed order."""
        return [self.earlier, *self.older, *self._blocks, *self._small_blocks]

    @property
    def needs_pruning(self) -> bool:
        """Whether `older` has grown enough to be worth a call of `prune`."""
        return self._older_count > self._prune_at

    def add(self, trials: Trials) -> None:
        """Appends a block, and drops the old blocks that lie wholly beyond the limit."""
        count = len(trials.ids)
        # Only outputs differ in size. Without them, it is enough to measure the first block.
        if self._limits_bytes and count and (trials.outputs is not None or self._count == 0):
            n_that_fit = _DEFAULT_BYTES * count // trials.estimate_bytes()
            self.limit = min(self.limit, n_that_fit)

        self._count += count
        if count < _SMALL_BLOCK:
            self._small_blocks.append(trials)
            if len(self._small_blocks) < _SMALL_BLOCKS_TO_JOIN:
                return
            self._join_small_blocks()
        else:
            if self._small_blocks:
                self._join_small_blocks()
            self._blocks.append(trials)

        while self._blocks and self._count - len(self._blocks[0].ids) >= self.limit:
            oldest = self._blocks.popleft()
            self._count -= len(oldest.ids)
            self._keep_older(oldest)

    def latest(self) -> Trials:
        """Returns the run's own trials within the limit, in the order in which they were asked for."""
        _, within_limit = self._split_at_limit()
        return within_limit

    def copy(self) -> "TrialTable":
        """Returns a table that later trials do not change. It shares the blocks."""
        copied = TrialTable(self.earlier)
        vars(copied).update(vars(self))
        copied.older = list(self.older)
        copied._blocks = self._blocks.copy()
        copied._small_blocks = list(self._small_blocks)
        return copied

    def prune(self, holder: Any) -> None:
        """Forgets the older trials whose points appear nowhere in `holder`, which is built of lists and dicts."""
        if not self.older:
            return
        held_points = self._points_in(holder)
        older = Trials.join(self.older)
        is_held = [point in held_points for point in row_bytes(older.points.X)]
        self.older = [older[np.flatnonzero(is_held)]]
        self._older_count = sum(is_held)
        # Waiting for twice as many keeps pruning rare, even if many points stay held.
        self._prune_at = max(_LEAST_OLDER_TO_PRUNE, 2 * self._older_count)

    def look_up(self, points: Population) -> tuple[Population, list[Outputs | None]]:
        """Finds the trial of each point.

        Returns:
            The points with the objectives of their trials, which have the user's signs, and the outputs of each point.
            A point without a trial keeps its objectives, and has None as its outputs.
        """
        self._join_small_blocks()
        keys = _identifying_columns(points)
        wanted_sums = keys.sum(axis=1)
        found: dict[bytes, tuple[Trials, int]] = {}
        for block in self.blocks:
            block_keys = _identifying_columns(block.points)
            # Comparing the sums of the rows is a quick way to rule out nearly all of them.
            rows = np.flatnonzero(np.isin(block_keys.sum(axis=1), wanted_sums))
            for row, key in zip(rows.tolist(), row_bytes(block_keys[rows]), strict=True):
                found[key] = (block, row)

        table = points.table.copy()
        outputs: list[Outputs | None] = [None] * len(points)
        for index, key in enumerate(row_bytes(keys)):
            if key in found:
                block, row = found[key]
                table[index, points.layout.f : points.layout.g] = block.points.F[row]
                if block.outputs:
                    outputs[index] = block.outputs[row]
        return Population.from_table(table, points.layout, points.tolerances), outputs

    def content(self) -> dict[str, Any]:
        """Returns the table as a file holds it."""
        beyond_limit, within_limit = self._split_at_limit()
        older = [self._no_trials(), *self.older]
        if beyond_limit.outputs is not None:
            older.append(beyond_limit)
        return {
            "earlier": self.earlier.content(),
            "older": Trials.join(older).content(),
            "latest": within_limit.content(),
        }

    @classmethod
    def from_content(cls, content: Mapping[str, Any], limit: int | None = None) -> "TrialTable":
        """Reads what `content` returned."""
        table = cls(Trials.from_content(content["earlier"]), limit)
        table._keep_older(Trials.from_content(content["older"]))
        table.add(Trials.from_content(content["latest"]))
        return table

    def _points_in(self, holder: Any) -> set[bytes]:
        """Returns the X of each point in `holder`: in populations, and in arrays as wide as X or as a population."""
        layout = self.earlier.points.layout
        points = set()
        for leaf in leaves(holder):
            table = leaf.table if isinstance(leaf, Population) else leaf
            is_table = isinstance(table, np.ndarray) and table.ndim == 2 and table.dtype == float
            if is_table and table.shape[1] in (layout.f, layout.width):
                points.update(row_bytes(table[:, : layout.f]))
        return points

    def _split_at_limit(self) -> tuple[Trials, Trials]:
        """Returns the trials in the queue that are beyond the limit, and those within it, each sorted by id.

        The queue drops only whole blocks, so it may hold somewhat more than the limit.
        """
        queued = Trials.join([self._no_trials(), *self._blocks, *self._small_blocks])
        order = np.argsort(queued.ids, kind="stable")
        n_beyond = self._count - len(self)
        return queued[order[:n_beyond]], queued[order[n_beyond:]]

    def _join_small_blocks(self) -> None:
        if self._small_blocks:
            self._blocks.append(Trials.join(self._small_blocks))
            self._small_blocks = []

    def _keep_older(self, trials: Trials) -> None:
        """Sets aside a block that is beyond the limit, if it has outputs."""
        if trials.outputs is not None:
            self.older.append(trials)
            self._older_count += len(trials)

    def _no_trials(self) -> Trials:
        """Returns an empty block, since `Trials.join` needs at least one."""
        return Trials(self.earlier.points[:0], range(0))


def row_bytes(table: Floats) -> list[bytes]:
    """Returns the bytes of each row, which can be the key in a dict or a set."""
    if table.size == 0:
        return []
    bytes_per_row = table.itemsize * table.shape[1]
    one_item_per_row = np.ascontiguousarray(table).view(f"V{bytes_per_row}")[:, 0]
    return list(one_item_per_row.tolist())


def leaves(holder: Any) -> Iterator[Any]:
    """Yields all that is inside nested lists, tuples, dicts and states."""
    if isinstance(holder, State):
        holder = vars(holder)
    if isinstance(holder, Mapping):
        holder = list(holder.values())
    if isinstance(holder, list | tuple):
        for item in holder:
            yield from leaves(item)
    else:
        yield holder


def _identifying_columns(points: Population) -> Floats:
    """Returns the numbers by which a point is recognised: its X and its F.

    X alone is not enough, since a noisy function gives one X several sets of values. The search changes the sign of a
    maximised objective, and the objectives of a failed point. So signs are dropped, and a failed point's F counts as 0.
    """
    objectives = np.where(points.failed[:, None], 0.0, abs(points.F))
    return np.hstack([points.X, objectives])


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

    In the header of the file, so many small values would take ten times as long.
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
