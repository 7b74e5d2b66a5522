"""The single-objective problems of CEC 2006 (Liang et al.) that SDC embeds.

Each takes its variables, padded with zeros, and returns its objective and the sum of its violations.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppskit.compiled import kernel

Variables = tuple[float, ...]
Values = tuple[float, float]


class Inner(NamedTuple):
    """The optimum is the rounded one of SDC's official program."""

    optimum: float
    lower: Sequence[float]
    upper: Sequence[float]


BY_NUMBER = {
    1: Inner(-15, [0] * 13, [1] * 9 + [100] * 3 + [1]),
    2: Inner(-0.803619, [0] * 20, [10] * 20),
    3: Inner(-1, [0] * 10, [1] * 10),
    5: Inner(5126.4981, [0, 0, -0.55, -0.55], [1200, 1200, 0.55, 0.55]),
    6: Inner(-6961.81388, [13, 0], [100, 100]),
    9: Inner(680.6300573, [-10] * 7, [10] * 7),
    10: Inner(7049.248, [100, 1000, 1000] + [10] * 5, [10000] * 3 + [1000] * 5),
    11: Inner(0.75, [-1, -1], [1, 1]),
    12: Inner(-1, [0] * 3, [10] * 3),
    14: Inner(-47.7648884595, [0] * 10, [10] * 10),
    15: Inner(961.7150222899, [0] * 3, [10] * 3),
    18: Inner(-0.8660254038, [-10] * 8 + [0], [10] * 8 + [20]),
    19: Inner(32.6555929502, [0] * 15, [10] * 15),
    24: Inner(-5.5080132716, [0, 0], [3, 4]),
}
ZEROS = (0.0,) * max(len(inner.lower) for inner in BY_NUMBER.values())

_ENERGIES_14 = (-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179)
_A_19 = np.array(
    [
        (-16, 0, -3.5, 0, 0, 2, -1, -1, 1, 1),
        (2, -2, 0, -2, -9, 0, -1, -2, 2, 1),
        (0, 0, 2, 0, -2, -4, -1, -3, 3, 1),
        (1, 0.4, 0, -4, 1, 0, -1, -2, 4, 1),
        (0, 2, 0, -1, -2.8, 0, -1, -1, 5, 1),
    ]
)
_B_19 = np.array([-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])
_C_19 = np.array(
    [
        (30, -20, -10, 32, -10),
        (-20, 39, -6, -31, 32),
        (-10, -6, 10, -6, -10),
        (32, -31, -6, 39, -20),
        (-10, 32, -10, -20, 30),
    ]
)
_D_19, _E_19 = (4, 8, 10, 6, 2), (-15, -27, -36, -18, -12)


@kernel
def _above(inequality: float) -> float:
    return max(inequality, 0.0)


@kernel
def _off(equality: float) -> float:
    return _above(abs(equality) - 1e-4)


@kernel
def _g01(y: Variables) -> Values:
    objective = violation = 0.0
    for i in range(13):
        objective += 5 * (y[i] - y[i] * y[i]) if i < 4 else -y[i]
    for a in range(3):
        b = (a + 1) % 3
        violation += _above(2 * (y[a] + y[b]) + y[9 + a] + y[9 + b] - 10)
        violation += _above(y[9 + a] - 8 * y[a]) + _above(y[9 + a] - 2 * y[2 * a + 3] - y[2 * a + 4])
    return objective, violation


@kernel
def _g02(y: Variables) -> Values:
    fourth_powers = weighted = total = 0.0
    cosines = product = 1.0
    for i in range(20):
        squared = math.cos(y[i]) ** 2
        fourth_powers, cosines = fourth_powers + squared * squared, cosines * squared
        weighted, total, product = weighted + (i + 1) * y[i] * y[i], total + y[i], product * y[i]
    objective = -abs(fourth_powers - 2 * cosines) / math.sqrt(1e-30 + weighted)
    return objective, _above(0.75 - product) + _above(total - 150)


@kernel
def _g03(y: Variables) -> Values:
    product, squares = 1.0, 0.0
    for i in range(10):
        product, squares = product * y[i], squares + y[i] * y[i]
    return -1e5 * product, _off(squares - 1)


@kernel
def _g05(y: Variables) -> Values:
    y1, y2, y3, y4 = y[:4]
    violation = _above(y3 - y4 - 0.55) + _above(y4 - y3 - 0.55)
    for a, b, demand in ((-y3, -y4, 894.8 - y1), (y3, y3 - y4, 894.8 - y2), (y4, y4 - y3, 1294.8)):
        violation += _off(1000 * math.sin(a - 0.25) + 1000 * math.sin(b - 0.25) + demand)
    return 3 * y1 + 1e-6 * y1**3 + 2 * y2 + 2e-6 / 3 * y2**3, violation


@kernel
def _g06(y: Variables) -> Values:
    y1, y2 = y[:2]
    violation = _above(100 - (y1 - 5) ** 2 - (y2 - 5) ** 2) + _above((y1 - 6) ** 2 + (y2 - 5) ** 2 - 82.81)
    return (y1 - 10) ** 3 + (y2 - 20) ** 3, violation


