"""Limits the evaluations that `Newton` and `Descent` spend on gradients."""

import numpy as np

from ppskit import Population

# When this share of the children is feasible, `effort_factor` is one half. Chosen by experiment.
_FEASIBLE_SHARE_AT_HALF_EFFORT = 0.01


def effort_factor(children: Population) -> float:
    """Returns the factor by which a local search lowers its limit on evaluations when the `children` are feasible.

    The children come from the main algorithm. The factor is 1 if none of them is feasible, and falls to about 0.01 if
    all are.
    """
    feasible_share = np.count_nonzero(children.feasible) / len(children)
    return _FEASIBLE_SHARE_AT_HALF_EFFORT / (_FEASIBLE_SHARE_AT_HALF_EFFORT + feasible_share)
