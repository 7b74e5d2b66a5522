"""The small searches in which a part is checked, and what they require of every kind of part.

The part is put into a plain host algorithm, which runs three times on each of the `PROBLEMS`. The second search must
repeat the first, since it has the same seed. So must the third, in which every call is made as if just after a
checkpoint.
"""

import copy
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from ppskit._basics.errors import PPSKitWarning
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import KnowledgeExtractor
from ppskit._registry.lookup import get_algorithm
from ppskit._running.minimize import minimize
from ppskit._running.result.result import Result
from ppskit.engines import NSGA2
from ppskit.recipes._algorithm import Algorithm
from ppskit.switches import BudgetShare
from ppskit.testing._faults import require
from ppskit.testing._problems import MOSTLY_FAILING, PROBLEMS
from ppskit.testing._snapshots import NAN, contains, snapshot
from ppskit.testing._watcher import Inspector, Watcher

Extractors = Sequence[KnowledgeExtractor]

# These are small so that a check takes a fraction of a second.
SIZE = 12
GENERATIONS = 10
LAST_CHILDREN = 5  # The last generation is a short one, as in most real runs.
BUDGET = GENERATIONS * SIZE + LAST_CHILDREN
LONG_BUDGET = 3 * BUDGET  # for parts that act only every few generations

_HOST = Algorithm(engine=NSGA2(SIZE), switch=BudgetShare(0.3), extractors=())


def host_with(overrides: dict[str, Any], extractors: Extractors) -> Algorithm:
    """Returns the host algorithm with some parts replaced, and with the extractors that these need."""
    host = _HOST
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PPSKitWarning)  # It would warn of settings that a part ignores.
        if extractors:
            host = get_algorithm(host, {"extractors": list(extractors)})
        return get_algorithm(host, overrides)


def search(problem: Problem, algorithm: Algorithm, budget: int) -> Result:
    """Runs one seeded search. An error gets a note that names the problem."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PPSKitWarning)  # It would warn that nothing was feasible.
            return minimize(problem, algorithm, evaluations=budget, seed=1)
    except Exception as error:
        error.add_note(f"This was on {problem.name}.")
        raise


@attrs.frozen
class WatchedSearches:
    """The searches for one part.

    Attributes:
        overrides: Takes the part's stand-in, and returns the overrides that put it into the host algorithm.
        inspector: Checks each call of the part.
    """

    part: Any
    protocol: Any
    overrides: Callable[[Any], dict[str, Any]]
    inspector: Inspector
    extractors: Extractors
    budget: int = BUDGET

    def run(self) -> None:
        """Runs all searches, and raises a `ProtocolError` at the first fault."""
        unused_part = copy.deepcopy(self.part)
        answers = {problem: self._answers(self.part, problem) for problem in PROBLEMS}
        for problem, expected in answers.items():
            require(not contains(expected, (NAN,)), f"answers NaN on {problem.name}")
            require(
                self._answers(self.part, problem) == expected,
                "gives another search for the same seed: draw from context.random only, and keep nothing between runs",
            )
            require(
                self._answers_with_checkpoints(unused_part, problem) == expected,
                "gives another search after a checkpoint: keep all that changes in the state, and none on the part",
            )
        # An infinite answer, such as ε = ∞, is a fault only if nothing but failed points brings it about.
        with_infinity = [problem for problem in PROBLEMS if contains(answers[problem], (math.inf, -math.inf))]
        require(
            with_infinity != [MOSTLY_FAILING], "lets failed points make its answer infinite: mask `population.failed`"
        )

    def _answers(self, part: Any, problem: Problem, *, resuming: bool = False) -> list[Any]:
        """Runs one search. Returns snapshots of the part's answers and of the last population."""
        watcher = Watcher(part, self.protocol, self.inspector, resuming=resuming)
        algorithm = host_with(self.overrides(watcher.stand_in()), self.extractors)
        result = search(problem, algorithm, self.budget)
        return [watcher.answers, snapshot(result.population.X)]

    def _answers_with_checkpoints(self, part: Any, problem: Problem) -> list[Any] | None:
        try:
            return self._answers(part, problem, resuming=True)
        except AttributeError:  # The part looks for something that an earlier call has left on it.
            return None
