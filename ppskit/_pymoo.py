"""pymoo's problems as ppskit's."""

import functools
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.problem import Problem
from ppskit.variables import Binary, Choice, Integer, Real, Variable


def from_pymoo(problem: Any) -> Problem:
    """A pymoo problem, vectorised or elementwise, as a `Problem`. The two share G ≤ 0 and H = 0.

    `vtype=int` makes every variable an integer, and mixed variables (`vars`) give a named problem, whose outputs
    are f1, …, g1, … and h1, …. The front does not come along, since pymoo downloads
    many of its fronts; pass `problem.pareto_front()` to `igd` yourself.

    Example:
        >>> from pymoo.problems.multi import BNH
        >>> from_pymoo(BNH())
        Problem('BNH', n_variables=2, n_objectives=2, n_inequalities=2)
    """
    if not all(hasattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr", "evaluate")):
        raise InputError(f"from_pymoo needs an instance of a pymoo problem, not {problem!r}")
    if getattr(problem, "vars", None):
        return _mixed(problem)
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


def _mixed(problem: Any) -> Problem:
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    names = {letter: [f"{letter.lower()}{i + 1}" for i in range(count)] for letter, count in counts.items()}
    return Problem.named(
        functools.partial(_evaluate_mixed, problem, {letter: each for letter, each in names.items() if each}),
        variables={str(name): _variable(name, variable) for name, variable in problem.vars.items()},
        minimize=names["F"],
        at_most=dict.fromkeys(names["G"], 0),
        equal=dict.fromkeys(names["H"], 0),
        name=problem.name(),
    )


def _variable(name: Any, variable: Any) -> Variable:
    kinds = {each.__name__ for each in type(variable).__mro__}
    if "Binary" in kinds:
        return Binary()
    if "Choice" in kinds:
        return Choice(variable.options)
    if not kinds & {"Real", "Integer"} or any(bound is None for bound in variable.bounds):
        raise InputError(f"pymoo's variable {name!r} must be Binary, a Choice, or Real or Integer with both bounds")
    return (Integer if "Integer" in kinds else Real)(*variable.bounds)


def _evaluate_mixed(problem: Any, names: dict[str, list[str]], /, **values: Any) -> dict[str, float]:
    point = np.array([dict(zip(problem.vars, values.values(), strict=True))])
    found = problem.evaluate(point, return_values_of=list(names), return_as_dictionary=True)
    return {name: value for letter in names for name, value in zip(names[letter], found[letter][0], strict=True)}
