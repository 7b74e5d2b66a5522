"""Choosing the points that dominate most, among many objectives."""

import heapq

import numpy as np

from ppskit.parts import Floats, Ints

_RAYS = 3000
_MARGIN = 1.1


def most_volume(points: Floats, size: int) -> Ints:
    """`size` rows, each in turn the one that adds most hypervolume. The front lies in [0, 1] in every objective.

    The volume is estimated along rays from the reference point (Deng & Zhang 2019). A row's gain only ever
    falls, so just the most promising is looked at again (Minoux 1978).
    """
    m = points.shape[1]
    rays = abs(np.random.default_rng(0).normal(size=(_RAYS, m))).astype(np.float32) + np.float32(1e-9)
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    margins = (_MARGIN - points).clip(0, 2 * _MARGIN).astype(np.float32)
    volumes = np.full((len(points), _RAYS), np.inf, dtype=np.float32)
    for margin, ray in zip(margins.T, rays.T, strict=True):
        np.minimum(volumes, np.outer(margin, 1 / ray), out=volumes)
    volumes **= m
    covered = np.zeros(_RAYS, dtype=np.float32)
    waiting, chosen = sorted((-float(gain), row) for row, gain in enumerate(volumes.sum(axis=1))), list[int]()
    while len(chosen) < size:
        row = heapq.heappop(waiting)[1]
        gain = float(np.maximum(volumes[row] - covered, 0).sum())
        if waiting and gain < -waiting[0][0]:
            heapq.heappush(waiting, (-gain, row))
        else:
            chosen.append(row)
            np.maximum(covered, volumes[row], out=covered)
    return np.sort(chosen)
