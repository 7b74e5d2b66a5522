"""Cutting a set of solutions down to the number that a protocol scores."""

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit.selection import farthest_points, scaled


def thinned(F: Floats, most: int | None) -> Floats:
    """At most `most` rows, evenly spread, beginning with the ends of each objective."""
    if most is None or len(F) <= most:
        return F
    return F[farthest_points(scaled(F), most, np.unique([F.argmin(axis=0), F.argmax(axis=0)])[:most])]
