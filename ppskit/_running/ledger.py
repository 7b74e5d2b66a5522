"""The outputs of evaluated points. They lie beside the run, so that a solution stays a row of numbers."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.labels import kept
from ppskit._core.population import Population

Outputs = dict[str, Any]

_LEAST_CAPACITY = 10_000


@attrs.define
class Ledger:
    """A point is known by its X and its F, since a noisy function can give one X several sets of outputs."""

    _entries: dict[bytes, Outputs] = attrs.Factory(dict)
    _capacity: int = attrs.Factory(lambda: _LEAST_CAPACITY)

    @classmethod
    def of(cls, keys: Floats, outputs: Sequence[Outputs]) -> "Ledger":
        return cls(dict(zip(_as_bytes(keys), outputs, strict=True)))

    def content(self) -> dict[str, Any]:
        """The arguments of `of`, for a file."""
        keys = np.array([np.frombuffer(key) for key in self._entries])
        return {"keys": keys, "outputs": [kept(outputs) for outputs in self._entries.values()]}

    def __bool__(self) -> bool:
        return bool(self._entries)

    @property
    def is_full(self) -> bool:
        return len(self._entries) > self._capacity

    def add(self, points: Population, outputs: Sequence[Outputs | None]) -> None:
        pairs: Iterator[Any] = zip(_keys(points), outputs, strict=True)
        self._entries.update(itertools.compress(pairs, outputs))

    def find(self, points: Population) -> list[Outputs]:
        return [self._entries.get(key, {}) for key in _keys(points)]

    def keep_only(self, state: Any, like: Population) -> None:
        """Forget the points that appear nowhere in `state`, in a population or in an array of points or rows."""
        n, widths = like.layout.f, (like.layout.f, like.layout.width)
        held = {x for table in _tables(state) if table.shape[1] in widths for x in _as_bytes(table[:, :n])}
        self._entries = {key: outputs for key, outputs in self._entries.items() if key[: 8 * n] in held}
        self._capacity = max(_LEAST_CAPACITY, 2 * len(self._entries))


def _keys(points: Population) -> list[bytes]:
    return _as_bytes(np.hstack([points.X, abs(points.F)]))  # a run and its user differ in the signs of F


def _as_bytes(table: Floats) -> list[bytes]:
    return list(np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}")[:, 0].tolist()) if table.size else []


def _tables(state: Any) -> Iterator[Floats]:
    if isinstance(state, Population):
        yield state.table
    elif isinstance(state, np.ndarray) and state.ndim == 2 and state.dtype == float:
        yield state
    elif isinstance(state, Mapping | list | tuple):
        for item in state.values() if isinstance(state, Mapping) else state:
            yield from _tables(item)
