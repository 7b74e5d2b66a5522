"""Problem functions that kernels can call without going through Python.

An engine's compiled loop evaluates a point by calling `point(x, constants, F, G, H)` at an address.
`CompiledFunction` holds a kernel that is written in that form, as the built-in problems are. `NumbaFunction` wraps
a user's `numba.njit` function, which returns its values, in such a kernel.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import literal_unroll, types
from numba.core.errors import NumbaError
from numba.extending import overload, register_jitable
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit.compiled._backend import Callback
from ppskit.compiled._compiling import PointKernel, point_callback, uncached_point_callback
from ppskit.compiled._rows import Layout, evaluate_rows

# The places of the two flags that a `NumbaFunction` keeps in its `constants`.
_GAVE_UP = 0
_TOLERATES_ERRORS = 1

_MOST_WRAPPED_FUNCTIONS = 32  # how many stay compiled; an arbitrary limit, so that memory does not grow for ever


class CompiledFunction:
    """A point kernel with its constants. Called from Python, it is an ordinary problem function."""

    # Checkpoints and studies know a problem by a digest of its function. That digest covers the code and the
    # docstrings of `fill` and `__call__`, and would cover a new method. To change them makes stored runs look foreign.

    can_give_up = False

    def __init__(
        self,
        point: PointKernel,
        constants: Sequence[float] = (),
        *,
        n_objectives: int,
        n_inequalities: int = 0,
        n_equalities: int = 0,
    ) -> None:
        self.point = point
        self.constants: Floats = np.array(constants, dtype=float)
        self.counts = (n_objectives, n_inequalities, n_equalities)

    @property
    def address(self) -> int:
        """The address of the kernel's machine code, for `evaluate_row`."""
        return point_callback(self.point).address

    @property
    def gave_up(self) -> bool:
        """Whether its last values are invalid. It then computes no more, and the caller must evaluate from Python."""
        return False

    def fill(self, table: Floats, layout: Layout) -> None:
        """Write F, G and H into rows that hold their x."""
        evaluate_rows(table, layout, self.address, self.constants)

    def __call__(self, x: ArrayLike) -> Floats | tuple[Floats, ...]:
        x = np.asarray(x, dtype=float)
        layout = Layout.of(len(x), *self.counts)
        row = np.concatenate([x, np.empty(layout.width - len(x))])
        self.fill(row[None], layout)
        groups = [values for values in np.split(row, layout)[1:4] if len(values)]
        return groups[0] if len(groups) == 1 else tuple(groups)


class NumbaFunction(CompiledFunction):
    """A user's numba function, wrapped in a point kernel.

    An exception cannot cross compiled code. At a point that raises, or whose values have the wrong shape, the
    kernel therefore gives up: the caller discards that step and repeats it from Python, for the error.
    """

    can_give_up = True

    def __init__(self, function: Callable[..., Any], layout: Layout, tolerates_errors: bool) -> None:
        has_inequalities = layout.h > layout.g
        has_equalities = layout.end > layout.h
        self._compile = functools.partial(_as_point_callback, function, has_inequalities, has_equalities)
        self.constants = np.array([False, tolerates_errors], dtype=float)

    @property
    def address(self) -> int:
        """The address of the wrapper, which is compiled when an engine first asks for it.

        If numba cannot unpack what the function returns, the address is 0, and the function gives up at once.
        """
        callback = self._compile()
        if callback is None:
            self.constants[_GAVE_UP] = 1
            return 0
        return callback.address

    @property
    def gave_up(self) -> bool:
        return bool(self.constants[_GAVE_UP])


@functools.lru_cache(maxsize=_MOST_WRAPPED_FUNCTIONS)
def _as_point_callback(function: Callable[..., Any], has_inequalities: bool, has_equalities: bool) -> Callback | None:
    """Compiles a point kernel that calls `function`. Returns None if numba cannot."""
    unpack = _UNPACKERS[has_inequalities, has_equalities]

    def point(x: Floats, flags: Floats, F: Floats, G: Floats, H: Floats) -> None:
        if not flags[_GAVE_UP]:
            try:
                returned = function(x.copy())  # a copy, because the function may change its argument
                if unpack(returned, F, G, H):
                    return
                flags[_GAVE_UP] = 1  # the values have the wrong shape
            except Exception:
                flags[_GAVE_UP] = 1 - flags[_TOLERATES_ERRORS]
        for values in (F, G, H):
            values.fill(math.nan)

    try:
        return uncached_point_callback(point)
    except NumbaError:
        return None


def _store(values: Any, target: Floats) -> bool:
    """Copies a number, tuple, list or vector into `target`. Returns False if it does not fit.

    This body only shows the idea. numba compiles the one that `_compile_store` chooses.
    """
    target[:] = values
    return True


def _compile_store(values: Any, target: Any) -> Any:
    """Returns the implementation of `_store` that suits `values`, which is here one of numba's types."""

    def from_number(values: Any, target: Any) -> Any:
        target[0] = values
        return len(target) == 1

    def from_tuple(values: Any, target: Any) -> Any:
        if len(values) != len(target):
            return False
        i = 0
        for value in literal_unroll(values):
            target[i] = value
            i += 1  # noqa: SIM113 - numba unrolls only a bare loop
        return True

    def from_sequence(values: Any, target: Any) -> Any:
        if len(values) != len(target):
            return False
        for i in range(len(target)):
            target[i] = values[i]
        return True

    if isinstance(values, types.Number):
        return from_number
    if isinstance(values, types.Tuple):  # its members differ in type, so a plain loop cannot read them
        return from_tuple
    return from_sequence


overload(_store, strict=False)(_compile_store)


def _unpack_f(returned: Any, F: Floats, G: Floats, H: Floats) -> bool:
    return _store(returned, F)


def _unpack_f_g(returned: Any, F: Floats, G: Floats, H: Floats) -> bool:
    return _store(returned[0], F) and _store(returned[1], G)


def _unpack_f_h(returned: Any, F: Floats, G: Floats, H: Floats) -> bool:
    return _store(returned[0], F) and _store(returned[1], H)


def _unpack_f_g_h(returned: Any, F: Floats, G: Floats, H: Floats) -> bool:
    return _store(returned[0], F) and _store(returned[1], G) and _store(returned[2], H)


# The key says whether the problem has inequalities, and whether it has equalities.
_UNPACKERS = {
    (False, False): register_jitable(_unpack_f),
    (True, False): register_jitable(_unpack_f_g),
    (False, True): register_jitable(_unpack_f_h),
    (True, True): register_jitable(_unpack_f_g_h),
}
