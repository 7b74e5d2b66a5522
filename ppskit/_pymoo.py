"""pymoo's problems as ppskit's."""

import functools
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.problem import Problem


def from_pymoo(problem: Any) -> Problem:
    """A pymoo problem, vectorised or elementwise, as a `Problem`. The two share G ≤ 0 and H = 0.

    `vtype=int` makes every variable an integer. The front does not come along, since pymoo downloads
    many of its fronts; pass `problem.pareto_front()` to `igd` yourself.
    """
    if not all(hasattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr", "evaluate")):
        raise InputError(f"from_pymoo needs an instance of a pymoo problem, not {problem!r}")
    if getattr(problem, "vars", None):
        raise InputError("pymoo's mixed variables (`vars`) are not supported; write a Problem with `integers`")
    if problem.xl is None or problem.xu is None:
        raise InputError(f"{problem.name()} has no bounds (xl, xu), and ppskit searches a box")
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    is_whole = isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer | np.bool_)
    return Problem(
        functools.partial(_evaluate, problem, [letter for letter, count in counts.items() if count], is_whole),
        lower=problem.xl,
        upper=problem.xu,
        n_objectives=counts["F"],
        n_inequalities=counts["G"],
        n_equalities=counts["H"],
        vectorized=True,
        integers=range(problem.n_var if is_whole else 0),
        name=problem.name(),
    )


def _evaluate(problem: Any, letters: list[str], is_whole: bool, X: np.ndarray) -> Any:
    return problem.evaluate(X.astype(problem.vtype) if is_whole else X, return_values_of=letters)
