"""A decay whose pace does not depend on the unit of the constraints' first violations."""

import math
from typing import Annotated

from ppskit import ScheduleContext
from ppskit.parts import Share, Within, part


@part
class Pinned:
    """A polynomial that passes through one level halfway, wherever it starts.

    ε = ε(0) (1 − pace × s)^p with p = log₂(ε(0) / level), where s runs from 0 at the switch to 1 at T_c.
    An ε(0) of 0 counts as 1. One below the level stays as it is, where the authors' programs let it grow.

    Args:
        level: ε where pace × s = ½; by default e⁻⁶.
        pace: With ½, ε reaches the level only at T_c.

    Source: the programs of IMTCMO (Qiao et al. 2024), which has pace ½, and of RDEx-CMOP (Tao et al. 2026).
    """

    level: Annotated[float, Within(1e-300, 10**12)] = math.exp(-6)
    pace: Share = 1.0

    def __call__(self, context: ScheduleContext) -> float:
        initial = context.initial or 1.0
        power = max(0.0, math.log2(initial) - math.log2(self.level))
        return float(initial * (1 - self.pace * context.pulled) ** power)
