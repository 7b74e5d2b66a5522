"""Rows that are made as they are read, since a large file's would take forty times its size."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, overload

T = TypeVar("T")


class Mapped(Sequence[T]):
    """Like `map`, but a sequence."""

    def __init__(self, make: Callable[[Any], T], sources: Sequence[Any]) -> None:
        self._make, self._sources = make, sources

    def __len__(self) -> int:
        return len(self._sources)

    def __iter__(self) -> Iterator[T]:
        return map(self._make, self._sources)

    @overload
    def __getitem__(self, place: int) -> T: ...
    @overload
    def __getitem__(self, place: slice) -> "Mapped[T]": ...
    def __getitem__(self, place: int | slice) -> "T | Mapped[T]":
        found = self._sources[place]
        return Mapped(self._make, found) if isinstance(place, slice) else self._make(found)
