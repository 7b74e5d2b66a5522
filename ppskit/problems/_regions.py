"""Where objective space is infeasible, from the constraints that depend on two objectives alone. Plots shade it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ppskit import Problem
from ppskit.compiled import CompiledFunction
from ppskit.parts import Floats
from ppskit.problems.dascmop import _functions as das
from ppskit.problems.lircmop import _functions as lir
from ppskit.problems.mw import _functions as mw

Regions = Callable[[Floats, Floats], Floats]
"""Positive at (f1, f2) only if every point with these objectives is infeasible."""

_Constraints = Callable[[Floats, Floats], Any]


def _ellipses(*ellipses: lir.Ellipse) -> _Constraints:
    return lambda f1, f2: [lir.ellipse(f1, f2, geometry) for geometry in ellipses]


def _ellipse_and_wave(geometry: lir.Ellipse, level: float) -> _Constraints:
    return lambda f1, f2: [lir.ellipse(f1, f2, geometry), lir.wave(f1, f2, level)]


def _obstacles(size: float) -> _Constraints:
    return lambda f1, f2: [das.ellipse(f1 - p, f2 - q, size) for p, q in das.ELLIPSE_CENTRES]


_BY_KERNEL: dict[Any, _Constraints] = {
    lir.lircmop5: _ellipses(*lir.ELLIPSES_5),
    lir.lircmop6: _ellipses(*lir.ELLIPSES_6),
    lir.lircmop7: _ellipses(*lir.ELLIPSES_7_AND_8),
    lir.lircmop8: _ellipses(*lir.ELLIPSES_7_AND_8),
    lir.lircmop9: _ellipse_and_wave(lir.ELLIPSE_9, lir.WAVE_9),
    lir.lircmop10: _ellipse_and_wave(lir.ELLIPSE_10, lir.WAVE_10),
    lir.lircmop11: _ellipse_and_wave(lir.ELLIPSE_11, lir.WAVE_11),
    lir.lircmop12: _ellipse_and_wave(lir.ELLIPSE_12, lir.WAVE_12),
    mw.mw1: mw.mw1_constraint,
    mw.mw2: mw.mw2_constraint,
    mw.mw3: mw.mw3_constraints,
    mw.mw5: mw.mw5_constraints,
    mw.mw6: mw.mw6_constraint,
    mw.mw7: mw.mw7_constraints,
    mw.mw9: mw.mw9_constraint,
    mw.mw10: mw.mw10_constraints,
    mw.mw11: mw.mw11_constraints,
    mw.mw12: mw.mw12_constraints,
    mw.mw13: mw.mw13_constraints,
}
_AMONG_OBSTACLES = (das.dascmop1, das.dascmop2, das.dascmop3, das.dascmop4, das.dascmop5, das.dascmop6)


def regions_of(problem: Problem) -> Regions | None:
    function = problem.function
    if type(function) is not CompiledFunction:
        return None
    if function.point in _BY_KERNEL:
        return functools.partial(_worst, _BY_KERNEL[function.point])
    if function.point in _AMONG_OBSTACLES and (size := das.Constants._make(function.constants).obstacle_size):
        return functools.partial(_worst, _obstacles(size))
    return None


def _worst(constraints: _Constraints, f1: Floats, f2: Floats) -> Floats:
    with np.errstate(over="ignore"):
        worst: Floats = np.reshape(constraints(f1, f2), (-1, *f1.shape)).max(axis=0)
    return worst
