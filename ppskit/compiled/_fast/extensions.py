"""Finds code that other packages, or the user, have added to numba.

An example is an `overload` of a NumPy function, of an operator or of a method of arrays. No global variable leads
from a kernel to such code, so the digest does not follow it. A kernel that may contain it is not stored on disk.
The search goes through numba's registries, and keeps what neither a trusted library nor ppskit has put there.
"""

import functools
from collections.abc import Iterator
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np
from numba.core import imputils
from numba.core.typing import templates
from numba.extending import _Intrinsic

from ppskit.compiled._fast.trusted_modules import is_library, is_ppskit

IMPLICIT = "<implicit>"
"""The name of all that code can use without naming it, such as an operator or a conversion."""


class Extension(NamedTuple):
    """One addition to numba."""

    names: frozenset[str]
    """Code can use the extension only through one of these names."""
    source: Any
    """The function or class that implements it."""
    overload: Any = None
    """numba's template, if the extension is an `overload`."""

    def may_be_in_use(self) -> bool:
        """Returns False if it is certain that no kernel of this process contains the extension."""
        if self.overload is None:
            return True
        # numba notes the argument types for which it has compiled the overload.
        return any(_are_standard(argument_types) for argument_types in self.overload._compiled_overloads)


def extensions_named(names: set[str]) -> list[Extension]:
    """Returns the extensions that code with these `names` may use."""
    typing = templates.builtin_registry
    lowering = imputils.builtin_registry
    sizes = (len(typing.globals), len(typing.attributes), len(lowering.functions), len(lowering.casts))
    return [extension for extension in _all_extensions(sizes) if extension.names & names]


@functools.lru_cache(maxsize=1)
def _all_extensions(_sizes: tuple[int, ...]) -> list[Extension]:
    """Searches numba's registries. They only grow, so the answer holds for as long as their sizes stay the same."""
    return [*_overloads(), *_attributes(), *_lowerings()]


def _overloads() -> Iterator[Extension]:
    """Yields what `overload` has added to functions and operators."""
    for target, kind in templates.builtin_registry.globals:
        for template in getattr(kind, "templates", ()):
            source = getattr(template, "_overload_func", None)
            if source is not None and _is_outside(source) and not _digest_follows(target):
                yield Extension(_names_of(target), source, template)


def _attributes() -> Iterator[Extension]:
    """Yields the methods and attributes that have been added to numba's own types."""
    for template in templates.builtin_registry.attributes:
        source = getattr(template, "_overload_func", template)
        if _is_outside(source) and _are_standard([getattr(template, "key", None)]):
            name = getattr(template, "_attr", IMPLICIT)
            yield Extension(frozenset({name}), source)


def _lowerings() -> Iterator[Extension]:
    """Yields what `lower_builtin` and `lower_cast` have added, which write LLVM instructions directly."""
    for source, target, argument_types in imputils.builtin_registry.functions:
        if _is_outside(source) and _are_standard(argument_types) and not _digest_follows(target):
            yield Extension(_names_of(target), source)
    for source, argument_types in imputils.builtin_registry.casts:
        if _is_outside(source) and _are_standard(argument_types):
            yield Extension(frozenset({IMPLICIT}), source)


def _names_of(target: Any) -> frozenset[str]:
    """Returns the names by which code can call `target`."""
    if isinstance(target, str) or getattr(target, "__module__", None) == "_operator":
        return frozenset({IMPLICIT})
    aliases = [name for name, value in vars(np).items() if value is target]  # np.abs is np.absolute
    return frozenset({getattr(target, "__name__", IMPLICIT), *aliases})


def _is_outside(source: Any) -> bool:
    """Returns whether `source` comes neither from a trusted library nor from ppskit."""
    module = _module_of(source)
    return not is_library(module) and not is_ppskit(module)


def _digest_follows(target: Any) -> bool:
    """Returns whether a kernel's digest already covers the extensions of `target`, as for a user's own function."""
    if isinstance(target, FunctionType):
        return not is_library(_module_of(target))
    return isinstance(target, _Intrinsic)


def _module_of(source: Any) -> object:
    if isinstance(source, FunctionType):
        return source.__globals__.get("__name__")  # functools.wraps changes `__module__`
    return getattr(source, "__module__", None)


def _are_standard(kinds: Any) -> bool:
    """Returns whether numba defines all these types. A kernel that uses another type has no digest anyway."""
    return all(is_library(_module_of(kind)) for kind in kinds)
