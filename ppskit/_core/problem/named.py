"""The pieces of `Problem.named`: limits as columns of G and H, and functions that take keywords."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.problem.labelled_values import by_label
from ppskit._core.problem.outputs import Term
from ppskit._core.problem.return_values import brief
from ppskit.variables._encoding import ByKeyword, Encoding

Limits = Mapping[str, float | Sequence[float]]

_DEFAULT_TOLERANCE = 1e-4


def limit_terms(field: str, limits: Limits | None, sign: float) -> list[Term]:
    if limits is not None and not isinstance(limits, Mapping):
        raise InputError(f"{field} must be a dict from outputs to numbers, as {{'stress': 100}}, not {limits!r}")
    terms = []
    for output, given in (limits or {}).items():
        place, kind = f"{field}[{output!r}]", tuple[float, ...] if np.ndim(given) else float
        limit = conform(place, kind, list(given) if np.ndim(given) else given)  # type: ignore[arg-type]
        if not np.size(limit) or not np.isfinite(limit).all():
            raise InputError(f"{place} must be a finite number or a list of them, not {given!r}")
        terms.append(Term(conform(f"a name in {field}", str, output), limit, sign))
    return terms


def limit_names(terms: Sequence[Term], relation: str) -> list[str]:
    """As "stress <= 100". They hold the limits in full, so a checkpoint can tell by them that one has changed."""
    return [
        f"{output}{f'[{i}]' if isinstance(limits, tuple) else ''} {relation} {repr(limit).removesuffix('.0')}"
        for output, limits, _ in terms
        for i, limit in enumerate(limits if isinstance(limits, tuple) else [limits])
    ]


def tolerances_of(given: float | Limits, equalities: Sequence[Term]) -> Any:
    if not isinstance(given, Mapping):
        return given
    for name in given.keys() - (outputs := {term.output for term in equalities}):
        raise InputError(unknown_name("equality in equality_tolerance", name, outputs))
    each = [(given.get(term.output, _DEFAULT_TOLERANCE), term.size) for term in equalities]
    return [one for numbers, size in each for one in (numbers if np.ndim(numbers) else [numbers] * size)]  # type: ignore[union-attr]


def by_keyword(field: str, function: Callable[..., Any], encoding: Encoding) -> ByKeyword:
    """A function that cannot take the variables is refused now, not counted as failing at every point."""
    if not callable(function):
        raise InputError(f"{field} must be callable, not {function!r}")
    try:
        signature = inspect.signature(function, follow_wrapped=False)
        signature.bind(**encoding.variables)
    except ValueError:  # compiled code may not say what it takes
        pass
    except TypeError as error:
        variables = ", ".join(encoding.variables)
        raise InputError(f"{field} must take the variables by keyword ({variables}), but: {error}") from None
    return ByKeyword(function, encoding)


def mended_by_name(repair: ByKeyword, X: Floats) -> Floats:
    """The point or points, with the variables that the repair returns in place of their own."""
    returned, encoding = repair(X), repair.encoding
    if (values := by_label(returned, is_table=X.ndim == 2)) is None:
        raise InputError(f"repair must return a dict of the variables that it mends, not {brief(returned)}")
    for name in values.keys() - encoding.variables.keys():
        raise InputError(unknown_name("variable from repair", name, encoding.variables))
    try:
        if X.ndim == 1:
            return encoding.encode(values, X)
        for name in (name for name, each in values.items() if not hasattr(each, "__len__") or len(each) != len(X)):
            raise InputError(f"{name} needs an entry for each of the {len(X)} points")
        columns = {name: list(column) for name, column in values.items()}
        return np.array(
            [encoding.encode({name: each[i] for name, each in columns.items()}, x) for i, x in enumerate(X)]
        )
    except InputError as error:
        raise InputError(f"in what repair returned, {error}") from None
