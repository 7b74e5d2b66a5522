"""Comparing two rows under a rule."""

import math
import sys
from typing import NamedTuple

from ppskit._basics.arrays import Floats
from ppskit.compiled._compiling import kernel
from ppskit.compiled._random import Stream, uniform
from ppskit.compiled._rows import VIOLATED, VIOLATION

_SMALLEST = math.ulp(0.0)
_LARGEST = sys.float_info.max

# The rows of `Terms.constraints`, which has a column for each constraint.
ALLOWED = 0  # its tolerance plus its own ε; infinite if it does not count
WEIGHT = 1  # its factor in φ
IS_EQUALITY = 2


class Terms(NamedTuple):
    """A rule's numbers, as kernels take them. `constraints` is None unless the rule treats constraints apart."""

    epsilon: float
    skip_probability: float
    penalty: float
    count_violated: bool
    violation_as_objective: bool
    constraints: Floats | None = None


@kernel
def _violation_and_count(row: Floats, constraints: Floats | None) -> tuple[float, float]:
    """Returns φ and the number of violated constraints. numba compiles only the branch that the type calls for."""
    if constraints is None:
        return row[VIOLATION], row[VIOLATED]
    if row[VIOLATION] == math.inf:
        return math.inf, row[VIOLATED]
    first_column = len(row) + VIOLATED - constraints.shape[1]
    violation = 0.0
    count = 0.0
    for k in range(constraints.shape[1]):
        value = row[first_column + k]
        if constraints[IS_EQUALITY, k]:
            value = abs(value)
        excess = value - constraints[ALLOWED, k]
        if excess > 0:
            violation += excess * constraints[WEIGHT, k]
            count += 1
    if count:  # A weight must make a point neither feasible nor a failure.
        violation = min(max(violation, _SMALLEST), _LARGEST)
    return violation, count


@kernel
def counted_violation(row: Floats, terms: Terms) -> float:
    """Returns φ as the rule counts it: over the constraints that it names, and beyond the ε of each."""
    return _violation_and_count(row, terms.constraints)[0]


@kernel
def level(row: Floats, terms: Terms, epsilon: float) -> float:
    """Returns max(φ, ε). Algorithm 2 prefers the lower level, and asks the objectives on a tie.

    Only a failed evaluation has an infinite level, so it ranks last even at ε = ∞.
    """
    violation, count = _violation_and_count(row, terms.constraints)
    if violation == math.inf:
        return math.inf
    if terms.count_violated:
        violation *= count
    return min(max(violation, epsilon), _LARGEST)


@kernel
def penalty_term(row: Floats, terms: Terms) -> float:
    """Returns λφ, with 0 × ∞ = 0."""
    if terms.penalty == 0:
        return 0.0
    violation = counted_violation(row, terms)
    return terms.penalty * violation if violation > 0 else 0.0


@kernel
def level_verdict(first: float, second: float, skip_probability: float, stream: Stream) -> int:
    """The verdict between two levels. Stochastic ranking skips it at times, though never for a failure."""
    if first == second:
        return 0
    if skip_probability > 0 and max(first, second) < math.inf and uniform(stream) < skip_probability:
        return 0
    return -1 if first < second else 1


@kernel
def pareto_verdict(first: Floats, second: Floats) -> int:
    """-1 if `first` dominates, 1 if `second` does, else 0."""
    first_better = second_better = False
    for i in range(len(first)):
        first_better |= first[i] < second[i]
        second_better |= second[i] < first[i]
    return int(second_better) - int(first_better)
