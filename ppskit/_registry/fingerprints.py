"""Tells whether a user's code is the same as it was in another process.

Checkpoints and study folders need this, so as not to mix the results of two different functions. `code_digest` reduces
a function or a class to nested lists of bytecode and plain values, and hashes their text. A `Fingerprint` adds a digest
of each value that the function can reach through its globals, its closure and, for a method, its `self`.

Some changes go unnoticed: in the items of a `set`, under dict keys that are neither text nor whole numbers, in an
array's shape alone, and in a class's inherited methods, static methods and properties.

Files store these digests. A change to what is hashed here, or to its order, makes all stored runs look different.
"""

import contextlib
import functools
import hashlib
import itertools
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

# A function may reach a very large amount of data, so the search for values is bounded. The bounds are a judgement:
# large enough for settings, and small enough to take little time.
_MAX_DEPTH = 6  # steps from the function to a value
_MAX_ENTRIES = 1000  # entries that are read from one list, dict or object
_MAX_VALUES = 10_000  # values in all

# A digest has this many hexadecimal digits, which are 64 bits.
_DIGEST_LENGTH = 16


def code_digest(thing: Any) -> str:
    """Returns a digest of a function or class: its code, and the plain values and functions that it refers to.

    Comments and line numbers do not count, and neither does the code of other modules. The content of lists and
    dicts does not count either, since they are often logs and counters. `Fingerprint` hashes those separately.
    """
    text = repr(_as_plain_values(thing, set()))
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


class Fingerprint:
    """Identifies a problem's function by its code, and by the settings that it keeps in lists, dicts and objects.

    A value that changes while the function runs is a log, a counter or a cache. It is left out from then on.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._digests = {path: _value_digest(value) for path, value in self._values()}
        self._code = code_digest(function)

    def record(self) -> dict[str, Any]:
        """Returns the fingerprint as data for a file. Values that have changed meanwhile are dropped for good."""
        unchanged = {}
        for path, value in self._values():
            if path in self._digests and self._digests[path] == _value_digest(value):
                unchanged[path] = self._digests[path]
        self._digests = unchanged
        return {"code": self._code, "data": self._digests}

    def matches(self, record: dict[str, Any]) -> bool:
        """Returns whether the function has the recorded code, and all the recorded values. It may have more values."""
        if record["code"] != self._code:
            return False
        return bool(record["data"].items() <= self._digests.items())

    def _values(self) -> Iterator[tuple[str, Any]]:
        reachable = _reachable_values(self._function, "", _MAX_DEPTH, set())
        return itertools.islice(reachable, _MAX_VALUES)


def _value_digest(value: Any) -> str:
    if isinstance(value, list):
        value = tuple(value)  # `code_digest` reads the items of a tuple, but not those of a list.
    return code_digest(value)


def _reachable_values(thing: Any, path: str, depth: int, seen: set[int]) -> Iterator[tuple[str, Any]]:
    """Yields each value that is at most `depth` steps from `thing`, with its path, such as ".self.limits"."""
    contents = _contents(_python_function(thing))
    if contents is None:
        yield path, thing
        return
    if depth == 0 or id(thing) in seen:
        return
    seen.add(id(thing))
    for name, value in itertools.islice(contents.items(), _MAX_ENTRIES):
        if isinstance(name, str | int):  # The text of another key may differ between processes.
            yield from _reachable_values(value, f"{path}.{name}", depth - 1, seen)


def _contents(thing: Any) -> dict[Any, Any] | None:
    """Returns what `thing` holds, by name or index. Returns None if it is to be hashed as a single value."""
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
        items = thing[:_MAX_ENTRIES]
        if all(isinstance(item, int | float | str) for item in items):
            return None
        return dict(enumerate(items))
    if hasattr(thing, "__dict__"):
        return dict(vars(thing))
    return None


def _as_plain_values(thing: Any, seen: set[int]) -> Any:
    """Returns what identifies `thing`, as nested plain values whose text is the same in every process.

    `seen` holds the ids of the functions and classes that were visited, so that a recursive function does not loop.
    """
    thing = _python_function(thing)
    if thing is None or isinstance(thing, int | float | str | bytes | np.generic):
        return thing
    if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        return hashlib.sha256(thing.tobytes()).hexdigest()
    if isinstance(thing, tuple):
        return [_as_plain_values(item, seen) for item in thing]
    if isinstance(thing, frozenset):
        return sorted(repr(_as_plain_values(item, seen)) for item in thing)
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_names, _as_plain_values(thing.co_consts, seen)
    if isinstance(thing, functools.partial):
        keywords = tuple(thing.keywords.items())
        return _as_plain_values((thing.func, thing.args, keywords), seen)
    if isinstance(thing, types.MethodType):
        return _as_plain_values(thing.__func__, seen)
    if id(thing) in seen:
        return None
    if isinstance(thing, types.FunctionType):
        return _function_as_plain_values(thing, seen)
    if isinstance(thing, type):
        return _class_as_plain_values(thing, seen)
    if callable(thing):
        return _as_plain_values(type(thing), seen)
    return type(thing).__name__


def _function_as_plain_values(function: types.FunctionType, seen: set[int]) -> Any:
    seen.add(id(function))
    keyword_defaults = function.__kwdefaults__ or {}
    defaults = (function.__defaults__, tuple(keyword_defaults.items()))
    referred_to = _referred_to(function).values()
    return _as_plain_values((function.__code__, defaults, *referred_to), seen)


def _class_as_plain_values(cls: type, seen: set[int]) -> Any:
    """Returns the name and the methods of a class."""
    seen.add(id(cls))
    methods = own_methods(cls)
    return cls.__name__, [_as_plain_values(methods[name], seen) for name in sorted(methods)]


def own_methods(cls: type) -> dict[str, types.FunctionType]:
    """Returns the plain methods that the class itself defines. Of the special methods, only `__call__` is included."""
    methods = {}
    for name, value in vars(cls).items():
        is_special = name.startswith("__") and name != "__call__"
        if isinstance(value, types.FunctionType) and not is_special:
            methods[name] = value
    return methods


def _python_function(thing: Any) -> Any:
    """Returns the Python function behind one that numba has compiled. Anything else is returned as it is."""
    if callable(thing):
        return getattr(thing, "py_func", thing)
    return thing


def _referred_to(function: types.FunctionType) -> dict[str, Any]:
    """Returns the globals that a function names, and the variables that it closes over.

    Global functions and classes that come from other modules are left out.
    """
    values = {}
    for name in _names_in(function.__code__):
        if name not in function.__globals__:
            continue
        value = function.__globals__[name]
        if not callable(value) or getattr(value, "__module__", None) == function.__module__:
            values[name] = value

    cells = function.__closure__ or ()
    for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    return values


def _names_in(code: types.CodeType) -> Iterator[str]:
    """Yields the names that the code uses, with those in its comprehensions, lambdas and inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)
