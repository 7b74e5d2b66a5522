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
    # Three axes at a time need a third of the reads and writes of `distances`. The terms are still added in order.
    n_grouped = len(columns) // 3 * 3
    for axis in range(0, n_grouped, 3):
        xs = columns[axis][start:]
        ys = columns[axis + 1][start:]
        zs = columns[axis + 2][start:]
        x = point[axis]
        y = point[axis + 1]
        z = point[axis + 2]
        for j in range(len(distances)):
            distances[j] = distances[j] + _square(xs[j] - x) + _square(ys[j] - y) + _square(zs[j] - z)
    for axis in range(n_grouped, len(columns)):
        xs = columns[axis][start:]
        x = point[axis]
        for j in range(len(distances)):
            distances[j] += _square(xs[j] - x)


@kernel
def _square(value: float) -> float:
    return value * value
