"""Reading the rows under a header, in a text file or in a sheet of a workbook.

The columns that the caller asks for decide what a line is. If it has a valid value in each of them, it is data.
Only other lines can be comments or a row of units.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ppskit._basics.errors import FileError, warn
from ppskit._files.cells import Quoted, StoredNumber, Uncalculated
from ppskit._files.columns import Column, other_values
from ppskit._files.headers import Names
from ppskit._files.numerals import DecimalMarks, LineError, Row, is_number, quoted, resembles_units
from ppskit._files.records import resembles_disabled_row, starts_like_comment, trimmed, without_comment_mark
from ppskit._files.tables import INDEX_NAMES, with_index_name

_DASHES = "-–—"
_ROWS_THAT_SHOW_NUMBERS = 20


class Table(NamedTuple):
    """A header and the lines under it, as cells.

    Attributes:
        path: The file, for messages.
        sheet: The name of the sheet, or None in a text file.
    """

    path: str
    sheet: str | None
    header: Row
    lines: list[Row]

    @property
    def line_word(self) -> str:
        return "line" if self.sheet is None else "row"

    def place(self, line: int) -> str:
        """Returns the words by which a message points to a line."""
        if self.sheet is None:
            return f"line {line}"
        return f"sheet {self.sheet!r}, row {line}"


def rows_by_label(table: Table, columns: Mapping[str, Column]) -> dict[str, dict[str, Any]]:
    """Returns the values of each row by their labels. The keys are the places of the rows, such as "line 7"."""
    try:
        return _RowReader(table, columns).rows()
    except LineError as error:
        raise FileError(f"{table.path}, {table.place(error.line)}: {error}") from None


class _RowReader:
    def __init__(self, table: Table, columns: Mapping[str, Column]) -> None:
        self._table = table
        self._header = table.header
        unmarked = [row for row in table.lines if not _has_comment_mark(row)]
        if unmarked:
            self._header = with_index_name(table.header, unmarked)
        names = Names(columns)
        self._labels = names.labels(self._header.cells)
        self._width = len(self._labels)
        # The columns that were asked for, by their position in a row.
        self._wanted: dict[int, Column] = {}
        for position, label in enumerate(self._labels):
            name = names.name_of(label)
            if name is not None:
                self._wanted[position] = columns[name]

    def rows(self) -> dict[str, dict[str, Any]]:
        rows = self._data_rows()
        for row in [self._header, *rows]:
            self._check(row)
        quotes_mean_text = not any(isinstance(cell, Quoted) for row in rows for cell in self._numerals(row))
        if not quotes_mean_text:  # some programs quote every cell
            rows = [Row(row.line, [cell.strip() for cell in row.cells]) for row in rows]
        has_decimal_points = self._decimal_marks(rows).has_point

        values: dict[str, list[Any]] = {}
        for position, label in enumerate(self._labels):
            if self._is_left_out(position, quotes_mean_text):
                continue
            if label in values:
                raise LineError(self._header.line, f"two columns are named {quoted(label)}; rename one")
            cells = [row.cells[position] for row in rows]
            if position in self._wanted:
                values[label] = [self._wanted[position].value(cell) for cell in cells]
            else:
                values[label] = other_values(cells, has_decimal_points)
        return {
            self._table.place(row.line): {label: column[i] for label, column in values.items()}
            for i, row in enumerate(rows)
        }

    def _data_rows(self) -> list[Row]:
        rows = []
        for line, cells in self._table.lines:
            row = Row(line, cells + [""] * (self._width - len(cells)))
            if not self._is_comment(row) and not self._repeats_header(row):
                rows.append(row)
        if rows and self._is_units(rows[0], rows[1 : 1 + _ROWS_THAT_SHOW_NUMBERS]):
            del rows[0]
        for row in rows:
            if _has_comment_mark(row) and 0 not in self._wanted and resembles_disabled_row(row.cells[0]):
                place = f"{self._table.path}, {self._table.place(row.line)}"
                warn(f"{place} starts like a comment, but is a valid row and is used; delete it to leave it out")
        return rows

    def _is_valid(self, row: Row) -> bool:
        return all(column.accepts(row.cells[position]) for position, column in self._wanted.items())

    def _values_in(self, row: Row) -> list[str]:
        """Returns the cells of the wanted columns that hold a number or another valid value."""
        cells = [(row.cells[position], column) for position, column in self._wanted.items()]
        return [cell for cell, column in cells if cell and (is_number(cell) or column.accepts(cell))]

    def _is_comment(self, row: Row) -> bool:
        if not _has_comment_mark(row):
            return False
        if any(row.cells[self._width :]):
            return True
        if self._is_valid(row):
            return False
        first = row.cells[0]
        if 0 in self._wanted:
            if self._wanted[0].accepts(first):
                return False
            rest = without_comment_mark(first)
            if is_number(rest) or self._wanted[0].accepts(rest):
                return True
        # A run with the label "#3" and one bad value must be reported, and not be dropped in silence.
        return resembles_disabled_row(first) or not self._values_in(row)

    def _repeats_header(self, row: Row) -> bool:
        """Files that were joined end to end have their header several times."""
        return row.cells[: self._width] == self._header.cells and not self._is_valid(row)

    def _is_units(self, row: Row, following: Sequence[Row]) -> bool:
        """Units stand above numbers, in a row without any value. A dash, for no unit, may also be a choice."""
        if self._is_valid(row) or any(cell.strip(_DASHES) for cell in self._values_in(row)):
            return False
        above_numbers = [i for i in range(self._width) if any(is_number(each.cells[i]) for each in following)]
        if not following:
            above_numbers = list(self._wanted)
        wanted_cells = [row.cells[i] for i in above_numbers if i in self._wanted]
        if any(cell.strip(_DASHES) for cell in wanted_cells):
            return resembles_units(wanted_cells)
        return resembles_units([row.cells[i] for i in above_numbers])

    def _check(self, row: Row) -> None:
        if any(row.cells[self._width :]):
            raise LineError(row.line, f"it has {len(trimmed(row.cells))} cells, but the header has {self._width}")
        try:
            "".join(row.cells).encode()
        except UnicodeEncodeError:  # the bytes that could not be decoded were kept as surrogates
            raise LineError(row.line, "the text is not UTF-8; save the file as UTF-8") from None
        for position in self._wanted:
            if isinstance(row.cells[position], Uncalculated):
                cause = f"the formula for {quoted(self._labels[position])} has never been calculated"
                raise LineError(row.line, f"{cause}; open the workbook in a spreadsheet, recalculate it and save it")

    def _numerals(self, row: Row) -> list[str]:
        """Returns the cells of the wanted columns that are numbers in the form of text."""
        cells = [row.cells[position] for position, column in self._wanted.items() if column.holds_numbers]
        return [cell for cell in cells if not isinstance(cell, StoredNumber) and is_number(cell.strip())]

    def _decimal_marks(self, rows: Sequence[Row]) -> DecimalMarks:
        marks = DecimalMarks(self._table.line_word)
        for row in rows:
            marks.see(row.line, self._numerals(row))
        marks.check()
        return marks

    def _is_left_out(self, position: int, quotes_mean_text: bool) -> bool:
        """Returns whether a column is the index of pandas or R, or has no name."""
        if position in self._wanted:
            return False
        cell = self._header.cells[position]
        if position == 0:
            return cell.casefold() in INDEX_NAMES
        return not cell and not (quotes_mean_text and isinstance(cell, Quoted))


def _has_comment_mark(row: Row) -> bool:
    return not isinstance(row.cells[0], Quoted) and starts_like_comment(row.cells[0])
