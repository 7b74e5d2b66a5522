"""The DAS-CMOP suite, whose three kinds of difficulty can be set: its sizes and options."""

import functools
from collections.abc import Callable

import numpy as np

from ppskit import InputError, Problem
from ppskit._basics.settings import conform
from ppskit.compiled._compiling import PointKernel
from ppskit.parts import Floats, Share
from ppskit.problems._building import Factory, as_factory, benchmark, front_from, variable_count, whole_number
from ppskit.problems._formula import concave, convex
from ppskit.problems.dascmop import _functions as das
from ppskit.problems.dascmop._fronts import front_among_ellipses, plane_among_balls, sphere_among_balls

Triplet = tuple[float, float, float]

_STANDARD_TRIPLETS: tuple[Triplet, ...] = (
    *(triplet for v in (0.25, 0.5, 0.75) for triplet in ((v, 0, 0), (0, v, 0), (0, 0, v), (v, v, v))),
    (0, 1, 0),
    (0.5, 1, 0),
    (0, 1, 0.5),
    (0.5, 1, 0.5),
)
# With fewer, the distance cannot always grow enough to clear the obstacles.
_LEAST_VARIABLES = 10


def _triplet(difficulty: object) -> Triplet:
    try:
        if not isinstance(difficulty, list | tuple | np.ndarray):
            return _STANDARD_TRIPLETS[whole_number("difficulty", difficulty, 1, 16) - 1]
        diversity, feasibility, convergence = conform("difficulty", tuple[Share, ...], difficulty)
    except (ValueError, TypeError):
        raise InputError(
            f"difficulty must be a whole number from 1 to 16, or three numbers from 0 to 1, not {difficulty!r}"
        ) from None
    return diversity, feasibility, convergence


def _factory(
    point: PointKernel, n_objectives: int, front: Callable[[das.Constants, int], Floats], summary: str
) -> Factory:
    def build(*, difficulty: int | Triplet = 8, n_variables: int = 30) -> Problem:
        constants = das.Constants.of(*_triplet(difficulty))
        return benchmark(
            point,
            constants,
            lower=0,
            upper=np.ones(variable_count(n_variables, _LEAST_VARIABLES)),
            n_objectives=n_objectives,
            n_inequalities=11 if n_objectives == 2 else 7,
            front=front_from(front, constants),
        )

    return as_factory(build, point.__name__, summary)


_concave_front = functools.partial(front_among_ellipses, concave)
_convex_front = functools.partial(front_among_ellipses, convex)
_scalloped_front = functools.partial(front_among_ellipses, das.scalloped)

FACTORIES: tuple[Factory, ...] = (
    _factory(das.dascmop1, 2, _concave_front, "A concave front among ellipses, with linked variables."),
    _factory(das.dascmop2, 2, _convex_front, "A convex front among ellipses, with linked variables."),
    _factory(das.dascmop3, 2, _scalloped_front, "A disconnected front among ellipses, with linked variables."),
    _factory(das.dascmop4, 2, _concave_front, "A concave front among ellipses, with many local optima."),
    _factory(das.dascmop5, 2, _convex_front, "A convex front among ellipses, with many local optima."),
    _factory(das.dascmop6, 2, _scalloped_front, "A disconnected front among ellipses, with many local optima."),
    _factory(das.dascmop7, 3, plane_among_balls, "A simplex among balls, with many local optima."),
    _factory(das.dascmop8, 3, sphere_among_balls, "A sphere among balls, with many local optima."),
    _factory(das.dascmop9, 3, sphere_among_balls, "A sphere among balls, with linked variables."),
)
