"""From a study's `problems` to checked problems, each with its budget, front and reference point."""

import math
import os
from pathlib import Path
from typing import Any

import attrs

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import Count, conform
from ppskit._core.problem import Problem
from ppskit._indicators import front_size_for_igd
from ppskit._registry.descriptions import describe, describe_problem
from ppskit._registry.lookup import get_problem
from ppskit._registry.scripts import is_script_name
from ppskit._running.minimize import OnError
from ppskit.studies._definition.entries import Entry, anchored, at_key, check_distinct, read_entries
from ppskit.studies._definition.identity import is_built_in, problem_key
from ppskit.studies._definition.packing import pack
from ppskit.studies._definition.plan import ProblemPlan
from ppskit.studies._definition.reference_fronts import TRUE_FRONT, checked_front, read_front

_OWN_KEYS = ("evaluations", "front", "reference_point")


@attrs.frozen
class Case:
    place: str
    plan: ProblemPlan
    problem: Problem
    packed: bytes  # as it was when its key was taken
    on_error: OnError


def read_problems(given: Any, evaluations: int | None, on_error: OnError, folder: Path) -> list[Case]:
    cases = []
    for entry in read_entries("problems", given, Problem):
        with at_key(entry.place):
            cases.append(_case(entry, evaluations, on_error, folder))
    check_distinct("problems", [case.plan.name for case in cases])
    return cases


def _case(entry: Entry, default_evaluations: int | None, on_error: OnError, folder: Path) -> Case:
    options = entry.settings | entry.swept
    evaluations = options.pop("evaluations", default_evaluations)
    front, corner = options.pop("front", None), options.pop("reference_point", None)
    base = anchored(entry.base, folder)
    problem = _problem(base, options)
    if evaluations is None:
        raise InputError("'evaluations', the budget of a run, is missing: give it here or for the whole study")
    evaluations = conform("evaluations", Count, evaluations)
    script = base if isinstance(base, str) and is_script_name(base) else None
    description = describe_problem(problem) | ({"options": describe(options)} if script else {})
    with at_key("front"):
        front, source = _front(problem, front, description, folder)
    plan = ProblemPlan(
        name=entry.name,
        key=problem_key(problem, description, evaluations, on_error, script),
        description=description,
        evaluations=evaluations,
        built_in=is_built_in(problem),
        front=front,
        front_source=source,
        reference_point=None if corner is None else _reference_point(corner, problem.n_objectives),
    )
    return Case(entry.place, plan, problem, pack(problem), on_error)


def _problem(base: Problem | str, options: dict[str, Any]) -> Problem:
    if isinstance(base, Problem) and options:
        raise InputError(unknown_name("key", next(iter(options)), _OWN_KEYS))
    try:
        problem = base if isinstance(base, Problem) else get_problem(base, **options)
    except InputError as error:
        if isinstance(error, TypeError):  # a misspelt option, or a misspelt key of the study's own
            raise InputError(f"{error}; besides its options, a problem takes {', '.join(_OWN_KEYS)}") from None
        raise
    except Exception as error:
        raise InputError(f"{base} raised {type(error).__name__}: {error}") from error
    if problem.function is None:
        raise InputError(f"{problem.name} has no function to run")
    return problem


def _front(problem: Problem, given: Any, description: dict[str, Any], folder: Path) -> tuple[Any, str]:
    if isinstance(given, str | os.PathLike):
        return read_front(folder / Path(given).expanduser(), description), Path(given).name
    if given is not None:
        return checked_front(given, problem.n_objectives), "given"
    n_points = front_size_for_igd(problem.n_objectives)
    return (problem.pareto_front(n_points), TRUE_FRONT) if problem.has_front else (None, "")


def _reference_point(given: Any, n_objectives: int) -> list[float]:
    point = conform("reference_point", tuple[float, ...], given)
    if len(point) != n_objectives or not all(map(math.isfinite, point)):
        raise InputError(f"reference_point needs {n_objectives} finite numbers, one an objective, not {given!r}")
    return list(point)
