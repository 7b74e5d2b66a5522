"""The paper's switch."""

from collections.abc import Sequence
from typing import ClassVar

from ppskit import Context, StageSwitch
from ppskit.parts import Count, NonNegative, Share, part

Point = Sequence[float]
Window = list[tuple[Point, Point]]


def rate_of_change(now: Point, then: Point) -> float:
    """Eq. 5 for the ideal point, and Eq. 6 for the nadir."""
    return max(abs(new - old) / max(abs(old), 1e-6) for new, old in zip(now, then, strict=True))


def max_rate_of_change(window: Window) -> float:
    """r_k of Eq. 4, between the two ends of a window of (ideal, nadir) pairs."""
    return max(map(rate_of_change, window[-1], window[0]))


@part
class RateOfChange(StageSwitch[Window]):
    """The paper's switch: the population's ideal and nadir points have stopped moving.

    r_k = max(rz_k, rn_k) ≤ threshold, each the largest relative change of a coordinate over l generations.
    That is abs(now − then) / max(abs(then), 10⁻⁶).

    Args:
        window: l, in generations.
        threshold: The ε of Eq. 4.
        deadline: T_c as a share of the budget; the switch fires there at the latest.

    Source: Fan et al. 2019 (PPS), Eq. 4-6.
    """

    window: Count = 20
    threshold: NonNegative = 1e-3
    deadline: Share = 0.8

    needs: ClassVar = ("ideal", "nadir")

    def start(self, context: Context) -> Window:
        return []

    def decide(self, state: Window, context: Context) -> tuple[bool, Window]:
        knowledge = context.knowledge
        window = [*state[-self.window :], (knowledge["ideal"].tolist(), knowledge["nadir"].tolist())]
        settled = len(window) > self.window and max_rate_of_change(window) <= self.threshold
        return settled or context.progress >= self.deadline, window
