"""The cells of a table in a file, and the values that their text stands for.

Every cell is text. The three classes here record what else the file says about a cell.
"""

import re
from typing import Any

from ppskit._files.numerals import as_float, is_number

_MISSING = re.compile(r"|nan|n/?a|null|none", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]", re.IGNORECASE)
_TRUTHS = {"True": True, "False": False, "TRUE": True, "FALSE": False}  # as Python and spreadsheets write them
_NOT_FINITE = ("nan", "inf", "-inf")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,4000}")  # Python refuses to convert many more digits


class Quoted(str):
    """A cell of a text file that stood in quotes. It keeps the spaces at its ends."""

    __slots__ = ()


class StoredNumber(str):
    """A cell that a workbook stores as a number, so there is no doubt about its decimal mark."""

    __slots__ = ()


class Uncalculated(str):
    """A cell of a workbook with a formula whose value was never calculated. Its text is empty."""

    __slots__ = ()


def is_missing_mark(cell: str) -> bool:
    """Returns whether a cell is empty, or says that there is no value, as "NA" does."""
    return _MISSING.fullmatch(cell) is not None


def is_spreadsheet_error(cell: str) -> bool:
    return _SPREADSHEET_ERROR.fullmatch(cell) is not None


def is_plain_value(cell: str) -> bool:
    """Returns whether a cell spells a number or a truth value."""
    return is_number(cell) or cell in _TRUTHS or cell in _NOT_FINITE


def plain_value(cell: str) -> Any:
    """Returns the number or the truth value that a cell spells, and None if it spells neither."""
    if _WHOLE_NUMBER.fullmatch(cell):
        return int(cell)
    if is_number(cell) or cell in _NOT_FINITE:
        return as_float(cell)
    return _TRUTHS.get(cell)
