"""Choosing the points that dominate most, among many objectives."""

import heapq

import numpy as np
from numpy.typing import NDArray

from ppskit.compiled import kernel
from ppskit.parts import Floats, Ints

Singles = NDArray[np.float32]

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
    margins = (_MARGIN - points).clip(0, 2 * _MARGIN).astype(np.float32, order="C")
    factors, (volumes, covered, added) = np.array(1 / rays.T, order="C"), np.zeros((3, _RAYS), np.float32)

    def gain_of(row: int) -> float:
        _measure_along_rays(margins[row], factors, covered, volumes, added)
        return float(np.add.reduce(added))

    waiting, chosen = sorted((-gain_of(row), row) for row in range(len(points))), list[int]()
    while len(chosen) < size:
        row = heapq.heappop(waiting)[1]
        gain = gain_of(row)
        if waiting and gain < -waiting[0][0]:
            heapq.heappush(waiting, (-gain, row))
        else:
            chosen.append(row)
            np.maximum(covered, volumes, out=covered)
    return np.sort(chosen)


@kernel
def _measure_along_rays(margin: Singles, factors: Singles, covered: Singles, volumes: Singles, added: Singles) -> None:
    """What a point adds to the volume that is `covered` along each ray. A table for all points would be slower."""
    for j in range(len(added)):
        added[j], volumes[j] = np.inf, 1
    for k in range(len(margin)):
        for j in range(len(added)):
            added[j] = min(added[j], margin[k] * factors[k, j])
    for _ in range(len(margin)):
        for j in range(len(added)):
            volumes[j] *= added[j]
    for j in range(len(added)):
        added[j] = max(volumes[j], covered[j]) - covered[j]
