"""A set of points with a bounded size, which can tell quickly whether it holds a point.

Only a 64-bit hash of each point is kept, called its key. The keys are in two hash tables. New ones go into the recent
table. When the recent table holds enough keys, it replaces the older table, whose keys are forgotten.

A table is an array whose length is a power of two. It uses open addressing with linear probing, and 0 marks an empty
slot. A kernel is a function that numba compiles.
"""

import numpy as np
from numpy.typing import NDArray

from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, State

Keys = NDArray[np.uint64]

# A table grows before this share of its slots is used, because linear probing is slow in a table that is nearly full.
_LARGEST_LOAD = 0.8

# The increment and the two multipliers of the SplitMix64 generator. Checkpoints hold keys, so they must not change.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


class PointMemory(State):
    """The keys of the points that have been seen.

    Attributes:
        recent: The table to which keys are added.
        older: The table that was the recent one before.
        n_recent: How many keys `recent` holds.
    """

    recent: Keys
    older: Keys
    n_recent: int

    @classmethod
    def empty(cls) -> "PointMemory":
        """Returns a memory that holds no point, and has no room yet."""
        return cls(recent=_empty_table(1), older=_empty_table(1), n_recent=0)

    def make_room(self, count: int, capacity: int) -> None:
        """Makes room for `count` more points.

        If the recent table holds `capacity` keys or more, it first replaces the older table, and a new one is started.
        """
        if self.n_recent >= capacity:
            self.older = self.recent
            self.recent = _empty_table(1)
            self.n_recent = 0
        needed = self.n_recent + count
        if needed >= _LARGEST_LOAD * len(self.recent):
            larger = _empty_table(1 << int(needed / _LARGEST_LOAD).bit_length())
            _copy_keys(self.recent, larger)
            self.recent = larger

    def add(self, X: Floats, max_count: int) -> Bools:
        """Adds the first `max_count` rows of `X` that are not in the memory. Call `make_room` first.

        Returns a mask that is True for the rows that were added.
        """
        keys = np.empty(len(X), np.uint64)
        self.n_recent += _add_new(self.recent, self.older, X, max_count, keys)
        return keys.astype(bool)

    def holds(self, x: Floats) -> bool:
        """Returns whether the point has been seen."""
        return tables_hold(self.recent, self.older, x)


def _empty_table(size: int) -> Keys:
    return np.zeros(size, np.uint64)


@kernel
def key_of(x: Floats) -> np.uint64:
    """Returns the key of a point, which is never 0.

    It is a sum of one hash for each variable, because the processor can compute such hashes in parallel.
    """
    total = np.uint64(0)
    salt = np.uint64(0)  # It differs for each variable, so the order of the values matters.
    for i in range(len(x)):
        salt += _INCREMENT
        bits = np.float64(x[i] + 0.0).view(np.uint64)  # Adding 0.0 turns -0.0 into 0.0.
        bits = (bits ^ (bits >> np.uint64(32)) ^ salt) * _FIRST_MULTIPLIER
        bits = (bits ^ (bits >> np.uint64(29))) * _SECOND_MULTIPLIER
        total += bits ^ (bits >> np.uint64(32))
    return max(total, np.uint64(1))


@kernel
def tables_hold(recent: Keys, older: Keys, x: Floats) -> bool:
    """Returns whether either table has the key of a point. Kernels call this in place of `PointMemory.holds`."""
    key = key_of(x)
    return bool(recent[_slot(recent, key)] != 0 or older[_slot(older, key)] != 0)


@kernel
def _slot(table: Keys, key: np.uint64) -> np.int64:
    """Returns the slot that holds the key, or else the empty slot in which it belongs."""
    mask = len(table) - 1
    slot = np.int64(key >> np.uint64(1)) & mask
    while table[slot] != 0 and table[slot] != key:
        slot = (slot + 1) & mask
    return slot


@kernel
def _copy_keys(table: Keys, larger: Keys) -> None:
    """Inserts all keys of `table` into the table `larger`."""
    for key in table:
        if key != 0:
            larger[_slot(larger, key)] = key


@kernel
def _add_new(recent: Keys, older: Keys, X: Floats, max_count: int, keys: Keys) -> int:
    """Adds up to `max_count` new rows of `X`, in order, and returns their number.

    `keys` gets the key of each row that was added, and 0 for the other rows.
    """
    # All keys are computed first. The processor can then overlap the slow memory reads of the next loop.
    for row in range(len(X)):
        keys[row] = key_of(X[row])
    n_added = 0
    for row in range(len(X)):
        slot = _slot(recent, keys[row])
        if n_added < max_count and recent[slot] == 0 and older[_slot(older, keys[row])] == 0:
            recent[slot] = keys[row]
            n_added += 1
        else:
            keys[row] = 0
    return n_added
