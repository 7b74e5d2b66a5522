"""The table of trials, which records each evaluation of a run once, up to a limit.

A *trial* is one evaluation, with its id, its point and its values (see `trials.py`). The loop adds finished trials in
blocks, usually one per generation. `TrialTable` keeps the blocks in a queue, and drops the oldest ones when it has
more trials than its limit.

A trial may have *outputs*: all that the function returned in a dict, such as {"mass": 3.2, "mesh": "fine"}. They are
stored nowhere else, and an old point may still be a solution, whose outputs the user wants to see. So a dropped trial
with outputs is first *set aside*. `TrialTable.prune` forgets it once the search no longer has its point.
"""

import collections
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.trials import Outputs, Trials, row_bytes

# Unless the user sets a limit, a table keeps this many trials, or as many as fit in this many bytes (1 GiB) if that is
# fewer. Both are choices that keep a long run within the memory of an ordinary computer.
DEFAULT_LIMIT = 100_000
_DEFAULT_BYTES = 2**30

# Each block costs some hundred bytes beside its trials, which matters if it has only one or two. So a block with fewer
# trials than this counts as small. The exact value is not important.
_SMALL_BLOCK = 16
# Once this many small blocks have been added, they are joined into one. The exact value is not important.
_SMALL_BLOCKS_TO_JOIN = 256

# Pruning reads the whole state of a run, so it waits until this many trials are set aside. The exact value is not
# important.
_MIN_TRIALS_TO_PRUNE = 10_000


