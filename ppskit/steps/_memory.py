"""A set of points, kept as 64-bit hashes in two tables: the recent ones, and those before them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ppskit.compiled import kernel
from ppskit.parts import Floats

Keys = NDArray[np.uint64]  # open addressing with linear probing; 0 is an empty slot

_FULLEST = 0.8


class Memory(NamedTuple):
    recent: Keys
    older: Keys
    filled: NDArray[np.int64]  # one number: how many keys `recent` holds

    @classmethod
    def empty(cls, older: Keys | None = None) -> "Memory":
        return cls(np.zeros(1, np.uint64), np.zeros(1, np.uint64) if older is None else older, np.zeros(1, np.int64))

    def with_room(self, count: int, capacity: int) -> "Memory":
        """Room for `count` more points. Once `capacity` are recent, they take the place of the older ones."""
        filled = int(self.filled[0])
        if filled >= capacity:
            return Memory.empty(older=self.recent).with_room(count, capacity)
        if filled + count < _FULLEST * len(self.recent):
            return self
        larger = np.zeros(1 << int((filled + count) / _FULLEST).bit_length(), np.uint64)
        _move_keys(self.recent, larger)
        return Memory(larger, self.older, self.filled)


@kernel
def key_of(x: Floats) -> np.uint64:
    """A sum of one hash for each variable, as those can be computed side by side. It is never 0."""
    total = salt = np.uint64(0)
    for i in range(len(x)):
        salt += np.uint64(0x9E3779B97F4A7C15)
        bits = np.float64(x[i] + 0.0).view(np.uint64)  # -0.0 is 0.0
        bits = (bits ^ (bits >> np.uint64(32)) ^ salt) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x94D049BB133111EB)
        total += bits ^ (bits >> np.uint64(32))
    return max(total, np.uint64(1))


@kernel
def _slot(table: Keys, key: np.uint64) -> np.int64:
    """Where `key` is, or else would go."""
    slot = np.int64(key >> np.uint64(1)) & (len(table) - 1)
    while table[slot] != 0 and table[slot] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _move_keys(table: Keys, larger: Keys) -> None:
    for key in table:
        if key != 0:
            larger[_slot(larger, key)] = key


@kernel
def holds(recent: Keys, older: Keys, x: Floats) -> bool:
    key = key_of(x)
    return bool(recent[_slot(recent, key)] != 0 or older[_slot(older, key)] != 0)


@kernel
def note(recent: Keys, older: Keys, filled: NDArray[np.int64], X: Floats, most: int, keys: Keys) -> None:
    """Remember the first `most` new rows of `X`. The `keys` of all others are 0."""
    for row in range(len(X)):  # apart, so that the look-ups below wait for memory together
        keys[row] = key_of(X[row])
    for row in range(len(X)):
        slot = _slot(recent, keys[row])
        if most > 0 and recent[slot] == 0 and older[_slot(older, keys[row])] == 0:
            recent[slot], most = keys[row], most - 1
            filled[0] += 1
        else:
            keys[row] = 0
