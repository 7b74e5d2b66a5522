"""Keeps the linear algebra on one thread.

The matrices are small, so more threads would only wait for each other, and take the cores from the user's simulator.
Their number would also change the rounding, and so the run.
"""

import functools
from contextlib import AbstractContextManager
from typing import Any

import threadpoolctl


def one_thread() -> AbstractContextManager[Any]:
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


@functools.cache  # Finding the loaded libraries takes milliseconds.
def _controller() -> Any:
    import scipy.linalg  # noqa: F401 - SciPy has its own library, which is found only once it is loaded

    return threadpoolctl.ThreadpoolController()
