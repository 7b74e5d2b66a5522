"""C3M: one population meets the constraints one at a time, and then all together.

Only the main population breeds. It first ignores the constraints (the stage "push"). Each time that it has settled,
it restarts under a single constraint (the stage "pull"). Meanwhile a *tracker* for each constraint keeps the best
children under that constraint alone. The trackers show which constraint to take next, and which need no turn of their
own. In the stage "final" the main population is refilled from the trackers and an archive, and all constraints count.

Source: Sun, Zou, Liu, Yang & Zheng, IEEE Trans. Evol. Comput. 27(5), 2023.
"""

import math
from typing import Any, ClassVar, Literal

import numpy as np

from ppskit import (
    Algorithm,
    ConstraintHandler,
    Context,
    InputError,
    KnowledgeExtractor,
    Migration,
    Population,
    Rule,
    Stage,
    StageSwitch,
    Survival,
)
from ppskit.archives import NoArchive
from ppskit.engines import Coevolution, Evolution, Island, Sequence, Strength
from ppskit.handlers import CDP, Ignore
from ppskit.matings import EachMember, Tournament
from ppskit.parts import Exchange, Ints, Share, State, Survivors, part
from ppskit.selection import crowded_order, ranks
from ppskit.survivals import ByStrength
from ppskit.switches import OnStage
from ppskit.variation import DE, Twins

_OBJECTIVES_ONLY = Rule(epsilon=math.inf)
# With M objectives, the population has settled when its sum S changes by at most 10^(M − 5) S / (N M).
_SETTLED_EXPONENT = -5


def c3m(operator: Literal["DE", "GA"] = "DE") -> Algorithm:
    """C3M: the constraints count one at a time, in an order that the search finds out (Sun et al. 2023).

    Args:
        operator: With "DE" each member is the base of one child. With "GA" tournament winners have twins.
    """
    if operator == "DE":
        engine = Evolution(None, EachMember("tournament"), ByStrength(), DE())
    elif operator == "GA":
        engine = Evolution(None, Tournament(), ByStrength(), Twins())
    else:
        raise InputError(f"C3M's operator must be 'DE' or 'GA', not {operator!r}")

    main_stages = (
        Stage("search", engine=engine),
        Stage("search", OnStage("pull"), members="restart"),
        Stage("final", OnStage("final"), members="refill"),
    )
    main = Island("main", Sequence(None, main_stages), share=1)
    trackers = Island(
        "tracker",
        Strength(None),
        CDP(),
        share=0,
        migration=BredChildren(),
        until=OnStage("final"),
        for_each_constraint=True,
    )
    archive = Island(
        "archive",
        Evolution(None, survival=FeasibleFront()),
        share=0,
        migration=BredChildren(with_members=True),
        until=OnStage("final"),
    )
    return Algorithm(
        engine=Coevolution(100, (main, trackers, archive)),
        push=Ignore(),
        switch=WhenPlanned("pull"),
        pull=CurrentConstraint(),
        stages=(
            Stage("pull", WhenPlanned("pull")),
            Stage("final", WhenPlanned("final"), CDP(), after=("push", "pull")),
        ),
        extractors=(ConstraintPlanner(),),
        archive=NoArchive("main"),
    )


class Plan(State):
    """What the `ConstraintPlanner` remembers.

    Attributes:
        last_sum: S, the sum of the members' absolute objectives, before the last generation.
        earlier_sum: S before the generation that bred before that one.
        waiting: The constraints that are not done, with the current one first. It is None until they are ordered.
        has_bred: False if the last generation only drew a sample.
    """

    last_sum: float
    earlier_sum: float
    waiting: list[int] | None = None
    has_bred: bool = False


