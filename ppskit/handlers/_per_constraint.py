"""Handlers that treat the constraints apart: only some of them count, or each has an ε of its own."""

import functools
from typing import Any

import attrs
import numpy as np

from ppskit import ConstraintHandler, Context, InputError, Problem, Rule, Schedule
from ppskit.handlers._comparisons import CDP
from ppskit.handlers._epsilon import scheduled_epsilons
from ppskit.parts import Finite, Share, State, Whole, adapt, part, rule_of
from ppskit.schedules import Paper


@part
class OnlyConstraints(ConstraintHandler[Any]):
    """Only some constraints count, and another handler says how much.

    φ = Σ violations of those constraints.

    Args:
        constraints: Their names, or their indices with the inequalities numbered first. With None all count.

    Example:
        >>> first_and_third = OnlyConstraints([0, 2])

    Source: as in C3M (Sun, Zou, Liu, Yang & Zheng 2023).
    """

    constraints: tuple[Whole | str, ...] | None = None
    handler: ConstraintHandler = CDP()

    def start(self, context: Context) -> Any:
        return self._handler.start(context)

    def rule(self, state: Any, context: Context) -> tuple[Rule, Any]:
        rule, state = rule_of(self._handler, state, context)
        if self.constraints is None:
            return rule, state
        indices = [_index_of(constraint, context.problem) for constraint in self.constraints]
        if rule.constraints is not None:
            indices = [index for index in indices if index in rule.constraints]
        return attrs.evolve(rule, constraints=tuple(indices)), state

    @functools.cached_property
    def _handler(self) -> ConstraintHandler:
        return adapt(self.handler, ConstraintHandler)


class Epsilons(State):
    """Each constraint's ε(0) and last ε, and the number of evaluations at which the stage began."""

    initial: list[float]
    previous: list[float]
    began: int


@part
class EpsilonPerConstraint(ConstraintHandler[Epsilons]):
    """Each constraint has an ε of its own, in its own unit, and all follow one schedule down to 0.

    φ = Σ max(0, violationⱼ − εⱼ), and the lower φ wins. The history shows the sum of the εⱼ.

    Args:
        schedule: It is asked once for each constraint, with that constraint's `initial` and `previous`.
        initial: Each constraint's ε(0). By default it is the constraint's largest violation in the population,
            when the stage begins.
        until: T_c as a share of the budget.

    Source: after Takahama & Sakai 2006.
    """

    schedule: Schedule = Paper()
    initial: tuple[Finite, ...] | None = None
    until: Share = 0.8

    def start(self, context: Context) -> Epsilons:
        if self.initial is None:
            violations = context.population.constraint_violation[~context.population.failed]
            initial = np.max(violations, axis=0, initial=0).tolist()
        else:
            initial = list(self.initial)
        return Epsilons(initial, previous=initial, began=context.evaluations)

    def rule(self, state: Epsilons, context: Context) -> tuple[Rule, Epsilons]:
        epsilons = scheduled_epsilons(self.schedule, state.initial, state.previous, state.began, self.until, context)
        rule = Rule(epsilons=tuple(epsilons)) if any(epsilons) else Rule()
        return rule, state.replace(previous=epsilons)


def _index_of(constraint: int | str, problem: Problem) -> int:
    if isinstance(constraint, int):
        return constraint
    names = list(problem.constraint_names)
    if constraint not in names:
        raise InputError(f"{problem.name} has no constraint {constraint!r}, only {names}")
    return names.index(constraint)
