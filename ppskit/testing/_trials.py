"""What is asked of every kind of part: the same seed gives the same search, with or without checkpoints."""

import contextlib
import copy
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.errors import InputError, PPSKitWarning
from ppskit._basics.settings import conform
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import KnowledgeExtractor
from ppskit._registry.lookup import get_algorithm
from ppskit._running.minimize import minimize
from ppskit._running.result.result import Result
from ppskit.engines import NSGA2
from ppskit.recipes._algorithm import Algorithm
from ppskit.switches import BudgetShare
from ppskit.testing._problems import MOSTLY_FAILING, PROBLEMS
from ppskit.testing._watching import BreachError, Inspector, Watched, as_plain, holds, require

SIZE = 12
BUDGET = 10 * SIZE + 5  # so that the last generation is a short one
HOST = Algorithm(engine=NSGA2(SIZE), switch=BudgetShare(0.3), extractors=())


@contextlib.contextmanager
def checking(part: object, protocol: Any) -> Iterator[None]:
    """Turn a breach, or the loop's own refusal, into an AssertionError that names the part."""
    name = getattr(part, "__name__", type(part).__name__)
    try:
        conform(name, protocol, part)
        yield
    except (BreachError, InputError) as error:
        fault = f"{name} {error}" if isinstance(error, BreachError) else str(error).replace(Watched.__name__, name)
        raise AssertionError("\n".join([fault, *getattr(error, "__notes__", ())])) from error.__cause__


def search(problem: Problem, overrides: dict[str, Any], extractors: Sequence[Any], budget: int = BUDGET) -> Result:
    algorithm = get_algorithm(get_algorithm(HOST, {"extractors": list(extractors)}), overrides)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PPSKitWarning)  # that nothing was feasible
            return minimize(problem, algorithm, evaluations=budget, seed=1)
    except Exception as error:
        error.add_note(f"This was on {problem.name}.")
        raise


@attrs.frozen
class Trial:
    """A part, the overrides that put it into an algorithm, and what to check at each of its calls."""

    part: Any
    place: Callable[[Watched], dict[str, Any]]
    inspect: Inspector
    extractors: Sequence[KnowledgeExtractor]
    budget: int = BUDGET

    def run(self) -> None:
        unused = attrs.evolve(self, part=copy.deepcopy(self.part))
        answers = {problem: self._answers(problem) for problem in PROBLEMS}
        for problem, expected in answers.items():
            require(not holds(expected, ("NaN",)), f"answers NaN on {problem.name}")
            require(
                self._answers(problem) == expected,
                "gives another search for the same seed: draw from context.random only, and keep nothing between runs",
            )
            require(
                unused._resumes_alike(problem, expected),
                "gives another search after a checkpoint: keep all that changes in the state, and none on the part",
            )
        infinite = [problem for problem, given in answers.items() if holds(given, (math.inf, -math.inf))]
        require(infinite != [MOSTLY_FAILING], "lets failed points make its answer infinite: mask `population.failed`")

    def _answers(self, problem: Problem, *, resuming: bool = False) -> list[Any]:
        watched = Watched(self.part, self.inspect, resuming=resuming)
        result = search(problem, self.place(watched), self.extractors, self.budget)
        return [watched.answers, as_plain(np.array(result.population.X))]

    def _resumes_alike(self, problem: Problem, expected: list[Any]) -> bool:
        try:
            return self._answers(problem, resuming=True) == expected
        except AttributeError:  # it looks for what an earlier call left on the part
            return False
