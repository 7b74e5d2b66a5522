"""SDC's reference sets, made as its official program makes them. The competitions ask for 10,000 points."""

import math

import numpy as np

from ppskit.parts import Floats
from ppskit.problems.fronts._spreading import is_non_dominated
from ppskit.problems.sdc._functions import LENS, SHELL, below_line, inside_ring
from ppskit.selection import simplex_lattice


def reference_set(shape: int, size: float, n_points: int) -> Floats:
    if shape == SHELL:
        divisions = (math.isqrt(8 * n_points + 1) - 3) // 2  # of the largest lattice that fits
        return _directions(divisions, 3, floor=1e-6)
    if size == 1:
        return _directions(n_points - 1, 2, floor=1e-6)
    directions = _directions(n_points - 1, 2, floor=0)
    w = directions.copy()
    while (infeasible := _second_constraint(w, shape, size) > 0).any():
        w[infeasible] *= 1.001
    front: Floats = directions * (1 + (1 - (w**2).sum(axis=1, keepdims=True)) ** 2)
    return front if shape == LENS else front[is_non_dominated(front)]


def _directions(divisions: int, n_objectives: int, floor: float) -> Floats:
    lattice = np.maximum(simplex_lattice(max(divisions, 1), n_objectives), floor)
    return np.asarray(lattice / np.linalg.norm(lattice, axis=1, keepdims=True))


def _second_constraint(w: Floats, shape: int, size: float) -> Floats:
    w1, w2 = w.T
    return np.asarray(
        below_line(w1, w2, size) if shape == LENS else inside_ring(w1**2 + w2**2, np.arctan2(w2, w1), size)
    )
