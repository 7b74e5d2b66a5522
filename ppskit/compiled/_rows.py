"""What kernels know of a problem, and how a point and its values lie in one row of numbers.

A row is `x | F | G | H | violated | violation`, so that copying a solution is copying a row.
"""

import math
from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit.compiled._compiling import call_point, kernel

VIOLATED = -2
VIOLATION = -1


class Layout(NamedTuple):
    """The columns at which F, G and H start, and the one at which H ends."""

    f: int
    g: int
    h: int
    end: int

    @classmethod
    def of(cls, variables: int, objectives: int, inequalities: int, equalities: int) -> "Layout":
        g = variables + objectives
        return cls(variables, g, g + inequalities, g + inequalities + equalities)

    @property
    def width(self) -> int:
        return self.end + 2


class Space(NamedTuple):
    layout: Layout
    lower: Floats
    upper: Floats
    is_integer: Bools
    has_integers: bool
    signs: Floats  # -1 for a maximised objective
    equality_tolerance: float


@kernel
def equality_as_inequality(h: float, tolerance: float) -> float:
    """Eq. 2, in the G ≤ 0 convention."""
    return abs(h) - tolerance


@kernel
def overall_violation(G: Floats, H: Floats, tolerance: float) -> tuple[float, int]:
    """Eq. 3: φ, the sum of all excesses, and how many constraints have one."""
    violation, violated = 0.0, 0
    for g in G:
        violation += max(g, 0.0)
        violated += g > 0
    for h in H:
        excess = equality_as_inequality(h, tolerance)
        violation += max(excess, 0.0)
        violated += excess > 0
    return violation, violated


@kernel
def record_violation(row: Floats, layout: Layout, tolerance: float) -> None:
    """Fill in a row's violation, which is infinite if any of its values is NaN or infinite."""
    violation, violated = overall_violation(row[layout.g : layout.h], row[layout.h : layout.end], tolerance)
    for value in row[layout.f : layout.end]:
        if not math.isfinite(value):
            violation = math.inf
    row[VIOLATED] = violated
    row[VIOLATION] = violation


@kernel
def prepare_for_search(row: Floats, space: Space) -> None:
    """Record the violation, turn every objective into one to minimise, and make a failure's the worst."""
    record_violation(row, space.layout, space.equality_tolerance)
    F = row[space.layout.f : space.layout.g]
    for i in range(len(F)):
        F[i] = math.inf if row[VIOLATION] == math.inf else F[i] * space.signs[i]


@kernel
def record_violations(table: Floats, layout: Layout, tolerance: float) -> None:
    for i in range(len(table)):
        record_violation(table[i], layout, tolerance)


@kernel
def prepare_all_for_search(table: Floats, space: Space) -> None:
    for i in range(len(table)):
        prepare_for_search(table[i], space)


@kernel
def evaluate_row(row: Floats, layout: Layout, address: int, constants: Floats) -> None:
    f, g, h, end = layout
    call_point(address, row[:f], constants, row[f:g], row[g:h], row[h:end])


@kernel
def evaluate_rows(table: Floats, layout: Layout, address: int, constants: Floats) -> None:
    for i in range(len(table)):
        evaluate_row(table[i], layout, address, constants)


@kernel
def copy_into(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def to_box(X: Floats, space: Space) -> bool:
    """Clip points to the bounds and round their integers. False if one holds NaN."""
    for x in X:
        for i in range(len(x)):
            if math.isnan(x[i]):
                return False
            x[i] = min(max(np.rint(x[i]) if space.is_integer[i] else x[i], space.lower[i]), space.upper[i])
    return True


@kernel
def tally(table: Floats) -> tuple[int, int, float, int]:
    """How many rows are feasible, how many failed, the least violation, and the first row that has it."""
    feasible, failed, least, least_row = 0, 0, math.inf, 0
    for i in range(len(table)):
        violation = table[i, VIOLATION]
        feasible += violation == 0
        failed += violation == math.inf
        if violation < least:
            least, least_row = violation, i
    return feasible, failed, least, least_row


@kernel
def column_range(table: Floats, column: int) -> tuple[float, float]:
    """The least and greatest value of a column among the rows that did not fail."""
    low, high = math.inf, -math.inf
    for i in range(len(table)):
        if table[i, VIOLATION] < math.inf:
            low, high = min(low, table[i, column]), max(high, table[i, column])
    return low, high
