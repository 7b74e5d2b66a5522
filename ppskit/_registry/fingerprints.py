"""Telling whether a user's code is the same as it was, in another process."""

import contextlib
import functools
import hashlib
import itertools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

_MAX_DEPTH = 6
_MAX_ENTRIES = 1000


def code_digest(thing: Any) -> str:
    """A digest of a function or class: its code, and the plain values and functions that it refers to.

    Comments and line numbers do not count. Neither do other modules, nor lists and dicts that a function
    closes over, which are more often its logs and counters than its settings.
    """
    return hashlib.sha256(repr(_essence(thing, set())).encode()).hexdigest()[:16]


class Fingerprint:
    """A problem's function: its code, and the settings that it keeps in lists, dicts and objects.

    What changes while the function runs is a log, a counter or a cache, and is left out from then on.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._digests = {path: _data_digest(value) for path, value in self._holdings()}
        self._code = code_digest(function)

    def record(self) -> dict[str, Any]:
        self._digests = {
            path: self._digests[path]
            for path, value in self._holdings()
            if path in self._digests and self._digests[path] == _data_digest(value)
        }
        return {"code": self._code, "data": self._digests}

    def matches(self, record: dict[str, Any]) -> bool:
        return bool(record["code"] == self._code and record["data"].items() <= self._digests.items())

    def _holdings(self) -> Iterator[tuple[str, Any]]:
        return itertools.islice(_holdings(self._function, "", _MAX_DEPTH, set()), 10 * _MAX_ENTRIES)


def _data_digest(value: Any) -> str:
    return code_digest(tuple(value) if isinstance(value, list) else value)


def _holdings(thing: Any, path: str, depth: int, seen: set[int]) -> Iterator[tuple[str, Any]]:
    """The values that can be reached from `thing`, each with the way to it."""
    members = _members(getattr(thing, "py_func", thing) if callable(thing) else thing)
    if members is None:
        yield path, thing
    elif depth and id(thing) not in seen:
        seen.add(id(thing))
        for name, value in itertools.islice(members.items(), _MAX_ENTRIES):
            if isinstance(name, str | int):
                yield from _holdings(value, f"{path}.{name}", depth - 1, seen)


def _members(thing: Any) -> dict[Any, Any] | None:
    if isinstance(thing, dict):
        return dict(thing)
    if isinstance(thing, types.FunctionType):
        return _referred_to(thing)
    if isinstance(thing, types.MethodType):
        return {"self": thing.__self__, "function": thing.__func__}
    if isinstance(thing, functools.partial):
        return {"function": thing.func, **dict(enumerate(thing.args)), **thing.keywords}
    if isinstance(thing, type | types.ModuleType | np.ndarray):
        return None
    if isinstance(thing, list | tuple):
        holds_more = not all(isinstance(item, int | float | str) for item in thing[:_MAX_ENTRIES])
        return dict(enumerate(thing[:_MAX_ENTRIES])) if holds_more else None
    return dict(vars(thing)) if hasattr(thing, "__dict__") else None


def _essence(thing: Any, seen: set[int]) -> Any:
    thing = getattr(thing, "py_func", thing) if callable(thing) else thing
    if thing is None or isinstance(thing, int | float | str | bytes | np.generic):
        return thing
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return hashlib.sha256(thing.tobytes()).hexdigest()
    if isinstance(thing, tuple):
        return [_essence(item, seen) for item in thing]
    if isinstance(thing, frozenset):
        return sorted(repr(_essence(item, seen)) for item in thing)
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_names, _essence(thing.co_consts, seen)
    if isinstance(thing, functools.partial):
        return _essence((thing.func, thing.args, tuple(thing.keywords.items())), seen)
    if isinstance(thing, types.MethodType):
        return _essence(thing.__func__, seen)
    if id(thing) in seen:
        return None
    if isinstance(thing, types.FunctionType):
        seen.add(id(thing))
        defaults = thing.__defaults__, tuple((thing.__kwdefaults__ or {}).items())
        return _essence((thing.__code__, defaults, *_referred_to(thing).values()), seen)
    if isinstance(thing, type):
        seen.add(id(thing))
        own = sorted((name, value) for name, value in vars(thing).items() if name[:2] != "__" or name == "__call__")
        return thing.__name__, [_essence(value, seen) for _, value in own if isinstance(value, types.FunctionType)]
    return _essence(type(thing), seen) if callable(thing) else type(thing).__name__


def _referred_to(function: types.FunctionType) -> dict[str, Any]:
    """The globals that a function names, but for other modules' code, and what it closes over."""
    found = {name: function.__globals__[name] for name in _names_in(function.__code__) if name in function.__globals__}
    values = {
        name: value
        for name, value in found.items()
        if not callable(value) or getattr(value, "__module__", None) == function.__module__
    }
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # not yet assigned
            values[name] = cell.cell_contents
    return values


def _names_in(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:  # comprehensions, lambdas and inner functions
        if isinstance(inner, types.CodeType):
            yield from _names_in(inner)
