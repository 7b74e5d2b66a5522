"""Euclidean distances from one point to many, which truncation and the search for neighbours need.

The many points are stored one in each column. One coordinate of them all then lies side by side in memory, so the
processor can work on several points at once.
"""

from ppskit._basics.arrays import Floats
from ppskit.compiled._compiling import kernel


@kernel
def squared_distances(columns: Floats, start: int, point: Floats, distances: Floats) -> None:
    """Fills `distances` with the squared distances from `point` to the columns `start`, `start + 1` and so on."""
    for j in range(len(distances)):
        distances[j] = 0.0
    for axis in range(len(columns)):
        coordinates = columns[axis][start:]
        own_coordinate = point[axis]
        for j in range(len(distances)):
            gap = coordinates[j] - own_coordinate
            distances[j] += gap * gap
