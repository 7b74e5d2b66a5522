"""From text to records, and from a record to its cells."""

import functools
import math
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from ppskit._files.cells import Quoted
from ppskit._files.lazy import Mapped
from ppskit._files.numerals import LineError

SPACES = " "
SEPARATORS = (";", "\t", ",", SPACES)  # a comma may be decimal, so it comes after those that cannot

_LONGEST_RECORD = 10_000_000  # room for the most variables and constraints that a problem can have
_RECORD = re.compile(r'(?:(?<![^,;\t\n])"(?:[^"]|"")*+"(?![^,;\t\n])|[^\n])*+')
_EMPTY = re.compile(r'[\s,;"]*')
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)[#%\s]*")  # "#N/A" and "#DIV/0!" are a spreadsheet's cells
_DISABLED_ROW = re.compile(r"[#%/]+(\s|$|-?\d*[.,]\d)")
_QUOTED_CELL_OR_LINE_END = re.compile(r'((?<![^,;\t\r\n])"(?:[^"]|"")*+"(?![^,;\t\r\n]))|\r\n?')
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Record(NamedTuple):
    """A line, or several that a quoted cell joins."""

    line: int
    text: str

    @property
    def is_comment(self) -> bool:
        return starts_like_comment(self.text)

    def uncommented(self) -> "Record":
        """Without the mark, and without a label such as "columns:"."""
        return Record(self.line, re.sub(r"^\w+:\s", "", _COMMENT.sub("", self.text, count=1)))

    def cells(self, separator: str) -> list[str]:
        """Returns the cells without quotes and without spaces at their ends."""
        return [cell.strip() for cell in self.exact_cells(separator)]

    def exact_cells(self, separator: str) -> list[str]:
        """Returns the cells, with those that stood in quotes as `Quoted`. The csv module does not tell these apart."""
        if separator == SPACES:
            return [bare or Quoted(inner) for inner, bare in _WORD.findall(self.text)]
        if '"' not in self.text:
            return [cell.strip() for cell in self.text.split(separator)]
        cells: list[str] = []
        for found in _cell_pattern(separator).finditer(self.text + separator):
            if found["quoted"] is None:
                cells.append(found["bare"].strip())
            else:
                cells.append(Quoted(found["quoted"].replace('""', '"')))
        return cells


@functools.cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Matches a cell and the separator after it. Stray quotes stay in their cell."""
    end = re.escape(separator)
    spaces = rf"[^\S{end}]*+"
    return re.compile(rf'(?:{spaces}"(?P<quoted>(?:[^"]|"")*+)"{spaces}|(?P<bare>[^{end}]*+)){end}')


def starts_like_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def without_comment_mark(text: str) -> str:
    if mark := _COMMENT.match(text):
        return text[mark.end() :]
    return text


def resembles_disabled_row(first_cell: str) -> bool:
    """Returns whether a comment mark is followed by a space or a decimal number, unlike that of the label "#3"."""
    return _DISABLED_ROW.match(first_cell) is not None


def with_newlines_between_records(text: str) -> str:
    """Turns every line end into a newline, except in quoted cells."""
    return _QUOTED_CELL_OR_LINE_END.sub(lambda found: found[1] or "\n", text)


def records(text: str, most: float = math.inf) -> Sequence[Record]:
    """Those that hold anything but separators. It stops after more than `most` that are no comments."""
    lines, starts, ends = array("I"), array("I"), array("I")
    line, start = 1, 0
    while start < len(text) and most >= 0:
        end = text.find("\n", start)
        record = text[start:end] if end >= 0 else text[start:]
        if '"' in record and (match := _RECORD.match(text, start)):
            record = match[0]
        if len(record) > _LONGEST_RECORD:
            raise LineError(line, f"it is longer than the limit of {_LONGEST_RECORD:,} characters")
        if not _EMPTY.fullmatch(record):
            lines.append(line)
            starts.append(start)
            ends.append(start + len(record))
            most -= not _COMMENT.match(record)
        line, start = line + record.count("\n") + 1, start + len(record) + 1
    return Mapped(lambda i: Record(lines[i], text[starts[i] : ends[i]]), range(len(lines)))


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells that trailing separators make."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]
