"""SDC1–15 as one point kernel, which its constants turn into each of them.

The first m variables set a direction. The next n, folded with some of the rest, are those of an inner problem.
The rest set a distance. The inner problem's error and the distance both add to the radius.
"""

import math

import numpy as np

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._dtlz_parts import versine
from ppskit.problems._formula import Real, formula
from ppskit.problems.sdc._inner import BY_NUMBER, ZEROS, Variables, inner_values

LINEAR, COSINE = range(2)  # a fold or a link
SPHERE, MAX, RASTRIGIN, GRIEWANK, ACKLEY = range(5)  # a distance
LENS, RING, SHELL = range(3)  # the feasible directions and lengths: the authors' shapes A, B and C

_INNER, _INNER_SIZE, _OPTIMUM, _FOLD, _DISTANCE, _SHAPE, _SIZE, _BOX = range(8)


def constants_of(number: int, fold: int, link: int, distance: int, shape: int, size: float, n_rest: int) -> list[float]:
    """Seven settings, each inner variable's bounds, and the factor of each variable that is linked to x₁."""
    optimum, lower, upper = BY_NUMBER[number]
    n_linked = math.ceil(n_rest / 2)
    shares = np.arange(1, n_linked + 1) / n_linked
    factors = 1 + (np.cos(np.pi / 2 * shares) if link == COSINE else shares)
    return [number, len(lower), optimum, fold, distance, shape, size, *np.ravel([lower, upper], "F"), *factors]


@formula
def below_line(w1: Real, w2: Real, size: float) -> Real:
    return size * (1 - w1) - w2


@formula
def inside_ring(squared_length: Real, angle: Real, size: float) -> Real:
    return (size - 0.2 * np.sin(4 * angle) ** 8) ** 2 - squared_length


@kernel
def _inner_variables(u: Floats, box: Floats, fold: int) -> Variables:
    """A tuple that is filled from its end, as a kernel cannot allocate an array."""
    y, n = ZEROS, len(box) // 2
    for j in range(n - 1, -1, -1):
        share = u[j]
        if j + n < len(u):
            for i in range(j + n, len(u), n):
                share += u[i]
            share -= 0.5 * math.floor(2 * share)
            share = math.cos(math.pi * share) if fold == COSINE else 1 - 2 * share
        y = (box[2 * j] + (box[2 * j + 1] - box[2 * j]) * share,) + y[:-1]  # noqa: RUF005 - numba cannot unpack
    return y


@kernel
def _distance(rest: Floats, factors: Floats, x1: float, kind: int) -> float:
    n, n_free = len(rest), len(rest) - len(factors)
    squares = largest = ripples = 0.0
    product = 1.0
    for i in range(n):
        z = 10 * (rest[i] if i < n_free else factors[i - n_free] * rest[i] - x1)
        squares, largest = squares + z * z, max(largest, abs(z))
        if kind == GRIEWANK:
            product *= math.cos(z / math.sqrt(i + 1))
        elif kind in (RASTRIGIN, ACKLEY):
            ripples += versine(z)
    if kind == GRIEWANK:
        return squares / 4000 - product + 1
    if kind == ACKLEY:
        return 20 - 20 * math.exp(-0.2 * math.sqrt(squares / n)) - math.exp(1 - ripples / n) + math.e
    return largest if kind == MAX else squares + 10 * ripples


@kernel
def _angle(opposite: float, adjacent: float) -> float:
    """The official program takes 1 radian for 0/0."""
    return math.atan2(opposite, adjacent) if opposite or adjacent else 1.0


@kernel
def _place(x: Floats, lift: float, shape: int, size: float, F: Floats, G: Floats) -> None:
    scale = 2 if shape == RING else 4
    w1, w2, w3 = scale * x[0], scale * x[1], scale * x[2] if shape == SHELL else 0.0
    squared = w1 * w1 + w2 * w2 + w3 * w3
    radius, angle = 1 + (1 - squared) ** 2 + lift, _angle(math.hypot(w2, w3), w1)
    F[0], F[1] = radius * math.cos(angle), radius * math.sin(angle)
    if shape == LENS:
        G[0], G[1] = size**2 * w1**2 + w2**2 - size**2, below_line(w1, w2, size)
    elif shape == RING:
        G[0], G[1] = squared - (size + 0.05 + 0.4 * math.sin(4 * angle) ** 16) ** 2, inside_ring(squared, angle, size)
    else:
        turn = _angle(w3, w2)
        F[1], F[2] = F[1] * math.cos(turn), F[1] * math.sin(turn)
        G[0], G[1] = 0.5 - squared, -2 - squared


@kernel
def sdc(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    m, n = len(F), int(constants[_INNER_SIZE])
    box, factors = constants[_BOX : _BOX + 2 * n], constants[_BOX + 2 * n :]
    y = _inner_variables(x[m : m + n + len(factors)], box, int(constants[_FOLD]))
    objective, G[2] = inner_values(int(constants[_INNER]), y)
    error = objective - constants[_OPTIMUM]
    distance = _distance(x[m + n :], factors, x[0], int(constants[_DISTANCE]))
    lift = (0.0 if abs(error) <= 1e-3 else error) + (0.0 if distance < 1e-8 else distance)
    _place(x, lift, int(constants[_SHAPE]), constants[_SIZE], F, G)
