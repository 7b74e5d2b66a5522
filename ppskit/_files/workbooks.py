"""Reading the cells of a workbook: .xlsx, .xlsm, .xlsb, .xls or .ods."""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ppskit._basics.errors import FileError
from ppskit._files.atomic import PathLike
from ppskit._files.cells import StoredNumber
from ppskit._files.formulas import cells_without_value
from ppskit._files.numerals import Row
from ppskit._files.reading import WORKBOOK_MARKS

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

MAX_UNPACKED_BYTES = 2**30
MAX_SHEET_CELLS = 20_000_000


class Sheet(NamedTuple):
    """The rows of a sheet that are not empty, each with its number and its cells from column A on."""

    name: str
    is_visible: bool
    rows: list[Row]


def is_workbook(path: PathLike) -> bool:
    """Returns whether a file starts as a workbook does. A pipe is not opened, as it can be read only once."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return file.read(8).startswith(WORKBOOK_MARKS)
    except (OSError, ValueError):  # whoever reads the file will say why
        return False


def read_sheets(path: str, content: bytes) -> Iterator[Sheet]:
    """Yields the sheets of a workbook, but not its charts. No formula or macro is run."""
    import python_calamine as calamine

    with _reporting_damage(path):
        _check_unpacked_size(path, content)
        workbook = _opened(path, content)
    for about in workbook.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        with _reporting_damage(f"{path}, sheet {about.name!r},"):
            rows = _rows(path, workbook.get_sheet_by_name(about.name))
            for (number, column), cell in cells_without_value(content, about.name).items():
                cells = rows.setdefault(number, [])
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = cell
        is_visible = about.visible == calamine.SheetVisibleEnum.Visible
        yield Sheet(about.name, is_visible, [Row(number, rows[number]) for number in sorted(rows)])


def _opened(path: str, content: bytes) -> "CalamineWorkbook":
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        # Only a path with a suffix makes the reader name the cause, such as a password. A pipe is empty by now.
        if Path(path).is_file():
            CalamineWorkbook.from_path(path).close()
        raise


@contextlib.contextmanager
def _reporting_damage(what: str) -> Iterator[None]:
    from python_calamine import PasswordError

    try:
        yield
    except PasswordError:
        raise FileError(f"{what} is protected by a password; save a copy without one") from None
    except (FileError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the reader's Rust code is no `Exception`
        raise FileError(f"{what} cannot be read as a workbook; it may be damaged or too large ({error})") from None


def _check_unpacked_size(path: str, content: bytes) -> None:
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise FileError(f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB for a workbook")


def _rows(path: str, sheet: "CalamineSheet") -> dict[int, list[str]]:
    if sheet.start is None:
        return {}
    if sheet.height * sheet.width > MAX_SHEET_CELLS:
        size = f"{sheet.height:,} rows and {sheet.width:,} columns"
        raise FileError(f"{path}, sheet {sheet.name!r}, spans {size}, above the limit of {MAX_SHEET_CELLS:,} cells")
    first_row, first_column = sheet.start
    rows = {}
    for number, values in enumerate(sheet.to_python(), start=first_row + 1):
        cells = [_cell(value) for value in values]
        if any(cells):
            rows[number] = [""] * first_column + cells
    return rows


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    # A workbook stores 3 as 3.0, which would not match the choice "3".
    if isinstance(value, float) and value.is_integer() and abs(value) <= 2**53:
        return StoredNumber(int(value))
    if isinstance(value, int | float):
        return StoredNumber(value)
    return str(value).strip()  # text, a date or a time