@part
class ConstraintPlanner(KnowledgeExtractor[Plan]):
    """Decides when the search moves on, and to which constraint.

    `next_stage` is "pull" or "final" in a generation that should enter that stage, and otherwise None.
    `current_constraint` is the index of the constraint whose turn it is.

    Args:
        deadline: The share of the budget at which the final stage begins at the latest.
        trackers: The name of the island that is made for each constraint.
    """

    deadline: Share = 0.7
    trackers: str = "tracker"

    provides: ClassVar = ("next_stage", "current_constraint")

    def start(self, context: Context) -> Plan:
        # As in the program, the first sum is taken without absolute values.
        first_sum = float(context.population.F[~context.population.failed].sum())
        return Plan(last_sum=first_sum, earlier_sum=first_sum)

    def extract(self, state: Plan, context: Context) -> tuple[dict[str, Any], Plan]:
        if context.stage == "final":
            return {"next_stage": None}, state
        if context.progress >= self.deadline:
            return {"next_stage": "final"}, state

        present_sum = float(abs(context.population.F[~context.population.failed]).sum())
        if not state.has_bred:
            return {"next_stage": None}, state.replace(last_sum=present_sum, has_bred=True)
        next_state = state.replace(last_sum=present_sum, earlier_sum=state.last_sum)
        if not _has_settled(state, context):
            return {"next_stage": None}, next_state

        waiting = constraints_left(state.waiting, self._fronts_of_trackers(context))
        if not waiting:
            return {"next_stage": "final"}, next_state
        findings = {"next_stage": "pull", "current_constraint": waiting[0]}
        return findings, next_state.replace(waiting=waiting, has_bred=False)

    def _fronts_of_trackers(self, context: Context) -> list[Ints]:
        """Sorts all trackers' members together by their objectives. Returns the front numbers of each tracker."""
        n_constraints = context.problem.n_inequalities + context.problem.n_equalities
        trackers = [context.population_named(f"{self.trackers}_{j}") for j in range(n_constraints)]
        if not trackers:
            return []
        fronts = ranks(Population.join(*trackers), _OBJECTIVES_ONLY, context.random)
        return np.split(fronts, n_constraints)


def _has_settled(state: Plan, context: Context) -> bool:
    """Returns whether the sum of the objectives has hardly changed, and no member dominates another."""
    members = context.population
    n_objectives = context.problem.n_objectives
    tolerance = 10.0 ** (n_objectives + _SETTLED_EXPONENT) * state.last_sum / (len(members) * n_objectives)
    if abs(state.last_sum - state.earlier_sum) > tolerance:
        return False
    return not ranks(members, _OBJECTIVES_ONLY, context.random).any()


def constraints_left(waiting: list[int] | None, fronts: list[Ints]) -> list[int]:
    """Returns the constraints that still need a turn, given the front numbers of each constraint's tracker."""
    if waiting is None:
        # The constraint that keeps its tracker farthest from the unconstrained front comes first.
        return sorted(range(len(fronts)), key=lambda j: (fronts[j].min(), j), reverse=True)
    # A tracker that lies wholly at or before the current one's best front shows that its constraint adds nothing.
    current, *others = waiting
    return [j for j in others if fronts[j].max() > fronts[current].min()]


@part
class WhenPlanned(StageSwitch[None]):
    """Switches when the `ConstraintPlanner` names this stage as the next."""

    stage: Literal["pull", "final"] = "pull"

    needs: ClassVar = ("next_stage",)

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return context.knowledge["next_stage"] == self.stage, None


@part
class CurrentConstraint(ConstraintHandler[None]):
    """Only the `current_constraint` counts, and the lower violation of it wins. The history gets it as "constraint"."""

    needs: ClassVar = ("current_constraint",)

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        constraint = context.knowledge["current_constraint"]
        context.record("constraint", constraint)
        return Rule(constraints=(constraint,)), None


@part
class BredChildren(Migration[None]):
    """The island receives the children of "main", but not the sample with which that restarts in the stage "pull".

    Args:
        with_members: It also receives the members that "main" has just selected.
    """

    with_members: bool = False

    def migrants(self, state: None, rule: Rule, context: Context, exchange: Exchange) -> tuple[Population, None]:
        members = context.population_named("main")
        children = exchange.children["main"]
        is_restart = context.entered is not None and context.entered.name == "pull"
        if is_restart:
            return children[:0], None
        if self.with_members:
            return Population.join(members, children), None
        return children, None


@part
class FeasibleFront(Survival[Survivors]):
    """Keeps the feasible, non-dominated candidates, which may be none. Of more than N, the least crowded stay."""

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        feasible = candidates[candidates.feasible]
        if not len(feasible):
            return Survivors(feasible)
        front = feasible[ranks(feasible, _OBJECTIVES_ONLY, context.random) == 0]
        if len(front) <= context.population_size:
            return Survivors(front)
        least_crowded_first, _ = crowded_order(front.F, np.zeros(len(front), dtype=np.int64))
        return Survivors(front[least_crowded_first[: context.population_size]])
