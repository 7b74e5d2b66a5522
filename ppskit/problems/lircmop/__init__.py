"""The LIR-CMOP suite, whose fronts lie behind large infeasible regions: its fronts and options."""

import math
from collections.abc import Callable

import numpy as np

from ppskit import Problem
from ppskit.compiled._compiling import PointKernel
from ppskit.parts import Bools, Floats
from ppskit.problems._building import Factory, Front, as_factory, benchmark, front_from, variable_count
from ppskit.problems._formula import concave, convex
from ppskit.problems.fronts._curves import ROUNDING, Curve, curve_front
from ppskit.problems.fronts._surfaces import WHOLE, Intervals, sphere_front
from ppskit.problems.lircmop import _functions as lir
from ppskit.problems.lircmop._functions import SCALE, SHIFT

# With fewer than two variables in each distance, the distances cannot always reach 0.5.
_LEAST_VARIABLES = 5
_TEN_ARCS = tuple((i / 10 + 1 / 120, i / 10 + 5 / 120) for i in range(10))


def _shifted_front(shape: Callable[[Floats], Floats], shift: float, arcs: Intervals, n_points: int) -> Floats:
    return curve_front([Curve(lambda t: (t + shift, shape(t) + shift), *arc) for arc in arcs], n_points)


def _ellipse_front(n_points: int) -> Floats:
    """The far side of the first ellipse, as far as neither objective is below its least value."""

    def edge(angle: Floats) -> tuple[Floats, Floats]:
        along, across = 2 * math.sqrt(0.05) * np.cos(angle), 6 * math.sqrt(0.05) * np.sin(angle)
        return 1.2 + along + across, 1.2 + along - across

    reach = math.atan(1 / 3) + math.asin((1.2 - SHIFT) / math.sqrt(2))
    return curve_front([Curve(edge, -reach, reach)], n_points)


def _wave_front(shape: Callable[[Floats], Floats], ellipse: lir.Ellipse, level: float, n_points: int) -> Floats:
    """What the constraints leave of the unconstrained front, the wave's edge and the two axes."""

    def wave_edge(across: Floats) -> tuple[Floats, Floats]:
        along = level + np.sin(4 * np.pi * across)
        return (along + across) / math.sqrt(2), (along - across) / math.sqrt(2)

    def allowed(f1: Floats, f2: Floats) -> Bools:
        attainable = (f1 >= 0) & (f2 >= 0) & (f2 >= SCALE * shape(abs(f1) / SCALE) - ROUNDING)
        feasible = np.maximum(lir.ellipse(f1, f2, ellipse), lir.wave(f1, f2, level)) <= ROUNDING
        return np.asarray(attainable & feasible)

    curves = [
        Curve(lambda t: (SCALE * t, SCALE * shape(t))),
        Curve(wave_edge, -2, 2),
        Curve(lambda f2: (0, f2), SCALE, 3),
        Curve(lambda f1: (f1, 0), SCALE, 3),
    ]
    return curve_front(curves, n_points, allowed)


def _factory(point: PointKernel, n_inequalities: int, front: Front, summary: str, n_objectives: int = 2) -> Factory:
    def build(*, n_variables: int = 30) -> Problem:
        upper = np.ones(variable_count(n_variables, _LEAST_VARIABLES))
        return benchmark(
            point, lower=0, upper=upper, n_objectives=n_objectives, n_inequalities=n_inequalities, front=front
        )

    return as_factory(build, point.__name__, summary)


FACTORIES: tuple[Factory, ...] = (
    _factory(
        lir.lircmop1,
        2,
        front_from(_shifted_front, concave, 0.5, WHOLE),
        "A concave front in a very narrow feasible band.",
    ),
    _factory(
        lir.lircmop2,
        2,
        front_from(_shifted_front, convex, 0.5, WHOLE),
        "A convex front in a very narrow feasible band.",
    ),
    _factory(
        lir.lircmop3,
        3,
        front_from(_shifted_front, concave, 0.5, _TEN_ARCS),
        "Ten concave arcs in a very narrow feasible band.",
    ),
    _factory(
        lir.lircmop4,
        3,
        front_from(_shifted_front, convex, 0.5, _TEN_ARCS),
        "Ten convex arcs in a very narrow feasible band.",
    ),
    _factory(
        lir.lircmop5,
        2,
        front_from(_shifted_front, convex, SHIFT, WHOLE),
        "A convex front behind two infeasible ellipses.",
    ),
    _factory(
        lir.lircmop6,
        2,
        front_from(_shifted_front, concave, SHIFT, WHOLE),
        "A concave front behind two infeasible ellipses.",
    ),
    _factory(lir.lircmop7, 3, front_from(_ellipse_front), "The edge of an ellipse that covers a convex front."),
    _factory(lir.lircmop8, 3, front_from(_ellipse_front), "The edge of an ellipse that covers a concave front."),
    _factory(
        lir.lircmop9,
        2,
        front_from(_wave_front, concave, lir.ELLIPSE_9, lir.WAVE_9),
        "A concave front that a wave cuts into arcs, behind an ellipse.",
    ),
    _factory(
        lir.lircmop10,
        2,
        front_from(_wave_front, convex, lir.ELLIPSE_10, lir.WAVE_10),
        "A convex front that a wave cuts into arcs, behind an ellipse.",
    ),
    _factory(
        lir.lircmop11,
        2,
        front_from(_wave_front, convex, lir.ELLIPSE_11, lir.WAVE_11),
        "Seven specks at the troughs of a wave, behind an ellipse.",
    ),
    _factory(
        lir.lircmop12,
        2,
        front_from(_wave_front, concave, lir.ELLIPSE_12, lir.WAVE_12),
        "Eight specks at the troughs of a wave, behind an ellipse.",
    ),
    _factory(
        lir.lircmop13,
        2,
        front_from(sphere_front, SCALE, 3),
        "A sphere behind two infeasible shells.",
        n_objectives=3,
    ),
    _factory(
        lir.lircmop14,
        3,
        front_from(sphere_front, 1.75, 3),
        "A sphere on the edge of the innermost of three infeasible shells.",
        n_objectives=3,
    ),
)
