"""Mating among members that lie close together.

Each mate is the nearest of a random sample, which spares computing and sorting all distances. The points are shuffled
once into a *ring*, and a child's samples are successive stretches of that ring. So their coordinates lie side by side
in memory, and the processor can work on several at once.
"""

import math

import numpy as np

from ppskit.compiled import Stream, below, copy_into, draw_to_front, kernel, new_stream
from ppskit.parts import Floats, Ints

# The number of axes is made a multiple of this, by adding axes on which all points lie at 0.
_AXES_AT_ONCE = 4


def with_nearby_mates(
    points: Floats,
    bases: Ints,
    n_parents: int,
    samples: Ints,
    random: np.random.Generator,
    spans: Floats | None = None,
) -> Ints:
    """Returns a row of parents for each base, in which each mate is the nearest of `samples[child]` random points.

    A sample of 1 is any point at all.

    Args:
        spans: The unit of each coordinate; 0 counts as 1. Columns of `points` beyond the last span are ignored.
    """
    points = np.ascontiguousarray(points, dtype=float)
    if spans is None:
        spans = np.zeros(points.shape[1])
    n_axes = len(spans) + -len(spans) % _AXES_AT_ONCE
    parents = np.empty((len(bases), n_parents), np.int64)
    parents[:, 0] = bases
    # These hold the ring twice in a row, so that no stretch has to wrap around.
    length = 2 * len(points)
    ring = np.empty(length, np.int64)
    columns = np.empty((n_axes, length))
    work = np.zeros(n_axes + length)
    _choose_mates(points, spans, samples, new_stream(random), parents, ring, columns, work)
    return parents


@kernel
def _choose_mates(
    points: Floats,
    spans: Floats,
    samples: Ints,
    stream: Stream,
    parents: Ints,
    ring: Ints,
    columns: Floats,
    work: Floats,
) -> None:
    """Fills all columns of `parents` but the first. The last three arguments are working space."""
    size = len(points)
    base = work[: len(columns)]
    distances = work[len(columns) :]
    _shuffle_into_ring(points, spans, stream, ring, columns)
    for child in range(len(parents)):
        family = parents[child]
        sample = samples[child]
        start = below(stream, size)
        for axis in range(len(spans)):
            base[axis] = points[family[0], axis] / (spans[axis] or 1.0)
        n_sampled = (len(family) - 1) * sample
        _measure_distances(columns, start, base, distances[: min(n_sampled, size)])
        if n_sampled > size:  # The samples go around the whole ring.
            copy_into(distances[size:], distances[:size])
        for k in range(1, len(family)):
            offset = (k - 1) * sample % size
            rows = ring[(start + offset) % size :]
            family[k] = _nearest_unrelated(rows, distances[offset : offset + min(sample, size)], family[:k])


@kernel
def _shuffle_into_ring(points: Floats, spans: Floats, stream: Stream, ring: Ints, columns: Floats) -> None:
    """Fills `ring` with the rows of the points in random order, and `columns` with their scaled coordinates."""
    size = len(points)
    for j in range(size):
        ring[j] = j
    draw_to_front(stream, ring[:size], size)
    for j in range(size):
        ring[size + j] = ring[j]
    for axis in range(len(columns)):
        coordinates = columns[axis]
        for j in range(size):
            coordinates[j] = points[ring[j], axis] / (spans[axis] or 1.0) if axis < len(spans) else 0.0
        copy_into(coordinates[size:], coordinates)


@kernel
def _measure_distances(columns: Floats, start: int, base: Floats, distances: Floats) -> None:
    """Does what `squared_distances` does, four axes at a time. That reads and writes `distances` less often."""
    for j in range(len(distances)):
        distances[j] = 0.0
    for axis in range(0, len(columns), _AXES_AT_ONCE):
        a = columns[axis][start:]
        b = columns[axis + 1][start:]
        c = columns[axis + 2][start:]
        d = columns[axis + 3][start:]
        base_a = base[axis]
        base_b = base[axis + 1]
        base_c = base[axis + 2]
        base_d = base[axis + 3]
        for j in range(len(distances)):
            gap_a = a[j] - base_a
            gap_b = b[j] - base_b
            gap_c = c[j] - base_c
            gap_d = d[j] - base_d
            distances[j] = distances[j] + gap_a * gap_a + gap_b * gap_b + gap_c * gap_c + gap_d * gap_d


@kernel
def _nearest_unrelated(rows: Ints, distances: Floats, family: Ints) -> int:
    """Returns the nearest of `rows` that is not in the family. If there is none, it returns the family's base."""
    while True:
        place = 0
        least = math.inf
        for j in range(len(distances)):
            if distances[j] < least:
                place = j
                least = distances[j]
        if least == math.inf:
            return int(family[0])
        is_related = False
        for k in range(len(family)):
            is_related |= family[k] == rows[place]
        if not is_related:
            return int(rows[place])
        distances[place] = math.inf
