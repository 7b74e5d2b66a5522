"""Points that await their values."""

from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._core.labels import kept
from ppskit._core.outputs import WithOutputs
from ppskit._core.problem import Problem
from ppskit._running.evaluation.evaluator import Rows, Values
from ppskit._running.ledger import Outputs


@attrs.define
class Batch:
    """Values are filled in as they arrive, so that a stop or an error loses none of them."""

    X: Floats
    values: Floats
    known: Bools
    outputs: list[Outputs | None] = attrs.Factory(lambda batch: [None] * len(batch.X), takes_self=True)

    @classmethod
    def of(cls, problem: Problem, X: Floats) -> "Batch":
        layout = problem.search_space.layout
        return cls(X, np.zeros((len(X), layout.end - layout.f)), np.zeros(len(X), dtype=bool))

    def missing(self) -> list[int]:
        rows: list[int] = (~self.known).nonzero()[0].tolist()
        return rows

    def fill(self, rows: Rows, values: Values) -> None:
        if isinstance(rows, int):
            self.outputs[rows] = None
            if type(values) is WithOutputs:  # NumPy reads a plain list in half the time
                self.outputs[rows], values = values.outputs, values[:]
            self.values[rows], self.known[rows] = values, True
            return
        where = slice(None) if len(rows) == len(self.X) else rows
        self.values[where] = values
        if type(values) is WithOutputs:
            for row, outputs in zip(rows, values.outputs, strict=True):
                self.outputs[row] = outputs
        self.known[where] = True

    def content(self) -> dict[str, Any]:
        """For a checkpoint."""
        return attrs.asdict(self, recurse=False) | {"outputs": [each and kept(each) for each in self.outputs]}
