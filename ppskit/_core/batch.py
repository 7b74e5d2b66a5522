"""A batch: points that a part has asked for, from then until the part gets their values.

Each row of a batch is one trial with an id. It is first *unsent*, then *pending* once it has been handed out for
evaluation, and at last *known* or *cancelled*. When no row is missing, the loop gives the whole batch to its part.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer, WithOutputs, storable_outputs
from ppskit._core.trials import Outputs, Trials
from ppskit.compiled import tally


class Points(NamedTuple):
    """Some trials that have no values yet: their ids, and a row of X for each."""

    ids: list[int]
    X: Floats


@attrs.define(eq=False)
class Batch:
    """The points that one part has asked for in one call. Their values may arrive in any order.

    The part gets all the values together, once no row is missing. The fields are part of the checkpoint format.

    Attributes:
        first_id: The id of the first row. The other rows have the ids that follow it.
        proposer: Who asked: `ENGINE`, `SAMPLING`, `UNKNOWN`, or the index of a step.
        values: F, G and H side by side, in the user's signs. They are NaN until they are known.
        known: The rows that have their values.
        sent_at: The time at which each row was handed out. Rows beyond its length are still to be handed out.
        cancelled: The rows that this batch no longer waits for. They were cancelled, or moved to a detached batch.
        saved: What the engine's `save_batch` returned, if the engine was asked for other points in between.
        is_detached: Whether no part waits for these points. The engine then gets them as points it did not ask for.
        is_second_offer: Whether these points were cancelled before.
    """

    first_id: int
    proposer: int
    X: Floats
    values: Floats
    seconds: list[float]
    outputs: list[Outputs | None]
    errors: list[str | None]
    known: set[int] = attrs.Factory(set)
    sent_at: list[float] = attrs.Factory(list)
    cancelled: list[int] = attrs.Factory(list)
    saved: Any = None
    is_detached: bool = False
    is_second_offer: bool = False

    @classmethod
    def new(cls, first_id: int, proposer: int, X: Floats, problem: Problem) -> "Batch":
        """Returns a batch in which no row has been handed out."""
        count = len(X)
        values = np.empty((count, problem.search_space.layout.end - problem.n_variables))
        values.fill(np.nan)
        return cls(first_id, proposer, X, values, seconds=[0.0] * count, outputs=[None] * count, errors=[None] * count)

    @property
    def is_from_step(self) -> bool:
        return self.proposer >= 0

    @property
    def n_unsent(self) -> int:
        return len(self.X) - len(self.sent_at)

    @property
    def n_missing(self) -> int:
        """How many rows are neither known nor cancelled."""
        return len(self.X) - len(self.known) - len(self.cancelled)

    def is_pending(self, row: int) -> bool:
        """Whether the row was handed out, and still awaits its values."""
        return row < len(self.sent_at) and row not in self.known and row not in self.cancelled

    def pending_rows(self) -> list[int]:
        return list(filter(self.is_pending, range(len(self.sent_at))))

    def send(self, count: int, now: float) -> Points:
        """Hands out the next rows, at most `count` of them."""
        start = len(self.sent_at)
        X = self.X[start : start + count]
        self.sent_at += [now] * len(X)
        return Points(list(range(self.first_id + start, self.first_id + start + len(X))), X)

    def fill(self, answer: Answer) -> None:
        """Stores the values of one row or of several. The two usual cases, one row and all rows, are quick."""
        ids, values, seconds, error = answer
        if isinstance(ids, int):
            row = ids - self.first_id
            if type(values) is WithOutputs:
                self.outputs[row] = values.outputs
                values = values[:]  # NumPy reads a plain list in half the time
            self.values[row] = values
            self.seconds[row] = seconds
            self.errors[row] = error
            self.known.add(row)
            return
        if len(ids) == len(self.X) and type(values) is np.ndarray and error is None:
            self.values[:] = values
            self.seconds = [seconds] * len(ids)
            self.known.update(range(len(ids)))
            return
        for one in answer.split():
            self.fill(one)

    def cancel(self, trial: int) -> None:
        self.cancelled.append(trial - self.first_id)

    def forget_values(self) -> None:
        """Makes the known rows pending again."""
        self.known.clear()
        self.values.fill(np.nan)
        self.outputs = [None] * len(self.X)
        self.errors = [None] * len(self.X)

    def known_trials(self, points: Population, problem: Problem) -> Trials:
        """Returns the rows that have their values. `points` are all rows, as a run sees them."""
        _, n_failed, _, _ = tally(points.table)
        if problem.maximize or n_failed:  # A run has changed their objectives, so the user's are put back.
            points = Population.from_table(points.table.copy(), points.layout, points.tolerances)
            points.table[:, points.layout.f : points.layout.end] = self.values
        trials = Trials(
            points=points,
            ids=range(self.first_id, self.first_id + len(self.X)),
            proposers=self.proposer,
            seconds=self.seconds[0] if len(self.seconds) == 1 else np.array(self.seconds),
            outputs=self.outputs if any(self.outputs) else None,
            errors=self.errors if any(self.errors) else None,
        )
        if len(self.known) < len(self.X):
            return trials[np.array(sorted(self.known), dtype=np.int64)]
        return trials

    def detach_rows(self, rows: Iterable[int]) -> list["Batch"]:
        """Returns a detached batch for each of these rows, so that none of them waits for the others."""
        singles = []
        for row in rows:
            if row not in self.cancelled:
                own = slice(row, row + 1)
                single = Batch(
                    first_id=self.first_id + row,
                    proposer=self.proposer,
                    X=self.X[own],
                    values=self.values[own],
                    known={0} if row in self.known else set(),
                    seconds=self.seconds[own],
                    outputs=self.outputs[own],
                    errors=self.errors[own],
                    sent_at=self.sent_at[own],
                    is_detached=True,
                    is_second_offer=self.is_second_offer,
                )
                singles.append(single)
        return singles

    def content(self) -> dict[str, Any]:
        """Returns the batch as a checkpoint holds it."""
        content = attrs.asdict(self, recurse=False)
        content["known"] = sorted(self.known)
        content["outputs"] = [storable_outputs(each) if each else each for each in self.outputs]
        return content

    @classmethod
    def from_content(cls, content: dict[str, Any]) -> "Batch":
        batch = cls(**content)
        batch.known = set(batch.known)
        return batch
