"""How the front moves, and which constraints bind. Both only watch: the search keeps its bits."""

import math

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit.selection import mean_lead

LAST_FIFTH = 0.8
_MOST_POINTS, _MOST_RIVALS = 150, 3000
_MOST_SOLUTIONS, _NEIGHBOURS = 40, 20


@attrs.define
class Course:
    """What a run remembers of its own past. The fields are part of the checkpoint format."""

    least_extent: Floats | None = None  # of each objective, below which a front counts as a point
    marked_at: int = 0  # in evaluations: just before the last fifth of the budget
    marked: Floats | None = None  # the front then
    children: Population | None = None  # and that generation's, as the last may be cut short

    def follow(self, loop: Loop) -> None:
        """After each generation, once the budget is renewed."""
        state = loop.state
        if not state.generation:
            first = state.population[~state.population.failed]
            self.least_extent = 1e-6 * _median(abs(first.F - _median(first.F)))
        is_due = state.evaluations + loop.size > LAST_FIFTH * loop.budget and not loop.done
        if is_due and (self.marked is None or self.marked_at + loop.size <= 0.7 * loop.budget):
            self.marked_at, self.marked, self.children = state.evaluations, front_of(loop), state.offspring

    def movement(self, front: Floats) -> float | None:
        """Since the mark."""
        if self.marked is None or not len(front):
            return None
        return self.advance(front, self.marked) if len(self.marked) else math.inf

    def advance(self, now: Floats, then: Floats) -> float:
        """How far a front has moved forward, as a share of its extent; of a single point, that is a tenth of its value.

        It is the mean form of the additive ε-indicator (Zitzler et al. 2003), taken both ways so that moves along the
        front cancel.
        """
        extent = self._extent(now)
        ahead, behind = (
            mean_lead(points[_evenly(points, _MOST_POINTS)] / extent, rivals[_evenly(rivals, _MOST_RIVALS)] / extent)
            for points, rivals in ((now, then), (then, now))
        )
        return max(0.0, ahead - behind)

    @np.errstate(all="ignore")  # a huge stand-in for a failure is far away, and so no neighbour
    def binding(self, front: Population, loop: Loop) -> Floats | None:
        """For each inequality, the share of the solutions at its edge, from an even sample of them.

        That is where a move by 2% of the box and of the front would use up the slack, at the steepest slope towards
        the children nearby. If all variables are whole, it is where a usual step to such a child would.
        """
        if self.children is None or not len(front) or not loop.problem.n_inequalities:
            return None
        late, box = Population.join(self.children, loop.state.offspring), loop.problem.search_space.box
        late, sample = late[~late.failed], front[_evenly(front, _MOST_SOLUTIONS)]
        extent = np.concatenate([np.where(box.upper > box.lower, box.upper - box.lower, 1), self._extent(front.F)])
        origin = front.table[0, : len(extent)]
        places, centres = ((each.table[:, : len(extent)] - origin) / extent for each in (late, sample))
        rough = (places**2).sum(axis=1) - 2 * centres @ places.T  # the squared distance, less a constant
        G, at_edge = late.G, []
        for centre, g, near in zip(centres, sample.G, np.argsort(rough, axis=1)[:, :_NEIGHBOURS], strict=True):
            changes, distances = abs(G[near] - g), np.sqrt(((places[near] - centre) ** 2).sum(axis=1, keepdims=True))
            reach = (0.02 * changes / np.where(distances > 0, distances, np.inf)).max(axis=0, initial=0.0)
            at_edge.append(g + (_median(changes) if box.is_integer.all() and len(near) else reach) >= 0)
        return np.asarray(np.mean(at_edge, axis=0))

    def _extent(self, F: Floats) -> Floats:
        extent, least = np.ptp(F, axis=0), 0.0 if self.least_extent is None else self.least_extent
        extent = np.maximum(np.where(extent > least, extent, abs(F[0]) / 10), least)
        return np.where(extent > 0, extent, 1)


def front_of(loop: Loop) -> Floats:
    before = loop.random.bit_generator.state  # an archive may draw numbers to pick its front
    front = np.array(loop.context.front.F)
    loop.random.bit_generator.state = before
    return front


def _median(table: Floats) -> Floats:
    return np.asarray(np.sort(table, axis=0)[len(table) // 2])  # NumPy's own takes milliseconds to import


def _evenly(rows: Floats | Population, most: int) -> slice:
    return slice(None, None, -(-len(rows) // most))
