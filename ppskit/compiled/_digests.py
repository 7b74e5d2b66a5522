"""A digest of all that goes into a kernel's machine code.

It is taken from the objects in memory, which are what numba compiles: a file may have changed since it was imported,
and a notebook has none.
"""

import enum
import functools
import hashlib
import inspect
import sys
import weakref
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import Signature, builtin_registry
from numba.extending import _Intrinsic

_VERSIONED = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their content
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.dtype)
_first_digests: weakref.WeakKeyDictionary[FunctionType, str] = weakref.WeakKeyDictionary()


class Untraceable(Exception):
    """The code depends on something whose changes would go unnoticed."""


def digest(value: object) -> str:
    return _Walk().digest(value)


class _Walk:
    def __init__(self) -> None:
        self._functions: dict[FunctionType, str] = {}

    def digest(self, value: Any) -> str:
        if type(value) in _LITERALS or isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, FunctionType) and not _is_versioned(value.__globals__.get("__name__")):
            return self._of_function(value)
        return self._of_all(type(value).__name__, *_ingredients(value))

    def _of_all(self, *values: object) -> str:
        return hashlib.sha256(repr([self.digest(value) for value in values]).encode()).hexdigest()

    def _of_function(self, function: FunctionType) -> str:
        if function not in self._functions:
            self._functions[function] = function.__qualname__  # for a call of itself
            self._functions[function] = now = self._of_all(*_of_function(function))
            if _first_digests.setdefault(function, now) != now:
                raise Untraceable  # a global has changed, and numba may still hold code with its old value
        return self._functions[function]


def _ingredients(value: Any) -> tuple[Any, ...]:
    match value:
        case enum.Enum():
            return type(value), value.name
        case tuple() | list():
            return getattr(value, "_fields", None), *value
        case dict():
            return tuple(value.items())
        case frozenset() | set():
            return tuple(sorted(map(digest, value)))
        case np.ndarray() | np.generic() if not value.dtype.hasobject:
            return value.dtype, value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        case CodeType():
            stars = value.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)  # a profiler changes other flags
            arguments = value.co_argcount, value.co_kwonlyargcount, stars, value.co_varnames
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, *arguments
        case ModuleType():
            return (value.__name__,)
        case Dispatcher():
            return _of_dispatcher(value)
        case _Intrinsic():
            return (value._defn,)
        case Signature():
            return value.return_type, value.args
        case types.Type():
            return _of_numba_type(value)
        case type() if issubclass(value, enum.Enum):
            return value.__module__, value.__qualname__, {member.name: member.value for member in value}
        case type() if issubclass(value, tuple) and hasattr(value, "_fields"):
            return value.__module__, value.__qualname__, value._fields, getattr(value, "_field_defaults", None)
        case type() if issubclass(value, BaseException):
            return value.__module__, value.__qualname__
        case np.ufunc():
            return (value.__name__,)
    return _of_library_object(value)


def _of_function(function: FunctionType) -> tuple[Any, ...]:
    names = sorted(set(_names(function.__code__)))
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    attributes = list(_attributes([*used.values(), *enclosed], names, set()))
    defaults = function.__defaults__, function.__kwdefaults__
    name = function.__module__, function.__qualname__
    return name, function.__code__, defaults, used, enclosed, attributes, list(_overloads(function))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _attributes(values: list[Any], names: list[str], seen: set[ModuleType]) -> Iterator[dict[str, Any]]:
    """What `names` may reach in the modules among `values`, as in `package.module.helper`."""
    for module in values:
        if isinstance(module, ModuleType) and module not in seen and not _is_versioned(module.__name__):
            seen.add(module)
            yield (found := {name: getattr(module, name) for name in names if hasattr(module, name)})
            yield from _attributes(list(found.values()), names, seen)


def _overloads(function: FunctionType) -> Iterator[tuple[Any, ...]]:
    """What `overload` or `register_jitable` has told numba to compile in the place of `function`."""
    for template in _templates(len(builtin_registry.globals)).get(id(function), ()):
        if not hasattr(template, "_overload_func"):
            raise Untraceable
        written_by_numba = _is_versioned(template._overload_func.__globals__["__name__"])
        yield template._jit_options, None if written_by_numba else template._overload_func


@functools.lru_cache(maxsize=1)
def _templates(count: int) -> dict[int, list[Any]]:
    """numba's first `count` declarations, by their function's id. They are only ever added to."""
    templates: dict[int, list[Any]] = {}
    for function, kind in builtin_registry.globals[:count]:
        templates.setdefault(id(function), []).extend(getattr(kind, "templates", ()))
    return templates


def _of_dispatcher(dispatcher: Any) -> tuple[Any, ...]:
    if dispatcher.overloads and dispatcher.py_func not in _first_digests:
        raise Untraceable  # compiled earlier, with whatever its globals were then
    return dispatcher.py_func, dispatcher.targetoptions, dispatcher.locals


def _of_numba_type(kind: Any) -> tuple[Any, ...]:
    if isinstance(kind, types.BaseTuple):
        return getattr(kind, "instance_class", None), *kind.types
    if isinstance(kind, types.EnumMember):
        return (kind.instance_class,)
    if isinstance(kind, types.Omitted):
        return (kind.value,)
    if isinstance(kind, types.Number | types.Boolean | types.Array | types.NoneType | types.UnicodeType | types.Record):
        return (kind.name,)
    raise Untraceable


def _is_versioned(module: object) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in _VERSIONED


def _of_library_object(value: Any) -> tuple[str, str]:
    module, name = getattr(value, "__module__", ""), getattr(value, "__name__", "")
    if not _is_versioned(module) or getattr(sys.modules.get(module), name, None) is not value:
        raise Untraceable
    return module, name
