"""The conformance check of engines."""

import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.protocols import KnowledgeExtractor, SearchEngine
from ppskit._core.rule import Rule
from ppskit._registry.lookup import get_algorithm
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing._problems import CUT_FRONT
from ppskit.testing._trials import SIZE, Trial, checking, search
from ppskit.testing._watching import Call, require


def _by_violation(population: Population, first: Any, second: Any) -> Any:
    return np.sign(population.violation[first] - population.violation[second])


# Each rule with the x2 at which it leaves a population on CUT_FRONT, and what to mend if it does not.
_RULES = (
    (Rule(epsilon=0.0), 0.5, "ε = 0: select with rule.dominance or rule.compare, before the objectives"),
    (Rule(epsilon=math.inf), 0.0, "ε = ∞: leave violations to the rule, and prefer lower objectives"),
    (Rule(epsilon=0.25), 0.25, "ε = 0.25: leave violations to the rule"),
    (Rule(skip_probability=1.0), 0.0, "skip_probability = 1: select with rule.dominance or rule.compare"),
    (Rule(epsilon=math.inf, penalty=100.0), 0.5, "a penalty: compare rule.objectives(population), not population.F"),
    (Rule(epsilon=math.inf, verdict=_by_violation), 0.5, "a verdict function: use rule.dominance or rule.compare"),
)


def check_engine(engine: SearchEngine, *, extractors: Sequence[KnowledgeExtractor] = ()) -> None:
    """The population keeps its size, holds evaluated points only, and goes where each kind of rule sends it.

    Example:
        >>> import ppskit
        >>> check_engine(ppskit.engines.NSGA2())
    """
    with checking(engine, SearchEngine):
        Trial(_resized(engine, SIZE), lambda watched: {"engine": watched}, _Census().inspect, extractors).run()
        for rule, expected, advice in _RULES:
            overrides = {"engine": _resized(engine, 20), "switch": "never", "push": _Always(rule)}
            reached = np.median(search(CUT_FRONT, overrides, extractors, budget=800).population.X[:, 1])
            require(abs(reached - expected) < 0.12, f"does not follow a rule with {advice}")


def _resized(engine: SearchEngine, size: int) -> SearchEngine:
    return get_algorithm(Algorithm(engine=engine), {"engine.population_size": size}).engine


@attrs.frozen
class _Always:
    fixed: Rule

    def rule(self, state: None, context: Context) -> tuple[Rule, None]:
        return self.fixed, None


@attrs.define
class _Census:
    """Follows who may be in the population."""

    evaluated: set[bytes] = attrs.Factory(set)
    failed: int = 0

    def inspect(self, call: Call) -> None:
        if call.method == "start":
            self.evaluated, self.failed = _rows(call.arguments[0].population), SIZE
        elif call.method == "tell":
            self.evaluated |= _rows(call.arguments[-1])
            require(call.state is not None, "must return its state from tell")
        elif call.method == "population":
            self._inspect_members(call.answer)

    def _inspect_members(self, members: Any) -> None:
        require(isinstance(members, Population), f"must return a Population from population, not {members!r}")
        require(len(members) == SIZE, f"has {len(members)} members, though population_size is {SIZE}")
        require(_rows(members) <= self.evaluated, "has members that were not evaluated so: select rows, change none")
        before, self.failed = self.failed, int(members.failed.sum())
        require(self.failed <= before, "lets a failed point displace an evaluated one: every rule ranks failures last")


def _rows(population: Population) -> set[bytes]:
    return {row.tobytes() for row in np.hstack([population.X, population.F, population.G, population.H])}
