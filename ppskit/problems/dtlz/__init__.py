"""The DTLZ, C-DTLZ and DC-DTLZ suites, which take any number of objectives: their sizes and options."""

from collections.abc import Callable

import numpy as np

from ppskit import InputError, Problem
from ppskit._basics.settings import conform
from ppskit.compiled._compiling import PointKernel
from ppskit.parts import Floats
from ppskit.problems._building import (
    Factory,
    as_factory,
    benchmark,
    front_from,
    objective_count,
    variable_count,
)
from ppskit.problems.dtlz import _fronts as fronts
from ppskit.problems.dtlz import _functions as dtlz

_LARGEST_RADIUS = 1e6


def _upper(n_variables: int | None, default: int, least: int) -> Floats:
    return np.ones(default if n_variables is None else variable_count(n_variables, least))


def _radius(value: object, least: float) -> float:
    radius: float = conform("radius", float, value)
    if not least <= radius <= _LARGEST_RADIUS:
        raise InputError(f"radius must be from {least} to {_LARGEST_RADIUS:,.0f}, not {value!r}")
    return radius


def _factory(
    point: PointKernel,
    extra_variables: int,
    n_inequalities: int | None,
    front: Callable[[int, int], Floats],
    summary: str,
    least_extra: int = 0,
) -> Factory:
    """`n_inequalities` is None where there is one for each objective."""

    def build(*, n_objectives: int = 3, n_variables: int | None = None) -> Problem:
        m = objective_count(n_objectives)
        upper = _upper(n_variables, m + extra_variables, m + least_extra)
        return benchmark(
            point,
            lower=0,
            upper=upper,
            n_objectives=m,
            n_inequalities=m if n_inequalities is None else n_inequalities,
            front=front_from(front, m),
        )

    return as_factory(build, point.__name__, summary)


def _c1dtlz3(*, n_objectives: int = 3, n_variables: int | None = None, radius: float | None = None) -> Problem:
    m = objective_count(n_objectives)
    # A radius below 1 would put the unit sphere inside the infeasible shell.
    radius = (9 if m <= 4 else 12.5 if m <= 8 else 15) if radius is None else _radius(radius, 1)
    upper, front = _upper(n_variables, m + 9, m), front_from(fronts.whole_sphere, m)
    return benchmark(dtlz.c1dtlz3, [radius], lower=0, upper=upper, n_objectives=m, n_inequalities=1, front=front)


def _c2dtlz2(*, n_objectives: int = 3, n_variables: int | None = None, radius: float | None = None) -> Problem:
    m = objective_count(n_objectives)
    radius = (0.4 if m == 3 else 0.5) if radius is None else _radius(radius, 0.001)
    upper, front = _upper(n_variables, m + 9, m), front_from(fronts.caps, radius, m)
    return benchmark(dtlz.c2dtlz2, [radius], lower=0, upper=upper, n_objectives=m, n_inequalities=1, front=front)


FACTORIES: tuple[Factory, ...] = (
    _factory(dtlz.dtlz1, 4, 0, fronts.whole_plane, "A simplex behind many local fronts, without constraints."),
    _factory(dtlz.dtlz2, 9, 0, fronts.whole_sphere, "A sphere, without constraints."),
    _factory(dtlz.dtlz3, 9, 0, fronts.whole_sphere, "A sphere behind many local fronts, without constraints."),
    _factory(dtlz.dtlz4, 9, 0, fronts.whole_sphere, "A sphere with biased positions, without constraints."),
)
C_FACTORIES: tuple[Factory, ...] = (
    _factory(dtlz.c1dtlz1, 4, 1, fronts.whole_plane, "A simplex with only a thin feasible wedge above it."),
    as_factory(_c1dtlz3, "c1dtlz3", "A sphere behind a thick infeasible shell."),
    as_factory(_c2dtlz2, "c2dtlz2", "Caps of a sphere, about each axis and the diagonal."),
    # The front reaches a distance of 1, which takes four distance variables.
    _factory(
        dtlz.c3dtlz4,
        4,
        None,
        fronts.ellipsoids,
        "The edges of ellipsoids that cover a sphere, with biased positions.",
        least_extra=3,
    ),
)
DC_FACTORIES: tuple[Factory, ...] = (
    _factory(dtlz.dc1dtlz1, 4, 1, fronts.plane_bands, "Two bands of a simplex."),
    _factory(dtlz.dc1dtlz3, 9, 1, fronts.sphere_bands, "Two bands of a sphere."),
    _factory(dtlz.dc2dtlz1, 4, 2, fronts.whole_plane, "A simplex behind many local minima of the violation."),
    _factory(dtlz.dc2dtlz3, 9, 2, fronts.whole_sphere, "A sphere behind many local minima of the violation."),
    _factory(dtlz.dc3dtlz1, 4, None, fronts.plane_patches, "Patches of a simplex behind many infeasible layers."),
    _factory(dtlz.dc3dtlz3, 9, None, fronts.sphere_patches, "Patches of a sphere behind many infeasible layers."),
)
