"""A switch that watches the whole population."""

import math

import numpy as np

from ppskit import Context, StageSwitch
from ppskit.parts import Count, Floats, NonNegative, Share, part
from ppskit.selection import mean_lead, placeholder_rows


def advance(now: Floats, then: Floats) -> float:
    """How far a population has moved forward, as a share of its extent. Moves along the front cancel."""
    now = now[~placeholder_rows(now)]
    then = then[~placeholder_rows(then)]
    span = np.ptp(now, axis=0)
    now, then = (F / np.where(span > 0, span, 1) for F in (now, then))
    return mean_lead(now, then) - mean_lead(then, now)


@part
class Stagnation(StageSwitch[Floats]):
    """The whole population has stopped advancing. Ideal and nadir can settle long before that.

    Every `window` generations: I(now, then) − I(then, now) ≤ threshold, where I(A, B) is the mean over
    A of the shift that B needs to dominate the point, on objectives scaled by the population's range.
    Members with a huge number that stands for "failed" are left out.

    Args:
        window: Generations between two looks.
        threshold: The least advance that counts as progress.
        deadline: A share of the budget; the switch fires there at the latest.
        most_objectives: With more, it waits for the deadline, as an advance is then lost in the members' scatter.

    Source: after the additive ε-indicator of Zitzler et al. 2003, of which I is the mean form.
    """

    window: Count = 50
    threshold: NonNegative = 1e-3
    deadline: Share = 0.5
    most_objectives: Count | None = None

    def start(self, context: Context) -> Floats:
        return context.population.F[~context.population.failed]

    def decide(self, state: Floats, context: Context) -> tuple[bool, Floats]:
        late = context.progress >= self.deadline
        is_blind = context.problem.n_objectives > (self.most_objectives or math.inf)
        if is_blind or context.generation == 1 or (context.generation - 1) % self.window:
            return late, state
        now = self.start(context)
        return late or advance(now, state) <= self.threshold, now
