"""The kernels of the operators for numbers. Each changes a child in place."""

import math

import numpy as np

from ppskit.compiled import Box, Stream, below, kernel, next_bits, uniform
from ppskit.parts import Floats, Ints

_TRIES = 8  # a variable that is fixed, or on a bound, may not move


@kernel
def differential_evolution(
    child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream
) -> None:
    """Add F (a − b) + K (c − x) to each variable with probability CR, and to at least one."""
    scale, rate, attraction = settings[0], settings[1], settings[2]
    a, b, c = table[parents[1]], table[parents[2]], table[parents[3 if attraction else 0]]
    if rate >= 1:
        for i in range(len(child)):
            child[i] += scale * (a[i] - b[i]) + attraction * (c[i] - child[i])
        return
    certain = below(stream, len(child))
    for i in range(len(child)):
        is_crossed = (uniform(stream) < rate) | (i == certain)
        child[i] += is_crossed * (scale * (a[i] - b[i]) + attraction * (c[i] - child[i]))


@kernel
def simulated_binary_crossover(
    child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream
) -> None:
    """Cross each variable with probability ½, landing near either parent, and within the bounds."""
    mate, index, probability = table[parents[1]], settings[0], settings[1]
    if uniform(stream) >= probability:
        return
    for i in range(len(child)):
        coins = np.int64(next_bits(stream) >> np.uint64(62))
        low, high = min(child[i], mate[i]), max(child[i], mate[i])
        if coins & 1 and low < high:
            room = box.upper[i] - high if coins & 2 else low - box.lower[i]
            spread = _spread_factor(1 + 2 * room / (high - low), index, uniform(stream))
            child[i] = (low + high + (spread if coins & 2 else -spread) * (high - low)) / 2


@kernel
def _spread_factor(limit: float, index: float, draw: float) -> float:
    """β, from SBX's density cut off at `limit`."""
    mass = draw * (2 - _power(1 / limit, index + 1))
    return math.pow(mass if mass <= 1 else 1 / (2 - mass), 1 / (index + 1))


@kernel
def polynomial_mutation(
    child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream
) -> None:
    """Mutate each variable with some probability, jumping from one to the next by a geometric draw."""
    rate, index, avoids_copies = settings[0], settings[1], settings[2]
    if rate > 0:
        position = _passed_over(rate, stream)
        while position < len(child):
            _mutate(child, int(position), index, box, stream)
            position += 1 + _passed_over(rate, stream)
    for _ in range(_TRIES if avoids_copies else 0):
        if _differs(child, table[parents[0]]):
            return
        _mutate(child, below(stream, len(child)), index, box, stream)


@kernel
def _passed_over(rate: float, stream: Stream) -> float:
    """How many variables come before the next that mutates, if each does with probability 1 − exp(−rate)."""
    return float(np.floor(-math.log(1 - uniform(stream)) / rate))


@kernel
def _mutate(child: Floats, i: int, index: float, box: Box, stream: Stream) -> None:
    low, high = box.lower[i], box.upper[i]
    if low < high:
        step = _mutation_step((child[i] - low) / (high - low), index, uniform(stream)) * (high - low)
        if box.is_integer[i]:  # at least a whole step, or a small range would hardly ever change
            step = math.copysign(max(1.0, np.rint(abs(step))), step)
        child[i] = min(max(child[i] + step, low), high)


@kernel
def _differs(child: Floats, base: Floats) -> bool:
    for i in range(len(child)):  # noqa: SIM110 - numba compiles no generator here
        if child[i] != base[i]:
            return True
    return False


@kernel
def _mutation_step(place: float, index: float, draw: float) -> float:
    """δ as a share of the range, for a variable at `place` in [0, 1]. It never passes a bound."""
    downwards = draw < 0.5
    mass, beyond = (2 * draw, 1 - place) if downwards else (2 * (1 - draw), place)
    size = 1 - math.pow(mass + (1 - mass) * _power(beyond, index + 1), 1 / (index + 1))
    return -size if downwards else size


@kernel
def _power(base: float, exponent: float) -> float:
    """A whole exponent, as usual, needs only a few multiplications."""
    return float(base ** int(exponent) if exponent == int(exponent) else base**exponent)
