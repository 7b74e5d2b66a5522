"""The MW suite, whose constraints cut into or replace the unconstrained front: its sizes and options."""

from collections.abc import Callable

import numpy as np

from ppskit import Problem
from ppskit.compiled._compiling import PointKernel
from ppskit.parts import Floats
from ppskit.problems._building import (
    Factory,
    Front,
    as_factory,
    benchmark,
    front_from,
    objective_count,
    variable_count,
)
from ppskit.problems.mw import _fronts as fronts
from ppskit.problems.mw import _functions as mw


def _two_objectives(point: PointKernel, n_inequalities: int, front: Front, summary: str, bound: float = 1) -> Factory:
    def build(*, n_variables: int = 15) -> Problem:
        upper = np.full(variable_count(n_variables, 3), bound)
        return benchmark(point, lower=0, upper=upper, n_inequalities=n_inequalities, front=front_from(front))

    return as_factory(build, point.__name__, summary)


def _scalable(point: PointKernel, front: Callable[[int, int], Floats], summary: str, bound: float = 1) -> Factory:
    def build(*, n_objectives: int = 3, n_variables: int | None = None) -> Problem:
        m = objective_count(n_objectives)
        upper = np.full(m + 12 if n_variables is None else variable_count(n_variables, m + 1), bound)
        return benchmark(point, lower=0, upper=upper, n_objectives=m, n_inequalities=1, front=front_from(front, m))

    return as_factory(build, point.__name__, summary)


FACTORIES: tuple[Factory, ...] = (
    _two_objectives(mw.mw1, 1, fronts.mw1, "A line cut into six segments."),
    _two_objectives(mw.mw2, 1, fronts.mw2, "A line at the foot of narrow feasible peaks."),
    _two_objectives(mw.mw3, 2, fronts.mw3, "A line with two bulges, in a narrow feasible band."),
    _scalable(mw.mw4, fronts.mw4, "A simplex at the foot of narrow feasible ridges."),
    _two_objectives(mw.mw5, 3, fronts.mw5, "Sixteen specks on a circle, each at the end of a tunnel."),
    _two_objectives(mw.mw6, 1, fronts.mw6, "A circle cut into ever shorter arcs.", bound=1.1),
    _two_objectives(mw.mw7, 2, fronts.mw7, "Parts of a circle and of the edge of a narrow feasible band."),
    _scalable(mw.mw8, fronts.mw8, "Four bands of a sphere."),
    _two_objectives(mw.mw9, 1, fronts.mw9, "A concave constraint edge beyond a convex front."),
    _two_objectives(mw.mw10, 3, fronts.mw10, "The edges of feasible islands, with a strongly biased position."),
    _two_objectives(mw.mw11, 4, fronts.mw11, "The edges of feasible islands, and one isolated point.", bound=mw.ROOT_2),
    _two_objectives(mw.mw12, 2, fronts.mw12, "The wavy edge of a thin feasible sliver."),
    _two_objectives(mw.mw13, 2, fronts.mw13, "Three pieces of a wavy constraint edge.", bound=1.5),
    _scalable(mw.mw14, fronts.mw14, "Disconnected patches under a low feasible ceiling.", bound=1.5),
)
