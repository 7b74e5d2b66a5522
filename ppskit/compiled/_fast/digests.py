"""Computes a digest of all that goes into a kernel's machine code. The cache uses it as the name of the kernel's file.

A walk starts at the kernel's function, and follows its code, its constants, its global variables and the functions
that it calls. The walk visits the objects in memory, which are what numba compiles: a file may have changed since it
was imported, and a notebook has none. If it meets something whose changes it could miss, it raises `Untraceable`,
and the kernel is not cached.
"""

import dis
import enum
import functools
import hashlib
import inspect
import itertools
import sys
import weakref
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core.caching import NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import Signature, builtin_registry
from numba.extending import _Intrinsic

from ppskit.compiled._fast.extensions import IMPLICIT
from ppskit.compiled._fast.trusted_modules import is_library, is_ppskit

# Values of these types are fully described by their `repr`.
_LITERALS = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, np.dtype)
# These built-in functions can fetch a value that no name in the code shows.
_READS_UNSEEN = frozenset({"__import__", "eval", "exec", "globals", "input", "open"})

# Instructions of Python's bytecode.
_IMPORT = dis.opmap["IMPORT_NAME"]
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", *_ATTRIBUTE_LOADS)

# numba freezes the value of a global when it compiles. These two record what was seen before it did so.
_followed_overloads: set[type] = set()
_first_digests: weakref.WeakKeyDictionary[FunctionType, str] = weakref.WeakKeyDictionary()


class Untraceable(Exception):
    """The code depends on something whose changes would go unnoticed."""


class Trace(NamedTuple):
    """A digest, and what tells which extensions of numba the code behind it could use."""

    digest: str
    names: set[str]
    """The names of the global variables, attributes and functions that the code uses."""
    is_built_in: bool
    """Whether all its functions are ppskit's own."""


def digest(value: object) -> str:
    """Returns a digest of `value` and of all that it refers to, or raises `Untraceable`."""
    return _Walk().digest(value)


def trace(value: object) -> Trace:
    """Returns the digest of `value` with the names that were met on the way, or raises `Untraceable`."""
    walk = _Walk()
    value_digest = walk.digest(value)
    is_built_in = all(is_ppskit(function.__module__) for function in walk.functions)
    if not is_built_in:  # ppskit itself uses operators only on the types for which numba defines them
        walk.names.add(IMPLICIT)
    return Trace(value_digest, walk.names, is_built_in)


class _Walk:
    """One walk from a value through all that it refers to."""

    def __init__(self) -> None:
        self.functions: dict[FunctionType, str] = {}  # those met so far, with their digests
        self.names: set[str] = set()

    def digest(self, value: Any) -> str:
        if type(value) in _LITERALS or isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__")):
            return self._of_function(value)
        if callable(value):  # the code may know it by another name, as after `from numpy import sinc as f`
            self.names.add(getattr(value, "__name__", ""))
        return self._of_all(type(value).__name__, *_ingredients(value))

    def _of_all(self, *values: object) -> str:
        digests = [self.digest(value) for value in values]
        return hashlib.sha256(repr(digests).encode()).hexdigest()

    def _of_function(self, function: FunctionType) -> str:
        if function in self.functions:
            return self.functions[function]
        self.functions[function] = function.__qualname__  # stands in for the digest, if the function calls itself
        names = sorted(set(_names(function.__code__)))
        self.names.update(names)
        current = self._of_all(*_function_ingredients(function, names))
        self.functions[function] = current
        first = _first_digests.setdefault(function, current)
        if first != current:
            raise Untraceable  # a global has changed, and numba may still hold code with its old value
        return current


def _ingredients(value: Any) -> tuple[Any, ...]:
    """Returns the simpler values that together describe `value`."""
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
        case ModuleType() if is_library(value.__name__):  # `_function_ingredients` follows the others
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
        case np.ufunc() if _belongs_to_numpy(value):
            return (value.__name__,)
    return _of_library_object(value)


def _function_ingredients(function: FunctionType, names: list[str]) -> tuple[Any, ...]:
    """Returns the code of a function, its defaults, its overloads, and the values that its `names` stand for."""
    code = function.__code__
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        enclosed[name] = cell.cell_contents
    values = [*used.values(), *enclosed.values()]
    scopes = [used, enclosed, *_attributes(values, names, set())]
    module_names: set[str] = set()
    for scope in scopes:
        module_names.update(name for name, value in scope.items() if _is_followed_module(value))
    if not is_ppskit(function.__module__):
        _check_instructions(code, module_names)
    if module_names:
        scopes = [_with_modules_by_name(scope) for scope in scopes]
    defaults = function.__defaults__, function.__kwdefaults__
    return function.__module__, function.__qualname__, code, defaults, *scopes, *_overloads(function)


