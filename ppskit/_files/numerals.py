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
_MISSING = re.compile(r"[-+]?(nan|inf|infinity|n/?a|null|none|#.+[!?A])$", re.I)
_SLIP = re.compile(rf"[-+−]?(\d|[OolI]?[.,]\d)(?!.*[^\W\d]{{3}})|{_MISSING.pattern}", re.I)
_UNIT = re.compile(
    r"\[.*\]|\([^\d.,]+\d?\)|(1/)?(?![-+−(]?[OolI]?[.,]?\d)(?!.*([^\W\d]{5}|fail|err|true)).{1,12}", re.I
)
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


def resembles_units(cells: Sequence[str]) -> bool:
    """As in "kg, [m/s], -". Longer words need brackets, or a row that says "failed" would pass."""
    given = [cell for cell in cells if cell]
    is_unit = (_UNIT.fullmatch(cell) and not is_number(cell) and not _MISSING.fullmatch(cell) for cell in given)
    return all(is_unit) and any(cell.strip("-–—?") for cell in given)


def to_numbers(rows: Sequence[Row]) -> Floats:
    marks = DecimalMarks()
    numbers = np.empty((len(rows), len(rows[0].cells)))
    for place, (line, cells) in enumerate(rows):
        numbers[place] = [_number(line, cell) for cell in cells]
        marks.see(line, cells)
    marks.check()
    return numbers


def as_float(numeral: str) -> float:
    return float(numeral.translate(_PLAIN))


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}…")


def _number(line: int, cell: str) -> float:
    if is_number(cell) and math.isfinite(number := as_float(cell)):
        return number
    if not cell:
        raise LineError(line, "a cell is empty, where a number must be")
    advice = "; save the file without thousands separators" if _THOUSANDS.fullmatch(cell) else ""
    raise LineError(line, f"{quoted(cell)} is not a finite number{advice}")


class DecimalMarks:
    """Watches the numbers of a table, and refuses commas that may be decimal marks or thousands separators."""

    def __init__(self, line_word: str = "line") -> None:
        self._line_word = line_word
        self._first: dict[str, tuple[int, str]] = {}
        self._may_be_thousands = True

    def see(self, line: int, cells: list[str]) -> None:
        for cell in cells:
            if "," in cell:
                self._first.setdefault(",", (line, cell))
                self._may_be_thousands = self._may_be_thousands and bool(_COMMA_OF_EITHER_KIND.fullmatch(cell))
            elif "." not in self._first and "." in cell:
                self._first["."] = line, cell

    @property
    def has_point(self) -> bool:
        return "." in self._first

    def check(self) -> None:
        if "," not in self._first:
            return
        line, cell = self._first[","]
        advice = "save the file with decimal points and without thousands separators"
        if point := self._first.get("."):
            other = f"{point[1]!r} in {self._line_word} {point[0]}"
            raise LineError(line, f"{cell!r} has a comma, but {other} has a point; {advice}")
        if self._may_be_thousands:
            raise LineError(line, f"{cell!r} may be {cell.replace(',', '.')} or {cell.replace(',', '')}; {advice}")
