"""A table of numbers and text under a header, as people save it."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from ppskit._basics.errors import FileError
from ppskit._files.atomic import PathLike
from ppskit._files.numerals import LineError, Row, as_float, is_number, quoted, resembles_units, to_numbers
from ppskit._files.reading import read_text
from ppskit._files.records import SPACES, Record, records, trimmed
from ppskit._files.spreadsheets import as_text
from ppskit._files.tables import INDEX_NAMES, with_index_name, without_declaration

_MISSING = re.compile(r"|nan|n/?a|null|none|#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_TRUTHS = {"True": True, "False": False, "TRUE": True, "FALSE": False}  # as Python and spreadsheets write them
_ENTRY = re.compile(r"\[\d+\]$")
_CODE = re.compile(r"0\d|\d{16,}$|\d+[dD]\d+$")  # text, though made of digits


def read_rows(path: PathLike, names: Sequence[str], texts: Collection[str]) -> dict[int, dict[str, Any]] | None:
    """Each line's cells by label; None if no header has any of `names`. Cells under `texts` are never numbers."""
    try:
        return _table(read_text(path, errors="replace"), names, texts)  # a title in an old code page does no harm
    except LineError as error:
        raise FileError(f"{path}, line {error.line}: {error}") from None


def _table(text: str, names: Sequence[str], texts: Collection[str]) -> dict[int, dict[str, Any]] | None:
    lines, separators = without_declaration(records(text))
    spellings = {_folded(name): name for name in names}
    spellings |= {name.strip(): name for name in names}
    headers = [
        (sum(_known(cell, spellings) is not None for cell in set(cells)), separator, place, cells)
        for place, line in enumerate(lines[:100])
        for separator in separators
        for cells in [(line.uncommented() if line.is_comment else line).cells(separator)]
    ]
    # A title or a comment may mention the names too.
    best = max(headers, key=lambda each: (each[0], each[1] != SPACES, not lines[each[2]].is_comment), default=None)
    if best is None or not best[0]:
        return None
    _, separator, place, cells = best
    header = Row(lines[place].line, trimmed(cells))
    rows = _rows(lines[place + 1 :], separator, len(header.cells))
    if rows and resembles_units(rows[0].cells):
        del rows[0]
    columns = _columns(with_index_name(header, rows) if rows else header, rows, spellings, texts)
    return {row.line: {label: column[i] for label, column in columns.items()} for i, row in enumerate(rows)}


def _folded(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split()).casefold()


def _known(cell: str, spellings: dict[str, str]) -> str | None:
    """The name that a header's cell stands for, with its index if it is an entry of a vector."""
    for stem in (cell, _ENTRY.sub("", cell)):
        if (name := spellings.get(_unmarked(stem), spellings.get(_folded(_unmarked(stem))))) is not None:
            return name + cell[len(stem) :]
    return None


def _unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and as_text(cell[1:]) == cell else cell


def _rows(lines: Sequence[Record], separator: str, width: int) -> list[Row]:
    """A line that starts like a comment, but fills the table, starts with a text such as "#10"."""
    rows = [(record, record.cells(separator)) for record in lines]
    return [Row(record.line, cells) for record, cells in rows if not record.is_comment or _is_data(cells, width)]


def _is_data(cells: list[str], width: int) -> bool:
    return len(trimmed(cells)) == width and not re.match(r"[#%/]+(\s|-?\d*[.,]\d)", cells[0])


def _columns(header: Row, rows: list[Row], spellings: dict[str, str], texts: Collection[str]) -> dict[str, list[Any]]:
    width = len(header.cells)
    for line, cells in (header, *rows):
        if any(cells[width:]):
            raise LineError(line, f"it has {len(trimmed(cells))} cells, but the header has {width}")
        if any("\ufffd" in cell for cell in cells):
            raise LineError(line, "the text is not UTF-8; save the file as UTF-8")
    columns, numerals = {}, []
    for place, cell in enumerate(header.cells):
        name = _known(cell, spellings)
        if name is None and cell.casefold() in (INDEX_NAMES if place == 0 else ("",)):
            continue
        if (label := name or _unmarked(cell)) in columns:
            raise LineError(header.line, f"two columns are named {quoted(label)}; rename one")
        cells = [row.cells[place] if place < len(row.cells) else "" for row in rows]
        present = [each for each in cells if not _MISSING.fullmatch(each)]
        is_numeric = _ENTRY.sub("", label) not in texts and (
            name is not None or all(is_number(each) and not _CODE.match(each) for each in present)
        )
        columns[label] = [_value(each) if is_numeric else _unmarked(each) or None for each in cells]
        if name is None and present and _TRUTHS.keys() >= set(present):
            columns[label] = [_TRUTHS.get(each) for each in cells]
        if is_numeric and name is not None:
            numerals += [Row(row.line, [each]) for row, each in zip(rows, cells, strict=True) if is_number(each)]
    if numerals:
        to_numbers(numerals)  # refuses commas that may be decimal or not
    return columns


def _value(cell: str) -> Any:
    if not is_number(cell):
        return None if _MISSING.fullmatch(cell) else cell
    return int(cell) if cell.removeprefix("-").isdigit() else as_float(cell)