def _names(code: CodeType) -> Iterator[str]:
    """Yields the names of the globals and attributes that the code uses, also in its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _is_followed_module(value: object) -> bool:
    return isinstance(value, ModuleType) and not is_library(value.__name__)


def _attributes(values: list[Any], names: list[str], seen: set[ModuleType]) -> Iterator[dict[str, Any]]:
    """Yields what `names` may reach in the modules among `values`, as in `package.module.helper`."""
    for module in values:
        if _is_followed_module(module) and module not in seen:
            seen.add(module)
            found = {name: getattr(module, name) for name in names if hasattr(module, name)}
            yield found
            yield from _attributes(list(found.values()), names, seen)


def _with_modules_by_name(scope: dict[str, Any]) -> dict[str, Any]:
    """Replaces each module by its name, as its attributes are in scopes of their own."""
    replaced = dict(scope)
    for name, value in scope.items():
        if _is_followed_module(value):
            replaced[name] = ("module", value.__name__)
    return replaced


def _check_instructions(code: CodeType, module_names: set[str]) -> None:
    """Raises `Untraceable` if the code gets at values in a way that its names do not show.

    It can pass a module to another function. The Python part of an overload can also import, or read a file.
    """
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            _check_instructions(constant, module_names)
    opcodes = code.co_code[::2]  # each is followed by one byte of argument
    if not module_names and _READS_UNSEEN.isdisjoint(code.co_names) and _IMPORT not in opcodes:
        return  # the usual case, which is spared the slow disassembly
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for instruction, following in itertools.pairwise(instructions):
        name = instruction.argval
        if instruction.opcode == _IMPORT and not is_library(name):
            raise Untraceable
        if instruction.opname == "LOAD_GLOBAL" and name in _READS_UNSEEN:
            raise Untraceable
        if instruction.opname in _LOADS and name in module_names and following.opname not in _ATTRIBUTE_LOADS:
            raise Untraceable


def _overloads(function: FunctionType) -> Iterator[tuple[Any, ...]]:
    """Yields what `overload` or `register_jitable` has told numba to compile in the place of `function`."""
    templates = _templates(len(builtin_registry.globals))
    for template in templates.get(id(function), ()):
        if not hasattr(template, "_overload_func"):
            raise Untraceable
        if template._jit_options.get("cache"):
            raise Untraceable  # numba's own cache does not notice a change in another file
        if template._compiled_overloads and template not in _followed_overloads:
            raise Untraceable  # compiled earlier, with whatever its globals were then
        _followed_overloads.add(template)
        if is_library(template._overload_func.__globals__["__name__"]):
            yield (template._jit_options,)
        else:
            yield template._jit_options, template._overload_func


@functools.lru_cache(maxsize=1)
def _templates(count: int) -> dict[int, list[Any]]:
    """Returns numba's first `count` declarations, by their function's id. numba only ever adds to them."""
    templates: dict[int, list[Any]] = {}
    for function, kind in builtin_registry.globals[:count]:
        templates.setdefault(id(function), []).extend(getattr(kind, "templates", ()))
    return templates


def _of_dispatcher(dispatcher: Any) -> tuple[Any, ...]:
    """Returns the ingredients of a kernel or of a `numba.njit` function."""
    if dispatcher.overloads and dispatcher.py_func not in _first_digests:
        raise Untraceable  # compiled earlier, with whatever its globals were then
    if not isinstance(dispatcher._cache, NullCache):
        raise Untraceable  # numba's own cache does not notice a change in another file
    compiler = dispatcher._compiler.pipeline_class.__module__
    if not is_library(compiler) and not is_ppskit(compiler):
        raise Untraceable
    return dispatcher.py_func, dispatcher.targetoptions, dispatcher.locals


def _of_numba_type(kind: Any) -> tuple[Any, ...]:
    """Returns the ingredients of the type of an argument. The name of a named tuple would not show its fields."""
    if isinstance(kind, types.BaseTuple):
        return getattr(kind, "instance_class", None), *kind.types
    if isinstance(kind, types.EnumMember):
        return (kind.instance_class,)
    if isinstance(kind, types.Omitted):
        return (kind.value,)
    if isinstance(kind, types.Number | types.Boolean | types.Array | types.NoneType | types.UnicodeType | types.Record):
        return (kind.name,)
    raise Untraceable


def _belongs_to_numpy(function: np.ufunc) -> bool:
    return getattr(np, function.__name__, None) is function


def _of_library_object(value: Any) -> tuple[str, str]:
    """Returns the module and the name of something that a trusted library defines, such as `math.sqrt`."""
    module = getattr(value, "__module__", "")
    name = getattr(value, "__name__", "")
    if not is_library(module) or getattr(sys.modules.get(module), name, None) is not value:
        raise Untraceable
    return module, name
