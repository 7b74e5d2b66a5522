"""The damped BFGS update, which estimates the Hessian of the Lagrangian from its gradients (Powell 1978).

Sequential quadratic programming uses the estimate B in the quadratic subproblem that gives each step. After a step s,
along which the gradient has changed by y, BFGS changes B so that B s = y. The true Hessian of a Lagrangian need not be
positive definite, but B must be. So where the measured curvature sᵀ y is too low, y is first moved towards B s.
"""

import numpy as np

from ppskit.parts import Floats

# Before anything is measured, B is this multiple of the identity. Chosen by experiment.
_FIRST_CURVATURE = 3.0
# The first update replaces that number with the measured curvature, within these limits. Chosen by experiment.
_SMALLEST_FIRST_CURVATURE = 1e-2
_LARGEST_FIRST_CURVATURE = 1e2
# One update lowers the curvature along the step to no less than this share of its old value. The share is Powell's.
_DAMPING = 0.2


def first_hessian(n_variables: int) -> Floats:
    """Returns the estimate with which a search starts."""
    return _FIRST_CURVATURE * np.eye(n_variables)


def updated_hessian(hessian: Floats, step: Floats, gradient_change: Floats, is_first: bool) -> Floats:
    """Returns the estimate after one step. If the update is not finite, it is skipped."""
    measured_curvature = step @ gradient_change
    if is_first and measured_curvature > 0:
        curvature = np.clip(measured_curvature / (step @ step), _SMALLEST_FIRST_CURVATURE, _LARGEST_FIRST_CURVATURE)
        hessian = np.eye(len(step)) * curvature

    expected_change = hessian @ step
    expected_curvature = step @ expected_change
    lowest_curvature = _DAMPING * expected_curvature
    if measured_curvature < lowest_curvature:
        share = (lowest_curvature - measured_curvature) / (expected_curvature - measured_curvature)
        gradient_change = gradient_change + share * (expected_change - gradient_change)
        measured_curvature = lowest_curvature

    added = np.outer(gradient_change, gradient_change / measured_curvature)
    removed = np.outer(expected_change, expected_change / expected_curvature)
    updated: Floats = hessian + added - removed
    return updated if np.isfinite(updated).all() else hessian