@attrs.define
class _RecentSizes:
    """Measures the latest blocks, to say how many trials of their size fit in the default memory.

    It forgets a block when the table would drop it. So a few large outputs lower the limit only while they are held.
    """

    blocks: collections.deque[tuple[int, int]] = attrs.Factory(collections.deque)  # the trials and the bytes of each
    n_trials: int = 0
    n_bytes: int = 0

    def add(self, n_trials: int, n_bytes: int) -> int:
        """Counts a new block, and returns the table's new limit."""
        self.blocks.append((n_trials, n_bytes))
        self.n_trials += n_trials
        self.n_bytes += n_bytes
        n_before_dropping = self.n_trials
        while len(self.blocks) > 1:
            oldest_trials, oldest_bytes = self.blocks[0]
            if self.n_trials - oldest_trials < self._count_fitting():
                break
            self.blocks.popleft()
            self.n_trials -= oldest_trials
            self.n_bytes -= oldest_bytes
        if self.n_trials < n_before_dropping:  # the table must drop those blocks too, even if the rest are small
            return min(self.n_trials, self._count_fitting())
        return self._count_fitting()

    def _count_fitting(self) -> int:
        """Returns how many trials of the present mean size the table may keep."""
        return min(DEFAULT_LIMIT, _DEFAULT_BYTES * self.n_trials // self.n_bytes)

    def copy(self) -> "_RecentSizes":
        return _RecentSizes(self.blocks.copy(), self.n_trials, self.n_bytes)


class TrialTable:
    """Holds the latest trials of a run, up to a limit.

    Attributes:
        earlier: The trials that the user gave as `evaluated=`. Their ids are negative, and the limit ignores them.
        outside: The trials from `evaluated=` that lie a little outside the bounds. They only teach models, so they
            are not among the `blocks`.
        set_aside: Trials beyond the limit that have outputs. They stay only while the search has their points.
        limit: The number of trials to keep. By default it is `DEFAULT_LIMIT`, or less while trials are large.
    """

    def __init__(self, earlier: Trials, limit: int | None = None, outside: Trials | None = None) -> None:
        self.earlier = earlier
        self.outside = self._no_trials() if outside is None else outside
        self.set_aside: list[Trials] = []
        self.limit = DEFAULT_LIMIT if limit is None else limit
        self._has_default_limit = limit is None
        self._sizes = _RecentSizes()  # used only for the default limit
        self._blocks: collections.deque[Trials] = collections.deque()  # the oldest comes first
        self._small_blocks: list[Trials] = []  # the newest trials, which wait to be joined into one block
        self._count = 0  # the rows in `_blocks` and `_small_blocks`
        self._n_set_aside = 0  # the rows in `set_aside`
        self._prune_at = _MIN_TRIALS_TO_PRUNE

    @classmethod
    def empty(cls, like: Population) -> "TrialTable":
        """Returns a table without trials, for points that have the same columns as `like`."""
        return cls(Trials(like[:0], range(0)))

    def __len__(self) -> int:
        """Returns the number of trials that `latest` gives."""
        return min(self._count, self.limit)

    @property
    def blocks(self) -> list[Trials]:
        """All blocks that the table holds, including `earlier` and `set_aside`, in no fixed order."""
        return [self.earlier, *self.set_aside, *self._blocks, *self._small_blocks]

    @property
    def needs_pruning(self) -> bool:
        """Whether `set_aside` has grown enough to be worth a call of `prune`."""
        return self._n_set_aside > self._prune_at

    def add(self, trials: Trials) -> None:
        """Appends a block, and drops the old blocks that lie wholly beyond the limit."""
        count = len(trials.ids)
        # Trials without outputs all have the same size, so among those only the table's first block is measured.
        if self._has_default_limit and count and (trials.outputs is not None or self._count == 0):
            self.limit = self._sizes.add(count, trials.estimate_bytes())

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
            self._put_aside(oldest)

    def latest(self) -> Trials:
        """Returns the run's own trials within the limit, in the order in which they were asked for."""
        _, within_limit = self._split_at_limit()
        return within_limit

    def copy(self) -> "TrialTable":
        """Returns a table that later trials do not change. It shares the blocks."""
        copied = TrialTable(self.earlier)
        vars(copied).update(vars(self))
        copied.set_aside = list(self.set_aside)
        copied._sizes = self._sizes.copy()
        copied._blocks = self._blocks.copy()
        copied._small_blocks = list(self._small_blocks)
        return copied

    def prune(self, in_use: Any) -> None:
        """Forgets the trials that are set aside, unless their points are still in use.

        Args:
            in_use: Lists, dicts and states, nested in any way, with all the populations and arrays that are in use.
        """
        if not self.set_aside:
            return
        held_points = self._points_in(in_use)
        set_aside = Trials.join(self.set_aside)
        is_held = [point in held_points for point in row_bytes(set_aside.points.X)]
        self.set_aside = [set_aside[np.flatnonzero(is_held)]]
        self._n_set_aside = sum(is_held)
        # Waiting for twice as many keeps pruning rare, even if many points stay held.
        self._prune_at = max(_MIN_TRIALS_TO_PRUNE, 2 * self._n_set_aside)

    def look_up(self, points: Population) -> tuple[Population, list[Outputs | None]]:
        """Finds the trial of each point.

        Returns:
            The points with their objectives as the function gave them, and the outputs of each point.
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
        """Returns the table as a dict for a file. Its keys are part of the file format."""
        beyond_limit, within_limit = self._split_at_limit()
        set_aside = [self._no_trials(), *self.set_aside]
        if beyond_limit.outputs is not None:
            set_aside.append(beyond_limit)
        content = {
            "earlier": self.earlier.content(),
            "older": Trials.join(set_aside).content(),
            "latest": within_limit.content(),
        }
        if len(self.outside):
            content["outside"] = self.outside.content()
        return content

    @classmethod
    def from_content(cls, content: Mapping[str, Any], limit: int | None = None) -> "TrialTable":
        """Rebuilds the table from the dict that `content` returned."""
        table = cls(Trials.from_content(content["earlier"]), limit)
        if "outside" in content:
            table.outside = Trials.from_content(content["outside"])
        table._put_aside(Trials.from_content(content["older"]))
        table.add(Trials.from_content(content["latest"]))
        return table

    def _points_in(self, in_use: Any) -> set[bytes]:
        """Returns the X of each point in `in_use`: in populations, and in arrays as wide as X or as a population."""
        layout = self.earlier.points.layout
        points = set()
        for leaf in leaves(in_use):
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

    def _put_aside(self, trials: Trials) -> None:
        """Sets aside a block that is beyond the limit, if it has outputs."""
        if trials.outputs is not None:
            self.set_aside.append(trials)
            self._n_set_aside += len(trials)

    def _no_trials(self) -> Trials:
        """Returns an empty block, since `Trials.join` needs at least one."""
        return Trials(self.earlier.points[:0], range(0))


def leaves(nested: Any) -> Iterator[Any]:
    """Yields all that is inside nested lists, tuples, dicts and states."""
    if isinstance(nested, State):
        nested = vars(nested)
    if isinstance(nested, Mapping):
        nested = list(nested.values())
    if isinstance(nested, list | tuple):
        for item in nested:
            yield from leaves(item)
    else:
        yield nested


def _identifying_columns(points: Population) -> Floats:
    """Returns the numbers by which a point is recognised: its X and its F.

    X alone is not enough, since a noisy function gives one X several sets of values. The search changes the sign of a
    maximised objective, and the objectives of a failed point. So signs are dropped, and a failed point's F counts as 0.
    """
    objectives = np.where(points.failed[:, None], 0.0, abs(points.F))
    return np.hstack([points.X, objectives])
