"""The subproblem of sequential quadratic programming."""

from typing import NamedTuple

import numpy as np

from ppskit.parts import Floats
from ppskit.steps._slopes.least_squares import non_negative_fit

_GOAL_CURVATURE = 1e-3  # the solver needs some in every variable
_RELAXATIONS = (1.0, 0.3, 0.05, 0.0)
_MARGIN = 1e-10
_FEW_EQUALITIES = 500


class Move(NamedTuple):
    step: Floats
    multipliers: Floats  # of the goals, the inequalities and the equalities
    share: float  # of the violations that the step is to remove


def best_move(place: Floats, levels: Floats, slopes: Floats, hessian: Floats, counts: tuple[int, int]) -> Move | None:
    """The d that minimises ½ dᵀ B d + the largest linearised goal, within the linearised constraints and the box.

    `levels` and the columns of `slopes` are `counts` goals and inequalities, and then the equalities. Where the
    constraints contradict each other, only a share of each violation is asked for, as by Powell (1978).
    """
    n_goals, first_equality = counts[0], sum(counts)
    inverse, free = _eliminated(slopes[:, first_equality:])
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(free.T @ hessian @ free))
    except np.linalg.LinAlgError:
        return None
    basis = free @ whitening.T  # along which the curvature is 1
    # A row for each goal, inequality and bound, over the basis and the goals' common ceiling.
    rows = np.zeros((first_equality + 2 * len(place), basis.shape[1] + 1))
    rows[:, :-1] = np.vstack([slopes[:, :first_equality].T @ basis, basis, -basis])
    rows[:n_goals, -1] = -(_GOAL_CURVATURE**-0.5)
    goals, inequalities = levels[:n_goals] - levels[:n_goals].max(), levels[n_goals:first_equality] + _MARGIN
    for share in _RELAXATIONS:
        towards = -share * (levels[first_equality:] @ inverse)
        asked = (
            np.concatenate([goals, np.minimum(inequalities, share * inequalities)])
            + towards @ slopes[:, :first_equality]
        )
        room = np.concatenate([-asked, 1 - place - towards, place + towards])
        centre = -np.append(towards @ hessian @ basis, _GOAL_CURVATURE**-0.5)
        if solution := _nearest_within(rows, room + 1e-12 - rows @ centre):
            step, weights = towards + basis @ (centre + solution[0])[:-1], solution[1]
            upper, lower = weights[first_equality:].reshape(2, -1)
            rest = hessian @ step + slopes[:, :first_equality] @ weights[:first_equality] + upper - lower
            return Move(
                step.clip(-place, 1 - place), np.concatenate([weights[:first_equality], -inverse @ rest]), share
            )
    return None


def _eliminated(normals: Floats) -> tuple[Floats, Floats]:
    """The equalities' pseudo-inverse, and the directions that they leave free. Dependent ones count once."""
    if not normals.size:
        return normals.T, np.eye(len(normals))
    n_variables, n_equalities = normals.shape
    # In the full decomposition, `right` is a square of the equalities. The reduced one is enough when they outnumber
    # the variables, but it may round otherwise, so small problems keep the full one and their exact results.
    is_small = n_equalities <= max(n_variables, _FEW_EQUALITIES)
    left, sizes, right = np.linalg.svd(normals, full_matrices=is_small)
    rank = np.count_nonzero(sizes > 1e-6)
    return (right[:rank].T / sizes[:rank]) @ left[:, :rank].T, left[:, rank:]


def _nearest_within(rows: Floats, room: Floats) -> tuple[Floats, Floats] | None:
    """The shortest y with rows @ y ≤ room, and its multipliers (Lawson & Hanson 1974, chapter 23)."""
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-9
    size = max(1e-9, -(room / lengths).min())
    system = np.vstack([rows.T, room / size]) / -lengths
    target = np.zeros(len(system))
    target[-1] = 1
    if not np.isfinite(system).all() or (weights := non_negative_fit(system, target)) is None:
        return None
    residual = system @ weights - target
    if residual[-1] > -1e-9:
        return None
    return residual[:-1] * (size / -residual[-1]), weights / lengths * (size / -residual[-1])
