"""The table of trials: every evaluation of a run, recorded once, in the user's own signs."""

import collections
import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.problem.labelled_values import kept

Outputs = dict[str, Any]

# Who proposed a trial. A step is known by its index, which is 0 or more.
SAMPLING = -1
ENGINE = -2
UNKNOWN = -3

DEFAULT_LIMIT = 100_000
_DEFAULT_BYTES = 2**30
_BYTES_AN_OUTPUT = 40  # a Python float, and its place in a list or a dict

# A block costs some hundred bytes of its own, so the blocks of one or two trials are joined.
_SMALL_BLOCK = 16
_SMALL_BLOCKS_TO_JOIN = 256
_LEAST_OLDER_TO_PRUNE = 10_000


@attrs.define
class Trials:
    """A block of finished trials. It is never changed, so that a run and its results can share it.

    A field that holds a single value stands for every row, which keeps the cost of a cheap generation low.
    """

    points: Population
    ids: range | Ints
    proposers: int | Ints = UNKNOWN
    seconds: float | Floats = np.nan
    outputs: Sequence[Outputs | None] | None = None  # all that the function returned by name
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
        sizes = [len(block.ids) for block in blocks]
        return cls(
            points=Population.join(*(block.points for block in blocks)),
            ids=_column([block.ids for block in blocks], sizes, np.int64),
            proposers=_column([block.proposers for block in blocks], sizes, np.int64),
            seconds=_column([block.seconds for block in blocks], sizes, np.float64),
            outputs=_chain([block.outputs for block in blocks], sizes),
            errors=_chain([block.errors for block in blocks], sizes),
        )

    def content(self) -> dict[str, Any]:
        """Returns the trials as a file holds them."""
        whole = Trials.join([self])
        texts = {"outputs": _pack(whole.outputs), "errors": _pack(whole.errors)}
        return attrs.asdict(whole, recurse=False) | texts

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "Trials":
        texts = {"outputs": _unpack(content["outputs"]), "errors": _unpack(content["errors"])}
        return cls(**{**content, **texts})

    def estimate_bytes(self) -> int:
        """Estimates the memory that the block takes, from one row of outputs."""
        size = self.points.table.nbytes
        if self.outputs is not None:
            example: Outputs = next(filter(None, self.outputs), {})
            count = sum(len(value) if isinstance(value, list) else 1 for value in example.values())
            size += len(self) * count * _BYTES_AN_OUTPUT
        return size


