"""Computes Newton steps: the shortest steps onto linearised constraints, within the unit box.

Each constraint is scaled so that its gradient has length 1. That gradient is its "normal", and its value is then the
signed distance to its boundary. The step is found by a simple active-set method, in a few passes. Each pass adds the
violated constraints to the active set, takes the shortest step that satisfies all active ones, and fixes the variables
that have reached a bound. Nothing ever leaves the active set, so the step is cheap, but not always the shortest.

In the unit box each variable runs from 0 to 1. A kernel is a function that numba compiles.
"""

import math
from typing import NamedTuple

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, Ints

# The most passes in one attempt. Chosen by experiment.
_MAX_PASSES = 12
# The passes end when the largest violation has fallen to this share of its first value. Chosen by experiment.
_RELATIVE_TOLERANCE = 1e-6
# A smaller pivot is a rounding error: its constraint depends linearly on earlier ones.
_SMALLEST_PIVOT = 1e-11
# A step aims inside an inequality by this share of the violation. Otherwise a curved inequality would never quite hold.
# Chosen by experiment.
_OVERSHOOT = 0.02
# A step also aims this much further inside, so that rounding errors do not leave it outside.
_MARGIN = 1e-11


class _Workspace(NamedTuple):
    """The arrays in which the kernels work, since a kernel cannot allocate any."""

    is_fixed: Bools  # for each variable, whether it is held at a bound
    is_active: Bools  # for each constraint
    residuals: Floats  # for each constraint, its distance after the step so far
    active: Ints  # the indices of the active constraints
    nonzero: Ints  # the indices in `active` of the constraints that depend on the variable being summed
    system: Floats  # the matrix A Aᵀ of the active normals A, and in the last row the right-hand side


def normalised(jacobian: Floats) -> tuple[Floats, Floats]:
    """Returns the constraints' normals, and the scales that turn their values into distances.

    `jacobian` has a column for each constraint. A constraint whose gradient is zero gets the scale 0.
    """
    lengths = np.sqrt(np.einsum("ij,ij->j", jacobian, jacobian))
    scales = np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)
    return jacobian * scales, scales


def newton_steps(
    positions: Floats, distances: Floats, normals: Floats, matrix_indices: Ints, n_inequalities: int
) -> Floats:
    """Returns for each point the shortest step d with `distances + d @ normals` ≤ 0, and = 0 for the equalities.

    Args:
        positions: The points in the unit box, one in each row.
        distances: The scaled constraint values of each point, the inequalities first.
        normals: Several matrices of normals, each with a row for each variable and a column for each constraint.
        matrix_indices: For each point, the index of the matrix to use.
    """
    _, n_variables, n_constraints = normals.shape
    # At most n constraints can be independent. Twice as many leave room for dependent ones, and bound the memory.
    max_active = min(n_constraints, 2 * n_variables)
    workspace = _Workspace(
        is_fixed=np.empty(n_variables, bool),
        is_active=np.empty(n_constraints, bool),
        residuals=np.empty(n_constraints),
        active=np.empty(max_active, np.int64),
        nonzero=np.empty(max_active, np.int64),
        system=np.empty((max_active + 1, max_active)),
    )
    steps = np.zeros(positions.shape)
    _fill_steps(positions, distances, normals, matrix_indices, n_inequalities, workspace, steps)
    return steps


@kernel
def _fill_steps(
    positions: Floats,
    distances: Floats,
    normals: Floats,
    matrix_indices: Ints,
    first_equality: int,
    work: _Workspace,
    steps: Floats,
) -> None:
    """Writes each point's step into `steps`.

    A variable that starts on a bound is likely to belong there. So the first attempt keeps such variables fixed, and
    they may move only if that attempt fails.
    """
    for i in range(len(positions)):
        point_normals = normals[matrix_indices[i]]
        for fixes_bounds in (True, False):
            if _find_step(positions[i], distances[i], point_normals, first_equality, fixes_bounds, work, steps[i]):
                break


@kernel
def _find_step(
    position: Floats,
    distances: Floats,
    normals: Floats,
    first_equality: int,
    fixes_bounds: bool,
    work: _Workspace,
    step: Floats,
) -> bool:
    """Writes one point's step into `step`, and returns whether it was found to satisfy all linearised constraints."""
    for j in range(len(step)):
        step[j] = 0
        work.is_fixed[j] = fixes_bounds and not 0 < position[j] < 1
    for k in range(len(distances)):
        work.is_active[k] = k >= first_equality
    for _ in range(_MAX_PASSES):
        n_active = _update_active_set(distances, normals, step, first_equality, work)
        if n_active == 0:
            return True
        _add_correction(normals, n_active, work, step)
        _fix_at_bounds(position, step, work.is_fixed)
    return False


