"""How far one set of points is ahead of another."""

import numpy as np

from ppskit.parts import Floats

_PAIRS_AT_ONCE = 2**15


def mean_lead(points: Floats, rivals: Floats) -> float:
    """How far, on average, the nearest of `rivals` must move in every objective to dominate a point."""
    leads, columns = np.empty(len(points)), np.array(rivals.T, order="C")
    step = max(1, _PAIRS_AT_ONCE // len(rivals))
    for start in range(0, len(points), step):
        block = points[start : start + step]
        gaps = np.zeros((len(block), len(rivals)))
        for own, other in zip(block.T, columns, strict=True):
            np.fmax(gaps, other - own[:, None], out=gaps)
        leads[start : start + step] = gaps.min(axis=1)
    return float(leads.cumsum()[-1] / len(points))  # added in order, as the bits of released recipes rest on it
