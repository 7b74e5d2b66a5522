"""What is known of a problem's objective space: names, the true front, and the infeasible regions."""

import contextlib
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.definition import Problem
from ppskit._indicators.formulas import as_points
from ppskit._registry.descriptions import describe_problem
from ppskit._running.result.result import Result
from ppskit.problems import PROBLEMS
from ppskit.problems._regions import Regions, regions_of


@attrs.frozen(eq=False)
class Scene:
    labels: list[str]
    front: Floats  # no rows if it is not known
    regions: Regions | None

    @classmethod
    def of_result(cls, result: Result, problem: Problem | None, front: ArrayLike | None = None) -> "Scene":
        labels = objective_labels(result.problem["objective_names"], result.problem["maximize"])
        return cls._of(labels, _built_in_problem(result) if problem is None else problem, front)

    @classmethod
    def of_objectives(cls, m: int, problem: Problem | None, front: ArrayLike | None) -> "Scene":
        if isinstance(problem, Problem) and problem.n_objectives == m:
            return cls._of(objective_labels(problem.objective_names, problem.maximize), problem, front)
        return cls._of([f"f{i + 1}" for i in range(m)], problem, front)

    @classmethod
    def _of(cls, labels: list[str], problem: Problem | None, front: ArrayLike | None) -> "Scene":
        m = len(labels)
        if problem is not None and not (isinstance(problem, Problem) and problem.n_objectives == m):
            raise InputError(f"problem must be a ppskit.Problem with {m} objectives, not {problem!r}")
        if front is None and problem is not None and problem.has_front:
            front = problem.pareto_front(1000 if m <= 3 else 200)
        regions = None if problem is None else regions_of(problem)
        return cls(labels, as_points("front", [] if front is None else front, m), regions)


def objective_labels(names: Sequence[str], maximize: Sequence[int]) -> list[str]:
    return [f"{name} (maximised)" if i in maximize else name for i, name in enumerate(names)]


def _built_in_problem(result: Result) -> Problem | None:
    """The problem of a result, if it is built in. A name alone is no proof: a user's problem may have the same."""
    described, population = result.problem, result.population
    with contextlib.suppress(KeyError, InputError):
        problem = PROBLEMS[described["name"]](**described["options"])
        if describe_problem(problem) | {"options": described["options"]} == described:
            again = problem.evaluate(population.X)
            if np.allclose(np.hstack([again.F, again.G]), np.hstack([population.F, population.G])):
                return problem
    return None
