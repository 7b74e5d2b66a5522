"""RCM30–35 and RCM50, power electronics and dispatch, as point kernels."""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats

# The harmonics that distort are 6j ± 1 for j from 1 to 16. Slip: the official program leaves out 89.
_PAIRS = 16
_WEIGHTS = np.array([0.0 if k in (0, 89) else k**-4.0 for k in range(6 * _PAIRS + 2)])
_WEIGHTS /= _WEIGHTS[5::6].sum() + _WEIGHTS[7::6].sum()

# A row for each generator, with the coefficients of 1, x and x².
_FUEL = np.array(
    [
        (756.7988, 38.539, 0.15247),
        (451.3251, 46.1591, 0.10587),
        (1243.5311, 38.3055, 0.03546),
        (1049.9977, 40.3965, 0.02803),
        (1356.6592, 38.2704, 0.01799),
        (1658.5696, 36.3278, 0.02111),
    ]
)
_EMISSIONS = np.repeat([(13.8593, 0.32767, 0.00419), (40.2669, -0.54551, 0.00683), (42.8955, -0.51116, 0.00461)], 2, 0)
_LINE_LOSSES = 1e-6 * np.array(
    [
        (140, 17, 15, 19, 26, 22),
        (17, 60, 13, 16, 15, 20),
        (15, 13, 65, 17, 24, 19),
        (19, 16, 17, 71, 30, 25),
        (26, 15, 24, 30, 69, 32),
        (22, 20, 19, 25, 32, 85),
    ]
)


@kernel
def _harmonics(degrees: Floats, signs: Floats, side: int, amplitudes: Floats) -> float:
    """Writes Σ sign·cos kθ for k = 6j + side, and returns it for k = 1. Turning by 6θ saves a cosine for each k."""
    for j in range(_PAIRS):
        amplitudes[j] = 0.0
    fundamental = 0.0
    for i in range(len(degrees)):
        angle = degrees[i] * (math.pi / 180)
        unit = complex(math.cos(angle), math.sin(angle))
        cube = unit * unit * unit
        phasor, turn = complex(signs[i] * unit.real, side * signs[i] * unit.imag), cube * cube
        fundamental += phasor.real
        for j in range(_PAIRS):
            phasor *= turn
            amplitudes[j] += phasor.real
    return fundamental


@kernel
def inverter(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """RCM30–35. The constants are the wanted fundamental, then the sign of each switching."""
    distortion = fundamental = 0.0
    for side in (-1, 1):
        fundamental = _harmonics(x, constants[1:], side, G)  # a kernel cannot allocate, so G lends its room
        for j in range(_PAIRS):
            distortion += _WEIGHTS[6 * (j + 1) + side] * G[j] * G[j]
    F[0], F[1] = math.sqrt(distortion), (fundamental - constants[0]) ** 2
    for i in range(len(G)):
        G[i] = x[i] - x[i + 1] + 1e-6


@kernel
def rcm50(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """As the official program computes a single point. In a batch, it mixes the rows."""
    F[0], F[1], H[0] = 0.0, 0.0, -1200.0
    for i, output in enumerate(x):
        F[0] += _FUEL[i, 0] + output * (_FUEL[i, 1] + output * _FUEL[i, 2])
        F[1] += _EMISSIONS[i, 0] + output * (_EMISSIONS[i, 1] + output * _EMISSIONS[i, 2])
        H[0] += output
        for k in range(len(x)):
            H[0] -= _LINE_LOSSES[i, k] * output * x[k]
