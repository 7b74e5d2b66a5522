"""Points that await their values."""

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit._core.problem import Problem
from ppskit._running.evaluation.evaluator import Rows, Values


@attrs.define
class Batch:
    """Values are filled in as they arrive, so that a stop or an error loses none of them."""

    X: Floats
    values: Floats
    known: Bools

    @classmethod
    def of(cls, problem: Problem, X: Floats) -> "Batch":
        layout = problem.search_space.layout
        return cls(X, np.zeros((len(X), layout.end - layout.f)), np.zeros(len(X), dtype=bool))

    def missing(self) -> list[int]:
        rows: list[int] = (~self.known).nonzero()[0].tolist()
        return rows

    def fill(self, rows: Rows, values: Values) -> None:
        is_whole = isinstance(rows, list) and len(rows) == len(self.X)
        where = slice(None) if is_whole else rows
        self.values[where] = values
        self.known[where] = True
