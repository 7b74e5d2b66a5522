"""Formulas that are written once, for a point kernel and for the NumPy code that traces its front."""

from typing import Any, TypeAlias, cast

import numpy as np
from numba.extending import register_jitable

from ppskit.compiled._compiling import Function

Real: TypeAlias = Any
"""A number inside a kernel, an array of them outside."""


def formula(function: Function) -> Function:
    """Let kernels inline `function`, which stays plain Python for other callers."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True)(function))


@formula
def concave(t: Real) -> Real:
    return 1 - t * t


@formula
def convex(t: Real) -> Real:
    return 1 - np.sqrt(t)
