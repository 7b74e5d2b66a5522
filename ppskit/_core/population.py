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
        H: Their equalities, which hold where abs(H) ≤ `equality_tolerance`, one number or one an equality.

    Attributes:
        table: All the numbers, for kernels: a row is `x | F | G | H | violated | violation`. Do not change it.
        layout: The columns at which F, G and H start.

    Example:
        >>> points = Population(X=[[0], [1]], F=[[1], [2]], G=[[0.3], [-0.1]])
        >>> points.violation, points[points.feasible].X
        (array([0.3, 0. ]), array([[1.]]))
    """

    __slots__ = ("layout", "table")

    def __init__(
        self,
        X: ArrayLike,
        F: ArrayLike,
        G: ArrayLike | None = None,
        H: ArrayLike | None = None,
        *,
        equality_tolerance: ArrayLike = 1e-4,
    ) -> None:
        rows = np.shape(X)[:1]
        blocks = [np.empty((*rows, 0)) if block is None else np.asarray(block, float) for block in (X, F, G, H)]
        for name, block in zip("XFGH", blocks, strict=True):
            if block.ndim != 2 or block.shape[:1] != rows:
                raise InputError(f"{name} needs one row a point, but has shape {block.shape}; X has {np.shape(X)}")
        self.layout = Layout.of(*(block.shape[1] for block in blocks))
        self.table: Floats = np.ascontiguousarray(np.hstack([*blocks, np.empty((*rows, 2))]))
        tolerances = np.zeros(self.layout.end - self.layout.g)
        tolerances[self.layout.h - self.layout.g :] = equality_tolerance
        record_violations(self.table, self.layout, tolerances, np.ones(len(tolerances)))

    @classmethod
    def from_table(cls, table: Floats, layout: Layout) -> "Population":
        """A population around rows that a kernel has filled. They are neither copied nor checked."""
        population = object.__new__(cls)
        population.table, population.layout = table, layout
        return population

    @classmethod
    def join(cls, *populations: "Population") -> "Population":
        """All rows of `populations`, in order."""
        return cls.from_table(np.concatenate([each.table for each in populations]), populations[0].layout)

    @property
    def X(self) -> Floats:
        return self._columns(slice(self.layout.f))

    @property
    def F(self) -> Floats:
        return self._columns(slice(self.layout.f, self.layout.g))

    @property
    def G(self) -> Floats:
        return self._columns(slice(self.layout.g, self.layout.h))

    @property
    def H(self) -> Floats:
        return self._columns(slice(self.layout.h, self.layout.end))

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
        """Where φ is 0."""
        mask: Bools = self.table[:, VIOLATION] == 0
        return mask

    @property
    def failed(self) -> Bools:
        """Where the function gave NaN or an infinity."""
        mask: Bools = self.table[:, VIOLATION] == np.inf
        return mask

    def _columns(self, columns: slice | int) -> Floats:
        view = self.table[:, columns]
        view.setflags(write=False)
        return view

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: int | slice | Sequence[int] | np.ndarray[Any, Any]) -> "Population":
        if isinstance(rows, np.ndarray) and rows.dtype.kind == "i" and rows.ndim == 1:
            return self.from_table(self.table.take(rows, axis=0), self.layout)  # a third of the time of indexing
        table = self.table[[rows] if isinstance(rows, int | np.integer) else rows]
        return self.from_table(np.ascontiguousarray(table), self.layout)

    def __repr__(self) -> str:
        return f"Population({len(self)} points, {np.count_nonzero(self.feasible)} feasible)"
