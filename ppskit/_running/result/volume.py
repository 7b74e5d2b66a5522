"""Estimates the hypervolume of a set of points, in a time that grows only linearly with the number of objectives.

The hypervolume is the size of the region that the points dominate, up to a reference point. It is estimated along rays
from that point (Deng & Zhang 2019). The rays are always the same, so that two estimates compare well.
"""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit.selection import non_dominated

# The reference point lies a tenth of the front's range beyond its worst values, as is usual.
_REFERENCE = 1.1
# Enough to tell a gain of 1% from one of 2%. Chosen by judgement.
_N_RAYS = 256
# With more objectives, finding the non-dominated points takes longer than measuring all points.
_MAX_OBJECTIVES_TO_FILTER = 3
# It affects only the speed and the memory.
_POINTS_AT_ONCE = 256


def relative_volume(points: Floats) -> float:
    """Returns a number that is proportional to the hypervolume. On the points' scale, the front spans [0, 1]."""
    n_objectives = points.shape[1]
    points = points[(points < _REFERENCE).all(axis=1)]
    if n_objectives <= _MAX_OBJECTIVES_TO_FILTER:
        points = points[non_dominated(points)]
    margins = _REFERENCE - points

    rays = abs(np.random.default_rng(0).normal(size=(n_objectives, _N_RAYS)))
    rays /= np.linalg.norm(rays, axis=0)
    lengths = np.zeros(_N_RAYS)  # how far each ray runs through the dominated region
    for start in range(0, len(margins), _POINTS_AT_ONCE):
        block = margins[start : start + _POINTS_AT_ONCE]
        lengths_in_boxes = (block[:, :, None] / rays).min(axis=1)
        lengths = np.maximum(lengths, lengths_in_boxes.max(axis=0))
    return float(np.mean(lengths**n_objectives))