@kernel
def _update_active_set(distances: Floats, normals: Floats, step: Floats, first_equality: int, work: _Workspace) -> int:
    """Computes the residuals after `step`, and adds the violated constraints to the active set.

    Returns how many constraints it has listed in `work.active`, or 0 if all constraints are satisfied.
    """
    residuals = work.residuals
    largest_at_start = 0.0
    for k in range(len(residuals)):
        residuals[k] = distances[k]
        if k < first_equality:
            residuals[k] = distances[k] + _OVERSHOOT * max(distances[k], 0) + _MARGIN
        largest_at_start = max(largest_at_start, _violation(residuals[k], k >= first_equality))

    for j in range(len(step)):
        if step[j] != 0:
            for k in range(len(residuals)):
                residuals[k] += step[j] * normals[j, k]

    largest = 0.0
    n_active = 0
    for k in range(len(residuals)):
        # An inequality that held at the start must be violated by more than the margin that was added to it.
        if residuals[k] > 2 * _MARGIN or (residuals[k] > 0 and distances[k] > 0):
            work.is_active[k] = True
        if work.is_active[k] and n_active < len(work.active):
            largest = max(largest, _violation(residuals[k], k >= first_equality))
            work.active[n_active] = k
            n_active += 1
    if largest > _RELATIVE_TOLERANCE * largest_at_start:
        return n_active
    return 0


@kernel
def _violation(residual: float, is_equality: bool) -> float:
    """Returns how far a constraint is violated. It is negative for an inequality that holds."""
    return abs(residual) if is_equality else residual


@kernel
def _add_correction(normals: Floats, n_active: int, work: _Workspace, step: Floats) -> None:
    """Adds −Aᵀ (A Aᵀ)⁻¹ r to the step, where A holds the active normals in the free variables, and r the residuals."""
    active = work.active
    nonzero = work.nonzero
    system = work.system
    multipliers = system[-1]  # It holds r at first, and (A Aᵀ)⁻¹ r after `_solve`.
    for a in range(n_active):
        multipliers[a] = work.residuals[active[a]]
        for b in range(a, n_active):
            system[a, b] = 0

    # The upper triangle of A Aᵀ is summed over the variables. Zeros are skipped, as large Jacobians are mostly sparse.
    for j in range(len(step)):
        if work.is_fixed[j]:
            continue
        n_nonzero = 0
        for a in range(n_active):
            nonzero[n_nonzero] = a
            n_nonzero += normals[j, active[a]] != 0
        for p in range(n_nonzero):
            for q in range(p, n_nonzero):
                system[nonzero[p], nonzero[q]] += normals[j, active[nonzero[p]]] * normals[j, active[nonzero[q]]]

    _solve(system, multipliers, n_active)
    for j in range(len(step)):
        if not work.is_fixed[j]:
            for a in range(n_active):
                step[j] -= normals[j, active[a]] * multipliers[a]


@kernel
def _solve(system: Floats, right: Floats, size: int) -> None:
    """Solves a symmetric system by Gaussian elimination in its upper triangle. The solution replaces `right`.

    A row that depends on earlier ones is left out: its pivot becomes infinite, which makes its unknown 0.
    """
    for a in range(size):
        if system[a, a] < _SMALLEST_PIVOT:
            system[a, a] = math.inf
        for b in range(a + 1, size):
            factor = system[a, b] / system[a, a]
            if factor:
                right[b] -= factor * right[a]
                for c in range(b, size):
                    system[b, c] -= factor * system[a, c]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            right[a] -= system[a, b] * right[b]
        right[a] /= system[a, a]


@kernel
def _fix_at_bounds(position: Floats, step: Floats, is_fixed: Bools) -> None:
    """Clips the step to the unit box, and fixes the variables in which it was clipped."""
    for j in range(len(step)):
        lowest = -position[j]
        highest = 1 - position[j]
        if not lowest <= step[j] <= highest:
            step[j] = min(max(step[j], lowest), highest)
            is_fixed[j] = True
