"""Finding the table with given columns in a text file or a workbook."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ppskit._basics.errors import FileError
from ppskit._core.problem.labelled_values import nearest_of
from ppskit._files.atomic import PathLike
from ppskit._files.cells import Quoted, Uncalculated
from ppskit._files.columns import Column
from ppskit._files.headers import MOST_LINES_ABOVE_HEADER, Names
from ppskit._files.labelled import Table, rows_by_label
from ppskit._files.numerals import LineError, Row
from ppskit._files.reading import WORKBOOK_MARKS, decode, read_bytes
from ppskit._files.records import SPACES, records, with_newlines_between_records
from ppskit._files.tables import without_declaration
from ppskit._files.workbooks import Sheet, read_sheets

_MOST_LISTED = 10


def read_rows(
    path: PathLike, columns: Mapping[str, Column], required: Collection[str]
) -> dict[str, dict[str, Any]] | None:
    """Returns the values of each row by their labels. The keys are the places of the rows, such as "line 7".

    Args:
        columns: The columns to look for, by name. The others are read too.
        required: A workbook is refused unless one of its sheets has these columns.

    Returns:
        None for a text file in which no line has any of the names.
    """
    content = read_bytes(path)
    names = Names(columns)
    if content.startswith(WORKBOOK_MARKS):
        return rows_by_label(_table_in_workbook(str(path), content, names, required), columns)
    # A title in an old code page does no harm, so only the table itself is checked for such bytes, later.
    text = with_newlines_between_records(decode(path, content, errors="surrogateescape"))
    try:
        table = _table_in_text(str(path), text, names)
    except LineError as error:
        raise FileError(f"{path}, line {error.line}: {error}") from None
    if table is None:
        return None
    return rows_by_label(table, columns)


class _Candidate(NamedTuple):
    """A line that may be the header.

    Attributes:
        position: Its index among the lines that are not empty.
    """

    position: int
    row: Row
    separator: str = ""
    is_comment: bool = False


def _best_header(candidates: Iterable[_Candidate], names: Names) -> _Candidate | None:
    """Returns the first line with the most names. A title or a comment may mention the names too, so it ranks lower."""

    def rank(candidate: _Candidate) -> tuple[int, bool, bool]:
        return len(names.found_in(candidate.row.cells)), candidate.separator != SPACES, not candidate.is_comment

    best = max(candidates, key=rank, default=None)
    if best is None or not names.found_in(best.row.cells):
        return None
    return best


def _table_in_text(path: str, text: str, names: Names) -> Table | None:
    lines, separators = without_declaration(records(text))
    candidates = []
    for position, record in enumerate(lines[:MOST_LINES_ABOVE_HEADER]):
        forms = [record]
        if record.is_comment:  # NumPy writes its header as a comment, but a name may also start with "#"
            forms.insert(0, record.uncommented())
        for form in forms:
            for separator in separators:
                row = Row(record.line, form.exact_cells(separator))
                candidates.append(_Candidate(position, row, separator, record.is_comment))
    best = _best_header(candidates, names)
    if best is None:
        return None
    header = best.row
    while not header.cells[-1] and not isinstance(header.cells[-1], Quoted):
        header.cells.pop()  # a separator at the end of the line makes no column
    rows = [Row(record.line, record.exact_cells(best.separator)) for record in lines[best.position + 1 :]]
    return Table(path, None, header, rows)


def _table_in_sheet(path: str, sheet: Sheet, names: Names) -> Table | None:
    candidates = [_Candidate(position, row) for position, row in enumerate(sheet.rows[:MOST_LINES_ABOVE_HEADER])]
    best = _best_header(candidates, names)
    if best is None:
        return None
    # Cells cannot slip sideways in a sheet. So those beside the table are notes, and no sign of a fault.
    named = [position for position, cell in enumerate(best.row.cells) if cell]
    span = slice(named[0], named[-1] + 1)
    rows = []
    for number, cells in sheet.rows[best.position + 1 :]:
        if any(cell or isinstance(cell, Uncalculated) for cell in cells[span]):
            rows.append(Row(number, cells[span]))
    return Table(path, sheet.name, Row(best.row.line, best.row.cells[span]), rows)


def _table_in_workbook(path: str, content: bytes, names: Names, required: Collection[str]) -> Table:
    """Returns the table with the most names. Among equals, an empty or a hidden sheet gives way to another."""
    sheet_names = []
    ranked: list[tuple[tuple[int, bool, bool, int], Table]] = []
    for sheet in read_sheets(path, content):
        sheet_names.append(sheet.name)
        table = _table_in_sheet(path, sheet, names)
        if table is not None:
            found = names.found_in(table.header.cells)
            rank = (len(found.intersection(required)), bool(table.lines), sheet.is_visible, len(found))
            ranked.append((rank, table))
    if not ranked:
        wanted = f"a header with the names {_listed(list(required))}"
        raise FileError(f"{path}: no sheet has {wanted}; the sheets are {_listed(sheet_names)}")

    best_rank = max(rank for rank, _ in ranked)
    tables = [table for rank, table in ranked if rank == best_rank]
    _check_has_columns(tables[0], names, required)
    if len(tables) > 1:
        sheets = _listed([table.sheet for table in tables])
        advice = "hide all but one, or pass what pandas.read_excel(path, sheet_name=...) returns"
        raise FileError(f"{path}: the sheets {sheets} all have the columns that are needed; {advice}")
    return tables[0]


def _check_has_columns(table: Table, names: Names, required: Collection[str]) -> None:
    found = names.found_in(table.header.cells)
    for name in required:
        if name not in found:
            cause = f"the header has no column {name!r}{nearest_of(name, filter(None, table.header.cells))}"
            raise FileError(f"{table.path}, {table.place(table.header.line)}: {cause}")


def _listed(names: Sequence[str | None]) -> str:
    listed = ", ".join(map(repr, names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        return f"{listed}, …"
    return listed
