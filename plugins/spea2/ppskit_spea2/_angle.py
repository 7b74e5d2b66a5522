"""Angle-based constrained dominance as a ConstraintHandler."""

import functools
import math
from typing import ClassVar

import attrs
import numpy as np

from ppskit import ConstraintHandler, Context, InputError, Population, Rule, Verdict


@attrs.frozen
class AngleDominance(ConstraintHandler[None]):
    """Violations count only between candidates that lie in much the same direction from the ideal point.

    The lower φ wins if the angle between the two is at most θ = θ₀ (π / 2θ₀)^(k/T_c); otherwise the
    objectives decide. From T_c on the lower φ always wins.

    Args:
        angle: θ₀ in radians; by default π / 2N.
        until: T_c as a share of the budget.

    Source: after Fan et al., arXiv 1802.03608 (ACDP).
    """

    angle: float | None = None
    until: float = 0.8

    needs: ClassVar = ("ideal",)

    def __attrs_post_init__(self) -> None:
        if self.angle is not None and not 0 < self.angle <= math.pi / 2:
            raise InputError(f"AngleDominance.angle must be above 0 and at most π/2, not {self.angle!r}")
        if not 0 <= self.until <= 1:
            raise InputError(f"AngleDominance.until must be from 0 to 1, not {self.until!r}")

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        if context.progress >= self.until:
            return Rule(epsilon=0.0), None
        first_angle = self.angle or math.pi / (2 * len(context.population))
        angle = first_angle * (math.pi / (2 * first_angle)) ** (context.progress / self.until)
        return Rule(verdict=functools.partial(_verdict, context.knowledge["ideal"], angle)), None


def _verdict(ideal: np.ndarray, angle: float, points: Population, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    # No pair holds a failed point, but `points` may.
    directions = np.where(points.failed[:, None], 0.0, points.F - ideal)
    lengths = np.linalg.norm(directions, axis=1)
    products = sum(column[first] * column[second] for column in directions.T)
    are_close = products >= math.cos(angle) * (lengths[first] * lengths[second])
    return np.where(are_close, np.sign(points.violation[first] - points.violation[second]), Verdict.OBJECTIVES)
