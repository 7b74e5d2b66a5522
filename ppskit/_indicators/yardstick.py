"""What an indicator is given besides a run's solutions."""

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._indicators.formulas import hypervolume, objective_signs

_ESTIMATE_SAMPLES = 2**14


@attrs.frozen(eq=False, kw_only=True)
class Yardstick:
    """What all the runs on one problem of a study are measured against, in the objectives' own signs.

    Attributes:
        front: The reference front, a row a point.
        reference_point: That of the hypervolume.
        ideal: The best value of each objective: the study's if it gives one, or else the front's.
        nadir: The worst value of each objective: the study's or the suite's if there is one, or else the front's.
        maximize: The indices of the objectives that are maximised.
        is_exact: Whether the runs are small enough for exact hypervolumes.

    Example:
        >>> front = np.array([[0, 1], [1, 0]])
        >>> yardstick = Yardstick(front=front, reference_point=[2, 2], ideal=[0, 0], nadir=[1, 1])
        >>> yardstick.volume(front, yardstick.reference_point)
        3.0
    """

    front: Floats
    reference_point: list[float]
    ideal: list[float]
    nadir: list[float]
    maximize: list[int] = attrs.Factory(list)
    is_exact: bool = True

    @property
    def signs(self) -> Floats:
        """The factors that make every objective a minimised one."""
        return objective_signs(len(self.nadir), self.maximize)

    def volume(self, F: Floats, corner: Floats | list[float]) -> float:
        """The hypervolume of `F` up to `corner`; an estimate unless `is_exact`."""
        if self.is_exact:
            return hypervolume(F, corner, maximize=self.maximize)
        import moocore

        margins = (corner - F) * self.signs
        margins = margins[(margins > 0).all(axis=1)]
        if not len(margins):
            return 0.0
        unit = margins.max(axis=0)  # the estimate samples directions, which suits a cube
        share = moocore.hv_approx(-margins / unit, ref=np.zeros(len(unit)), nsamples=_ESTIMATE_SAMPLES)
        return float(share * unit.prod())
