"""Choosing evenly spread points from a cloud of objective vectors."""

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Bools, Floats, Ints

_BLOCK = 256
_SAME_POINT = 1e-18  # a squared distance


def is_non_dominated(F: Floats) -> Bools:
    import moocore

    return np.asarray(moocore.is_nondominated(F, keep_weakly=True), dtype=bool)


def ranges(F: Floats) -> Floats:
    """The extent of each objective, or 1 where it has none."""
    extent = np.ptp(F, axis=0)
    return np.where(extent > 0, extent, 1.0)


def spread_out(cloud: Floats, n_points: int) -> Floats:
    """At most `n_points` rows in order of f₁: the extremes, then always the row farthest from those chosen.

    No two of the later choices are closer than any row of the cloud is to its nearest choice.
    """
    cloud = cloud[np.argsort(cloud[:, 0], kind="stable")]
    scaled = cloud / ranges(cloud)
    extremes = np.concatenate([cloud.argmax(axis=0), cloud.argmin(axis=0)])
    chosen = np.empty(min(n_points, len(cloud)), dtype=np.int64)
    distances, block_maxima = np.full(len(cloud), np.inf), np.full(-(-len(cloud) // _BLOCK), np.inf)
    count = _choose_farthest(np.ascontiguousarray(scaled.T), extremes, chosen, distances, block_maxima)
    return cloud[np.sort(chosen[:count])]


@kernel
def _choose_farthest(columns: Floats, first: Ints, chosen: Ints, distances: Floats, block_maxima: Floats) -> int:
    count = 0
    for turn in range(len(first) + len(chosen)):
        row = first[turn] if turn < len(first) else _farthest(distances, block_maxima)
        if count < len(chosen) and distances[row] > _SAME_POINT:
            chosen[count] = row
            count += 1
            _shorten_distances(columns, row, distances, block_maxima)
    return count


@kernel
def _index_of_largest(values: Floats, start: int, stop: int) -> int:
    best = start
    for i in range(start, min(stop, len(values))):
        if values[i] > values[best]:
            best = i
    return best


@kernel
def _farthest(distances: Floats, block_maxima: Floats) -> int:
    start = _index_of_largest(block_maxima, 0, len(block_maxima)) * _BLOCK
    return _index_of_largest(distances, start, start + _BLOCK)


@kernel
def _shorten_distances(columns: Floats, new: int, distances: Floats, block_maxima: Floats) -> None:
    """Points are in order of f₁, so most blocks are too far off in f₁ alone to be affected."""
    for block in range(len(block_maxima)):
        start, stop = block * _BLOCK, min((block + 1) * _BLOCK, len(distances))
        offset = max(columns[0, start] - columns[0, new], columns[0, new] - columns[0, stop - 1], 0.0)
        if offset * offset < block_maxima[block]:
            largest = 0.0
            for row in range(start, stop):
                squared = 0.0
                for i in range(len(columns)):
                    squared += (columns[i, row] - columns[i, new]) ** 2
                distances[row] = min(distances[row], squared)
                largest = max(largest, distances[row])
            block_maxima[block] = largest
