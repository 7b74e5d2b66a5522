"""What kernels know of a problem, and how a point and its values lie in one row of numbers.

A row is `x | F | G | H | violated | violation`, so that copying a solution is copying a row.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Bools, Floats
from ppskit.compiled._compiling import call_point, kernel

VIOLATED = -2
VIOLATION = -1
"""The column of φ in a row."""
_LEAST, _LARGEST = math.ulp(0.0), sys.float_info.max


class Layout(NamedTuple):
    """The columns at which F, G and H start, and the one at which H ends."""

    f: int
    g: int
    h: int
    end: int

    @classmethod
    def of(cls, variables: int, objectives: int, inequalities: int, equalities: int) -> "Layout":
        """From a problem's counts."""
        g = variables + objectives
        return cls(variables, g, g + inequalities, g + inequalities + equalities)

    @property
    def width(self) -> int:
        """The length of a row."""
        return self.end + 2


class Box(NamedTuple):
    """Where the variables may lie."""

    lower: Floats
    upper: Floats
    is_integer: Bools
    has_integers: bool


class Space(NamedTuple):
    """A problem, less its function."""

    layout: Layout
    box: Box
    signs: Floats  # -1 for a maximised objective
    tolerances: Floats  # one a constraint, and 0 for an inequality
    weights: Floats  # each constraint's factor in φ


@kernel
def excess(row: Floats, k: int, layout: Layout, tolerances: Floats) -> float:
    """By how much constraint k is violated; ≤ 0 where it holds. For an equality that is Eq. 2."""
    value: float = row[layout.g + k]
    return value if layout.g + k < layout.h else abs(value) - float(tolerances[k])


@kernel
def record_violation(row: Floats, layout: Layout, tolerances: Floats, weights: Floats) -> None:
    """Eq. 3: φ, the sum of all excesses, and how many constraints have one. φ is infinite if any value is."""
    violation, violated = 0.0, 0
    for k in range(len(weights)):
        beyond = excess(row, k, layout, tolerances)
        violation += max(beyond, 0.0) * weights[k]
        violated += beyond > 0
    if violated:  # a weight must make a point neither feasible nor a failure
        violation = min(max(violation, _LEAST), _LARGEST)
    for value in row[layout.f : layout.end]:
        if not math.isfinite(value):
            violation = math.inf
    row[VIOLATED] = violated
    row[VIOLATION] = violation


@kernel
def prepare_for_search(row: Floats, space: Space) -> None:
    """Record the violation, turn every objective into one to minimise, and make a failure's the worst."""
    record_violation(row, space.layout, space.tolerances, space.weights)
    F = row[space.layout.f : space.layout.g]
    for i in range(len(F)):
        F[i] = math.inf if row[VIOLATION] == math.inf else F[i] * space.signs[i]


@kernel
def record_violations(table: Floats, layout: Layout, tolerances: Floats, weights: Floats) -> None:
    for i in range(len(table)):
        record_violation(table[i], layout, tolerances, weights)


@kernel
def prepare_all_for_search(table: Floats, space: Space) -> None:
    for i in range(len(table)):
        prepare_for_search(table[i], space)


@kernel
def evaluate_row(row: Floats, layout: Layout, address: int, constants: Floats) -> None:
    """Write F, G and H into a row that holds its x, by a `CompiledFunction`'s address and constants."""
    f, g, h, end = layout
    call_point(address, row[:f], constants, row[f:g], row[g:h], row[h:end])


@kernel
def evaluate_rows(table: Floats, layout: Layout, address: int, constants: Floats) -> None:
    for i in range(len(table)):
        evaluate_row(table[i], layout, address, constants)


@kernel
def copy_into(target: Floats, source: Floats) -> None:
    """Fill `target` from the start of `source`."""
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def confine(x: Floats, box: Box) -> bool:
    """Clip a point to the bounds and round its integers. False if it holds NaN."""
    has_nan = False
    for i in range(len(x)):
        has_nan |= x[i] != x[i]
        x[i] = min(max(x[i], box.lower[i]), box.upper[i])
    for i in range(len(x) if box.has_integers else 0):
        x[i] = np.rint(x[i]) if box.is_integer[i] else x[i]
    return not has_nan


@kernel
def confine_all(X: Floats, box: Box) -> bool:
    is_sound = True
    for i in range(len(X)):
        is_sound &= confine(X[i], box)
    return is_sound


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
