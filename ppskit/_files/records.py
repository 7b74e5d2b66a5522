"""From text to records, and from a record to its cells."""

import contextlib
import csv
import math
import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from ppskit._files.lazy import Mapped
from ppskit._files.numerals import LineError

SPACES = " "
SEPARATORS = (";", "\t", ",", SPACES)  # a comma may be decimal, so it comes after those that cannot

_LONGEST_RECORD = 10_000_000  # room for the most variables and constraints that a problem can have
_RECORD = re.compile(r'(?:(?<![^,;\t\n])"(?:[^"]|"")*+"(?![^,;\t\n])|[^\n])*+')
_EMPTY = re.compile(r'[\s,;"]*')
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//)[#%\s]*")  # "#N/A" and "#DIV/0!" are a spreadsheet's cells
_WORD = re.compile(r'"([^"]*)"|(\S+)')


class Record(NamedTuple):
    """A line, or several that a quoted cell joins."""

    line: int
    text: str

    @property
    def is_comment(self) -> bool:
        return _COMMENT.match(self.text) is not None

    def uncommented(self) -> "Record":
        """Without the mark, and without a label such as "columns:"."""
        return Record(self.line, re.sub(r"^\w+:\s", "", _COMMENT.sub("", self.text, count=1)))

    def cells(self, separator: str) -> list[str]:
        if separator == SPACES:
            return [inner.strip() or bare for inner, bare in _WORD.findall(self.text)]
        cells = self.text.split(separator)
        if '"' in self.text:
            with contextlib.suppress(csv.Error):  # stray quotes then stay in their cells, which are no numbers
                cells = next(csv.reader([self.text], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]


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
