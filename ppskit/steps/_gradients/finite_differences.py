"""Estimates the Jacobian of a black-box function by forward differences.

The function's outputs are the objectives F, the inequalities G and the equalities H. Derivatives are taken in the unit
box, in which each real variable runs from 0 to 1. An offset is the step size of a finite difference, and a probe is a
point that is evaluated for it.

A caller draws the offsets with `probe_offsets`, evaluates the points of `probe_points`, and gives them to
`estimate_jacobian`. With n real variables that takes n + 1 evaluations. The extra one tests the estimate, so that a
noisy or stepped function is noticed. The caller can then try again with larger offsets.

A variable that is inactive at the point has the offset 0. It gets no probe, and its derivatives are 0.
"""

import numpy as np

from ppskit import Population
from ppskit.parts import Floats
from ppskit.steps._outputs import outputs_of
from ppskit.steps._real_variables import RealVariables

# The sizes of the offsets, which are tried in turn. The smallest is the most exact in double precision. The larger
# ones work for functions that compute in single precision, or that round their outputs.
_OFFSET_SIZES = (1e-7, 1e-5, 1e-3)
# The largest relative error with which a gradient may predict the test point. Chosen by experiment.
_LARGEST_ERROR = 0.1
# An error below this share of an output's size is only the rounding of floats.
_ROUNDING_ERROR = 1e-14
# The square of a larger derivative would be too near the largest float.
_LARGEST_DERIVATIVE = 1e150


def probe_offsets(position: Floats, n_failures: int, random: np.random.Generator) -> Floats:
    """Returns how far to move each variable. An offset is negative where it would otherwise leave the box.

    `n_failures` counts the estimates that have failed so far, and selects the size. The offsets vary at random around
    that size, so that no two probes fall on the same point.
    """
    size = _OFFSET_SIZES[n_failures % len(_OFFSET_SIZES)]
    offsets: Floats = size * (0.5 + random.random(len(position)))
    return np.where(position + offsets > 1, -offsets, offsets)


def probe_points(x: Floats, offsets: Floats, variables: RealVariables) -> Floats:
    """Returns a point for each variable, and last a test point in which all variables move by half of their offsets."""
    single_moves = np.diag(offsets)[offsets != 0]
    return variables.moved(x, np.vstack([single_moves, offsets / 2]))


def estimate_jacobian(centre: Population, probes: Population, offsets: Floats) -> Floats | None:
    """Returns the Jacobian at `centre`, with a row for each variable and a column for each of F, G and H.

    It returns None if the test point is missing, or the Jacobian does not predict it, as happens under noise.
    """
    is_probed = offsets != 0
    estimate = _estimate_probed_rows(centre, probes, offsets[is_probed])
    if estimate is None or is_probed.all():
        return estimate
    jacobian = np.zeros((len(offsets), estimate.shape[1]))
    jacobian[is_probed] = estimate
    return jacobian


def _estimate_probed_rows(centre: Population, probes: Population, offsets: Floats) -> Floats | None:
    """Returns the Jacobian's rows for the variables that have a probe, or None if the estimate fails its test."""
    failed = probes.failed
    if len(probes) <= len(offsets) or failed[-1]:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        centre_outputs = outputs_of(centre)
        all_changes = outputs_of(probes) - centre_outputs
        all_changes[failed] = 0  # The variable then seems not to matter, so a search leaves it where it is.
        changes = all_changes[:-1]
        jacobian: Floats = changes / offsets[:, None]

        # Each of these has an entry for each output.
        predicted_change = changes.sum(axis=0) / 2
        errors = abs(predicted_change - all_changes[-1])
        change_sizes = abs(changes).sum(axis=0) / 2
        tolerances = _LARGEST_ERROR * change_sizes / np.sqrt(len(offsets)) + _ROUNDING_ERROR * abs(centre_outputs[0])
        is_wrong = ~(errors <= tolerances)  # An error that is NaN is wrong too.

    # A kink or a stationary point spoils the gradient of one output, but noise spoils most gradients. So the estimate
    # is accepted if at most half of the outputs that changed are predicted wrongly.
    n_changing = np.count_nonzero(change_sizes)
    if n_changing == 0 or 2 * np.count_nonzero(is_wrong) > n_changing:
        return None
    if not abs(jacobian).max() < _LARGEST_DERIVATIVE:
        return None
    return jacobian
