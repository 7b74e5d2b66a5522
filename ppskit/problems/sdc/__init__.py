"""The SDC suite (Qiao et al., IEEE Trans. Evol. Comput. 28, 2024), as the competitions of CEC 2024–26 compute it."""

import numpy as np

from ppskit import Problem
from ppskit.problems._building import Factory, as_factory, benchmark, front_from, variable_count
from ppskit.problems.sdc._fronts import reference_set
from ppskit.problems.sdc._functions import (
    ACKLEY,
    COSINE,
    GRIEWANK,
    LENS,
    LINEAR,
    MAX,
    RASTRIGIN,
    RING,
    SHELL,
    SPHERE,
    constants_of,
    sdc,
)
from ppskit.problems.sdc._inner import BY_NUMBER

_DISTANCES = {
    SPHERE: "a quadratic",
    MAX: "a maximum",
    RASTRIGIN: "Rastrigin's",
    GRIEWANK: "Griewank's",
    ACKLEY: "Ackley's",
}


def _factory(name: str, inner: int, fold: int, link: int, distance: int, shape: int, size: float = 1) -> Factory:
    m = 3 if shape == SHELL else 2
    n_leading = m + len(BY_NUMBER[inner].lower)

    def build(*, n_variables: int = 30) -> Problem:
        n = variable_count(n_variables, n_leading + 1)
        constants = constants_of(inner, fold, link, distance, shape, size, n - n_leading)
        front = front_from(reference_set, shape, size)
        return benchmark(
            sdc, constants, name=name, lower=0, upper=np.ones(n), n_objectives=m, n_inequalities=3, front=front
        )

    return as_factory(build, name, f"The constraints of CEC 2006's G{inner:02}, and {_DISTANCES[distance]} distance.")


FACTORIES: tuple[Factory, ...] = (
    _factory("sdc1", 1, LINEAR, COSINE, MAX, LENS),
    _factory("sdc2", 2, COSINE, LINEAR, SPHERE, RING),
    _factory("sdc3", 3, LINEAR, LINEAR, GRIEWANK, LENS, 1.5),
    _factory("sdc4", 6, LINEAR, COSINE, GRIEWANK, RING, 1.15),
    _factory("sdc5", 9, COSINE, COSINE, RASTRIGIN, LENS, 1.9),
    _factory("sdc6", 10, COSINE, COSINE, ACKLEY, RING, 1.25),
    _factory("sdc7", 11, COSINE, LINEAR, ACKLEY, LENS),
    _factory("sdc8", 12, COSINE, LINEAR, RASTRIGIN, RING),
    _factory("sdc9", 14, LINEAR, COSINE, RASTRIGIN, LENS, 1.5),
    _factory("sdc10", 18, LINEAR, COSINE, MAX, RING, 1.15),
    _factory("sdc11", 19, LINEAR, LINEAR, SPHERE, LENS, 1.9),
    _factory("sdc12", 24, COSINE, LINEAR, RASTRIGIN, RING, 1.15),
    _factory("sdc13", 15, COSINE, LINEAR, ACKLEY, RING, 1.25),
    _factory("sdc14", 5, COSINE, LINEAR, SPHERE, LENS, 1.5),
    _factory("sdc15", 1, LINEAR, COSINE, MAX, SHELL),
)
