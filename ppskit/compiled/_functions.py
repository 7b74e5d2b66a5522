"""Problem functions that kernels can call without going through Python."""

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
from ppskit.compiled._compiling import PointKernel, point_callback, uncached_point_callback
from ppskit.compiled._rows import Layout, evaluate_rows

_GAVE_UP, _TOLERATES_ERRORS = range(2)  # a NumbaFunction's constants


class CompiledFunction:
    """A point kernel with its constants. Called from Python, it is an ordinary problem function."""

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
        """Where the kernel's machine code lies, for `evaluate_row`."""
        return int(point_callback(self.point).address)

    @property
    def gave_up(self) -> bool:
        """Whether its last values are void, and it gives no more."""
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
    """A user's numba function behind a point kernel.

    An exception cannot cross compiled code. At a point that raises, or whose values have the wrong shape, the
    kernel therefore gives up: the caller discards that step and repeats it from Python, for the error.
    """

    can_give_up = True

    def __init__(self, function: Callable[..., Any], layout: Layout, tolerates_errors: bool) -> None:
        self._adapt = functools.partial(_adapt, function, layout.h > layout.g, layout.end > layout.h)
        self.constants = np.array([False, tolerates_errors], dtype=float)

    @property
    def address(self) -> int:
        """Compiled when an engine first asks. It gives up at once if numba cannot unpack what is returned."""
        callback = self._adapt()
        self.constants[_GAVE_UP] += callback is None
        return 0 if callback is None else int(callback.address)

    @property
    def gave_up(self) -> bool:
        return bool(self.constants[_GAVE_UP])


@functools.lru_cache(maxsize=32)
def _adapt(function: Callable[..., Any], has_inequalities: bool, has_equalities: bool) -> Any:
    unpack = _UNPACKERS[has_inequalities, has_equalities]

    def point(x: Floats, flags: Floats, F: Floats, G: Floats, H: Floats) -> None:
        if not flags[_GAVE_UP]:
            try:
                if unpack(function(x.copy()), F, G, H):
                    return
                flags[_GAVE_UP] = 1
            except Exception:
                flags[_GAVE_UP] = 1 - flags[_TOLERATES_ERRORS]
        for values in (F, G, H):
            values.fill(math.nan)

    try:
        return uncached_point_callback(point)
    except NumbaError:
        return None


def _store(values: Any, target: Floats) -> bool:
    """Copy a number, tuple, list or vector into `target`, if it fits."""
    target[:] = values
    return True


def _compile_store(values: Any, target: Any) -> Any:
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
    return from_tuple if isinstance(values, types.Tuple) else from_sequence


overload(_store, strict=False)(_compile_store)

_UNPACKERS = {
    (False, False): register_jitable(lambda v, F, G, H: _store(v, F)),
    (True, False): register_jitable(lambda v, F, G, H: _store(v[0], F) and _store(v[1], G)),
    (False, True): register_jitable(lambda v, F, G, H: _store(v[0], F) and _store(v[1], H)),
    (True, True): register_jitable(lambda v, F, G, H: _store(v[0], F) and _store(v[1], G) and _store(v[2], H)),
}
