"""From the cells of one column to its values."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ppskit._files.cells import (
    Quoted,
    StoredNumber,
    is_missing_mark,
    is_plain_value,
    is_spreadsheet_error,
    plain_value,
)
from ppskit._files.numerals import is_number
from ppskit._files.spreadsheets import from_text

_CODE = re.compile(r"0\d|\d+[dD]\d+$")  # such as "007", which would lose something as a number


class Column:
    """What the caller expects in a column that it asks for by name.

    Args:
        is_valid: Tells whether a value is one that the column can hold.
        choices: The texts, numbers, truth values or None that it can hold. By default it holds numbers or lists.
    """

    def __init__(self, is_valid: Callable[[Any], bool], choices: Iterable[Any] = ()) -> None:
        self._is_valid = is_valid
        # By their repr, since Python takes 1, 1.0 and True for one key.
        self._choices = set(map(repr, choices))

    @property
    def holds_numbers(self) -> bool:
        return not self._choices

    def accepts(self, cell: str) -> bool:
        return self._is_valid(self.value(cell))

    def value(self, cell: str) -> Any:
        """Returns the value of a cell. Text that is no value is returned too, so that a message can show it."""
        if self.holds_numbers:
            return _number_or_text(cell.strip())
        text = from_text(cell)
        readings: list[Any] = [text]
        if is_plain_value(cell) or not cell:
            readings.append(plain_value(cell))
        if not isinstance(cell, Quoted):
            readings.reverse()
        for reading in readings:
            if repr(reading) in self._choices:
                return reading
        return text or None


def _number_or_text(cell: str) -> Any:
    if is_number(cell):
        return plain_value(cell)
    if is_missing_mark(cell):
        return None
    return from_text(cell)


def other_values(cells: Sequence[str], has_decimal_points: bool) -> list[Any]:
    """Returns the values of a column that nobody asked for, so that its cells alone must tell what it holds.

    A quoted cell is text. The others are numbers or truth values if all of them can be, apart from missing ones.
    """
    bare = [cell for cell in cells if not isinstance(cell, Quoted)]
    present = [cell for cell in bare if cell == "nan" or not (is_missing_mark(cell) or is_spreadsheet_error(cell))]
    holds_values = bool(present) and all(_is_surely_a_value(cell, has_decimal_points) for cell in present)
    values = []
    for cell in cells:
        if isinstance(cell, Quoted):
            values.append(from_text(cell))
        elif holds_values or isinstance(cell, StoredNumber) or not cell:
            values.append(plain_value(cell))
        else:
            values.append(from_text(cell))
    return values


def _is_surely_a_value(cell: str, has_decimal_points: bool) -> bool:
    if has_decimal_points and "," in cell:
        return False
    return is_plain_value(cell) and not _CODE.match(cell)
