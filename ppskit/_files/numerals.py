"""From cells to numbers, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats

_NUMBER = re.compile(r"[-+−]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eEdD][-+−]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}([,. '’\xa0\u202f]\d{3})+([.,]\d+)?")
_COMMA_OF_EITHER_KIND = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_SLIP = re.compile(r"[-+−]?(\d|[OolI]?[.,]\d)(?!.*[^\W\d]{3})|[-+]?(nan|inf|infinity|n/?a|null|none|#.+[!?A])$", re.I)
_PLAIN = str.maketrans("−,dD", "-.ee")


class Row(NamedTuple):
    line: int
    cells: list[str]


class LineError(Exception):
    """What is wrong with a line of a file. Line 0 is the file as a whole."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def resembles_number(cell: str) -> bool:
    """A number, a mistyped one, or a mark for a missing one: nothing that could name a column."""
    return _SLIP.match(cell) is not None


def to_numbers(rows: Sequence[Row]) -> Floats:
    numbers = np.array([[_number(line, cell) for cell in cells] for line, cells in rows])
    _check_decimal_marks(rows)
    return numbers


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…")


def _number(line: int, cell: str) -> float:
    if is_number(cell) and math.isfinite(number := float(cell.translate(_PLAIN))):
        return number
    if not cell:
        raise LineError(line, "a cell is empty, where a number must be")
    advice = "; save the file without thousands separators" if _THOUSANDS.fullmatch(cell) else ""
    raise LineError(line, f"{quoted(cell)} is not a finite number{advice}")


def _check_decimal_marks(rows: Sequence[Row]) -> None:
    commas = [(line, cell) for line, cells in rows for cell in cells if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    advice = "save the file with decimal points and without thousands separators"
    if point := next(((line, cell) for line, cells in rows for cell in cells if "." in cell), None):
        raise LineError(line, f"{cell!r} has a comma, but {point[1]!r} in line {point[0]} has a point; {advice}")
    if all(_COMMA_OF_EITHER_KIND.fullmatch(cell) for _, cell in commas):
        raise LineError(line, f"{cell!r} may be {cell.replace(',', '.')} or {cell.replace(',', '')}; {advice}")
