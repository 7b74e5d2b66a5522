"""A small random generator for kernels: SplitMix64 (Steele, Lea & Flood 2014), its state in one array."""

import numpy as np
from numpy.typing import NDArray

from ppskit._basics.arrays import Ints
from ppskit.compiled._compiling import kernel

Stream = NDArray[np.uint64]
"""A generator's state, which each draw changes in place."""


def new_stream(random: np.random.Generator) -> Stream:
    """A stream seeded by one draw from `random`."""
    return random.bit_generator.random_raw(1)


@kernel
def next_bits(stream: Stream) -> np.uint64:
    """64 random bits."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return float(np.int64(next_bits(stream) >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: Stream, bound: int) -> int:
    """A whole number in [0, bound)."""
    return int(uniform(stream) * bound)


@kernel
def draw_to_front(stream: Stream, items: Ints, count: int) -> None:
    """Shuffle `items` as far as its first `count` places."""
    for i in range(count):
        j = i + below(stream, len(items) - i)
        items[i], items[j] = items[j], items[i]


def permutation(stream: Stream, size: int) -> Ints:
    """The numbers below `size` in random order. It allocates, so it is for Python, not for kernels."""
    items = np.arange(size)
    draw_to_front(stream, items, size)
    return items
