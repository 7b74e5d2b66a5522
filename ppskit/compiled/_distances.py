"""Euclidean distances from one point to many, which truncation and the search for neighbours need."""

from ppskit._basics.arrays import Floats
from ppskit.compiled._backend import backend
from ppskit.compiled._compiling import kernel

_fill_distances = backend.fill_distances


@kernel
def squared_distances(columns: Floats, start: int, point: Floats, distances: Floats) -> None:
    """Fills `distances` with the squared distances from `point` to the columns `start`, `start + 1` and so on.

    Each column of `columns` is one point. `columns` and `distances` must be contiguous arrays of floats.
    """
    _fill_distances(columns, start, point, distances)
