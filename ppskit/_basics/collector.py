"""Sparing the garbage collector work that frees nothing."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """For importing and compiling, which make many objects and little garbage."""
    collects = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collects and not gc.get_freeze_count():  # they count as old, or the next collections would visit all
            gc.freeze()
            gc.unfreeze()
        if collects:
            gc.enable()