class TrialTable:
    """Holds the latest trials of a run, up to a limit.

    Attributes:
        earlier: The trials from before the run. Their ids are negative, and the limit does not apply to them.
        older: Trials beyond the limit. They stay only while a part holds their points, for the sake of their outputs.
    """

    def __init__(self, earlier: Trials, limit: int | None = None) -> None:
        self.earlier = earlier
        self.older: list[Trials] = []
        self.limit = DEFAULT_LIMIT if limit is None else limit
        self._limits_bytes = limit is None
        self._blocks: collections.deque[Trials] = collections.deque()
        self._small_blocks: list[Trials] = []
        self._count = 0  # of the rows in both kinds of block
        self._older_count = 0
        self._prune_at = _LEAST_OLDER_TO_PRUNE

    @classmethod
    def empty(cls, like: Population) -> "TrialTable":
        return cls(Trials(like[:0], range(0)))

    def __len__(self) -> int:
        """How many trials `latest` gives."""
        return min(self._count, self.limit)

    @property
    def blocks(self) -> list[Trials]:
        """All that the table holds, in no fixed order."""
        return [self.earlier, *self.older, *self._blocks, *self._small_blocks]

    @property
    def needs_pruning(self) -> bool:
        return self._older_count > self._prune_at

    def add(self, trials: Trials) -> None:
        count = len(trials.ids)
        if self._limits_bytes and count and (trials.outputs is not None or not self._count):
            self.limit = min(self.limit, _DEFAULT_BYTES * count // trials.estimate_bytes())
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
        return self._split_at_limit()[1]

    def copy(self) -> "TrialTable":
        """Returns a table that later trials do not change. It shares the blocks."""
        twin = TrialTable(self.earlier)
        vars(twin).update(vars(self))
        twin.older = list(self.older)
        twin._blocks = self._blocks.copy()
        twin._small_blocks = list(self._small_blocks)
        return twin

    def prune(self, holder: Any) -> None:
        """Forgets the older trials whose points appear nowhere in `holder`, which is built of lists and dicts."""
        if not self.older:
            return
        layout = self.earlier.points.layout
        held = set()
        for leaf in leaves(holder):
            table = leaf.table if isinstance(leaf, Population) else leaf
            is_table = isinstance(table, np.ndarray) and table.ndim == 2 and table.dtype == float
            if is_table and table.shape[1] in (layout.f, layout.width):
                held.update(row_bytes(table[:, : layout.f]))
        older = Trials.join(self.older)
        is_held = [key in held for key in row_bytes(older.points.X)]
        self.older = [older[np.flatnonzero(is_held)]]
        self._older_count = sum(is_held)
        self._prune_at = max(_LEAST_OLDER_TO_PRUNE, 2 * self._older_count)

    def look_up(self, points: Population) -> tuple[Population, list[Outputs | None]]:
        """Returns the points with the objectives of their trials, which have the user's signs, and their outputs."""
        self._join_small_blocks()
        keys = _keys(points)
        wanted_sums = keys.sum(axis=1)
        found = {}
        for block in self.blocks:
            own_keys = _keys(block.points)
            rows = np.flatnonzero(np.isin(own_keys.sum(axis=1), wanted_sums))
            for row, key in zip(rows.tolist(), row_bytes(own_keys[rows]), strict=True):
                found[key] = block, row
        table = points.table.copy()
        outputs: list[Outputs | None] = [None] * len(points)
        for place, key in enumerate(row_bytes(keys)):
            if key in found:
                block, row = found[key]
                table[place, points.layout.f : points.layout.g] = block.points.F[row]
                outputs[place] = block.outputs[row] if block.outputs else None
        return Population.from_table(table, points.layout, points.tolerances), outputs

    def content(self) -> dict[str, Any]:
        """Returns the table as a file holds it."""
        beyond, latest = self._split_at_limit()
        older = [self._no_trials(), *self.older]
        if beyond.outputs is not None:
            older.append(beyond)
        return {"earlier": self.earlier.content(), "older": Trials.join(older).content(), "latest": latest.content()}

    @classmethod
    def from_content(cls, content: Mapping[str, Any], limit: int | None = None) -> "TrialTable":
        table = cls(Trials.from_content(content["earlier"]), limit)
        table._keep_older(Trials.from_content(content["older"]))
        table.add(Trials.from_content(content["latest"]))
        return table

    def _split_at_limit(self) -> tuple[Trials, Trials]:
        whole = Trials.join([self._no_trials(), *self._blocks, *self._small_blocks])
        order = np.argsort(whole.ids, kind="stable")
        n_beyond = self._count - len(self)
        return whole[order[:n_beyond]], whole[order[n_beyond:]]

    def _join_small_blocks(self) -> None:
        if self._small_blocks:
            self._blocks.append(Trials.join(self._small_blocks))
            self._small_blocks = []

    def _keep_older(self, trials: Trials) -> None:
        if trials.outputs is not None:
            self.older.append(trials)
            self._older_count += len(trials)

    def _no_trials(self) -> Trials:
        return Trials(self.earlier.points[:0], range(0))


def _select(items: Sequence[Any] | None, rows: Ints) -> list[Any] | None:
    if items is None:
        return None
    return [items[row] for row in rows.tolist()]


def _column(fields: Sequence[Any], sizes: list[int], dtype: type) -> np.ndarray:
    """Joins one field of several blocks. In each it is a single value, or has one for every row."""
    column: np.ndarray = np.empty(sum(sizes), dtype)
    start = 0
    for field, size in zip(fields, sizes, strict=True):
        column[start : start + size] = np.arange(field.start, field.stop) if type(field) is range else field
        start += size
    return column


def _chain(lists: Sequence[Sequence[Any] | None], sizes: list[int]) -> list[Any] | None:
    if not any(lists):
        return None
    filled = (items or [None] * size for items, size in zip(lists, sizes, strict=True))
    return list(itertools.chain.from_iterable(filled))


def _pack(items: Sequence[Any] | None) -> np.ndarray | None:
    """Returns the bytes of a JSON list. A file's header would take ten times as long over so many small values."""
    if items is None:
        return None
    try:
        text = json.dumps(items)
    except TypeError:  # an output's name is neither text nor a number
        text = json.dumps([outputs and kept(outputs) for outputs in items])
    return np.frombuffer(text.encode(), dtype=np.uint8)


def _unpack(packed: np.ndarray | None) -> Any:
    if packed is None:
        return None
    return json.loads(packed.tobytes())


def _keys(points: Population) -> Floats:
    """A point is known by its X and its F, since a noisy function gives one X several sets of values."""
    is_failed: Bools = points.failed[:, None]
    return np.hstack([points.X, np.where(is_failed, 0.0, abs(points.F))])


def row_bytes(table: Floats) -> list[bytes]:
    if not table.size:
        return []
    return list(np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}")[:, 0].tolist())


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
