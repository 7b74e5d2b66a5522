"""The indicators that ppskit ships. Each name is a column of a study's `runs.csv`."""

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._indicators.formulas import igd, igd_plus
from ppskit._indicators.thinning import thinned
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
    worst = 0.0

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        return yardstick.volume(F, yardstick.reference_point)

    def caveat(self, yardstick: Yardstick) -> str | None:
        if yardstick.is_exact:
            return None
        return "The hypervolume on {problems} is an estimate: the exact one would take too long."


@attrs.frozen
class RCMHypervolume(Hypervolume):
    """The official hypervolume of the CEC 2021 real-world suite, scaled by the nadir and by the run's own least values.

    Of at most max(100, 30 M) solutions, z = (F − low) / (1.1 (nadir − low)) up to (1, …, 1), with low = min(0, min F).

    Source: Kumar et al. 2021.
    """

    label = "RCM hypervolume"

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        signs = yardstick.signs
        F = thinned(F, max(100, 30 * len(signs))) * signs
        low = np.minimum(0, F.min(axis=0))
        return _scaled_volume(F, low, yardstick.nadir * signs, yardstick)

    def caveat(self, yardstick: Yardstick) -> str | None:
        if (yardstick.ideal * yardstick.signs >= 0).all():
            return super().caveat(yardstick)
        return (
            "An objective is negative on {problems}. There a worse set can have a higher RCM hypervolume; "
            "the indicator rcm_hv_fixed has no such fault."
        )


@attrs.frozen
class FixedRCMHypervolume(Hypervolume):
    """The RCM hypervolume with one scale for all runs, low = min(0, ideal), so that a better set never scores less."""

    label = "RCM hypervolume (fixed low)"

    def __call__(self, F: Floats, yardstick: Yardstick) -> float:
        signs = yardstick.signs
        low, nadir = np.minimum(0, yardstick.ideal * signs), yardstick.nadir * signs
        F = thinned(F, max(100, 30 * len(signs))) * signs
        return _scaled_volume(F, low, nadir, yardstick) if (nadir > low).all() else 0.0


def _scaled_volume(F: Floats, low: Floats, nadir: Floats, yardstick: Yardstick) -> float:
    """All are minimised."""
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (F - low) / (1.1 * (nadir - low))
    inside = z[(np.isfinite(z) & (z <= 1)).all(axis=1)]
    return yardstick.volume(inside * yardstick.signs, yardstick.signs)


INDICATORS = {
    "igd": IGD,
    "scaled_igd": ScaledIGD,
    "igd_plus": IGDPlus,
    "hv": Hypervolume,
    "rcm_hv": RCMHypervolume,
    "rcm_hv_fixed": FixedRCMHypervolume,
}
