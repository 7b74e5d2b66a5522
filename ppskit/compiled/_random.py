"""Random numbers for kernels, from the generator SplitMix64 (Steele, Lea & Flood 2014).

Its whole state is one 64-bit counter, which is held in an array so that a kernel can change it. Each draw adds a
constant to the counter, and returns the counter with its bits mixed.
"""

import numpy as np
from numpy.typing import NDArray

from ppskit._basics.arrays import Ints
from ppskit.compiled._compiling import kernel

Stream = NDArray[np.uint64]
"""A generator's state, which each draw changes in place."""

# These constants, and the three shifts in `next_bits`, are those of SplitMix64.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ divided by the golden ratio
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

_FLOAT_BITS = 53  # the precision of a float
_UNUSED_BITS = np.uint64(64 - _FLOAT_BITS)
_FLOAT_STEP = 2.0**-_FLOAT_BITS


def new_stream(random: np.random.Generator) -> Stream:
    """Returns a stream that is seeded by one draw from `random`."""
    return random.bit_generator.random_raw(1)


@kernel
def next_bits(stream: Stream) -> np.uint64:
    """Returns 64 random bits."""
    stream[0] += _INCREMENT
    bits: np.uint64 = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(stream: Stream) -> float:
    """Returns a random number in [0, 1)."""
    steps = np.int64(next_bits(stream) >> _UNUSED_BITS)
    return float(steps) * _FLOAT_STEP


@kernel
def below(stream: Stream, bound: int) -> int:
    """Returns a random whole number in [0, bound)."""
    return int(uniform(stream) * bound)


@kernel
def draw_to_front(stream: Stream, items: Ints, count: int) -> None:
    """Moves `count` random items, in random order, to the front of `items`. This is a partial Fisher–Yates shuffle."""
    for i in range(count):
        j = i + below(stream, len(items) - i)
        items[i], items[j] = items[j], items[i]


def permutation(stream: Stream, size: int) -> Ints:
    """Returns the numbers below `size` in random order. It allocates, so it is for Python, not for kernels."""
    items = np.arange(size)
    draw_to_front(stream, items, size)
    return items
