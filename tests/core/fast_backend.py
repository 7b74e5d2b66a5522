"""For tests of the fast backend, which must not be imported on a release of numba that it does not know."""

import importlib

import pytest

from ppskit.compiled._backend import backend


def fast_module(name):
    """Returns a module of the fast backend. If that backend is not in use, it skips the calling file."""
    if backend.__name__ != "ppskit.compiled._fast":
        pytest.skip("kernels are compiled by stock numba", allow_module_level=True)
    return importlib.import_module(f"ppskit.compiled._fast.{name}")
