"""Functions as bytes, which carry a lambda or a notebook's function through any executor's pickling."""

import io
import marshal
import pickle
import sys
import types
from typing import Any

import cloudpickle

from ppskit._basics.errors import InputError

PYTHON = "{}.{}".format(*sys.version_info)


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
        return super().reducer_override(thing)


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
