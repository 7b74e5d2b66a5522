"""Comparing two rows under a rule."""

import math
import sys
from typing import NamedTuple

from ppskit._basics.arrays import Floats
from ppskit.compiled._compiling import kernel
from ppskit.compiled._random import Stream, uniform
from ppskit.compiled._rows import VIOLATED, VIOLATION

_LARGEST = sys.float_info.max


class Terms(NamedTuple):
    """A rule's numbers, as kernels take them."""

    epsilon: float
    skip_probability: float
    penalty: float
    count_violated: bool
    violation_as_objective: bool


@kernel
def level(row: Floats, terms: Terms, epsilon: float) -> float:
    """max(φ, ε). Algorithm 2 prefers the lower level, and asks the objectives on a tie.

    Only a failed evaluation has an infinite level, so it ranks last even at ε = ∞.
    """
    violation: float = row[VIOLATION]
    if violation == math.inf:
        return math.inf
    if terms.count_violated:
        violation *= row[VIOLATED]
    return min(max(violation, epsilon), _LARGEST)


@kernel
def penalty_term(row: Floats, terms: Terms) -> float:
    """λφ, with 0 × ∞ = 0."""
    violation: float = row[VIOLATION]
    return terms.penalty * violation if terms.penalty > 0 and violation > 0 else 0.0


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
