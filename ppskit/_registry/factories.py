"""Gets a problem or an algorithm out of what a name stands for.

In the registry that is a function. In a user's file it may be a function too, or the finished object.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from ppskit._basics.errors import InputError, UnknownKeywordError, unknown_name
from ppskit._registry.descriptions import annotations_of

T = TypeVar("T")


def make(source: Any, cls: type[T], name: str, options: dict[str, Any]) -> T:
    """Returns `source(**options)`, or `source` itself if it cannot be called so. Raises unless that is a `cls`."""
    _check_options(source, name, options)
    made = source(**options) if _can_call(source, options) else source
    if not isinstance(made, cls):
        raise InputError(f"{name} must be a ppskit.{cls.__name__}, or a function that returns one, not {made!r}")
    return made


def _check_options(source: Any, name: str, options: dict[str, Any]) -> None:
    valid = {}
    if callable(source):
        parameters = inspect.signature(source).parameters.values()
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            return
        valid = annotations_of(source)
    for option in options:
        if option not in valid:
            raise UnknownKeywordError(unknown_name(f"{name} option", option, valid))


def _can_call(source: Callable[..., Any], options: dict[str, Any]) -> bool:
    try:
        inspect.signature(source).bind(**options)
    except TypeError:
        return False
    return True
