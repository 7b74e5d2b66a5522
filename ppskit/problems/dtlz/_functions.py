"""DTLZ (Deb et al., 2005), C-DTLZ (Jain and Deb, 2014) and DC-DTLZ (Li et al., 2019) as point kernels."""

import math

from ppskit.compiled import kernel
from ppskit.parts import Floats
from ppskit.problems._dtlz_parts import (
    place_on_simplex,
    place_on_sphere,
    rugged_distance,
    smooth_distance,
    squared_distance_to_anchor,
)


@kernel
def _dtlz1(x: Floats, F: Floats) -> float:
    """Writes the objectives and returns the distance, as `_dtlz3` does."""
    distance = 100 * rugged_distance(x[len(F) - 1 :])
    place_on_simplex(x, 0.5 * (1 + distance), F)
    return distance


@kernel
def _dtlz3(x: Floats, ruggedness: float, F: Floats) -> float:
    distance = ruggedness * rugged_distance(x[len(F) - 1 :])
    place_on_sphere(x, 1 + distance, F)
    return distance


@kernel
def _off_stripe(value: float) -> float:
    return 0.5 - math.cos(3 * math.pi * value)


@kernel
def _stripe_distance(distance: float, G: Floats) -> None:
    """DC2."""
    G[0] = _off_stripe(distance)
    G[1] = 0.5 - math.exp(-distance)


@kernel
def _stripe_positions_and_distance(x: Floats, distance: float, G: Floats) -> None:
    """DC3."""
    for k in range(len(G) - 1):
        G[k] = _off_stripe(x[k])
    G[-1] = _off_stripe(distance)


@kernel
def dtlz1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _dtlz1(x, F)


@kernel
def dtlz2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1 + smooth_distance(x[len(F) - 1 :]), F)


@kernel
def dtlz3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _dtlz3(x, 100.0, F)


@kernel
def dtlz4(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1 + smooth_distance(x[len(F) - 1 :]), F, 100)


@kernel
def c1dtlz1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    total = 0.5 * (1 + _dtlz1(x, F))
    G[0] = F[-1] / 0.6 + 2 * (total - F[-1]) - 1


@kernel
def c1dtlz3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    radius, squared_norm = constants[0], (1 + _dtlz3(x, 100.0, F)) ** 2
    G[0] = (squared_norm - 16) * (radius * radius - squared_norm)


@kernel
def c2dtlz2(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    place_on_sphere(x, 1 + smooth_distance(x[len(F) - 1 :]), F)
    radius, nearest = constants[0], math.inf
    for anchor in range(len(F) + 1):
        nearest = min(nearest, squared_distance_to_anchor(F, anchor))
    G[0] = nearest - radius * radius


@kernel
def c3dtlz4(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    norm = 1 + smooth_distance(x[len(F) - 1 :])
    place_on_sphere(x, norm, F, 100)
    for i in range(len(F)):
        G[i] = 1 - norm * norm + 0.75 * F[i] * F[i]


@kernel
def dc1dtlz1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _dtlz1(x, F)
    G[0] = _off_stripe(x[0])


@kernel
def dc1dtlz3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _dtlz3(x, 10.0, F)
    G[0] = _off_stripe(x[0])


@kernel
def dc2dtlz1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _stripe_distance(_dtlz1(x, F), G)


@kernel
def dc2dtlz3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _stripe_distance(_dtlz3(x, 10.0, F), G)


@kernel
def dc3dtlz1(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _stripe_positions_and_distance(x, _dtlz1(x, F), G)


@kernel
def dc3dtlz3(x: Floats, constants: Floats, F: Floats, G: Floats, H: Floats) -> None:
    _stripe_positions_and_distance(x, _dtlz3(x, 10.0, F), G)
