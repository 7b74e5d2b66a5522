"""The true fronts of MW1–14. Each is made of the shape at distance 1 and of constraint edges beyond it."""

import functools
import math

import numpy as np

from ppskit.parts import Bools, Floats
from ppskit.problems.fronts._curves import ROUNDING, Curve, curve_front, isolated
from ppskit.problems.fronts._surfaces import SPHERE, WHOLE, Shape, shape_front, simplex_front
from ppskit.problems.mw import _functions as mw

Pair = tuple[Floats, Floats]


def _polar(radius: Floats | float, angle: Floats) -> Pair:
    return radius * np.sin(np.pi / 2 - angle), radius * np.sin(angle)  # exactly 0 on either axis


def _parabola(height: float, steepness: float) -> Curve:
    """Down to the f₁ axis."""
    reach = math.sqrt(height / steepness)
    return Curve(lambda share: (reach * share, height * (1 - share * share)))


def _satisfied(*constraints: Floats) -> Bools:
    return np.asarray(np.max(constraints, axis=0) <= ROUNDING)


def mw1(n_points: int) -> Floats:
    line = Curve(lambda t: (t, 1 - 0.85 * t))
    return curve_front([line], n_points, lambda f1, f2: _satisfied(mw.mw1_constraint(f1, f2)))


def mw2(n_points: int) -> Floats:
    return simplex_front(1.0, 2, n_points)


def mw3(n_points: int) -> Floats:
    def lowest(difference: Floats) -> Pair:
        total = np.maximum(1, 0.85 + 0.3 * np.sin(0.75 * np.pi * mw.ROOT_2 * difference) ** 2)
        return (total - difference) / 2, (total + difference) / 2

    return curve_front([Curve(lowest, -1, 1)], n_points)


def mw4(n_objectives: int, n_points: int) -> Floats:
    return simplex_front(1.0, n_objectives, n_points)


def mw5(n_points: int) -> Floats:
    """The unit circle is feasible only where the swing is 0. It is flat on the axes, leaving two arcs."""

    def arc(angle: Floats) -> Pair:
        return _polar(1 + 0.5 * mw.mw5_swing(angle), angle)

    angles = np.cbrt(np.arange(1, 8) * np.pi / 6) / 2
    points = [isolated(math.cos(angle), math.sin(angle)) for angle in (*angles, *(np.pi / 2 - angles))]
    return curve_front([Curve(arc, 0, 0.1), Curve(arc, np.pi / 2 - 0.1, np.pi / 2), *points], n_points)


def mw6(n_points: int) -> Floats:
    circle = Curve(functools.partial(_polar, 1.1), 0, np.pi / 2)
    return curve_front([circle], n_points, lambda f1, f2: _satisfied(mw.mw6_constraint(f1, f2)))


def mw7(n_points: int) -> Floats:
    def lowest(angle: Floats) -> Pair:
        return _polar(np.maximum(1, mw.mw7_inner_radius(angle)), angle)

    return curve_front([Curve(lowest, 0, np.pi / 2)], n_points)


def mw8(n_objectives: int, n_points: int) -> Floats:
    """The unit sphere is feasible where sin²(3πx₁) ≤ 1/2."""
    bands = [(0, 1 / 12), (3 / 12, 5 / 12), (7 / 12, 9 / 12), (11 / 12, 1)]
    return shape_front(SPHERE, [bands, *[WHOLE] * (n_objectives - 2)], n_points)


def mw9(n_points: int) -> Floats:
    """The lower edges of the two feasible slivers."""

    def allowed(f1: Floats, f2: Floats) -> Bools:
        return _satisfied(1 - f1**0.6 - f2, mw.mw9_constraint(f1, f2))

    curves = [
        _parabola(1, 0.64),
        Curve(lambda f1: (f1, mw.below_shifted_parabola(f1, 0, 0.15))),
    ]
    return curve_front(curves, n_points, allowed)


def mw10(n_points: int) -> Floats:
    def allowed(f1: Floats, f2: Floats) -> Bools:
        return _satisfied(1 - f1 * f1 - f2, *mw.mw10_constraints(f1, f2))

    edges = [(1, 1), (1.2, 1.2), (2, 2), (2, 4), (2, 8), (2, 16)]
    return curve_front([_parabola(*edge) for edge in edges], n_points, allowed)


def mw11(n_points: int) -> Floats:
    def allowed(f1: Floats, f2: Floats) -> Bools:
        return _satisfied(2 - f1 * f1 - f2 * f2, *mw.mw11_constraints(f1, f2))

    edges = [(3, 1), (3, 2), (3, 0.625), (3, 7), (1.62, 0.18), (1.125, 0.125), (2.07, 0.23), (0.63, 0.07)]
    return curve_front([*(_parabola(*edge) for edge in edges), isolated(1, 1)], n_points, allowed)


def mw12(n_points: int) -> Floats:
    """The edge 0.8 f₁ + f₂ = 1 + 0.08 sin 2πu, with u = f₂ − f₁/1.5, as far as the ray of x₁ = 1."""

    def edge(phase: Floats) -> Pair:
        f1 = (1 + 0.08 * np.sin(2 * np.pi * phase) - phase) / (0.8 + 1 / 1.5)
        return np.maximum(f1, 0), phase + f1 / 1.5

    return curve_front([Curve(edge, -1, 1)], n_points, lambda f1, f2: f2 >= f1 * mw.mw12_shape(1.0))


def mw13(n_points: int) -> Floats:
    """The edge of the second constraint, which is the shape itself wherever sin 3πf₁ ≥ 0."""
    edge = Curve(lambda f1: (f1, 5 - np.exp(f1) - 0.5 * np.sin(3 * np.pi * f1)), 0, 1.5)
    return curve_front([edge], n_points)


def mw14(n_objectives: int, n_points: int) -> Floats:
    """The last objective is a mean of one term for each position, so each must beat all smaller values."""
    from scipy.optimize import brentq

    def term(x: Floats) -> Floats:
        return np.asarray(6 - np.exp(x) - mw.mw14_wave(x))

    def slope(x: float) -> float:
        return -math.exp(x) - 3.3 * math.pi * x * math.cos(1.1 * math.pi * x * x)

    trough = brentq(slope, 0.5, 1)
    rejoin = brentq(lambda x: term(x) - term(trough), 1.2, 1.5) + 1e-9  # at the root itself, the trough dominates
    shape = Shape(lambda X: np.column_stack([X, term(X).mean(axis=1)]))
    return shape_front(shape, [[(0, trough), (rejoin, 1.5)]] * (n_objectives - 1), n_points)
