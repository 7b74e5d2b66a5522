"""Turns the user's function into bytes that can be sent to a worker.

Python's pickle sends a function only by its name. That fails for a lambda, and for a function of a script or a
notebook. The package cloudpickle sends such a function's code instead, and `Packer` extends it to a few common objects
that it cannot send. The result is plain bytes, which pass through any executor's own pickling.

Code can only be loaded by the version of Python that compiled it. So the bytes carry that version, and a worker checks
it before it loads anything else.
"""

import functools
import io
import marshal
import pickle
import sys
import types
from typing import Any

import cloudpickle
import numpy as np

from ppskit._basics.errors import InputError

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"

# The type of a function under `functools.cache` or `functools.lru_cache`. It has no public name.
_CachedFunction = type(functools.cache(len))

Reduction = tuple[Any, ...]
"""Tells pickle how to rebuild an object: a function to call, its arguments, and optionally the object's state.

The documentation of `object.__reduce__` describes all the items.
"""


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler for the user's functions, and for all that they refer to."""

    @classmethod
    def dumps(cls, thing: Any) -> bytes:
        """Returns bytes from which `pickle.loads` rebuilds `thing`, in the same version of Python."""
        buffer = io.BytesIO()
        cls(buffer).dump(thing)
        return pickle.dumps(_VersionedPickle(buffer.getvalue()))

    def reducer_override(self, thing: Any) -> Any:
        """Returns the `Reduction` for an object that needs special care. Pickle calls this for each object."""
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, _CachedFunction) and not _can_be_imported(thing):
            return _reduce_cached_function(thing)
        if type(thing) is functools.cached_property:
            return _reduce_cached_property(thing)
        if _is_single_dispatch(thing) and not _can_be_imported(thing):
            return _reduce_single_dispatch(thing)
        if type(thing) is np.vectorize:
            return _reduce_vectorize(thing)
        return super().reducer_override(thing)


def check_same_python(sender_version: str, worker_version: str, worker_name: str = "a worker") -> None:
    """Raises if a worker runs another version of Python, since the sender's bytecode would crash it."""
    if worker_version != sender_version:
        raise InputError(
            f"{worker_name} runs Python {worker_version}, and this program runs Python {sender_version}; "
            "start the workers with the same version"
        )


class _VersionedPickle(bytes):
    """Pickled data that is pickled once more, together with the version of Python that made it."""

    def __reduce__(self) -> Reduction:
        return _load_if_same_python, (PYTHON, bytes(self))


def _load_if_same_python(sender_version: str, pickled: bytes) -> Any:
    check_same_python(sender_version, PYTHON)
    return pickle.loads(pickled)


def _can_be_imported(function: Any) -> bool:
    """Returns whether a worker finds this very function under its name. It cannot import a script or a notebook."""
    module_name = getattr(function, "__module__", None) or "__main__"
    for unavailable in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
        if module_name == unavailable or module_name.startswith(f"{unavailable}."):
            return False
    module = sys.modules.get(module_name)
    if getattr(module, "__file__", None) is None:
        return False
    found: Any = module
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function


def _reduce_cached_function(function: Any) -> Reduction:
    """Sends a function under `functools.cache` with its code, where pickle would send only its name.

    The cache is not sent. Each worker fills one of its own.
    """
    arguments = (function.__wrapped__, function.cache_parameters())
    state = _attributes_without(function, "cache_parameters")
    return _make_cached_function, arguments, state


def _make_cached_function(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _reduce_cached_property(cached_property: Any) -> Reduction:
    """Sends a `functools.cached_property` without the lock that it holds in Python 3.11."""
    state = _attributes_without(cached_property, "lock")
    return functools.cached_property, (cached_property.func,), state


def _is_single_dispatch(thing: Any) -> bool:
    """Returns whether it is a function under `functools.singledispatch`. Those have no type of their own."""
    if not isinstance(thing, types.FunctionType):
        return False
    return thing.__globals__ is vars(functools) and "registry" in vars(thing)


def _reduce_single_dispatch(function: Any) -> Reduction:
    """Sends a function under `functools.singledispatch` without its weak references, which cannot be pickled.

    The worker makes the function anew, and registers its implementations again.
    """
    arguments = (function.__wrapped__,)
    state = dict(function.registry)
    list_items = None
    dict_items = None
    return functools.singledispatch, arguments, state, list_items, dict_items, _register_implementations


def _register_implementations(function: Any, registry: dict[type, Any]) -> None:
    for kind, implementation in registry.items():
        function.register(kind, implementation)


def _reduce_vectorize(function: Any) -> Reduction:
    """Sends a `numpy.vectorize` without the ufuncs that it holds once it has been called. It can make those again."""
    state = vars(function) | {"_ufunc": {}}
    return object.__new__, (np.vectorize,), state


def _attributes_without(thing: Any, left_out: str) -> dict[str, Any]:
    return {name: value for name, value in vars(thing).items() if name != left_out}
