"""RCM22–29, chemical engineering and process design, as point kernels. Slips are kept, and noted."""

from math import exp, log

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems.rcm._rounding import nearest


@kernel
def rcm22(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    product_1, product_2, feed_1, feed_2, direct_1, direct_2 = x[0], x[1], x[2], x[3], x[4], x[5]
    pooled_1, pooled_2, quality = x[6], x[7], x[8]
    F[0] = 6 * feed_1 + 16 * feed_2 - 9 * product_1 - 15 * product_2
    F[1] = 10 * (direct_1 + direct_2)
    G[0] = pooled_1 * quality + 2 * direct_1 - 2.5 * product_1
    G[1] = pooled_2 * quality + 2 * direct_2 - 1.5 * product_2
    H[0] = pooled_1 + pooled_2 - feed_1 - feed_2
    H[1] = product_1 - direct_1 - pooled_1
    H[2] = product_2 - direct_2 - pooled_2
    H[3] = quality * (pooled_1 + pooled_2) - 3 * feed_1 - feed_2


@kernel
def rcm24(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slip: two heat balances are objectives, so the front exists only through the equalities' tolerance."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9 = x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7], x[8]
    F[0], F[1], F[2] = 35 * (x1**0.6 + x2**0.6), 200 * x1 * x4 - x3, 200 * x2 * x6 - x5
    H[0], H[1] = x3 - 1e4 * (x7 - 100), x5 - 1e4 * (300 - x7)
    H[2], H[3] = x3 - 1e4 * (600 - x8), x5 - 1e4 * (900 - x9)
    H[4] = x4 * (log(abs(x8 - 100) + 1e-6) - log(abs(600 - x7) + 1e-6)) + x7 - x8 + 500
    H[5] = x6 * (log(abs(x9 - x7) + 1e-6) - log(600)) + x7 - x9 + 600


@kernel
def rcm25(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    switch = nearest(x[1])
    F[0], F[1] = 2 * x[0] + switch, -(x[0] ** 2) - switch
    G[0], G[1] = F[1] + 1.25, x[0] + switch - 1.6


@kernel
def rcm26(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    switch = nearest(x[2])
    F[0], F[1] = 2 * x[0] + x[1] - switch, x[0] * switch - x[0] ** 2 - x[1]
    G[0] = x[1] - x[0] + switch
    H[0] = x[0] - 2 * exp(-x[1])


@kernel
def rcm27(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    """Slips: the switch x₃ is not rounded, and the second constraint's limit is 1 for −1."""
    F[0], F[1] = 5 * (x[0] - 0.5) ** 2 - 0.7 * x[2] + 0.8, x[0] - x[2]
    G[0], G[1], G[2] = -exp(x[0] - 0.2) - x[1], x[1] + 1.1 * x[2] - 1, F[1] - 0.2


@kernel
def rcm28(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    feed_1, feed_2, volume_1, volume_2, total_feed = x[0], x[1], x[2], x[3], x[6]
    uses_1, uses_2 = nearest(x[4]), nearest(x[5])
    output_1, output_2 = 0.9 * feed_1 * (1 - exp(-0.5 * volume_1)), 0.8 * feed_2 * (1 - exp(-0.4 * volume_2))
    F[0] = 7.5 * uses_1 + 5.5 * uses_2 + 7 * volume_1 + 6 * volume_2 + 5 * total_feed
    F[1] = feed_1 + feed_2
    G[0], G[1] = volume_1 - 10 * uses_1 - 1e-6, volume_2 - 10 * uses_2
    G[2], G[3] = feed_1 - 20 * uses_1, feed_2 - 20 * uses_2
    H[0], H[1] = uses_1 + uses_2 - 1, output_1 + output_2 - 10
    H[2], H[3] = feed_1 + feed_2 - total_feed, uses_1 * output_1 + uses_2 * output_2 - 10


@kernel
def rcm29(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    x1, x2, x3 = x[0], x[1], x[2]
    a, b, c, d = nearest(x[3]), nearest(x[4]), nearest(x[5]), nearest(x[6])
    F[0] = (a - 1) ** 2 + (b - 1) ** 2 + (c - 1) ** 2 - log(1 + d + 1e-6)
    F[1] = (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2
    G[0], G[1] = x1 + x2 + x3 + a + b + c - 5, x1**2 + x2**2 + x3**2 + c**3 - 5.5
    G[2], G[3], G[4], G[5] = x1 + a - 1.2, x2 + b - 1.8, x3 + c - 2.5, x1 + d - 1.2
    G[6], G[7], G[8] = x2**2 + b**2 - 1.64, x3**2 + c**2 - 4.25, x3**2 + b**2 - 4.64
