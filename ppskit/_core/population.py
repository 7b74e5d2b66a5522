"""A population: points with their objectives and constraint values.

All numbers lie in one table with a row for each point, so that selecting points is selecting rows. `X`, `F`, `G`
and `H` are views of the table's columns.
"""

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
        tolerances: For each constraint, how far it may be from 0 and still hold. That is 0 for an inequality.

    Example:
        >>> points = Population(X=[[0], [1]], F=[[1], [2]], G=[[0.3], [-0.1]])
        >>> points.violation, points[points.feasible].X
        (array([0.3, 0. ]), array([[1.]]))
    """

    __slots__ = ("layout", "table", "tolerances")

    def __init__(
        self,
        X: ArrayLike,
        F: ArrayLike,
        G: ArrayLike | None = None,
        H: ArrayLike | None = None,
        *,
        equality_tolerance: ArrayLike = 1e-4,
    ) -> None:
        row_shape = np.shape(X)[:1]
        blocks = []
        for name, given in zip("XFGH", (X, F, G, H), strict=True):
            block = np.empty((*row_shape, 0)) if given is None else np.asarray(given, float)
            if block.ndim != 2 or block.shape[:1] != row_shape:
                raise InputError(f"{name} needs one row a point, but has shape {block.shape}; X has {np.shape(X)}")
            blocks.append(block)
        layout = Layout.of(*(block.shape[1] for block in blocks))
        violation_columns = np.empty((*row_shape, 2))
        tolerances = np.zeros(layout.end - layout.g)
        tolerances[layout.h - layout.g :] = equality_tolerance

        self.layout = layout
        self.table: Floats = np.ascontiguousarray(np.hstack([*blocks, violation_columns]))
        self.tolerances: Floats | None = tolerances
        record_violations(self.table, layout, tolerances, np.ones(len(tolerances)))

    @classmethod
    def from_table(cls, table: Floats, layout: Layout, tolerances: Floats | None = None) -> "Population":
        """Returns a population around rows that a kernel has filled. They are neither copied nor checked.

        Args:
            tolerances: Those of the problem's `search_space`. Only `constraint_violation` needs them.
        """
        population = object.__new__(cls)
        population.table = table
        population.layout = layout
        population.tolerances = tolerances
        return population

    @classmethod
    def join(cls, *populations: "Population") -> "Population":
        """Returns all rows of the given populations, in order."""
        table = np.concatenate([each.table for each in populations])
        first = populations[0]
        tolerances = populations[-1].tolerances if first.tolerances is None else first.tolerances
        return cls.from_table(table, first.layout, tolerances)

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
    def constraint_violation(self) -> Floats:
        """Each constraint's violation in its own unit, with a column for each: the inequalities, then the equalities.

        It is max(G, 0), and max(abs(H) − tolerance, 0). A failed point has infinity in every column.
        """
        excess = np.hstack([self.G, abs(self.H)]) - self.known_tolerances()
        violation: Floats = np.maximum(excess, 0)
        violation[self.failed] = np.inf
        return violation

    def known_tolerances(self) -> Floats:
        """Returns `tolerances`. If they were not given, it raises an error unless all constraints are inequalities."""
        if self.tolerances is not None:
            return self.tolerances
        if self.layout.end > self.layout.h:
            raise InputError("this population does not know its equalities' tolerances; pass them to from_table")
        return np.zeros(self.layout.end - self.layout.g)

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
            table = self.table.take(rows, axis=0)  # This takes a third of the time of indexing.
        elif isinstance(rows, int | np.integer):
            table = self.table[[rows]]
        else:
            table = np.ascontiguousarray(self.table[rows])
        return self.from_table(table, self.layout, self.tolerances)

    def __repr__(self) -> str:
        return f"Population({len(self)} points, {np.count_nonzero(self.feasible)} feasible)"
