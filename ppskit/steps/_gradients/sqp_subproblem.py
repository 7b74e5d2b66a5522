"""Solves the quadratic subproblem that gives each step of sequential quadratic programming (SQP).

The subproblem is to minimise ½ dᵀ B d + t over the step d and a ceiling t. All linearised goals must be at most t, the
linearised constraints must hold, and the step must stay in the unit box. B estimates the Hessian of the Lagrangian.

The goals are weighted sums of the objectives. In the unit box each variable runs from 0 to 1.

The subproblem is solved in three stages. The equalities are eliminated, which leaves a part of the step free. That part
is given coordinates in which B is the identity. What remains is to find the shortest vector that satisfies some linear
inequalities, called limits here, and non-negative least squares does that.
"""

from typing import NamedTuple

import numpy as np

from ppskit.parts import Floats
from ppskit.steps._gradients.least_squares import non_negative_fit

# The method needs some curvature in every variable, so the ceiling t gets this small one.
_CEILING_CURVATURE = 1e-3
# The ceiling is this multiple of its coordinate, which then has the curvature 1.
_CEILING_SCALE = _CEILING_CURVATURE**-0.5
# The shares of the violations that a step is asked to remove, tried in turn. Chosen by experiment.
_RELAXATIONS = (1.0, 0.3, 0.05, 0.0)
# A step aims this far inside each inequality, so that rounding errors do not leave it outside.
_MARGIN = 1e-10
# Each limit is widened by this much, so that rounding errors do not make limits that just touch contradict each other.
_SLACK = 1e-12
# A direction with a smaller singular value counts as free. The gradients have a length of about 1, and finite
# differences are not more exact than this.
_SMALLEST_SINGULAR_VALUE = 1e-6
# Up to this many equalities, a square matrix of them takes little memory.
_FEW_EQUALITIES = 500
# A length or a residual below this counts as 0, and nothing is divided by it.
_TINY = 1e-9


class Solution(NamedTuple):
    """The solution of one subproblem."""

    step: Floats
    multipliers: Floats  # the Lagrange multipliers of the goals, the inequalities and the equalities
    share: float  # how much of each violation the step removes. It is below 1 if the constraints were relaxed.


def solve_subproblem(
    position: Floats, values: Floats, gradients: Floats, hessian: Floats, n_goals: int, n_inequalities: int
) -> Solution | None:
    """Returns the step d that minimises ½ dᵀ B d plus the largest linearised goal, or None if there is none.

    If the linearised constraints contradict each other, the step has to remove only a share of each violation, as in
    Powell (1978).

    Args:
        position: The present point, in the unit box.
        values: The values there of the goals, then the inequalities, and then the equalities.
        gradients: A column for each of `values`.
        hessian: The matrix B.
    """
    first_equality = n_goals + n_inequalities
    limit_gradients = gradients[:, :first_equality]  # of the goals and the inequalities
    pseudo_inverse, null_space = _eliminate_equalities(gradients[:, first_equality:])
    try:
        whitening = np.linalg.inv(np.linalg.cholesky(null_space.T @ hessian @ null_space))
    except np.linalg.LinAlgError:
        return None
    basis = null_space @ whitening.T  # The curvature is 1 along each of its columns.

    # The unknowns y are the coordinates in that basis, and last that of the ceiling. They must satisfy
    # rows @ y ≤ limits, with a row for each goal, each inequality, each upper bound and each lower bound.
    rows = np.zeros((first_equality + 2 * len(position), basis.shape[1] + 1))
    rows[:, :-1] = np.vstack([limit_gradients.T @ basis, basis, -basis])
    rows[:n_goals, -1] = -_CEILING_SCALE
    goals = values[:n_goals] - values[:n_goals].max()
    inequalities = values[n_goals:first_equality] + _MARGIN

    for share in _RELAXATIONS:
        equality_step = -share * (values[first_equality:] @ pseudo_inverse)
        relaxed_inequalities = np.minimum(inequalities, share * inequalities)  # Only violated ones are relaxed.
        values_after = np.concatenate([goals, relaxed_inequalities]) + equality_step @ limit_gradients
        limits = np.concatenate([-values_after, 1 - position - equality_step, position + equality_step])

        # Without the limits the best y is `optimum`. With them, it is the nearest point to that one.
        optimum = -np.append(equality_step @ hessian @ basis, _CEILING_SCALE)
        nearest = _least_distance(rows, limits + _SLACK - rows @ optimum)
        if nearest is None:
            continue
        shift, row_multipliers = nearest
        step = equality_step + basis @ (optimum + shift)[:-1]

        # The equalities' multipliers must cancel the rest of the Lagrangian's gradient.
        limit_multipliers = row_multipliers[:first_equality]
        upper_multipliers, lower_multipliers = row_multipliers[first_equality:].reshape(2, -1)
        rest = hessian @ step + limit_gradients @ limit_multipliers + upper_multipliers - lower_multipliers
        multipliers = np.concatenate([limit_multipliers, -pseudo_inverse @ rest])
        return Solution(step.clip(-position, 1 - position), multipliers, share)
    return None


def _eliminate_equalities(gradients: Floats) -> tuple[Floats, Floats]:
    """Returns the pseudo-inverse of the equalities' gradients, and a basis of the directions that they leave free.

    Equalities that depend on each other count once.
    """
    if not gradients.size:
        return gradients.T, np.eye(len(gradients))
    n_variables, n_equalities = gradients.shape
    # In the full decomposition, `right` has a row and a column for each equality, which may take much memory. The
    # reduced decomposition is enough if there are more equalities than variables. But its rounding errors may differ,
    # so small problems use the full one, and their results stay exactly reproducible.
    is_small = n_equalities <= max(n_variables, _FEW_EQUALITIES)
    left, singular_values, right = np.linalg.svd(gradients, full_matrices=is_small)
    rank = np.count_nonzero(singular_values > _SMALLEST_SINGULAR_VALUE)
    pseudo_inverse = (right[:rank].T / singular_values[:rank]) @ left[:, :rank].T
    return pseudo_inverse, left[:, rank:]


def _least_distance(rows: Floats, limits: Floats) -> tuple[Floats, Floats] | None:
    """Returns the shortest y with `rows @ y ≤ limits`, and the rows' multipliers, or None if there is no such y.

    This is least distance programming (Lawson & Hanson 1974, chapter 23): y follows from the residual of a
    non-negative least-squares problem.
    """
    # The rows are scaled to length 1, and the limits so that the largest violation at y = 0 is 1.
    lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + _TINY
    largest_violation = max(_TINY, -(limits / lengths).min())
    system = np.vstack([rows.T, limits / largest_violation]) / -lengths
    if not np.isfinite(system).all():
        return None
    target = np.zeros(len(system))
    target[-1] = 1
    weights = non_negative_fit(system, target)
    if weights is None:
        return None

    residual = system @ weights - target
    if residual[-1] > -_TINY:  # A residual of 0 means that the limits contradict each other.
        return None
    scale = largest_violation / -residual[-1]
    return residual[:-1] * scale, weights / lengths * scale
