"""Text files, and points in them, as people and their programs save them."""

import codecs
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, suggests_keywords
from ppskit._basics.limits import MAX_TEXT_FILE_BYTES
from ppskit._basics.settings import Count, conform
from ppskit._files.atomic import PathLike
from ppskit._files.numerals import LineError, to_numbers
from ppskit._files.tables import read_table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # it begins like UTF-16's
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_TOML_TEXT_OR_COMMENT = r'''"""(?:\\.|.)*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\n])*+"|'[^'\n]*'|#[^\n]*'''
_TOML_SLIPS = re.compile(rf"{_TOML_TEXT_OR_COMMENT}|[^\S\n]|\u200b", re.DOTALL)


def read_text(path: PathLike) -> str:
    """The content of a file in UTF-8 or UTF-16, without a byte-order mark and with every line end a newline."""
    return _decoded(path, read_bytes(path), "strict")


def read_toml_text(path: PathLike) -> str:
    """As `read_text`, but comments may be in any code page, and a space outside quotes may be of any kind."""
    content = read_bytes(path)
    text = _TOML_SLIPS.sub(lambda found: found[0] if found[0][0] in "\"'" else " ", _decoded(path, content, "replace"))
    if "\ufffd" in text and "\ufffd" not in _decoded(path, content, "ignore"):
        raise _not_unicode(path, text.partition("\ufffd")[0], _encoding(content))
    return text


@suggests_keywords
def read_points(path: PathLike, *, columns: Sequence[str] | None = None, limit: int | None = None) -> Floats:
    """The rows of numbers in a text file, such as a front or a starting population.

    Cells are separated by commas, semicolons, tabs or spaces. A title, a header, its units, comments, empty rows,
    quotes, decimal commas and pandas' index are understood. What is wrong or ambiguous is refused with its line.

    Args:
        columns: The names of the columns to take, in this order. A file whose header has none of them, or
            that has no header, must have exactly this many.
        limit: A file with more rows is refused, before its numbers are parsed.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "front.csv")
        ...     _ = path.write_text("mass;cost\\n1,5;20\\n2,5;10\\n")
        ...     read_points(path, columns=["cost", "mass"])
        array([[20. ,  1.5],
               [10. ,  2.5]])
    """
    names: tuple[str, ...] = conform("columns", tuple[str, ...] | None, columns) or ()
    # A title in an old code page does no harm, unless it may hide a name that is asked for.
    text = _decoded(path, read_bytes(path), errors="replace" if "".join(names).isascii() else "strict")
    try:
        return to_numbers(read_table(text, names, conform("limit", Count | None, limit) or math.inf))
    except LineError as error:
        place = f"{path}, line {error.line}" if error.line else path
        raise FileError(f"{place}: {error}") from None


def read_bytes(path: PathLike) -> bytes:
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            is_too_large = size > MAX_TEXT_FILE_BYTES
            content = b"" if is_too_large else file.read(-1 if size else MAX_TEXT_FILE_BYTES + 1)  # a pipe has no size
    except (OSError, TypeError, ValueError) as error:
        raise FileError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if is_too_large or len(content) > MAX_TEXT_FILE_BYTES:
        limit = f"{MAX_TEXT_FILE_BYTES >> 20} MiB"
        raise FileError(f"{path} is larger than the limit of {limit} for a text file or a workbook")
    return content


def _decoded(path: PathLike, content: bytes, errors: str) -> str:
    return _with_newlines(decode(path, content, errors))


def decode(path: PathLike, content: bytes, errors: str) -> str:
    """Returns the text of a file's content, without a byte-order mark and with its line ends as they are."""
    if content.startswith(WORKBOOK_MARKS):
        raise FileError(f"{path} is a workbook or an archive, not text; save it as text, such as CSV")
    encoding = _encoding(content)
    try:
        text = content.decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise _not_unicode(path, content[: error.start].decode(encoding, "replace"), encoding) from None
    if "\0" in text:
        raise FileError(f"{path} is not a text file")
    return text.lstrip("\ufeff").removesuffix("\x1a")  # `copy` on Windows ends a file with Ctrl-Z


def _not_unicode(path: PathLike, before: str, encoding: str) -> FileError:
    line = _with_newlines(before).count("\n") + 1
    return FileError(f"{path}, line {line}: the text is not {encoding.upper()}; save the file as UTF-8")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that comes with each digit and line end.
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _with_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
