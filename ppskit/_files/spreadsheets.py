"""Writing CSV that a spreadsheet opens without running anything in it, and that ppskit reads back exactly."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ppskit._files.atomic import PathLike, write_text
from ppskit._files.cells import is_missing_mark, is_plain_value, is_spreadsheet_error
from ppskit._files.records import starts_like_comment

# Text that already has apostrophes before a formula gets one more, so that the reader can always remove one.
_FORMULA = re.compile(r"'* *[-=+@\t\r]")

# A text file in UTF-8 can hold neither a lone surrogate, which `os.fsdecode` may return, nor the null character.
# They are written as Python writes them. So is a backslash that would be mistaken for the start of such an escape.
_CODE_POINT = r"u(d[89a-f][0-9a-f]{2}|0000|005c)"
_NEEDS_ESCAPE = re.compile(rf"[\0\ud800-\udfff]|\\(?={_CODE_POINT})")
_ESCAPE = re.compile(rf"\\{_CODE_POINT}")

_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n\ufeff]|^\s|\s$')


def as_text(text: str) -> str:
    """Returns the cell for a text. A spreadsheet takes a leading apostrophe to mean that it is no formula."""
    cell = _NEEDS_ESCAPE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    if _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def from_text(cell: str) -> str:
    """Returns the text that `as_text` made this cell from."""
    if cell.startswith("'") and _FORMULA.match(cell):
        cell = cell[1:]
    return str(_ESCAPE.sub(lambda found: chr(int(found[1], 16)), cell))


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes UTF-8, with numbers at full precision and None as an empty cell."""
    columns = [_cells(column) for column in zip(*rows, strict=True)]
    lines = [",".join(_cell(name, is_among_numbers=False) for name in header)]
    lines += map(",".join, zip(*columns, strict=True))
    write_text(path, "\r\n".join(lines) + "\r\n")


def _cells(column: Sequence[Any]) -> Iterable[str]:
    kinds = set(map(type, column))
    if kinds <= {int, float}:  # most of a long table
        return map(str, column)
    # Among numbers all text is quoted, or the reader would take the whole column for text.
    has_numbers = not all(issubclass(kind, str | None) for kind in kinds)
    return (_cell(value, has_numbers) for value in column)


def _cell(value: Any, is_among_numbers: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, str):
        cell = as_text(value)
        if is_among_numbers or _resembles_something_else(cell):
            return _in_quotes(cell)
    else:
        cell = str(value)
    if _NEEDS_QUOTES.search(cell):
        return _in_quotes(cell)
    return cell


def _resembles_something_else(cell: str) -> bool:
    return is_plain_value(cell) or is_missing_mark(cell) or is_spreadsheet_error(cell) or starts_like_comment(cell)


def _in_quotes(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'
