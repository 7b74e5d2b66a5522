"""Reads the variables of an earlier row that lies a little outside the bounds.

Measured settings often miss a bound slightly, as a dose of 3.01 where 3 was meant. Such a row is no solution of the
problem, but it tells a model as much as any other row. So the run keeps it apart, as an *outside trial*.
"""

from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.problem.definition import Problem
from ppskit.variables import Integer, Real, Variable
from ppskit.variables._encoding import Encoding

# A variable may be outside by this share of its range in X. It is a matter of judgement, and the manual states it.
MARGIN_SHARE = 0.1
# This much more is accepted, so that a value exactly on the margin is not lost to a rounding error.
_ROUNDING_SHARE = 1e-12


def widened(encoding: Encoding) -> Encoding:
    """Returns the same variables, with the margin added to the bounds of each real and integer one."""
    return Encoding({name: _widened_variable(variable) for name, variable in encoding.variables.items()})


def point_within_margin(problem: Problem, wide: Encoding, given: Floats | dict[str, Any]) -> Floats:
    """Returns the row of X for an array or for variables by name. Raises `InputError` if it is beyond the margin.

    Args:
        wide: The problem's `widened` variables.
    """
    if not isinstance(given, dict):
        lower, upper, integers = wide.box()
        wider_problem = Problem(None, lower=lower, upper=upper, integers=integers, n_objectives=1)
        wider_problem.blocks = problem.blocks
        wider_problem._conditions = problem._conditions
        return np.asarray(wider_problem._checked_points(given, "the row")[0])
    x = wide.encode(given)
    if problem._conditions is not None:  # The middle of the wider bounds may differ in its last bits.
        problem._conditions.reset_inactive(x[None])
    return x


def _widened_variable(variable: Variable) -> Variable:
    if not isinstance(variable, Real | Integer):
        return variable
    lower, upper = map(np.asarray, variable._bounds())
    margin = (MARGIN_SHARE + _ROUNDING_SHARE) * (upper - lower)
    if isinstance(variable, Integer):
        return Integer(lower - np.floor(margin), upper + np.floor(margin), size=variable.size, when=variable.when)
    lower = lower - margin
    upper = upper + margin
    if variable.log:
        return Real(10.0**lower, 10.0**upper, log=True, size=variable.size, when=variable.when)
    return Real(lower, upper, size=variable.size, when=variable.when)
