"""Mating among members that lie close together."""

import math

import numpy as np

from ppskit.compiled import Stream, below, kernel, new_stream, permutation
from ppskit.parts import Floats, Ints
from ppskit.selection._spacing import squared_distances


def with_nearby_mates(points: Floats, bases: Ints, n_parents: int, samples: Ints, random: np.random.Generator) -> Ints:
    """A row of parents for each base, in which each mate is the nearest of `samples[child]` random points.

    A sample of 1 is any point at all. Sampling spares computing and sorting all the distances. A child's
    samples are stretches of one shuffled ring of the points, so that their distances come in vectors.
    """
    stream, parents = new_stream(random), np.repeat(bases[:, None], n_parents, axis=1)
    longest = (n_parents - 1) * int(samples.max())
    ring = permutation(stream, len(points)).take(np.arange(len(points) + longest), mode="wrap")
    columns = points.T.take(ring, axis=1)
    _choose_mates(points.take(bases, axis=0), ring, columns, samples, np.empty(longest), stream, parents)
    return parents


@kernel
def _choose_mates(
    bases: Floats, ring: Ints, columns: Floats, samples: Ints, distances: Floats, stream: Stream, parents: Ints
) -> None:
    for child in range(len(parents)):
        family, sample = parents[child], samples[child]
        start = below(stream, len(ring) - len(distances))
        squared_distances(columns, start, bases[child], distances[: (len(family) - 1) * sample])
        for k in range(1, len(family)):
            nearest = math.inf
            for j in range((k - 1) * sample, k * sample):
                if distances[j] < nearest and ring[start + j] not in family[:k]:
                    family[k], nearest = ring[start + j], distances[j]
