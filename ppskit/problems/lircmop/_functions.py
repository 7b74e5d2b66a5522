"""LIR-CMOP1–14 as point kernels (Fan et al., Soft Computing 23, 2019). Comments count variables from 1."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._dtlz_parts import place_on_sphere, smooth_distance
from ppskit.problems._formula import Real, concave, convex, formula

SHIFT = 0.7057
SCALE = 1.7057
_ROOT_HALF = math.sqrt(0.5)

# The centre and axes of each ellipse, and the level of each wave.
ELLIPSES_5 = (1.6, 1.6, 2.0, 4.0), (2.5, 2.5, 2.0, 8.0)
ELLIPSES_6 = (1.8, 1.8, 2.0, 8.0), (2.8, 2.8, 2.0, 8.0)
ELLIPSES_7_AND_8 = (1.2, 1.2, 2.0, 6.0), (2.25, 2.25, 2.5, 12.0), (3.5, 3.5, 2.5, 10.0)
ELLIPSE_9, WAVE_9 = (1.4, 1.4, 1.5, 6.0), 2.0
ELLIPSE_10, WAVE_10 = (1.1, 1.2, 2.0, 4.0), 1.0
ELLIPSE_11, WAVE_11 = (1.2, 1.2, 1.5, 5.0), 2.1
ELLIPSE_12, WAVE_12 = (1.6, 1.6, 1.5, 6.0), 2.5

Ellipse = tuple[float, float, float, float]


@formula
def ellipse(f1: Real, f2: Real, geometry: Ellipse) -> Real:
    """Positive inside an ellipse about (p, q) whose axes lie along and across the diagonal."""
    p, q, a, b = geometry
    along, across = (f1 - p) + (f2 - q), (f1 - p) - (f2 - q)
    return 0.1 - along * along * (0.5 / (a * a)) - across * across * (0.5 / (b * b))


@formula
def wave(f1: Real, f2: Real, level: float) -> Real:
    """Positive below a sine wave that runs across the diagonal."""
    return level - (f1 + f2) * _ROOT_HALF + np.sin(4 * np.pi * _ROOT_HALF * (f1 - f2))


@kernel
def _distances_from_one_angle(x: Floats) -> tuple[float, float]:
    """How far the odd variables are from sin(πx₁/2), and the even ones from its cosine."""
    sine, cosine = math.sin(math.pi / 2 * x[0]), math.cos(math.pi / 2 * x[0])
    odd = even = 0.0
    for i in range(2, len(x), 2):
        odd += (x[i] - sine) * (x[i] - sine)
    for i in range(1, len(x), 2):
        even += (x[i] - cosine) * (x[i] - cosine)
    return odd, even


@kernel
def _distances_from_growing_angles(x: Floats) -> tuple[float, float]:
    """The same for sin jθ and cos jθ, θ = πx₁/2n. Angle addition saves a library call for each variable."""
    angle = math.pi / 2 * x[0] / len(x)
    sin_1, cos_1 = math.sin(angle), math.cos(angle)
    sin_2, cos_2 = 2 * sin_1 * cos_1, 1 - 2 * sin_1 * sin_1
    sin_j, cos_j = sin_2, cos_2
    odd = even = 0.0
    for j in range(2, len(x) + 1, 2):
        offset = x[j - 1] - cos_j
        even += offset * offset
        if j < len(x):
            offset = x[j] - (sin_j * cos_1 + cos_j * sin_1)
            odd += offset * offset
        sin_j, cos_j = sin_j * cos_2 + cos_j * sin_2, cos_j * cos_2 - sin_j * sin_2
    return odd, even


@kernel
def _narrow_band(x: Floats, shape: float, F: Floats, G: Floats) -> None:
    """Problems 1–4: both distances must lie in [0.5, 0.51]."""
    odd, even = _distances_from_one_angle(x)
    F[0] = x[0] + odd
    F[1] = shape + even
    G[0] = (odd - 0.5) * (odd - 0.51)
    G[1] = (even - 0.5) * (even - 0.51)


@kernel
def _shifted_objectives(x: Floats, shape: float, F: Floats) -> None:
    """Problems 5–8."""
    odd, even = _distances_from_growing_angles(x)
    F[0] = x[0] + 10 * odd + SHIFT
    F[1] = shape + 10 * even + SHIFT


@kernel
def _outside_ellipses(ellipses: tuple[Ellipse, ...], F: Floats, G: Floats) -> None:
    """Problems 5–8."""
    for k, geometry in enumerate(ellipses):
        G[k] = ellipse(F[0], F[1], geometry)


@kernel
def _ellipse_and_wave(x: Floats, shape: float, geometry: Ellipse, level: float, F: Floats, G: Floats) -> None:
    """Problems 9–12."""
    odd, even = _distances_from_growing_angles(x)
    F[0] = SCALE * x[0] * (1 + 10 * odd)
    F[1] = SCALE * shape * (1 + 10 * even)
    G[0] = ellipse(F[0], F[1], geometry)
    G[1] = wave(F[0], F[1], level)


@kernel
def _sphere_behind_shells(x: Floats, F: Floats, G: Floats) -> float:
    """Problems 13 and 14. Returns the squared radius."""
    radius = SCALE + 10 * smooth_distance(x[2:])
    place_on_sphere(x, radius, F)
    squared = radius * radius
    G[0] = (squared - 4) * (9 - squared)
    G[1] = (squared - 3.24) * (3.61 - squared)
    return squared


@kernel
def lircmop1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _narrow_band(x, concave(x[0]), F, G)


@kernel
def lircmop2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _narrow_band(x, convex(x[0]), F, G)


@kernel
def lircmop3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _narrow_band(x, concave(x[0]), F, G)
    G[2] = 0.5 - math.sin(20 * math.pi * x[0])


@kernel
def lircmop4(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _narrow_band(x, convex(x[0]), F, G)
    G[2] = 0.5 - math.sin(20 * math.pi * x[0])


@kernel
def lircmop5(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _shifted_objectives(x, convex(x[0]), F)
    _outside_ellipses(ELLIPSES_5, F, G)


@kernel
def lircmop6(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _shifted_objectives(x, concave(x[0]), F)
    _outside_ellipses(ELLIPSES_6, F, G)


@kernel
def lircmop7(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _shifted_objectives(x, convex(x[0]), F)
    _outside_ellipses(ELLIPSES_7_AND_8, F, G)


@kernel
def lircmop8(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _shifted_objectives(x, concave(x[0]), F)
    _outside_ellipses(ELLIPSES_7_AND_8, F, G)


@kernel
def lircmop9(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _ellipse_and_wave(x, concave(x[0]), ELLIPSE_9, WAVE_9, F, G)


@kernel
def lircmop10(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _ellipse_and_wave(x, convex(x[0]), ELLIPSE_10, WAVE_10, F, G)


@kernel
def lircmop11(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _ellipse_and_wave(x, convex(x[0]), ELLIPSE_11, WAVE_11, F, G)


@kernel
def lircmop12(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _ellipse_and_wave(x, concave(x[0]), ELLIPSE_12, WAVE_12, F, G)


@kernel
def lircmop13(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _sphere_behind_shells(x, F, G)


@kernel
def lircmop14(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    squared_radius = _sphere_behind_shells(x, F, G)
    G[2] = (squared_radius - 2.56) * (3.0625 - squared_radius)
