"""The small problems on which parts are tried. Each is a corner that real runs reach."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.problem.definition import Problem


def _cut_front(X: Floats) -> tuple[Floats, Floats]:
    """The objectives pull x2 down to 0, and the constraint asks for at least 0.5."""
    along, away = X.T
    return np.column_stack([along + away, 1 - along + away]), 0.5 - away


def _mostly_failing(X: Floats) -> tuple[Floats, Floats]:
    F, G = _cut_front(X)
    fails = np.sin(1000 * X.sum(axis=1)) < 0.6
    F[fails], G[fails] = np.nan, np.nan
    return F, G


def _mixed(X: Floats) -> tuple[Floats, Floats, Floats]:
    return X[:, :3] - 2, np.column_stack([X[:, 0] - X[:, 1], X[:, 2] - 2]), X[:, 3] - 1


def _problem(name: str, function: Callable[[Floats], Any], **fields: Any) -> Problem:
    usual: dict[str, Any] = {"lower": 0, "upper": [1, 1], "n_objectives": 2, "n_inequalities": 1}
    return Problem(function, name=name, vectorized=True, **usual | fields)


CUT_FRONT = _problem("a problem whose constraint cuts off the front", _cut_front)
MOSTLY_FAILING = _problem("a problem on which most evaluations fail", _mostly_failing)
PROBLEMS = (
    CUT_FRONT,
    _problem("a problem with nothing feasible", lambda X: (X, 1 + X[:, 0])),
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
