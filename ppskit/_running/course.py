"""How the front moves, and which constraints bind. Both only watch: the search keeps its bits."""

import math

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.loop import Loop
from ppskit._core.population import Population

LAST_FIFTH = 0.8
_MOST_POINTS, _MOST_RIVALS = 300, 3000


@attrs.define
class Course:
    """What a run remembers of its own past. The fields are part of the checkpoint format."""

    least_extent: Floats | None = None  # of each objective, below which a front counts as a point
    slack: Floats | None = None  # each inequality's usual distance from 0 in the first population
    overshoot: Floats | None = None  # by how much late children violate each
    marked_at: int = 0  # in evaluations: just before the last fifth of the budget
    marked: Floats | None = None  # the front then

    def follow(self, loop: Loop) -> None:
        """After each generation, once the budget is renewed."""
        state = loop.state
        if not state.generation:
            first = state.population[~state.population.failed]
            self.least_extent, self.slack = 1e-6 * _median(abs(first.F - _median(first.F))), _median(abs(first.G))
        is_due = state.evaluations + loop.size > LAST_FIFTH * loop.budget and not loop.done
        if is_due and (self.marked is None or self.marked_at + loop.size <= 0.7 * loop.budget):
            self.marked_at, self.marked, self.overshoot = state.evaluations, front_of(loop), _overshoot(loop)

    def movement(self, front: Floats) -> float | None:
        """Since the mark."""
        if self.marked is None or not len(front):
            return None
        return self.advance(front, self.marked) if len(self.marked) else math.inf

    def advance(self, now: Floats, then: Floats) -> float:
        """How far a front has moved forward, as a share of its extent; a single point, as a share of its value.

        It is the mean form of the additive ε-indicator (Zitzler et al. 2003), taken both ways so that moves along the
        front cancel.
        """
        extent = np.ptp(now, axis=0)
        least = 0.0 if self.least_extent is None else self.least_extent
        extent = np.maximum(np.where(extent > least, extent, abs(now[0]) / 10), least)
        now, then = (F / np.where(extent > 0, extent, 1) for F in (now, then))
        return max(0.0, _mean_lead(now, then) - _mean_lead(then, now))

    def binding(self, front: Population, loop: Loop) -> Floats | None:
        """For each inequality, the share of the solutions at its edge.

        They are near it for the constraint's own size, and no farther than children that fall on its other side.
        """
        if self.slack is None or not len(front):
            return None
        overshoot = np.maximum(_overshoot(loop), 0.0 if self.overshoot is None else self.overshoot)
        return np.asarray((overshoot.clip(1e-5 * self.slack, 0.03 * self.slack) + front.G >= 0).mean(axis=0))


def front_of(loop: Loop) -> Floats:
    before = loop.random.bit_generator.state  # an archive may draw numbers to pick its front
    front = np.array(loop.context.front.F)
    loop.random.bit_generator.state = before
    return front


def _overshoot(loop: Loop) -> Floats:
    late = Population.join(loop.state.offspring, loop.context.members)
    return np.asarray(late.G[~late.failed].max(axis=0, initial=0.0))


def _median(table: Floats) -> Floats:
    return np.asarray(np.sort(table, axis=0)[len(table) // 2])  # NumPy's own takes milliseconds to import


def _mean_lead(points: Floats, rivals: Floats) -> float:
    """How far, on average, the nearest rival must move in every objective to dominate a point."""
    points, rivals = points[:: -(-len(points) // _MOST_POINTS)], rivals[:: -(-len(rivals) // _MOST_RIVALS)]
    gaps = np.zeros((len(points), len(rivals)))
    for own, other in zip(points.T, rivals.T, strict=True):
        np.maximum(gaps, other - own[:, None], out=gaps)
    return float(gaps.min(axis=1).mean())
