"""The small searches in which a part is checked, and what they require of every kind of part.

The part is put into a plain host algorithm, which runs twice on each of the `PROBLEMS`. In the second search every
call is made as if just after a checkpoint. It has the same seed, so it must repeat the first. On one problem the part
also runs again without checkpoints, which shows if it keeps something from one run for the next.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs

from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import KnowledgeExtractor
from ppskit._registry.lookup import get_algorithm
from ppskit._running.minimize import minimize
from ppskit._running.result.result import Result
from ppskit.engines import NSGA2
from ppskit.recipes._algorithm import Algorithm
from ppskit.switches import BudgetShare
from ppskit.testing._faults import ProtocolError, require, without_warnings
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

_NOT_REPEATABLE = "gives another search for the same seed: draw from context.random only, and keep nothing between runs"
_NOT_RESUMABLE = "gives another search after a checkpoint: keep all that changes in the state, and none on the part"


def host_with(overrides: dict[str, Any], extractors: Extractors) -> Algorithm:
    """Returns the host algorithm with some parts replaced, and with the extractors that these need."""
    host = _HOST
    with without_warnings():  # It would warn of settings that a part ignores.
        if extractors:
            host = get_algorithm(host, {"extractors": list(extractors)})
        return get_algorithm(host, overrides)


def search(problem: Problem, algorithm: Algorithm, budget: int, observers: Sequence[Any] = ()) -> Result:
    """Runs one seeded search. An error gets a note that names the problem."""
    try:
        with without_warnings():  # It would warn that nothing was feasible.
            return minimize(problem, algorithm, evaluations=budget, seed=1, observers=observers)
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
        unused_copy = copy.deepcopy(self.part)
        watcher = Watcher(self.part, self.protocol, self.inspector)
        algorithm = host_with(self.overrides(watcher.stand_in()), self.extractors)

        def answers_on(problem: Problem, *, with_checkpoints: bool = False) -> list[Any]:
            """Runs one search. Returns snapshots of the part's answers and of the last population."""
            watcher.begin_search(unused_copy if with_checkpoints else None)
            result = search(problem, algorithm, self.budget)
            return [watcher.answers, snapshot(result.population.X)]

        answers = {problem: answers_on(problem) for problem in PROBLEMS}
        for problem, expected in answers.items():
            require(not contains(expected, (NAN,)), f"answers NaN on {problem.name}")
            if problem is PROBLEMS[0]:
                require(answers_on(problem) == expected, _NOT_REPEATABLE)
            try:
                resumes_alike = answers_on(problem, with_checkpoints=True) == expected
            except AttributeError:  # The part looks for something that an earlier call has left on it.
                resumes_alike = False
            if not resumes_alike:
                require(answers_on(problem) == expected, _NOT_REPEATABLE)  # The checkpoints may not be the cause.
                raise ProtocolError(_NOT_RESUMABLE)

        # An infinite answer, such as ε = ∞, is a fault only if nothing but failed points brings it about.
        with_infinity = [problem for problem in PROBLEMS if contains(answers[problem], (math.inf, -math.inf))]
        require(
            with_infinity != [MOSTLY_FAILING], "lets failed points make its answer infinite: mask `population.failed`"
        )
