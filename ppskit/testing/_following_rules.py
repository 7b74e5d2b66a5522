"""Checking that an engine selects under the rule that it is given.

On the problems used here the objectives pull x2 down to 0, and the constraints push it up. So each rule leaves a
population at a known x2. The engine runs under one fixed rule at a time, and must end near that value.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from ppskit._basics.arrays import Floats, Ints
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import ConstraintHandler, SearchEngine
from ppskit._core.rule import Rule
from ppskit.testing._faults import require
from ppskit.testing._problems import CUT_FRONT, TWICE_CUT_FRONT
from ppskit.testing._searches import Extractors, host_with, search

# With these, all built-in engines arrive. Chosen by experiment.
CONVERGING_SIZE = 20
_GENERATIONS = 40

_TOLERANCE = 0.12  # just under half the distance between two expected values


class RuleCase(NamedTuple):
    """A rule, the median x2 at which it leaves a population, and what to change if it does not."""

    rule: Rule
    expected_x2: float
    advice: str
    problem: Problem = CUT_FRONT


def _by_violation(population: Population, first: Ints, second: Ints) -> Floats:
    verdicts: Floats = np.sign(population.violation[first] - population.violation[second])
    return verdicts


# These rules treat the violation as one number.
RULES_ON_THE_SUM = (
    RuleCase(Rule(epsilon=0.0), 0.5, "ε = 0: select with rule.dominance or rule.compare, before the objectives"),
    RuleCase(Rule(epsilon=math.inf), 0.0, "ε = ∞: leave violations to the rule, and prefer lower objectives"),
    RuleCase(Rule(epsilon=0.25), 0.25, "ε = 0.25: leave violations to the rule"),
    RuleCase(Rule(skip_probability=1.0), 0.0, "skip_probability = 1: select with rule.dominance or rule.compare"),
    RuleCase(
        Rule(epsilon=math.inf, penalty=100.0), 0.5, "a penalty: compare rule.objectives(population), not population.F"
    ),
    RuleCase(
        Rule(epsilon=math.inf, verdict=_by_violation), 0.5, "a verdict function: use rule.dominance or rule.compare"
    ),
)

# Both rules switch off constraint 0. An engine that still counts it ends at 0.75. One that takes the sum of the
# `epsilons` for a single ε ends at 0.25.
RULES_ON_EACH_CONSTRAINT = (
    RuleCase(
        Rule(constraints=(1,)),
        0.5,
        "`constraints`: use rule.violation(population), not population.violation",
        TWICE_CUT_FRONT,
    ),
    RuleCase(
        Rule(epsilons=(0.75, 0.0)),
        0.5,
        "`epsilons`: use rule.violation(population), not population.violation",
        TWICE_CUT_FRONT,
    ),
)


def check_rules(engine: SearchEngine, cases: Sequence[RuleCase], extractors: Extractors) -> None:
    """Requires that the engine's population goes where each rule sends it."""
    budget = _GENERATIONS * (engine.population_size or CONVERGING_SIZE)
    for case in cases:
        algorithm = host_with({"engine": engine, "switch": "never", "push": _FixedRule(case.rule)}, extractors)
        members = search(case.problem, algorithm, budget).population
        reached_x2 = np.median(members.X[:, 1])
        require(
            abs(reached_x2 - case.expected_x2) < _TOLERANCE,
            f"does not follow a rule with {case.advice}. "
            "If it handles constraints in its own way, pass own_constraint_handling=True",
        )


@attrs.frozen
class _FixedRule(ConstraintHandler[None]):
    fixed: Rule

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return self.fixed, None
