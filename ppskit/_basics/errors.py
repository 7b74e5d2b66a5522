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
    """Base of every error that ppskit raises on purpose. The message names the cause."""


class InputError(PPSKitError, ValueError):
    """A name, a setting, an argument or a function's return value is not acceptable."""


class FileError(InputError):
    """A file cannot be read or written as asked. The file is left as it was."""


class EvaluationError(PPSKitError, RuntimeError):
    """The problem's function raised, its worker died, or the whole first population failed.

    Attributes:
        points: The points concerned, one a row.
        result: What the run had found until then, or None if there was nothing yet.
    """

    def __init__(self, message: str, points: Any = None) -> None:
        super().__init__(message)
        self.points = points
        self.result: Any = None


class PPSKitWarning(UserWarning):
    """Something that a user should know, though the work goes on."""


class UnknownKeywordError(InputError, TypeError):
    """A misspelt keyword. Also a TypeError, as Python's own would be."""


def warn(message: str) -> None:
    """A `PPSKitWarning` that points at the line which called into ppskit, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("ppskit."):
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
