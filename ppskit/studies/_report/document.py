"""A report's content, which each output format renders in its own way. No text in it is markup."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from ppskit.studies._text import printable


def _all_printable(texts: Iterable[str]) -> list[str]:
    return [printable(text) for text in texts]


@attrs.frozen
class Cell:
    text: str = attrs.field(converter=printable)
    spread: str = ""
    mark: str = ""
    warning: str = ""
    is_best: bool = False


@attrs.frozen
class Table:
    """The first column names the rows."""

    title: str = attrs.field(converter=printable)
    header: list[Cell]
    rows: list[list[Cell]]
    footer: list[list[Cell]] = attrs.Factory(list)
    legend: str = attrs.field(default="", converter=printable)
    is_prose: bool = False
    is_stacked: bool = False  # a spread goes under its value, where width is scarce
    is_headline: bool = False

    def in_parts(self, most_columns: int) -> Iterator["Table"]:
        """Side by side they make the table; each repeats the first column, and the last has the legend."""
        count = len(self.header) - 1
        parts = -(-count // most_columns)
        size = -(-count // parts)
        for start in range(1, count + 1, size):
            header, *rows = ([row[0], *row[start : start + size]] for row in (self.header, *self.rows, *self.footer))
            yield attrs.evolve(
                self,
                title=self.title if start == 1 else f"{self.title}, continued",
                header=header,
                rows=rows[: len(self.rows)],
                footer=rows[len(self.rows) :],
                legend=self.legend if start + size > count else "",
            )


@attrs.frozen
class Picture:
    group: str = attrs.field(converter=printable)
    stem: str
    caption: str = attrs.field(converter=printable)
    content: str  # a digest of what it shows
    draw: Callable[[], Any]
    is_wide: bool = False


@attrs.frozen
class Document:
    title: str = attrs.field(converter=printable)
    conclusion: str = attrs.field(converter=printable)
    subtitle: str = attrs.field(converter=printable)
    notes: list[str] = attrs.field(converter=_all_printable)
    tables: list[Table]
