"""Constrained multi-objective optimisation with Push and Pull Search.

The names in `__init__.pyi` are imported on first use, so that the command line answers before NumPy and numba have
loaded, and so that the built-in parts can import from here as a plugin does.
"""

import importlib

import lazy_loader

from ppskit._basics.collector import collector_paused

_load, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("ppskit")
    if name == "__all__":
        return [each for each in _names if not isinstance(_load(each), type(importlib))]
    with collector_paused():
        return _load(name)
