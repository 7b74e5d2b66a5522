"""MOEA/D's weight vectors and their neighbourhoods."""

import functools
import itertools
import math

import numpy as np

from ppskit.parts import Floats, Ints
from ppskit.selection._spacing import farthest_points


def simplex_lattice(divisions: int, m: int) -> Floats:
    """Every vector of m multiples of 1/divisions that sum to 1 (Das & Dennis 1998)."""
    bars = np.array(list(itertools.combinations(range(divisions + m - 1), m - 1)))
    weights: Floats = (np.diff(bars, prepend=-1, append=divisions + m - 1) - 1) / divisions
    return weights


@functools.lru_cache(maxsize=8)
def weight_vectors(size: int, m: int) -> Floats:
    """Exactly `size` weights: the largest lattice that fits, and the rest in its widest holes."""
    if m == 1:
        return np.ones((size, 1))
    divisions = 1
    while math.comb(divisions + m, m - 1) <= size:
        divisions += 1
    lattice = simplex_lattice(divisions, m)
    if len(lattice) >= size:
        return lattice[:size]
    candidates = np.vstack([lattice, np.random.default_rng(0).dirichlet(np.ones(m), 10 * size)])
    return candidates[farthest_points(candidates, size, np.arange(len(lattice)))]


@functools.lru_cache(maxsize=8)
def neighbourhoods(size: int, m: int, count: int) -> Ints:
    """B(i): for each weight the `count` nearest, itself among them. Ties go to the lower index."""
    weights, nearest = weight_vectors(size, m), np.empty((size, count), dtype=np.int64)
    for i, weight in enumerate(weights):
        keys = np.rint(np.square(weights - weight).sum(axis=1) * 2**40).astype(np.int64) * size + np.arange(size)
        keys[i] = i - size
        nearest[i] = np.sort(np.partition(keys, count - 1)[:count] % size)
    return nearest
