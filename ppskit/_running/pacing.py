"""Pacing a run. Parts read only `context.budget`, so without a budget that is estimated anew each generation."""

import math

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.history import HISTORY_COLUMNS
from ppskit._core.loop import Loop
from ppskit._core.problem.definition import Problem
from ppskit._running.convergence import LAST_FIFTH, Course, front_of
from ppskit._running.population_size import best_of, fitting_size, sized
from ppskit._running.result.fields import PacedBy
from ppskit.compiled._clock import Stopwatch
from ppskit.selection import non_dominated

SETTLED = 5e-4  # a front that moves less in a fifth of the run has converged
LEAST_SIZE, USUAL_SIZE = 8, 100
_OVERHEAD_SECONDS = 2e-5  # of the search itself, for each evaluation
_LARGEST_BUDGET = 10**15
_LOOK_EVERY = 20


class Pacer:
    """A run's limits and its clock.

    Attributes:
        budget: None unless the user has given one.
        deadline: On the run's own clock, which goes on over resumptions.
        now: That clock at the event being handled. It comes from the journal if the event is being repeated.
    """

    def __init__(self, budget: int | None, deadline: float, seconds: float = 0.0) -> None:
        self.budget = budget
        self.deadline = deadline
        self.stopwatch = Stopwatch(seconds)
        self.now = seconds
        self.course = Course()
        self.horizon = Horizon()
        self._round_began = seconds  # of the first population, while it grows
        self._told_before_round = 0

    @property
    def paced_by(self) -> PacedBy:
        if self.budget:
            return "evaluations"
        return "seconds" if self.deadline < math.inf else "convergence"

    def renew_budget(self, loop: Loop) -> None:
        """Estimates the budget anew, if it is not given."""
        if self.budget:
            return
        if self.paced_by == "seconds":
            loop.pace(by_clock(loop, self.now, self.deadline))
        elif loop.has_started and loop.state.evaluations >= loop.budget:
            loop.pace(self.horizon.budget(loop, self.course))

    def after_generation(self, loop: Loop) -> None:
        self.renew_budget(loop)
        if self.paced_by == "convergence":
            self.horizon.watch_push(loop, self.course)
        self.course.follow(loop)

    def enlarge_first_population(self, loop: Loop, n_arriving: int) -> None:
        """Lets the first population grow just before it is complete, as far as its evaluations' speed allows."""
        state = loop.state
        if self.paced_by != "seconds" or loop.n_lacking > n_arriving or loop.exhausted:
            return
        paid = state.n_told + n_arriving
        told = state.evaluations + paid
        seconds_a_point = (self.now - self._round_began) / max(1, told - self._told_before_round)
        self._round_began = self.now
        self._told_before_round = told
        budget = affordable(self.deadline - self.now, seconds_a_point)
        engine = loop.parts.engine
        size, count = sized(loop.problem, engine, min(fitting_size(loop.problem, engine, budget), 4 * loop.size), 0)
        if size > loop.size and count > paid:
            loop.enlarge(size, count, best_of(state.offspring[~state.offspring.failed], count - paid - 1))
        loop.pace(max(budget, state.committed + 2 * count))


def by_clock(loop: Loop, spent: float, allowed: float) -> int:
    """The budget whose used share is that of the time. It always leaves room for a generation."""
    used = loop.state.evaluations
    return max(used + loop.size, int(min(used * allowed / max(spent, 1e-9), _LARGEST_BUDGET)))


def affordable(seconds: float, seconds_a_point: float) -> int:
    return int(min(max(seconds, 0.0) / (seconds_a_point + _OVERHEAD_SECONDS), _LARGEST_BUDGET))


def first_horizon(problem: Problem, size: int) -> int:
    """The least that a run without any limit plans for."""
    return size * min(50 + 10 * problem.n_variables, 1000)


@attrs.define
class Horizon:
    """A budget that recedes while the search gains. The fields are part of the checkpoint format.

    While the push stage advances, it stays at four times what is used. Once it is reached, it grows by a quarter
    unless the front has settled, or nothing is feasible and the least violation has stopped falling.
    """

    seen: Floats | None = None  # the population's non-dominated objectives at the last look

    def budget(self, loop: Loop, course: Course) -> int:
        """The next one, when this one is used."""
        return loop.budget if self._has_converged(loop, course) else math.floor(loop.state.evaluations / LAST_FIFTH)

    def watch_push(self, loop: Loop, course: Course) -> None:
        state = loop.state
        if state.switch_generation is None and not state.generation % _LOOK_EVERY and not loop.done:
            F = np.array(state.population.F[~state.population.failed])
            then, self.seen = self.seen, F[non_dominated(F)]
            if then is not None and len(then) and len(F) and course.advance(self.seen, then) > 10 * SETTLED:
                loop.pace(max(loop.budget, 4 * state.evaluations))

    def _has_converged(self, loop: Loop, course: Course) -> bool:
        if len(front := front_of(loop)):
            return (moved := course.movement(front)) is not None and moved <= SETTLED
        history = dict(zip(HISTORY_COLUMNS, np.reshape(loop.history, (-1, len(HISTORY_COLUMNS))).T, strict=True))
        since = history["least_violation"][history["evaluations"] >= loop.state.evaluations / 4]
        return bool(since[-1] >= 0.99 * since[0])
