"""Evaluated points."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.errors import InputError
from ppskit.compiled._rows import VIOLATED, VIOLATION, Layout, record_violations


class Population:
    """Points and their values, one row a point. The arrays are read-only.

    `population[rows]` selects by indices, a slice or a mask, and `Population.join` concatenates.
    Inside a run every objective is minimised, and a failed point has infinite `F` and `violation`.

    Args:
        X: The points.
        F: Their objectives.
        G: Their inequalities, which hold where G ≤ 0.
        H: Their equalities, which hold where abs(H) ≤ `equality_tolerance`.
    """

    __slots__ = ("_layout", "_table")

    def __init__(
        self,
        X: ArrayLike,
        F: ArrayLike,
        G: ArrayLike | None = None,
        H: ArrayLike | None = None,
        *,
        equality_tolerance: float = 1e-4,
    ) -> None:
        rows = np.shape(X)[:1]
        blocks = [np.empty((*rows, 0)) if block is None else np.asarray(block, float) for block in (X, F, G, H)]
        for name, block in zip("XFGH", blocks, strict=True):
            if block.ndim != 2 or block.shape[:1] != rows:
                raise InputError(f"{name} needs one row a point, but has shape {block.shape}; X has {np.shape(X)}")
        self._layout = Layout.of(*(block.shape[1] for block in blocks))
        self._table: Floats = np.ascontiguousarray(np.hstack([*blocks, np.empty((*rows, 2))]))
        record_violations(self._table, self._layout, float(equality_tolerance))

    @classmethod
    def _of(cls, table: Floats, layout: Layout) -> "Population":
        population = object.__new__(cls)
        population._table, population._layout = table, layout
        return population

    @classmethod
    def join(cls, *populations: "Population") -> "Population":
        """All rows of `populations`, in order."""
        return cls._of(np.concatenate([each._table for each in populations]), populations[0]._layout)

    @property
    def X(self) -> Floats:
        return self._columns(slice(self._layout.f))

    @property
    def F(self) -> Floats:
        return self._columns(slice(self._layout.f, self._layout.g))

    @property
    def G(self) -> Floats:
        return self._columns(slice(self._layout.g, self._layout.h))

    @property
    def H(self) -> Floats:
        return self._columns(slice(self._layout.h, self._layout.end))

    @property
    def violation(self) -> Floats:
        """φ of Eq. 3: 0 if feasible, infinite if the evaluation failed."""
        return self._columns(VIOLATION)

    @property
    def violated(self) -> Floats:
        """How many constraints each point violates."""
        return self._columns(VIOLATED)

    @property
    def feasible(self) -> Bools:
        mask: Bools = self._table[:, VIOLATION] == 0
        return mask

    @property
    def failed(self) -> Bools:
        """Where the function gave NaN or an infinity."""
        mask: Bools = self._table[:, VIOLATION] == np.inf
        return mask

    def _columns(self, columns: slice | int) -> Floats:
        view = self._table[:, columns]
        view.setflags(write=False)
        return view

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, rows: int | slice | Sequence[int] | np.ndarray[Any, Any]) -> "Population":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i" and rows.ndim == 1:
            return self._of(self._table.take(rows, axis=0), self._layout)  # a third of the time of indexing
        table = self._table[[rows] if isinstance(rows, int | np.integer) else rows]
        return self._of(np.ascontiguousarray(table), self._layout)

    def __repr__(self) -> str:
        return f"Population({len(self)} points, {np.count_nonzero(self.feasible)} feasible)"
