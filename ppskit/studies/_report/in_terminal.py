"""A report in the terminal. Everything is rich's `Text`, so that no name is read as markup."""

import textwrap
from collections.abc import Iterator
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from ppskit.studies._report.document import Cell, Document, Table

_GAP = 2
_WIDEST_NAME = 28
_HEADER_WIDTH = 12
_FILE_WIDTH = 120
_MOST_HEADLINE_COLUMNS = 30  # more would push the conclusion and the effects far up the screen


def show(document: Document, file: TextIO, *, headlines_only: bool = False) -> None:
    console = Console(file=file, width=None if file.isatty() else _FILE_WIDTH, force_jupyter=False)
    for renderable in _renderables(document, console.width, headlines_only):
        console.print(renderable)


def _renderables(document: Document, width: int, headlines_only: bool) -> Iterator[RenderableType]:
    yield Text(document.title, "bold")
    yield Text(document.conclusion)
    yield Text(document.subtitle, "dim")
    for table in document.tables:
        if not headlines_only or (table.is_headline and len(table.header) <= _MOST_HEADLINE_COLUMNS):
            for part in table.in_parts(_columns_that_fit(table, width)):
                yield Text(f"\n{part.title}", "bold")
                yield _grid(part)
                yield from [Text(part.legend, "dim")] if part.legend else []
    for note in document.notes:
        yield Text(f"\n{note}", "yellow")


def _columns_that_fit(table: Table, width: int) -> int:
    if not table.is_stacked:
        return len(table.header)
    rows = (*table.rows, *table.footer)
    names = min(_WIDEST_NAME, max(cell_len(row[0].text) for row in rows))
    lines = [line for row in rows for cell in row[1:] for line in _text(cell, "\n").plain.splitlines()]
    lines += [line for cell in table.header[1:] for line in _header_lines(cell)]
    return max(1, (width - names - 1) // (_GAP + min(_WIDEST_NAME, max(map(cell_len, lines)))))


def _grid(table: Table) -> RichTable:
    grid = RichTable(box=box.HORIZONTALS, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, cell in enumerate(table.header):
        if table.is_stacked:
            grid.add_column(Text("\n".join(_header_lines(cell))), overflow="fold", max_width=_WIDEST_NAME)
        else:
            grid.add_column(Text(cell.text), overflow="fold", no_wrap=place > 0 and not table.is_prose)
    for section in (table.rows, table.footer):
        for row in section:
            grid.add_row(*(_text(cell, "\n" if table.is_stacked else " ") for cell in row))
        grid.add_section()
    return grid


def _header_lines(cell: Cell) -> list[str]:
    return textwrap.wrap(cell.text, _HEADER_WIDTH, break_long_words=False, break_on_hyphens=False)


def _text(cell: Cell, between: str) -> Text:
    value = Text(f"{cell.text} {cell.mark}".rstrip(), "bold" if cell.is_best else "")
    return Text(between).join(filter(None, [value, Text(cell.spread, "dim"), Text(cell.warning, "yellow")]))
