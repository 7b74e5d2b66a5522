"""MW1–14 as point kernels (Ma and Wang, IEEE Trans. Evol. Comput. 23, 2019).

Each problem scales a shape by a distance d ≥ 1. Comments count variables from 1.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._dtlz_parts import place_on_sphere, versine
from ppskit.problems._formula import Real, formula

ROOT_2 = math.sqrt(2)


@kernel
def _biased_distance(x: Floats, m: int) -> float:
    n, distance = len(x), 1.0
    for i in range(m - 1, n):
        distance += 1 - math.exp(-10 * (x[i] ** (n - m) - 0.5 - i / (2 * n)) ** 2)
    return distance


@kernel
def _multimodal_distance(x: Floats, m: int) -> float:
    n, distance = len(x), 1.0
    for i in range(m - 1, n):
        z = 1 - math.exp(-10 * (x[i] - i / n) ** 2)
        distance += 0.1 / n * z * z + 1.5 * versine(z)
    return distance


@kernel
def _linked_distance(x: Floats, m: int) -> float:
    distance = 1.0
    for i in range(m - 1, len(x)):
        distance += 2 * (x[i] + (x[i - 1] - 0.5) ** 2 - 1) ** 2
    return distance


@kernel
def _place_on_circle(t: float, squared_radius: float, d: float, F: Floats) -> None:
    F[0] = d * t
    F[1] = d * math.sqrt(max(squared_radius - t * t, 0.0))  # rounding goes below 0 at the upper bound of t


@formula
def _ripple(f1: Real, f2: Real, frequency: float) -> Real:
    """A sine wave across the diagonal."""
    return np.sin(frequency * np.pi * ROOT_2 * (f2 - f1))


@formula
def below_parabola(f1: Real, f2: Real, height: float, steepness: float) -> Real:
    return height - steepness * f1 * f1 - f2


@formula
def below_shifted_parabola(f1: Real, f2: Real, shift: float) -> Real:
    return (1 + shift) ** 2 - (f1 + shift) ** 2 - f2


@formula
def _below_wavy_line(f1: Real, f2: Real, height: float, slope: float, stretch: float) -> Real:
    return height - slope * f1 - f2 + 0.08 * np.sin(2 * np.pi * (f2 / height - f1 / stretch))


@formula
def mw1_constraint(f1: Real, f2: Real) -> Real:
    return f1 + f2 - 1 - 0.5 * _ripple(f1, f2, 2.0) ** 8


@kernel
def mw1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0] = x[0]
    F[1] = _biased_distance(x, 2) - 0.85 * x[0]
    G[0] = mw1_constraint(F[0], F[1])


@formula
def mw2_constraint(f1: Real, f2: Real) -> Real:
    return f1 + f2 - 1 - 0.5 * _ripple(f1, f2, 3.0) ** 8


@kernel
def mw2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0] = x[0]
    F[1] = _multimodal_distance(x, 2) - x[0]
    G[0] = mw2_constraint(F[0], F[1])


@formula
def mw3_constraints(f1: Real, f2: Real) -> tuple[Real, Real]:
    total, ripple = f1 + f2, _ripple(f1, f2, 0.75)
    return total - 1.05 - 0.45 * ripple**6, 0.85 - total + 0.3 * ripple**2


@kernel
def mw3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    F[0] = x[0]
    F[1] = _linked_distance(x, 2) - x[0]
    G[0], G[1] = mw3_constraints(F[0], F[1])


@kernel
def mw4(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    last = len(F) - 1
    total = remaining = _biased_distance(x, len(F))
    for k in range(last):
        F[last - k] = remaining * x[k]
        remaining *= 1 - x[k]
    F[0] = remaining
    G[0] = total - 1 - 0.4 * math.sin(2.5 * math.pi * (2 * F[last] - total)) ** 8


@formula
def mw5_swing(angle: Real) -> Real:
    return np.sin(6 * (np.pi / 2 - 2 * np.abs(angle - np.pi / 4)) ** 3)


@formula
def mw5_constraints(f1: Real, f2: Real) -> tuple[Real, Real, Real]:
    squared, angle = f1**2 + f2**2, np.arctan2(f2, f1)
    swing = mw5_swing(angle)
    return (
        squared - (1.7 - 0.2 * np.sin(2 * angle)) ** 2,
        (1 + 0.5 * swing) ** 2 - squared,
        (1 - 0.45 * swing) ** 2 - squared,
    )


@kernel
def mw5(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _place_on_circle(x[0], 1.0, _biased_distance(x, 2), F)
    G[0], G[1], G[2] = mw5_constraints(F[0], F[1])


@formula
def mw6_constraint(f1: Real, f2: Real) -> Real:
    spike = np.cos(6 * np.arctan2(f2, f1) ** 4) ** 10
    return (f1 / (1 + 0.15 * spike)) ** 2 + (f2 / (1 + 0.75 * spike)) ** 2 - 1


@kernel
def mw6(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _place_on_circle(x[0], 1.21, _multimodal_distance(x, 2), F)
    G[0] = mw6_constraint(F[0], F[1])


@formula
def mw7_inner_radius(angle: Real) -> Real:
    return 1.15 - 0.2 * np.sin(4 * angle) ** 8


@formula
def mw7_constraints(f1: Real, f2: Real) -> tuple[Real, Real]:
    squared, angle = f1**2 + f2**2, np.arctan2(f2, f1)
    return squared - (1.2 + 0.4 * np.sin(4 * angle) ** 16) ** 2, mw7_inner_radius(angle) ** 2 - squared


@kernel
def mw7(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _place_on_circle(x[0], 1.0, _linked_distance(x, 2), F)
    G[0], G[1] = mw7_constraints(F[0], F[1])


@kernel
def mw8(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    radius, latitude = _multimodal_distance(x, len(F)), math.pi / 2 * x[0]
    place_on_sphere(x, radius, F)
    G[0] = radius**2 - (1.25 - 0.5 * math.sin(6 * latitude) ** 2) ** 2


@formula
def mw9_constraint(f1: Real, f2: Real) -> Real:
    return np.minimum(
        below_parabola(f1, f2, 1.0, 0.64) * below_parabola(f1, f2, 1.0, 0.36),
        below_shifted_parabola(f1, f2, 0.35) * below_shifted_parabola(f1, f2, 0.15),
    )


@kernel
def mw9(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    d = _biased_distance(x, 2)
    F[0] = d * x[0]
    F[1] = d * (1 - x[0] ** 0.6)
    G[0] = mw9_constraint(F[0], F[1])


@formula
def mw10_constraints(f1: Real, f2: Real) -> tuple[Real, Real, Real]:
    return (
        -below_parabola(f1, f2, 2.0, 4.0) * below_parabola(f1, f2, 2.0, 8.0),
        below_parabola(f1, f2, 2.0, 2.0) * below_parabola(f1, f2, 2.0, 16.0),
        below_parabola(f1, f2, 1.0, 1.0) * below_parabola(f1, f2, 1.2, 1.2),
    )


@kernel
def mw10(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    d, position = _multimodal_distance(x, 2), x[0] ** len(x)
    F[0] = d * position
    F[1] = d * (1 - position * position)
    G[0], G[1], G[2] = mw10_constraints(F[0], F[1])


@formula
def mw11_constraints(f1: Real, f2: Real) -> tuple[Real, Real, Real, Real]:
    return (
        -below_parabola(f1, f2, 3.0, 1.0) * below_parabola(f1, f2, 3.0, 2.0),
        below_parabola(f1, f2, 3.0, 0.625) * below_parabola(f1, f2, 3.0, 7.0),
        -below_parabola(f1, f2, 1.62, 0.18) * below_parabola(f1, f2, 1.125, 0.125),
        below_parabola(f1, f2, 2.07, 0.23) * below_parabola(f1, f2, 0.63, 0.07),
    )


@kernel
def mw11(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _place_on_circle(x[0], 2.0, _linked_distance(x, 2), F)
    G[0], G[1], G[2], G[3] = mw11_constraints(F[0], F[1])


@formula
def mw12_shape(t: Real) -> Real:
    return 0.85 - 0.8 * t - 0.08 * np.abs(np.sin(3.2 * np.pi * t))


@formula
def mw12_constraints(f1: Real, f2: Real) -> tuple[Real, Real]:
    return (
        -_below_wavy_line(f1, f2, 1.0, 0.625, 1.6) * _below_wavy_line(f1, f2, 1.4, 0.875, 1.6),
        _below_wavy_line(f1, f2, 1.0, 0.8, 1.5) * _below_wavy_line(f1, f2, 1.8, 1.125, 1.6),
    )


@kernel
def mw12(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    d = _biased_distance(x, 2)
    F[0], F[1] = d * x[0], d * mw12_shape(x[0])
    G[0], G[1] = mw12_constraints(F[0], F[1])


@formula
def mw13_shape(t: Real) -> Real:
    return 5 - np.exp(t) - 0.5 * np.abs(np.sin(3 * np.pi * t))


@formula
def mw13_constraints(f1: Real, f2: Real) -> tuple[Real, Real]:
    room = 5 - 0.5 * np.sin(3 * np.pi * f1) - f2
    return -(room - (1 + f1 + f1 * f1 / 2)) * (room - (1 + 0.7 * f1)), (room - np.exp(f1)) * (room - (1 + 0.4 * f1))


@kernel
def mw13(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    d = _multimodal_distance(x, 2)
    F[0], F[1] = d * x[0], d * mw13_shape(x[0])
    G[0], G[1] = mw13_constraints(F[0], F[1])


@formula
def mw14_wave(position: Real) -> Real:
    return 1.5 * np.sin(1.1 * np.pi * position * position)


@kernel
def mw14(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    last = len(F) - 1
    height = ceiling = 0.0
    for i in range(last):
        F[i] = x[i]
        wave = mw14_wave(x[i])
        height += 6 - math.exp(x[i]) - wave
        ceiling += 5.1 - x[i] - x[i] ** 2 / 2 - wave
    F[last] = _linked_distance(x, len(F)) * height / last
    G[0] = F[last] - ceiling / last
