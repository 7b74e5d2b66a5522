"""The errors that ppskit raises, and the wording that they share."""

import difflib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_MOST_CHOICES = 20

# What other libraries call things, where the nearest spelling would be the wrong advice.
_OUR_WORDS = {
    **dict.fromkeys(("bounds", "xl", "lb"), "lower"),
    **dict.fromkeys(("xu", "ub"), "upper"),
    **dict.fromkeys(("constraints", "n_constraints", "n_constr", "n_ieq_constr"), "n_inequalities"),
    **dict.fromkeys(("budget", "generations", "n_gen", "termination"), "evaluations"),
    "n_eq_constr": "n_equalities",
    "population_size": "engine.population_size",
    "backbone": "engine",
    "pop_size": "engine.population_size",
}


class PPSKitError(Exception):
    """Base of every error that ppskit raises on purpose. The message names the cause.

    Example:
        >>> import ppskit
        >>> try:
        ...     ppskit.get_problem("lircmop15")
        ... except ppskit.PPSKitError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(PPSKitError, ValueError):
    """A name, a setting, an argument or a function's return value is not acceptable.

    Example:
        >>> import ppskit
        >>> try:
        ...     ppskit.switches.BudgetShare(2)
        ... except ppskit.InputError as error:
        ...     print(error)
        BudgetShare.share must be from 0 to 1, not 2
    """


class FileError(InputError):
    """A file cannot be read or written as asked. The file is left as it was.

    Example:
        >>> import ppskit
        >>> try:
        ...     ppskit.Result.load("missing.result")
        ... except ppskit.FileError as error:
        ...     print("missing.result" in str(error))
        True
    """


class EvaluationError(PPSKitError, RuntimeError):
    """The problem's function raised, its worker died, or the whole first population failed.

    Attributes:
        points: The points concerned, one a row.
        result: What the run had found until then, or None if there was nothing yet.

    Example:
        >>> import ppskit
        >>> problem = ppskit.Problem(lambda x: 1 / 0, lower=0, upper=[1, 1], n_objectives=2)
        >>> try:
        ...     ppskit.minimize(problem, evaluations=100, seed=1)
        ... except ppskit.EvaluationError as error:
        ...     print(error.points.shape, repr(error.__cause__))
        (1, 2) ZeroDivisionError('division by zero')
    """

    def __init__(self, message: str, points: Any = None) -> None:
        super().__init__(message)
        self.points = points
        self.result: Any = None


class PPSKitWarning(UserWarning):
    """Something that a user should know, though the work goes on.

    Example:
        >>> import warnings, ppskit
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     algorithm = ppskit.get_algorithm("moead-cdp", {"push": "cdp"})  # it has no push stage
        >>> caught[0].category.__name__
        'PPSKitWarning'
    """


class UnknownKeywordError(InputError, TypeError):
    """A misspelt keyword. Also a TypeError, as Python's own would be."""


def warn(message: str) -> None:
    """A `PPSKitWarning` that points at the line which called into ppskit, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("ppskit.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, PPSKitWarning, stacklevel=level)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unknown_name(what: str, name: object, valid: Iterable[str], prefix: str = "") -> str:
    """One line that refuses `name` and offers the nearest valid one or, if none is near, the choices."""
    names, refusal = sorted(valid), f"unknown {what} {prefix + str(name) if prefix else name!r}"
    if not names:
        return f"{refusal}; there are none to choose from"
    nearest = _OUR_WORDS.get(str(name))
    if nearest not in names:
        nearest = _nearest(str(name).lower(), names)
    more = f" and {len(names) - _MOST_CHOICES} more" if len(names) > _MOST_CHOICES else ""
    choices = f" (choices: {', '.join(prefix + each for each in names[:_MOST_CHOICES])}{more})"
    if nearest is None:
        return refusal + choices
    return f"{refusal}; did you mean {prefix + nearest!r}?{choices if 1 < len(names) <= 12 else ''}"


def _nearest(name: str, names: list[str]) -> str | None:
    """A name that is spelt much like this one, or holds it; None if nothing is near."""
    holding = [each for each in names if len(name) > 2 and name in each.lower()]
    return next(iter(difflib.get_close_matches(name, names, n=1) or sorted(holding, key=len)), None)


def suggests_keywords(function: Callable[P, T], owner: str | None = None) -> Callable[P, T]:
    """Make a misspelt keyword of `function` an error that offers the nearest valid one."""
    valid = frozenset(inspect.signature(function).parameters) - {"self", "cls"}
    owner = owner or function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        for keyword in kwargs:
            if keyword in valid:
                continue
            if keyword in ("population_size", "pop_size") and valid & {"algorithm", "overrides"}:
                advice = "pass overrides to get_algorithm, as in get_algorithm('auto', {'engine.population_size': 100})"
                raise UnknownKeywordError(f"{owner} has no keyword {keyword!r}; {advice}")
            raise UnknownKeywordError(unknown_name(f"{owner} keyword", keyword, valid))
        return function(*args, **kwargs)

    return checked
