"""The indicators that ppskit ships. Each name is a column of a study's `runs.csv`."""

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._indicators.formulas import igd, igd_plus
from ppskit._indicators.yardstick import Yardstick


@attrs.frozen
class IGD:
    """The mean distance from a point of the reference front to the nearest solution."""

    label = "IGD"

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        return igd(F, yardstick.front)


@attrs.frozen
class ScaledIGD:
    """IGD with each objective divided by the reference front's range."""

    label = "Scaled IGD"

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        span = np.ptp(yardstick.front, axis=0)
        unit = np.where(span > 0, span, 1)
        return igd(F / unit, yardstick.front / unit)


@attrs.frozen
class IGDPlus:
    """IGD that counts only the objectives in which a solution is worse (Ishibuchi et al. 2015)."""

    label = "IGD+"

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        return igd_plus(F, yardstick.front, maximize=yardstick.maximize)


@attrs.frozen
class Hypervolume:
    """The volume that the solutions dominate, up to the reference point."""

    label = "Hypervolume"
    higher_is_better = True

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        return yardstick.volume(F, yardstick.reference_point)


INDICATORS = {"igd": IGD, "scaled_igd": ScaledIGD, "igd_plus": IGDPlus, "hv": Hypervolume}
