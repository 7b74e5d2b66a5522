"""The errors that ppskit raises, and the wording that they share."""

import difflib
import functools
import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# What other libraries call things, where the nearest spelling would be the wrong advice.
_OUR_WORDS = {
    **dict.fromkeys(("bounds", "xl", "lb"), "lower"),
    **dict.fromkeys(("xu", "ub"), "upper"),
    **dict.fromkeys(("constraints", "n_constraints", "n_constr", "n_ieq_constr"), "n_inequalities"),
    **dict.fromkeys(("budget", "generations", "n_gen", "termination"), "evaluations"),
    "n_eq_constr": "n_equalities",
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


def unknown_name(what: str, name: object, valid: Iterable[str]) -> str:
    """One line that refuses `name` and offers the nearest valid one."""
    names = sorted(valid)
    if not names:
        return f"unknown {what} {name!r}; there are none to choose from"
    nearest = _OUR_WORDS.get(str(name))
    if nearest not in names:
        nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0)[0]
    choices = f" (choices: {', '.join(names)})" if 1 < len(names) <= 12 else ""
    return f"unknown {what} {name!r}; did you mean {nearest!r}?{choices}"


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
