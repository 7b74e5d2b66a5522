"""From a study's `problems` to checked problems, each with its budget, front and reference point."""

import math
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import attrs

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.limits import MAX_FRONT_POINTS
from ppskit._basics.settings import Count, Within, conform
from ppskit._core.problem.definition import Problem
from ppskit._indicators import front_size_for_igd
from ppskit._registry.descriptions import describe, describe_problem
from ppskit._registry.lookup import get_problem
from ppskit._registry.names import registry
from ppskit._registry.scripts import is_script_name
from ppskit._running.evaluation.executors import checked_timeout
from ppskit._running.minimize import OnError
from ppskit.problems import SUITES
from ppskit.problems.rcm._protocol import PROTOCOL, Protocol
from ppskit.studies._definition.entries import Entry, anchored, at_key, check_distinct, read_entries
from ppskit.studies._definition.identity import is_built_in, problem_key
from ppskit.studies._definition.packing import pack
from ppskit.studies._definition.plan import ProblemPlan
from ppskit.studies._definition.reference_fronts import TRUE_FRONT, checked_front, loosely, read_front

Budget = Count | Literal["official"]

_OWN_KEYS = ("evaluations", "front", "front_points", "max_points", "reference_point", "ideal", "nadir")


@attrs.frozen
class Case:
    place: str
    plan: ProblemPlan
    problem: Problem
    packed: bytes  # as it was when its key was taken
    on_error: OnError
    timeout: float | None = None


def read_problems(given: Any, evaluations: Budget | None, on_error: OnError, folder: Path) -> list[Case]:
    cases = []
    for entry in read_entries("problems", given, Problem, _members):
        with at_key(entry.place):
            cases.append(_case(entry, evaluations, on_error, folder))
    check_distinct("problems", [case.plan.name for case in cases])
    return cases


def _members(entry: Entry) -> list[Entry]:
    """A suite's name stands for its problems, unless a plugin has a problem of that name."""
    is_name = isinstance(entry.base, str) and not registry().matching("problem", entry.base)
    members = next((names for suite, names in SUITES.items() if is_name and loosely(suite) == loosely(entry.base)), [])
    suffix = "" if entry.name == entry.base else f" ({entry.name})"
    return [
        attrs.evolve(entry, place=f"{entry.place} ({name})", name=name + suffix, base=name, family=name + suffix)
        for name in members
    ] or [entry]


def _case(entry: Entry, default_evaluations: Budget | None, on_error: OnError, folder: Path) -> Case:
    options = entry.settings | entry.swept
    own = {key: options.pop(key) for key in _OWN_KEYS if key in options}
    base = anchored(entry.base, folder)
    problem, timeout = _problem_and_timeout(base, options)
    protocol = PROTOCOL.get(problem.name) if is_built_in(problem) else None
    own = ({"nadir": protocol.nadir} if protocol else {}) | own
    evaluations = _budget(own.get("evaluations", default_evaluations), protocol)
    script = base if isinstance(base, str) and is_script_name(base) else None
    description = describe_problem(problem) | ({"options": describe(options)} if script else {})
    n_points = conform("front_points", Annotated[int, Within(1, MAX_FRONT_POINTS)] | None, own.get("front_points"))
    with at_key("front"):
        front, source = _front(problem, own.get("front"), n_points, description, folder)
    plan = ProblemPlan(
        name=entry.name,
        key=problem_key(problem, description, evaluations, on_error, script, timeout),
        description=description,
        evaluations=evaluations,
        built_in=is_built_in(problem),
        front=front,
        front_source=source,
        reference_point=_corner("reference_point", own, problem.n_objectives),
        ideal=_corner("ideal", own, problem.n_objectives),
        nadir=_corner("nadir", own, problem.n_objectives),
        max_points=conform("max_points", Count | None, own.get("max_points")),
    )
    return Case(entry.place, plan, problem, pack(problem), on_error, timeout)


def _budget(given: Any, protocol: Protocol | None) -> int:
    if given is None:
        raise InputError("'evaluations', the budget of a run, is missing: give it here or for the whole study")
    budget = conform("evaluations", Budget, given)
    if budget != "official":
        return int(budget)
    if protocol is None:
        raise InputError("only the RCM problems have an official budget; give this one its evaluations as a number")
    return protocol.evaluations


def _problem_and_timeout(base: Problem | str, options: dict[str, Any]) -> tuple[Problem, float | None]:
    """A problem that has an option named `timeout` gets it. Otherwise it is taken out of `options`, for the runs."""
    try:
        return _problem(base, options), None
    except InputError:
        if "timeout" not in options:
            raise
    timeout = checked_timeout(options.pop("timeout"))
    return _problem(base, options), timeout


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


def _front(
    problem: Problem, given: Any, n_points: int | None, description: dict[str, Any], folder: Path
) -> tuple[Any, str]:
    if isinstance(given, str | os.PathLike):
        return read_front(folder / Path(given).expanduser(), description), Path(given).name
    if given is not None:
        return checked_front(given, problem.n_objectives), "given"
    n_points = n_points or front_size_for_igd(problem.n_objectives)
    return (problem.pareto_front(n_points), TRUE_FRONT) if problem.has_front else (None, "")


def _corner(key: str, own: dict[str, Any], n_objectives: int) -> list[float] | None:
    if own.get(key) is None:
        return None
    point = conform(key, tuple[float, ...], own[key])
    if len(point) != n_objectives or not all(map(math.isfinite, point)):
        raise InputError(f"{key} needs {n_objectives} finite numbers, one an objective, not {own[key]!r}")
    return list(point)
