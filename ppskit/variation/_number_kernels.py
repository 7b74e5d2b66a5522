"""The compiled arithmetic of differential evolution, simulated binary crossover (SBX) and polynomial mutation.

Each of the three public functions changes one `child` in place. The child arrives as a copy of its first parent or, in
a mutation, as the result of crossover. `table` has a row for each member of the population, and `table[parents[k], i]`
is variable i of parent k. `constants` holds the operator's settings, such as the distribution index η (`index`). `box`
holds the bounds, and `stream` the state of the random generator. `below(stream, n)` draws an integer from 0 to n − 1.
`@kernel` compiles a function with numba.
"""

import math

import numpy as np

from ppskit.compiled import Box, Stream, below, kernel, next_bits, uniform
from ppskit.parts import Floats, Ints

# A child that equals its parent is mutated again, at most this many times. One try is not enough, because a variable
# that is fixed, or on a bound, may not move. The exact number matters little.
_MAX_TRIES = 8

# With a larger exponent, repeated squaring would gather too much rounding error.
_LARGEST_WHOLE_EXPONENT = 2**16

# SBX tosses two coins for each variable. They are the top two of 64 random bits, which saves a draw.
_UNUSED_BITS = 62
_CROSSES = 1  # the bit which says that the variable is crossed
_GOES_UP = 2  # the bit which says that it lands near the higher of the parents' values


@kernel
def differential_evolution(
    child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream
) -> None:
    """Adds F (a − b) + K (c − x) to each variable with probability CR, and to at least one.

    Here x is the first parent, and a, b and c are the other parents.
    """
    scale = constants[0]  # F
    crossover_rate = constants[1]  # CR
    attraction = constants[2]  # K
    a = table[parents[1]]
    b = table[parents[2]]
    c = table[parents[3 if attraction else 0]]  # With K = 0 there is no third mate, and any row will do.
    if crossover_rate >= 1:
        for i in range(len(child)):
            child[i] += scale * (a[i] - b[i]) + attraction * (c[i] - child[i])
        return
    always_crossed = below(stream, len(child))
    for i in range(len(child)):
        # The step is multiplied by 0 or 1, because a branch on a random number is slow.
        is_crossed = (uniform(stream) < crossover_rate) | (i == always_crossed)
        child[i] += is_crossed * (scale * (a[i] - b[i]) + attraction * (c[i] - child[i]))


@kernel
def simulated_binary_crossover(
    child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream
) -> None:
    """Crosses each variable with probability ½. It then lands near one of the parents, and within the bounds."""
    index = constants[0]
    probability = constants[1]
    mate = table[parents[1]]
    if uniform(stream) >= probability:
        return
    for i in range(len(child)):
        coins = np.int64(next_bits(stream) >> np.uint64(_UNUSED_BITS))
        low = min(child[i], mate[i])
        high = max(child[i], mate[i])
        if coins & _CROSSES and low < high:
            goes_up = coins & _GOES_UP
            room_to_bound = box.upper[i] - high if goes_up else low - box.lower[i]
            largest_spread = 1 + 2 * room_to_bound / (high - low)
            spread = _spread_factor(largest_spread, index, uniform(stream))
            signed_spread = spread if goes_up else -spread
            child[i] = (low + high + signed_spread * (high - low)) / 2


@kernel
def _spread_factor(limit: float, index: float, draw: float) -> float:
    """Turns a uniform `draw` into SBX's spread factor β. Its density is cut off at `limit`."""
    mass = draw * (2 - _power(1 / limit, index + 1))  # twice the cumulative probability of β without the limit
    base = mass if mass <= 1 else 1 / (2 - mass)
    return math.pow(base, 1 / (index + 1))


@kernel
def polynomial_mutation(
    child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream
) -> None:
    """Mutates each variable with probability 1 − exp(−rate).

    To save random numbers, it does not draw one per variable. It draws the gap to the next variable that mutates,
    which has a geometric distribution.
    """
    rate = constants[0]
    index = constants[1]
    avoids_copies = constants[2]
    if rate > 0:
        position = _draw_gap(rate, stream)
        while position < len(child):
            _mutate_variable(child, int(position), index, box, stream)
            position += 1 + _draw_gap(rate, stream)
    if avoids_copies:
        for _ in range(_MAX_TRIES):
            if _differs(child, table[parents[0]]):
                return
            _mutate_variable(child, below(stream, len(child)), index, box, stream)


@kernel
def _draw_gap(rate: float, stream: Stream) -> float:
    """Returns how many variables come before the next that mutates. It is a float, as it may not fit an integer."""
    return float(np.floor(-math.log(1 - uniform(stream)) / rate))


@kernel
def _mutate_variable(child: Floats, i: int, index: float, box: Box, stream: Stream) -> None:
    """Changes variable `i` by one step of polynomial mutation, unless its bounds are equal."""
    low = box.lower[i]
    high = box.upper[i]
    if low < high:
        relative_value = (child[i] - low) / (high - low)
        step = _mutation_step(relative_value, index, uniform(stream)) * (high - low)
        if box.is_integer[i]:
            # An integer moves by at least 1. Otherwise one with a small range would hardly ever change.
            step = math.copysign(max(1.0, np.rint(abs(step))), step)
        child[i] = min(max(child[i] + step, low), high)


@kernel
def _differs(child: Floats, base: Floats) -> bool:
    """Returns whether the child differs from its first parent, `base`, in any variable."""
    for i in range(len(child)):  # noqa: SIM110 - numba compiles no generator here
        if child[i] != base[i]:
            return True
    return False


@kernel
def _mutation_step(relative_value: float, index: float, draw: float) -> float:
    """Turns a uniform `draw` into the step δ, as a share of the variable's range. The step never passes a bound.

    `relative_value` is where the variable lies, from 0 at its lower bound to 1 at its upper bound.
    """
    goes_down = draw < 0.5
    if goes_down:
        mass = 2 * draw
        room_behind = 1 - relative_value
    else:
        mass = 2 * (1 - draw)
        room_behind = relative_value
    size = 1 - math.pow(mass + (1 - mass) * _power(room_behind, index + 1), 1 / (index + 1))
    return -size if goes_down else size


@kernel
def _power(base: float, exponent: float) -> float:
    """Returns base ** exponent. The exponent is usually whole, and then a few multiplications are enough."""
    remaining = int(exponent)
    if remaining != exponent or not 0 <= remaining <= _LARGEST_WHOLE_EXPONENT:
        return math.pow(base, exponent)
    # This is what `base ** remaining` does, but numba is slow to compile that.
    power = 1.0
    while remaining:
        if remaining & 1:
            power *= base
        base *= base
        remaining >>= 1
    return power
