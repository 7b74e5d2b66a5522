"""Problems with equality constraints. Their fronts satisfy the equalities exactly, without the tolerance."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._building import Factory, front_from, without_options
from ppskit.problems._dtlz_parts import place_on_sphere, smooth_distance
from ppskit.problems.fronts._curves import Curve, curve_front
from ppskit.problems.fronts._spreading import ranges
from ppskit.problems.fronts._surfaces import SPHERE

# The reactions are A → B → C. Rate constants of each, in the first and the second reactor:
_FORMING_1, _FORMING_2 = 0.09755988, 0.99 * 0.09755988
_DECAYING_1, _DECAYING_2 = 0.0391908, 0.9 * 0.0391908
_LEAST_VOLUME = 1e-5


@kernel
def eq1dtlz2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1 + smooth_distance(x[2:]), F)
    H[0] = smooth_distance(x[:2]) - 0.16


def _loop_front(n_points: int) -> Floats:
    def loop(angle: Floats) -> Floats:
        return SPHERE.objectives(0.5 + 0.4 * np.column_stack([np.cos(angle), np.sin(angle)]))

    angles = np.linspace(0, 2 * np.pi, 4097)
    traced = loop(angles)
    distance = np.append(0, np.linalg.norm(np.diff(traced, axis=0) / ranges(traced), axis=1).cumsum())
    return loop(np.interp(np.linspace(0, distance[-1], n_points, endpoint=False), distance, angles))


@kernel
def reactor_network(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    a_1, a_2, b_1, b_2, volume_1, volume_2 = x[0], x[1], x[2], x[3], x[4], x[5]
    F[0] = -b_2
    F[1] = math.sqrt(volume_1) + math.sqrt(volume_2)
    G[0] = F[1] - 4
    H[0] = _FORMING_1 * a_2 * volume_1 + a_1 - 1
    H[1] = _DECAYING_1 * b_1 * volume_1 + b_1 + a_1 - 1
    H[2] = _FORMING_2 * a_2 * volume_2 - a_1 + a_2
    H[3] = _DECAYING_2 * b_2 * volume_2 + a_2 - a_1 + b_2 - b_1


def _product(volume_1: Floats, volume_2: Floats) -> Floats:
    """The concentration of B that leaves the network, from the four balances."""
    a_2 = 1 / (1 + _FORMING_1 * volume_1 + _FORMING_2 * volume_2)
    a_1 = (1 + _FORMING_2 * volume_2) * a_2
    b_1 = (1 - a_1) / (1 + _DECAYING_1 * volume_1)
    return (a_1 - a_2 + b_1) / (1 + _DECAYING_2 * volume_2)


def _reactor_front(n_points: int) -> Floats:
    """At any cost it is best to spend all on one reactor: the first if the cost is low, else the second."""
    least_cost = math.sqrt(_LEAST_VOLUME)

    def best(cost: Floats) -> tuple[Floats, Floats]:
        large, small = (cost - least_cost) ** 2, np.full_like(cost, _LEAST_VOLUME)
        return -np.maximum(_product(large, small), _product(small, large)), cost

    return curve_front([Curve(best, 2 * least_cost, 4)], n_points)


FACTORIES: tuple[Factory, ...] = (
    without_options(
        eq1dtlz2,
        "A closed curve on a sphere, set by one equality.",
        lower=0,
        upper=np.ones(12),
        n_objectives=3,
        n_equalities=1,
        front=front_from(_loop_front),
    ),
    without_options(
        reactor_network,
        "The product and cost of two reactors in series, under four mass balances.",
        lower=[0, 0, 0, 0, _LEAST_VOLUME, _LEAST_VOLUME],
        upper=[1, 1, 1, 1, 16, 16],
        n_inequalities=1,
        n_equalities=4,
        variable_names=["a_1", "a_2", "b_1", "b_2", "volume_1", "volume_2"],
        objective_names=["negative_product", "cost"],
        front=front_from(_reactor_front),
    ),
)
