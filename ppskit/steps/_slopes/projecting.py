"""The shortest step onto linearised constraints, within the box."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, Ints

_PASSES = 12
_DEPENDENT = 1e-11
_OVERSHOOT, _MARGIN = 0.02, 1e-11  # an inequality is aimed at from inside, or a curved one would never quite hold


def normalised(jacobian: Floats) -> tuple[Floats, Floats]:
    """Each constraint's slopes at length 1, and the factors that make its value a distance; 0 if it is flat."""
    lengths = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
    factors = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    return jacobian * factors, factors


def newton_steps(places: Floats, distances: Floats, normals: Floats, which: Ints, n_inequalities: int) -> Floats:
    """For each point, the step d of least length with distances + d @ normals[which] ≤ 0, and = 0 for equalities."""
    steps, (n, k) = np.zeros(places.shape), normals.shape[1:]
    most = min(k, 2 * n)
    space = np.empty(n, bool), np.empty(k, bool), np.empty((2, most), np.int64), np.empty(k), np.empty((most + 1, most))
    _fill_steps(places, distances, normals, which, n_inequalities, space, steps)
    return steps


Workspace = tuple[Bools, Bools, Ints, Floats, Floats]


@kernel
def _fill_steps(
    places: Floats,
    distances: Floats,
    normals: Floats,
    which: Ints,
    first_equality: int,
    space: Workspace,
    steps: Floats,
) -> None:
    """An active set that only grows: violated constraints join it, and variables that reach a bound are held.

    A variable that starts on a bound is likely to belong there, so it moves only if nothing else will do.
    """
    is_held, is_active, rows, left, system = space
    for i in range(len(places)):
        place, step, normal = places[i], steps[i], normals[which[i]]
        for attempt in range(2):
            for j in range(len(step)):
                step[j], is_held[j] = 0, attempt == 0 and not 0 < place[j] < 1
            for k in range(len(left)):
                is_active[k] = k >= first_equality
            for _ in range(_PASSES):
                count = _list_active(distances[i], normal, step, first_equality, is_active, left, rows[0])
                if count == 0:
                    break
                _move(normal, rows[0, :count], left, is_held, rows[1], system, step)
                _hold_at_bounds(place, step, is_held)
            else:
                continue
            break


@kernel
def _list_active(
    distances: Floats, normal: Floats, step: Floats, first_equality: int, is_active: Bools, left: Floats, rows: Ints
) -> int:
    """Write what is `left` of each constraint after `step`, and list the active ones; none if all are met."""
    size, worst, count = 0.0, 0.0, 0
    for k in range(len(left)):
        left[k] = distances[k] if k >= first_equality else distances[k] + _OVERSHOOT * max(distances[k], 0) + _MARGIN
        size = max(size, abs(left[k]) if k >= first_equality else left[k])
    for j in range(len(step)):
        for k in range(len(left) if step[j] else 0):
            left[k] += step[j] * normal[j, k]
    for k in range(len(left)):
        is_active[k] |= left[k] > 2 * _MARGIN or (left[k] > 0 and distances[k] > 0)
        if is_active[k] and count < len(rows):
            worst = max(worst, abs(left[k]) if k >= first_equality else left[k])
            rows[count] = k
            count += 1
    return count if worst > 1e-6 * size else 0


@kernel
def _move(
    normal: Floats, rows: Ints, left: Floats, is_held: Bools, touched: Ints, system: Floats, step: Floats
) -> None:
    """Add −Aᵀ (A Aᵀ)⁻¹ left to the free variables. Zeros are skipped, as large Jacobians are mostly sparse."""
    count, weights = len(rows), system[-1]
    for a in range(count):
        weights[a] = left[rows[a]]
        for b in range(a, count):
            system[a, b] = 0
    for j in range(len(step)):
        found = 0
        for a in range(0 if is_held[j] else count):
            touched[found] = a
            found += normal[j, rows[a]] != 0
        for p in range(found):
            for q in range(p, found):
                system[touched[p], touched[q]] += normal[j, rows[touched[p]]] * normal[j, rows[touched[q]]]
    _solve(system, weights, count)
    for j in range(len(step)):
        for a in range(0 if is_held[j] else count):
            step[j] -= normal[j, rows[a]] * weights[a]


@kernel
def _solve(system: Floats, right: Floats, count: int) -> None:
    """Symmetric elimination in the upper triangle. A row that depends on earlier ones is left out."""
    for a in range(count):
        if system[a, a] < _DEPENDENT:
            system[a, a] = math.inf
        for b in range(a + 1, count):
            factor = system[a, b] / system[a, a]
            if factor:
                right[b] -= factor * right[a]
                for c in range(b, count):
                    system[b, c] -= factor * system[a, c]
    for a in range(count - 1, -1, -1):
        for b in range(a + 1, count):
            right[a] -= system[a, b] * right[b]
        right[a] /= system[a, a]


@kernel
def _hold_at_bounds(place: Floats, step: Floats, is_held: Bools) -> None:
    for j in range(len(step)):
        if not -place[j] <= step[j] <= 1 - place[j]:
            step[j], is_held[j] = min(max(step[j], -place[j]), 1 - place[j]), True
