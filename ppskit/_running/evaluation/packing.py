"""Functions as bytes, which carry a lambda or a notebook's function through any executor's pickling."""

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

PYTHON = "{}.{}".format(*sys.version_info)
_CachedFunction = type(functools.cache(len))


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    @classmethod
    def dumps(cls, thing: Any) -> bytes:
        """For `pickle.loads`, in the same version of Python."""
        packed = io.BytesIO()
        cls(packed).dump(thing)
        return pickle.dumps(_Parcel(packed.getvalue()))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the file's name, which tracebacks need
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, _CachedFunction) and not _can_be_imported(thing):
            return _reduce_cached_function(thing)
        if type(thing) is functools.cached_property:  # in Python 3.11 it holds a lock
            return functools.cached_property, (thing.func,), _attributes_without(thing, "lock")
        if _is_single_dispatch(thing) and not _can_be_imported(thing):
            return _reduce_single_dispatch(thing)
        if type(thing) is np.vectorize:  # once called, it holds ufuncs, which it can make again
            return object.__new__, (np.vectorize,), vars(thing) | {"_ufunc": {}}
        return super().reducer_override(thing)


def _can_be_imported(function: Any) -> bool:
    """Return whether a worker finds this very function under its name. It cannot import a script or a notebook."""
    module = getattr(function, "__module__", None) or "__main__"
    for unavailable in ("__main__", *cloudpickle.list_registry_pickle_by_value()):
        if module == unavailable or module.startswith(f"{unavailable}."):
            return False
    found: Any = sys.modules.get(module)
    if getattr(found, "__file__", None) is None:
        return False
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function


def _reduce_cached_function(function: Any) -> tuple[Any, ...]:
    """pickle would send only the name of a function under `functools.cache`. Each worker fills a cache of its own."""
    arguments = function.__wrapped__, function.cache_parameters()
    return _cached_function, arguments, _attributes_without(function, "cache_parameters")


def _cached_function(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _is_single_dispatch(thing: Any) -> bool:
    if not isinstance(thing, types.FunctionType):
        return False
    return thing.__globals__ is vars(functools) and "registry" in vars(thing)


def _reduce_single_dispatch(function: Any) -> tuple[Any, ...]:
    """A function under `functools.singledispatch` holds weak references, which cannot be sent."""
    return functools.singledispatch, (function.__wrapped__,), dict(function.registry), None, None, _register_all


def _register_all(function: Any, registry: dict[type, Any]) -> None:
    for kind, implementation in registry.items():
        function.register(kind, implementation)


def _attributes_without(thing: Any, left_out: str) -> dict[str, Any]:
    return {name: value for name, value in vars(thing).items() if name != left_out}


class _Parcel(bytes):
    def __reduce__(self) -> tuple[Any, ...]:
        return _open, (PYTHON, bytes(self))


def _open(sender: str, content: bytes) -> Any:
    check_same_python(sender, PYTHON)
    return pickle.loads(content)


def check_same_python(sender: str, worker: str, name: str = "a worker") -> None:
    """Another version's bytecode would crash the worker."""
    if worker != sender:
        advice = "start the workers with the same version"
        raise InputError(f"{name} runs Python {worker}, and this program runs Python {sender}; {advice}")
