"""Mating among members that lie close together."""

import math

import numpy as np

from ppskit.compiled import Stream, below, copy_into, draw_to_front, kernel, new_stream, squared_distances
from ppskit.parts import Floats, Ints


def with_nearby_mates(points: Floats, bases: Ints, n_parents: int, samples: Ints, random: np.random.Generator) -> Ints:
    """A row of parents for each base, in which each mate is the nearest of `samples[child]` random points.

    A sample of 1 is any point at all. Sampling spares computing and sorting all the distances. A child's
    samples are stretches of one shuffled ring of the points, so that their distances come in vectors.
    """
    stream, parents = new_stream(random), np.empty((len(bases), n_parents), np.int64)
    parents[:, 0], longest = bases, (n_parents - 1) * int(samples[samples.argmax()])
    ring = np.arange(len(points) + longest)
    columns = np.empty((points.shape[1], len(ring)))
    _choose_mates(np.ascontiguousarray(points, dtype=float), ring, columns, samples, np.empty(longest), stream, parents)
    return parents


@kernel
def _choose_mates(
    points: Floats, ring: Ints, columns: Floats, samples: Ints, distances: Floats, stream: Stream, parents: Ints
) -> None:
    draw_to_front(stream, ring[: len(points)], len(points))
    for j in range(len(points), len(ring)):
        ring[j] = ring[j - len(points)]
    for j in range(len(points)):
        point = points[ring[j]]
        for i in range(len(point)):
            columns[i, j] = point[i]
    for i in range(len(columns)):
        copy_into(columns[i][len(points) :], columns[i])
    for child in range(len(parents)):
        family, sample, start = parents[child], samples[child], below(stream, len(points))
        squared_distances(columns, start, points[family[0]], distances[: (len(family) - 1) * sample])
        for k in range(1, len(family)):
            first = (k - 1) * sample
            family[k] = _nearest_stranger(ring[start + first :], distances[first : first + sample], family[:k])


@kernel
def _nearest_stranger(rows: Ints, distances: Floats, family: Ints) -> int:
    """The nearest of `rows` that is not in the family; failing one, the family's base."""
    while True:
        place, least = 0, math.inf
        for j in range(len(distances)):
            place, least = (j, distances[j]) if distances[j] < least else (place, least)
        is_related = False
        for k in range(len(family)):
            is_related |= family[k] == rows[place]
        if least == math.inf or not is_related:
            nearest: int = family[0] if least == math.inf else rows[place]
            return nearest
        distances[place] = math.inf
