"""Small two-objective problems from the early literature. Constraints keep their customary scaling."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._building import Factory, front_from, without_options
from ppskit.problems._formula import Real, formula
from ppskit.problems.fronts._curves import Curve, curve_front


@formula
def _bnh_objectives(x1: Real, x2: Real) -> tuple[Real, Real]:
    return 4 * x1**2 + 4 * x2**2, (x1 - 5) ** 2 + (x2 - 5) ** 2


@kernel
def bnh(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0], F[1] = _bnh_objectives(x[0], x[1])
    G[0] = (x[0] - 5) ** 2 + x[1] ** 2 - 25
    G[1] = 7.7 - (x[0] - 8) ** 2 - (x[1] + 3) ** 2


def _bnh_front(n_points: int) -> Floats:
    return curve_front([Curve(lambda x1: _bnh_objectives(x1, np.minimum(x1, 3)), 0, 5)], n_points)


@formula
def _srn_objectives(x1: Real, x2: Real) -> tuple[Real, Real]:
    return 2 + (x1 - 2) ** 2 + (x2 - 1) ** 2, 9 * x1 - (x2 - 1) ** 2


@kernel
def srn(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0], F[1] = _srn_objectives(x[0], x[1])
    G[0] = x[0] ** 2 + x[1] ** 2 - 225
    G[1] = x[0] - 3 * x[1] + 10


def _srn_front(n_points: int) -> Floats:
    """Along the second constraint, up the line x₁ = −2.5, and along the first until f₂ turns."""
    curves = [
        Curve(lambda x1: _srn_objectives(x1, (x1 + 10) / 3), -2.5, 1.1),
        Curve(lambda x2: _srn_objectives(-2.5, x2), 2.5, math.sqrt(218.75)),
        Curve(lambda x1: _srn_objectives(x1, np.sqrt(225 - x1**2)), -5, -2.5),
    ]
    return curve_front(curves, n_points)


@kernel
def tnk(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0], F[1] = x[0], x[1]
    G[0] = 1 + 0.1 * math.cos(16 * math.atan2(x[0], x[1])) - x[0] ** 2 - x[1] ** 2
    G[1] = (x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 - 0.5


def _tnk_front(n_points: int) -> Floats:
    def edge(angle: Floats) -> tuple[Floats, Floats]:
        radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
        return radius * np.sin(angle), radius * np.cos(angle)

    return curve_front([Curve(edge, 0, np.pi / 2)], n_points, lambda f1, f2: (f1 - 0.5) ** 2 + (f2 - 0.5) ** 2 <= 0.5)


@formula
def _osy_objectives(x1: Real, x2: Real, x3: Real, x4: Real, x5: Real, x6: Real) -> tuple[Real, Real]:
    return (
        -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2),
        x1**2 + x2**2 + x3**2 + x4**2 + x5**2 + x6**2,
    )


@kernel
def osy(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    x1, x2, x3, x4, x5, x6 = x[0], x[1], x[2], x[3], x[4], x[5]
    F[0], F[1] = _osy_objectives(x1, x2, x3, x4, x5, x6)
    G[0] = (2 - x1 - x2) / 2
    G[1] = (x1 + x2 - 6) / 6
    G[2] = (x2 - x1 - 2) / 2
    G[3] = (x1 - 3 * x2 - 2) / 2
    G[4] = ((x3 - 3) ** 2 + x4 - 4) / 4
    G[5] = (4 - (x5 - 3) ** 2 - x6) / 4


def _osy_front(n_points: int) -> Floats:
    """The third and fourth curves cross; dominance cuts them there."""
    curves = [
        Curve(lambda x3: _osy_objectives(5, 1, x3, 0, 5, 0), 1, 5),
        Curve(lambda x3: _osy_objectives(5, 1, x3, 0, 1, 0), 1, 5),
        Curve(lambda x1: _osy_objectives(x1, (x1 - 2) / 3, 1, 0, 1, 0), 4, 5),
        Curve(lambda x3: _osy_objectives(0, 2, x3, 0, 1, 0), 1, 4),
        Curve(lambda x1: _osy_objectives(x1, 2 - x1, 1, 0, 1, 0)),
    ]
    return curve_front(curves, n_points)


@kernel
def constr(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0], F[1] = x[0], (1 + x[1]) / x[0]
    G[0] = 6 - 9 * x[0] - x[1]
    G[1] = 1 - 9 * x[0] + x[1]


def _constr_front(n_points: int) -> Floats:
    return curve_front([Curve(lambda x1: (x1, (1 + np.maximum(0, 6 - 9 * x1)) / x1), 7 / 18, 1)], n_points)


FACTORIES: tuple[Factory, ...] = (
    without_options(
        bnh,
        "Binh and Korn's two quadratics, with a convex front.",
        lower=0,
        upper=[5, 3],
        n_inequalities=2,
        front=front_from(_bnh_front),
    ),
    without_options(
        srn,
        "Srinivas and Deb's problem, with a nearly straight front.",
        lower=-20,
        upper=[20, 20],
        n_inequalities=2,
        front=front_from(_srn_front),
    ),
    without_options(
        tnk,
        "Tanaka's problem, whose front is parts of a wavy constraint edge.",
        lower=0,
        upper=[math.pi, math.pi],
        n_inequalities=2,
        front=front_from(_tnk_front),
    ),
    without_options(
        osy,
        "Osyczka and Kundu's problem, whose front runs along five sets of active constraints.",
        lower=[0, 0, 1, 0, 1, 0],
        upper=[10, 10, 5, 6, 5, 10],
        n_inequalities=6,
        front=front_from(_osy_front),
    ),
    without_options(
        constr,
        "Deb's problem, in which a constraint replaces part of a convex front.",
        lower=[0.1, 0],
        upper=[1, 5],
        n_inequalities=2,
        front=front_from(_constr_front),
    ),
)
