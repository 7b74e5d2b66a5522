"""pymoo's problems as ppskit's."""

import functools
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError, warn
from ppskit._basics.settings import conform
from ppskit._core.problem.definition import Problem
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Variable

# pymoo declares a permutation as it does free integers. Of these problems of its own, the meaning is known.
_PERMUTATION_PROBLEMS = {
    "pymoo.problems.single.flowshop_scheduling.FlowshopScheduling",
    "pymoo.problems.single.traveling_salesman.TravelingSalesman",
}


def from_pymoo(problem: Any, *, permutation: bool | None = None) -> Problem:
    """A pymoo problem, vectorised or elementwise, as a `Problem`. The two share G ≤ 0 and H = 0.

    `vtype=int` makes every variable an integer, and mixed variables (`vars`) give a named problem, whose outputs
    are f1, …, g1, … and h1, …. The front does not come along, since pymoo downloads
    many of its fronts; pass `problem.pareto_front()` to `igd` yourself.

    An elementwise problem is evaluated one point at a time. If it has an `elementwise_runner` of its own, it gets
    whole batches, so that the runner can share them out.

    Args:
        problem: An instance of a pymoo problem.
        permutation: Whether a point is an order of 0, …, n_var − 1. pymoo's problems do not declare that. True gives
            a named problem with one `Permutation`, called x. By default it is true for pymoo's flow shop and
            travelling salesman, and other integer problems get a warning if their bounds suggest a permutation.

    Example:
        >>> from pymoo.problems.multi import BNH
        >>> from_pymoo(BNH())
        Problem('BNH', n_variables=2, n_objectives=2, n_inequalities=2)
    """
    if not all(hasattr(problem, name) for name in ("n_obj", "n_ieq_constr", "n_eq_constr", "evaluate")):
        raise InputError(f"from_pymoo needs an instance of a pymoo problem, not {problem!r}")
    permutation = conform("permutation", bool | None, permutation)
    if getattr(problem, "vars", None):
        if permutation:
            raise InputError(f"{problem.name()} has mixed variables (vars), so it cannot take permutation=True")
        return _mixed(problem)
    if permutation or (permutation is None and _is_known_permutation(problem)):
        return _permutation(problem)
    if problem.xl is None or problem.xu is None:
        raise InputError(f"{problem.name()} has no bounds (xl, xu), and ppskit searches a box")
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    is_whole = isinstance(problem.vtype, type) and issubclass(problem.vtype, int | np.integer | np.bool_)
    if permutation is None and is_whole and _has_bounds_of_permutation(problem):
        warn(
            f"the variables of {problem.name()} are taken as free integers, so a point may repeat a value. "
            "If a point is a permutation, give permutation=True to from_pymoo; if not, give permutation=False"
        )
    letters = [letter for letter, count in counts.items() if count]
    vectorized = _takes_batches(problem)
    bind = functools.partial if vectorized else _PointByPoint
    return Problem(
        bind(_evaluate, problem, letters, is_whole),
        lower=problem.xl,
        upper=problem.xu,
        n_objectives=counts["F"],
        n_inequalities=counts["G"],
        n_equalities=counts["H"],
        vectorized=vectorized,
        integers=range(problem.n_var if is_whole else 0),
        name=problem.name(),
    )


def _evaluate(problem: Any, letters: list[str], is_whole: bool, X: np.ndarray) -> Any:
    return problem.evaluate(X.astype(problem.vtype) if is_whole else X, return_values_of=letters)


class _PointByPoint(functools.partial[Any]):
    """Calls a function of a batch with one point.

    Checkpoints and studies know a problem by its function's code and arguments. As a `partial`, this has the same
    fingerprint as the function of the batch, so that it does not matter to them which of the two was used.
    """

    def __call__(self, x: np.ndarray, /) -> Any:
        values = super().__call__(x[np.newaxis])
        if isinstance(values, tuple):
            return tuple(group[0] for group in values)
        return values[0]


def _takes_batches(problem: Any) -> bool:
    if not getattr(problem, "elementwise", False):
        return True
    return type(problem.elementwise_runner).__name__ != "LoopedElementwiseEvaluation"


def _is_known_permutation(problem: Any) -> bool:
    classes = {f"{each.__module__}.{each.__name__}" for each in type(problem).__mro__}
    # A subclass may have chosen another encoding, such as real numbers that it sorts.
    return bool(classes & _PERMUTATION_PROBLEMS) and problem.vtype is int


def _has_bounds_of_permutation(problem: Any) -> bool:
    """pymoo's users write either n − 1 or n as the upper bound of a permutation of n things."""
    n = problem.n_var
    if n < 3 or np.any(problem.xl != 0):
        return False
    return bool(np.all(problem.xu == n - 1) or np.all(problem.xu == n))


def _output_names(problem: Any) -> dict[str, list[str]]:
    counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    return {letter: [f"{letter.lower()}{i + 1}" for i in range(count)] for letter, count in counts.items()}


def _permutation(problem: Any) -> Problem:
    if problem.n_var < 1:
        raise InputError(f"{problem.name()} needs n_var, the length of its permutation")
    names = _output_names(problem)
    return Problem.named(
        functools.partial(_evaluate_permutation, problem, {letter: each for letter, each in names.items() if each}),
        variables={"x": Permutation(problem.n_var)},
        minimize=names["F"],
        at_most=dict.fromkeys(names["G"], 0),
        equal=dict.fromkeys(names["H"], 0),
        vectorized=_takes_batches(problem),
        name=problem.name(),
    )


def _evaluate_permutation(problem: Any, names: dict[str, list[str]], /, x: Any) -> dict[str, Any]:
    """Return the outputs of one permutation, or of a batch that has one in each row."""
    found = problem.evaluate(np.atleast_2d(x), return_values_of=list(names), return_as_dictionary=True)
    outputs: dict[str, Any] = {}
    for letter in names:
        values = found[letter]
        if np.ndim(x) == 1:
            values = values[0]
        outputs.update(zip(names[letter], values.T, strict=True))
    return outputs


def _mixed(problem: Any) -> Problem:
    names = _output_names(problem)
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
