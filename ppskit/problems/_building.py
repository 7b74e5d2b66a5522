"""From a point kernel to a `Problem`, and the checks that the suites' options share."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ppskit import InputError, Problem
from ppskit._basics import limits
from ppskit._basics.errors import suggests_keywords
from ppskit._basics.settings import conform
from ppskit.compiled import CompiledFunction
from ppskit.compiled._compiling import PointKernel
from ppskit.parts import Floats

Factory = Callable[..., Problem]
Front = Callable[[int], Floats]


def benchmark(
    point: PointKernel,
    constants: Sequence[float] = (),
    *,
    name: str | None = None,
    lower: ArrayLike,
    upper: ArrayLike,
    n_objectives: int = 2,
    n_inequalities: int = 0,
    n_equalities: int = 0,
    **details: Any,
) -> Problem:
    """The problem that `point` computes, by default under its name. `details` go to `Problem`."""
    counts: dict[str, Any] = {
        "n_objectives": n_objectives,
        "n_inequalities": n_inequalities,
        "n_equalities": n_equalities,
    }
    function = CompiledFunction(point, constants, **counts)
    return Problem(function, lower=lower, upper=upper, name=name or point.__name__, **counts, **details)


def as_factory(build: Factory, name: str, summary: str) -> Factory:
    """`build`, whose keywords are the options, under the name of its problem."""
    build.__name__ = build.__qualname__ = name
    build.__doc__ = summary
    return suggests_keywords(build)


def without_options(point: PointKernel, summary: str, **description: Any) -> Factory:
    """The factory of a problem of fixed size. `description` goes to `benchmark`."""

    def build() -> Problem:
        return benchmark(point, **description)

    return as_factory(build, description.get("name", point.__name__), summary)


def front_from(compute: Callable[..., Floats], *arguments: Hashable) -> Front:
    """`compute(*arguments, n_points)` as a front that can be pickled and is computed once a process."""
    return functools.partial(_remembered, compute, *arguments)


@functools.lru_cache(maxsize=64)
def _remembered(compute: Callable[..., Floats], *arguments: Hashable) -> Floats:
    front = compute(*arguments)
    front.flags.writeable = False
    return front


def whole_number(option: str, value: object, least: int, most: int) -> int:
    number: int = conform(option, int, value)
    if not least <= number <= most:
        raise InputError(f"{option} must be from {least} to {most:,}, not {value!r}")
    return number


def variable_count(value: object, least: int) -> int:
    return whole_number("n_variables", value, least, limits.MAX_VARIABLES)


def objective_count(value: object) -> int:
    return whole_number("n_objectives", value, 2, limits.MAX_OBJECTIVES)
