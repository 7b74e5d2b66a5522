"""Pareto dominance. All objectives are minimised."""

import math

import numpy as np

from ppskit import Population
from ppskit.compiled import VIOLATION, copy_into, kernel
from ppskit.parts import Floats, Ints
from ppskit.selection._ordering import lexicographic_order

_MOST_TO_SWEEP = 8000  # a sweep's time grows with the square


def non_dominated(F: Floats) -> Ints:
    """The rows that no other dominates, in lexicographic order; of equal rows, the first."""
    order = lexicographic_order(F)
    if F.shape[1] == 2:
        return order[: _sweep_two_objectives(F, order)]
    if F.shape[1] == 3:
        return order[: _sweep_three_objectives(F, order, np.empty((len(F), 2)))]
    if len(F) > _MOST_TO_SWEEP and F.shape[1] > 3 and np.isfinite(F).all():
        return _divide_and_conquer(F, order)
    return order[: _sweep(F, order, np.empty((F.shape[1], len(F))), np.empty(len(F), dtype=np.uint8))]


def _divide_and_conquer(F: Floats, order: Ints) -> Ints:
    import moocore  # slow to import, and seldom needed

    distinct = order[np.append(True, (F[order[1:]] != F[order[:-1]]).any(axis=1))]
    return np.asarray(distinct[moocore.is_nondominated(F[distinct])])


@kernel
def _sweep_two_objectives(F: Floats, order: Ints) -> int:
    """Moves the non-dominated rows to the start of `order`, and returns their number."""
    n_kept = 0
    best = math.inf
    for k in range(len(order)):
        row = order[k]
        order[n_kept] = row
        n_kept += (F[row, 1] < best) | (k == 0)  # This needs no branch, which the processor could not predict.
        best = min(best, F[row, 1])
    return n_kept


@kernel
def _sweep_three_objectives(F: Floats, order: Ints, stairs: Floats) -> int:
    """Kung, Luccio & Preparata 1975: `stairs` is the front of (f₂, f₃) so far, by rising f₂."""
    kept = steps = 0
    for row in order:
        second, third, place, rest = F[row, 1], F[row, 2], 0, steps
        while rest > 0:
            half = rest >> 1
            place += (rest - half) * (stairs[place + half, 0] <= second)
            rest = half
        if place > 0 and stairs[place - 1, 1] <= third:
            continue
        end = place
        while end < steps and stairs[end, 1] >= third:
            end += 1
        shift = place + 1 - end
        for i in range(steps - 1, end - 1, -1) if shift > 0 else range(end, steps, 1):
            stairs[i + shift, 0], stairs[i + shift, 1] = stairs[i, 0], stairs[i, 1]
        stairs[place, 0], stairs[place, 1] = second, third
        order[kept] = row
        kept, steps = kept + 1, steps + shift
    return kept


@kernel
def _sweep(F: Floats, order: Ints, columns: Floats, covers: np.ndarray) -> int:
    """Only an earlier row can dominate. Survivors are held by column, so that they are scanned in vectors."""
    kept = 0
    for row in order:
        for j in range(kept):
            covers[j] = 1
        for i in range(1, F.shape[1]):
            column, value = columns[i], F[row, i]
            for j in range(kept):
                covers[j] &= np.uint8(column[j] <= value)
        covered = np.uint8(0)
        for j in range(kept):
            covered |= covers[j]
        if not covered:
            for i in range(F.shape[1]):
                columns[i, kept] = F[row, i]
            order[kept] = row
            kept += 1
    return kept


def feasible_front(first: Population, second: Population) -> tuple[Ints, Floats]:
    """The feasible rows that no feasible row dominates, in lexicographic order, and their objectives.

    Rows are counted through both populations, which spares an archive copying them into one.
    """
    count = len(first.table) + len(second.table)
    layout = first.layout
    rows = np.empty(count, dtype=np.int64)
    F = np.empty((count, layout.g - layout.f))
    F = F[: _list_feasible(first.table, second.table, layout.f, rows, F)]
    front = non_dominated(F)
    return rows.take(front), F.take(front, axis=0)


def gather(first: Population, second: Population, rows: Ints) -> Population:
    """`Population.join(first, second)[rows]`."""
    table = np.empty((len(rows), first.table.shape[1]))
    _gather(first.table, second.table, rows, table)
    return Population.from_table(table, first.layout, first.tolerances)


@kernel
def _list_feasible(first: Floats, second: Floats, first_objective: int, rows: Ints, F: Floats) -> int:
    count = 0
    for i in range(len(first) + len(second)):
        row = first[i] if i < len(first) else second[i - len(first)]
        if row[VIOLATION] == 0:
            rows[count] = i
            copy_into(F[count], row[first_objective:])
            count += 1
    return count


@kernel
def _gather(first: Floats, second: Floats, rows: Ints, table: Floats) -> None:
    for k in range(len(rows)):
        copy_into(table[k], first[rows[k]] if rows[k] < len(first) else second[rows[k] - len(first)])
