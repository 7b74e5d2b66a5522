"""Translates the arguments of `Problem.named` into those of an ordinary `Problem`.

The function of such a problem returns *outputs* by name, and the user sets limits on them: `at_most={"stress": 100}`.
Each limit becomes a `Term`, which makes columns of the inequalities G or the equalities H. Each of those columns gets
a name such as "stress <= 100". The function takes its variables by keyword, so it is wrapped in one that takes a point
as an array, a row of X.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.problem.arguments import DEFAULT_EQUALITY_TOLERANCE, check_callable
from ppskit._core.problem.output_reader import Term
from ppskit.variables._encoding import ByKeyword, Encoding

Limits = Mapping[str, float | Sequence[float]]
"""A number for each of some outputs. An output that is a vector has a list of numbers."""


def limit_terms(argument: str, limits: Limits | None, sign: float) -> list[Term]:
    """Checks `at_most`, `at_least` or `equal`, and returns a term for each output in it."""
    if limits is None:
        return []
    if not isinstance(limits, Mapping):
        raise InputError(f"{argument} must be a dict from outputs to numbers, as {{'stress': 100}}, not {limits!r}")
    terms = []
    for output, given in limits.items():
        limit = _checked_limit(f"{argument}[{output!r}]", given)
        name = conform(f"a name in {argument}", str, output)
        terms.append(Term(name, limit, sign))
    return terms


def _checked_limit(what: str, given: Any) -> float | tuple[float, ...]:
    is_vector = np.ndim(given) > 0
    if is_vector:
        numbers: tuple[float, ...] = conform(what, tuple[float, ...], list(given))
    else:
        number: float = conform(what, float, given)
        numbers = (number,)
    if not numbers or not np.isfinite(numbers).all():
        raise InputError(f"{what} must be a finite number or a list of them, not {given!r}")
    return numbers if is_vector else numbers[0]


def limit_names(terms: Sequence[Term], relation: str) -> list[str]:
    """Returns a name for each column of the terms, such as "stress <= 100" or "loads[2] >= 0.5".

    A name has all the digits of its limit, so a checkpoint can tell from the names that a limit has changed.
    """
    names = []
    for term in terms:
        if isinstance(term.limit, tuple):
            for entry, limit in enumerate(term.limit):
                names.append(f"{term.output}[{entry}] {relation} {_all_digits(limit)}")
        else:
            names.append(f"{term.output} {relation} {_all_digits(term.limit)}")
    return names


def _all_digits(number: float) -> str:
    return repr(number).removesuffix(".0")


def equality_tolerances(given: float | Limits, equalities: Sequence[Term]) -> Any:
    """Turns a dict of tolerances by output into a list with one per column of H. A single number stays as it is."""
    if not isinstance(given, Mapping):
        return given
    outputs = {term.output for term in equalities}
    for name in given:
        if name not in outputs:
            raise InputError(unknown_name("equality in equality_tolerance", name, outputs))

    tolerances: list[Any] = []
    for term in equalities:
        tolerance: Any = given.get(term.output, DEFAULT_EQUALITY_TOLERANCE)
        if np.ndim(tolerance) > 0:
            tolerances.extend(tolerance)
        else:
            tolerances.extend([tolerance] * term.size)
    return tolerances


def variable_column_names(encoding: Encoding, objective_names: Sequence[str]) -> list[str]:
    """Returns the names of the columns of X. A variable that is also an objective is marked, as names must differ."""
    return [f"{name} (variable)" if name in objective_names else name for name in encoding.column_names]


def by_keyword(argument: str, function: Callable[..., Any], encoding: Encoding) -> ByKeyword:
    """Wraps a function of named variables in a function of X.

    A function that cannot take the variables is refused now. Otherwise it would seem to fail at every point.
    """
    check_callable(argument, function)
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        signature.bind(**encoding.variables)
    except ValueError:  # compiled code may not say what it takes
        pass
    except TypeError as error:
        variables = ", ".join(encoding.variables)
        raise InputError(f"{argument} must take the variables by keyword ({variables}), but: {error}") from None
    return ByKeyword(function, encoding)
