"""A problem or an algorithm as bytes for a worker."""

import pkgutil
from typing import Any

from numba.extending import is_jitted

from ppskit._basics.errors import InputError
from ppskit._running.evaluation.packing import Packer
from ppskit.studies._definition.script_sources import send_neighbours_by_value


class _Packer(Packer):
    def reducer_override(self, thing: Any) -> Any:
        # By value, as numba would send it, a kernel of ours could not find its cache.
        if is_jitted(thing) and thing.__module__.startswith("ppskit.") and "<" not in thing.__qualname__:
            return pkgutil.resolve_name, (f"{thing.__module__}:{thing.__qualname__}",)
        return super().reducer_override(thing)


def pack(thing: Any) -> bytes:
    """Bytes, which only the worker opens: a scheduler between us need not understand them."""
    send_neighbours_by_value()
    try:
        return _Packer.dumps(thing)
    except Exception as error:
        raise InputError(f"it cannot be sent to a worker process: {error}") from error