@kernel
def _g09(y: Variables) -> Values:
    y1, y2, y3, y4, y5, y6, y7 = y[:7]
    objective = (y1 - 10) ** 2 + 5 * (y2 - 12) ** 2 + y3**4 + 3 * (y4 - 11) ** 2 + 10 * y5**6
    return objective + 7 * y6**2 + y7**4 - 4 * y6 * y7 - 10 * y6 - 8 * y7, (
        _above(2 * y1**2 + 3 * y2**4 + y3 + 4 * y4**2 + 5 * y5 - 127)
        + _above(7 * y1 + 3 * y2 + 10 * y3**2 + y4 - y5 - 282)
        + _above(23 * y1 + y2**2 + 6 * y6**2 - 8 * y7 - 196)
        + _above(4 * y1**2 + y2**2 - 3 * y1 * y2 + 2 * y3**2 + 5 * y6 - 11 * y7)
    )


@kernel
def _g10(y: Variables) -> Values:
    y1, y2, y3, y4, y5, y6, y7, y8 = y[:8]
    return y1 + y2 + y3, (
        _above((y4 + y6) / 400 - 1)
        + _above((y5 + y7 - y4) / 400 - 1)
        + _above((y8 - y5) / 100 - 1)
        + _above(y1 * (100 - y6) + 833.33252 * y4 - 83333.333)
        + _above(y2 * (y4 - y7) + 1250 * (y5 - y4))
        + _above(y3 * (y5 - y8) + 1250000 - 2500 * y5)
    )


@kernel
def _g11(y: Variables) -> Values:
    return y[0] ** 2 + (y[1] - 1) ** 2, _off(y[1] - y[0] ** 2)


@kernel
def _g12(y: Variables) -> Values:
    from_centre = from_lattice = 0.0
    for i in range(3):
        from_centre += (y[i] - 5) ** 2
        from_lattice += (y[i] - min(max(np.rint(y[i]), 1.0), 9.0)) ** 2
    return from_centre / 100 - 1, _above(from_lattice - 0.0625)


@kernel
def _g14(y: Variables) -> Values:
    total = objective = 0.0
    for i in range(10):
        total += y[i]
    for i in range(10):
        objective += y[i] * (_ENERGIES_14[i] + math.log(1e-30 + y[i] / (1e-30 + total)))
    y1, y2, y3, y4, y5, y6, y7, y8, y9, y10 = y[:10]
    violation = _off(y1 + 2 * y2 + 2 * y3 + y6 + y10 - 2) + _off(y4 + 2 * y5 + y6 + y7 - 1)
    return objective, violation + _off(y3 + y7 + y8 + 2 * y9 + y10 - 1)


@kernel
def _g15(y: Variables) -> Values:
    y1, y2, y3 = y[:3]
    violation = _off(y1**2 + y2**2 + y3**2 - 25) + _off(8 * y1 + 14 * y2 + 7 * y3 - 56)
    return 1000 - y1**2 - 2 * y2**2 - y3**2 - y1 * (y2 + y3), violation


@kernel
def _g18(y: Variables) -> Values:
    """The area of a hexagon whose diagonals are at most 1."""
    o, a, b, c, p, q = (0.0, 0.0), y[0:2], y[2:4], y[4:6], y[6:8], (0.0, y[8])
    objective = violation = 0.0
    for start, end in ((o, b), (o, q), (o, c), (a, q), (a, c), (a, p), (b, c), (b, p), (p, q)):
        violation += _above((start[0] - end[0]) ** 2 + (start[1] - end[1]) ** 2 - 1)
    for area in (a[1] * b[0] - a[0] * b[1], -b[0] * q[1], c[0] * q[1], c[1] * p[0] - c[0] * p[1]):
        objective, violation = objective + area / 2, violation + _above(area)
    return objective, violation


@kernel
def _g19(y: Variables) -> Values:
    objective = violation = 0.0
    for i in range(10):
        objective -= _B_19[i] * y[i]
    for j in range(5):
        t, linear, coupled = y[10 + j], 0.0, 0.0
        for i in range(10):
            linear += _A_19[j, i] * y[i]
        for i in range(5):
            coupled += _C_19[j, i] * y[10 + i]
        objective += t * coupled + 2 * _D_19[j] * t**3
        violation += _above(linear - 2 * coupled - 3 * _D_19[j] * t**2 - _E_19[j])
    return objective, violation


@kernel
def _g24(y: Variables) -> Values:
    y1, y2 = y[:2]
    return -y1 - y2, _above(y2 - 2 - 2 * (y1 * (y1 - 2)) ** 2) + _above(y2 - 4 * ((y1 - 1) * (y1 - 3)) ** 2)


@kernel
def inner_values(number: int, y: Variables) -> Values:
    match number:
        case 1:
            return _g01(y)
        case 2:
            return _g02(y)
        case 3:
            return _g03(y)
        case 5:
            return _g05(y)
        case 6:
            return _g06(y)
        case 9:
            return _g09(y)
        case 10:
            return _g10(y)
        case 11:
            return _g11(y)
        case 12:
            return _g12(y)
        case 14:
            return _g14(y)
        case 15:
            return _g15(y)
        case 18:
            return _g18(y)
        case 19:
            return _g19(y)
    return _g24(y)
