"""The small problems on which parts are checked. Each shows a difficulty that real runs meet."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem

# An evaluation fails where a fast sine wave is below a threshold. That looks random, but depends only on the point.
_WAVE_FREQUENCY = 1000
_FAILURE_THRESHOLD = 0.6  # About 70% of the points fail.


def _cut_front(X: Floats) -> tuple[Floats, Floats]:
    """x1 moves along the front. The objectives pull x2 down to 0, and the constraint asks for at least 0.5."""
    x1, x2 = X.T
    return np.column_stack([x1 + x2, 1 - x1 + x2]), 0.5 - x2


def _twice_cut_front(X: Floats) -> tuple[Floats, Floats]:
    """Constraint 0 asks for an x2 of at least 0.75, and constraint 1 for at least 0.5."""
    F, G = _cut_front(X)
    return F, np.column_stack([G + 0.25, G])


def _mostly_failing(X: Floats) -> tuple[Floats, Floats]:
    F, G = _cut_front(X)
    fails = np.sin(_WAVE_FREQUENCY * X.sum(axis=1)) < _FAILURE_THRESHOLD
    F[fails] = np.nan
    G[fails] = np.nan
    return F, G


def _nothing_feasible(X: Floats) -> tuple[Floats, Floats]:
    return X, 1 + X[:, 0]


def _mixed(X: Floats) -> tuple[Floats, Floats, Floats]:
    F = X[:, :3] - 2
    G = np.column_stack([X[:, 0] - X[:, 1], X[:, 2] - 2])
    H = X[:, 3] - 1
    return F, G, H


def _problem(name: str, function: Callable[[Floats], Any], **fields: Any) -> Problem:
    """Returns a problem on the unit square with two objectives and one inequality, unless `fields` say otherwise."""
    usual: dict[str, Any] = {"lower": 0, "upper": [1, 1], "n_objectives": 2, "n_inequalities": 1}
    return Problem(function, name=name, vectorized=True, **usual | fields)


CUT_FRONT = _problem("a problem whose constraint cuts off the front", _cut_front)
TWICE_CUT_FRONT = _problem("a problem with two constraints that cut off the front", _twice_cut_front, n_inequalities=2)
MOSTLY_FAILING = _problem("a problem on which most evaluations fail", _mostly_failing)

# Every part is run on these.
PROBLEMS = (
    CUT_FRONT,
    _problem("a problem with nothing feasible", _nothing_feasible),
    _problem("a problem with constant objectives and no constraints", np.zeros_like, n_inequalities=0),
    _problem(
        "a problem with three objectives, an integer and an equality",
        _mixed,
        upper=[3, 3, 3, 2],
        n_objectives=3,
        n_inequalities=2,
        n_equalities=1,
        integers=[3],
        maximize=[1],
    ),
    MOSTLY_FAILING,
)


def on_cut_front(X: Floats) -> Population:
    """Returns the points with their values on `CUT_FRONT`."""
    F, G = _cut_front(X)
    return Population(X, F, G[:, None])


def excellent_points(count: int) -> Population:
    """Returns feasible points for `CUT_FRONT`, whose made-up objectives dominate those of every real point."""
    X = np.column_stack([np.linspace(0.1, 0.9, count), np.full(count, 0.75)])
    real = on_cut_front(X)
    return Population(X, real.F - 2, real.G)  # Real objectives lie between 0 and 2.
