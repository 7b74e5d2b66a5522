"""Finding the table in a text: its separator, its header, and the columns that are wanted."""

import itertools
import math
import re
from array import array
from collections.abc import Iterable, Sequence

from ppskit._basics.errors import warn
from ppskit._files.lazy import Mapped
from ppskit._files.numerals import LineError, Row, is_number, quoted, resembles_number, resembles_units
from ppskit._files.records import SEPARATORS, SPACES, Record, records, resembles_disabled_row, trimmed
from ppskit._files.spreadsheets import as_text, from_text

INDEX_NAMES = ("", "#", "index", "unnamed: 0")
_MOST_TITLES = 1000


def read_table(text: str, names: Sequence[str], most_rows: float = math.inf) -> Sequence[Row]:
    """The cells of the columns `names`, or of all if there are no names."""
    lines = records(text, most_rows + _MOST_TITLES)
    is_far_too_long = len(lines) > most_rows and len(_without_comments(lines)) > most_rows + _MOST_TITLES
    if is_far_too_long or len(rows := _table(lines, names)) > most_rows:
        raise LineError(0, f"it has more than the limit of {most_rows:,} points")
    return rows


def _table(lines: Sequence[Record], names: Sequence[str]) -> Sequence[Row]:
    lines, separators = without_declaration(lines)
    start, separator = _first_numbers(lines, separators)
    if named := _named_header(lines[:start], names, separators):
        place, header, own_separator = named
        if own_separator != SPACES and separator and len(lines[start].cells(own_separator)) >= len(header.cells):
            separator = own_separator  # the numbers that were found may lie within a cell, as in "[1, 2]"
        if len(trimmed(header.cells)) == 1:
            rows = _rows(lines[place + 1 :], ";")  # any comma is decimal
        else:
            rows = _rows_under(header, names, lines[place + 1 :], separator or own_separator)
        wanted = set(_matches(header, names))
        if len(rows) > 1 and resembles_units([cell for i, cell in enumerate(rows[0].cells) if i in wanted]):
            rows = rows[1:]
        header = with_index_name(header, rows)
        may_be_prose = own_separator == SPACES or lines[place].is_comment
        if not may_be_prose or separator is None or len(trimmed(header.cells)) == len(trimmed(rows[0].cells)):
            _check_is_not_words(rows[0])
            _check_widths(header, rows)
            return _picked(rows, _places(header, names))

    if separator is None:
        start, separator = _first_attempt_at_numbers(lines, separators)
    if len(names) == 1 and re.fullmatch(r"[^,.]+,[^,.]+", lines[start].text) and separator == ",":
        separator = ";"
    rows = _rows(lines[start:], separator)
    if _has_column_numbers(rows):
        return _by_position(rows[0], rows[1:], names, separator)
    above = _without_units(_without_comments(lines[:start]), rows, names, separator)
    return _by_position(_header_above(rows, above, separator), rows, names, separator)


def without_declaration(lines: Sequence[Record]) -> tuple[Sequence[Record], Sequence[str]]:
    """Excel's `sep=;` leaves one separator to consider."""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0].text, re.IGNORECASE) if lines else None
    return (lines[1:], declared[1]) if declared else (lines, SEPARATORS)


def _first_numbers(lines: Sequence[Record], separators: Sequence[str]) -> tuple[int, str | None]:
    """The first row of nothing but several numbers, and its separator."""
    for place, record in enumerate(lines):
        for separator in separators:
            cells = list(filter(None, record.cells(separator)))
            if len(cells) > 1 and all(map(is_number, cells)):
                if separator == "," and place and _is_lone_number(lines[place - 1]):
                    return len(lines), None  # one column with decimal commas, or a fault to be named later
                return place, separator
    return len(lines), None


def _is_lone_number(record: Record) -> bool:
    return is_number(record.text.strip())


def _first_attempt_at_numbers(lines: Sequence[Record], separators: Sequence[str]) -> tuple[int, str]:
    """For a single column, or for a table with a fault in every row."""
    for place, record in enumerate(lines):
        separator = next((each for each in separators if each in record.text.strip()), separators[0])
        cells = list(filter(None, record.cells(separator)))
        if not record.is_comment and 2 * sum(map(resembles_number, cells)) > len(cells):
            return place, separator
    raise LineError(0, "there is no row of nothing but numbers")


def _rows(lines: Sequence[Record], separator: str) -> Sequence[Row]:
    return _split(_without_comments(lines), separator)


def _rows_under(header: Row, names: Sequence[str], lines: Sequence[Record], separator: str) -> Sequence[Row]:
    """Returns the rows under a header with the names. A line that starts with a label such as "#3" is one of them."""
    first = next((record for record in lines if not record.is_comment), None)
    if first is not None and is_number(first.cells(separator)[0]):
        return _rows(lines, separator)  # in a column of numbers, "#3" is a 3 that was commented out
    width = len(trimmed(header.cells))
    places = _places(header, names)

    def is_data(record: Record) -> bool:
        if not record.is_comment:
            return True
        cells = record.cells(separator)
        if resembles_disabled_row(cells[0]) or not len(trimmed(cells)) <= width <= len(cells):
            return False
        return all(is_number(cells[place]) for place in places)

    kept = array("I", (place for place, record in enumerate(lines) if is_data(record)))
    return _split(Mapped(lines.__getitem__, kept), separator)


def _split(lines: Sequence[Record], separator: str) -> Sequence[Row]:
    rows = Mapped(lambda record: Row(record.line, record.cells(separator)), lines)
    if not rows:
        raise LineError(0, "there is a header, but no rows")
    return rows


def _without_comments(lines: Sequence[Record]) -> Sequence[Record]:
    return Mapped(lines.__getitem__, array("I", (place for place, each in enumerate(lines) if not each.is_comment)))


def _without_units(
    above: Sequence[Record], rows: Sequence[Row], names: Sequence[str], separator: str
) -> Sequence[Record]:
    """The lines above the numbers, less a last one that gives the units of a full header before it."""
    if len(above) < 2:
        return above
    header, units = (Row(record.line, record.cells(separator)) for record in above[-2:])
    is_full = len(trimmed(header.cells)) == len(trimmed(rows[0].cells))
    has_a_name = any(place is not None for place in _matches(units, names))
    if not is_full or has_a_name or not resembles_units(units.cells):
        return above
    first, *others = trimmed(units.cells)
    may_be_names = first.casefold() in INDEX_NAMES and all(cell[:1].isalpha() for cell in others)
    if may_be_names and header.cells[0] and _is_numbered(rows):
        warn(f"line {units.line} is taken as the header, and column 1 as an index; if that is data, give columns=")
        return above
    return above[:-1]


def _check_is_not_words(row: Row) -> None:
    if not any(map(resembles_number, row.cells)) and (words := trimmed(row.cells)):
        word = quoted(next(filter(None, words)))
        raise LineError(row.line, f"{word} is not a finite number; if this line gives units, start it with #")


def _has_column_numbers(rows: Sequence[Row]) -> bool:
    """pandas numbers the columns that have no names."""
    first = trimmed(rows[0].cells)
    return len(rows) > 1 and first == ["", *map(str, range(len(first) - 1))] and bool(rows[1].cells[0])


def _named_header(
    lines: Sequence[Record], names: Sequence[str], separators: Sequence[str]
) -> tuple[int, Row, str] | None:
    """The line that has all the names, with its place and separator. NumPy writes it as a comment."""
    found = [
        (place, header, separator)
        for place, record in enumerate(lines[:_MOST_TITLES] if names else ())
        for form in ((record.uncommented(), record) if record.is_comment else (record,))
        for separator in separators
        if _has_all(header := Row(form.line, form.exact_cells(separator)), names)
    ]
    # A title or a comment may mention the names too.
    return min(found, key=lambda each: (each[2] == SPACES, lines[each[0]].is_comment, -each[0]), default=None)


def _has_all(header: Row, names: Sequence[str]) -> bool:
    return len(header.cells) >= len(names) and None not in _matches(header, names)


def _matches(header: Row, names: Sequence[str]) -> list[int | None]:
    """Where each name stands. Case counts only if it tells two names apart."""
    fold = str.casefold if len({name.casefold() for name in names}) == len(names) else str
    exact = {cell: place for place, cell in enumerate(header.cells)}
    folded = {fold(from_text(cell).strip()): place for cell, place in exact.items()}
    places: list[int | None] = []
    for name in names:
        spellings = [each for each in (as_text(name), name.strip()) if each in exact]
        if spellings:
            places.append(exact[spellings[0]])
        else:
            places.append(folded.get(fold(name.strip())))
    return places


def _places(header: Row, names: Sequence[str]) -> list[int]:
    places = [place for place in _matches(header, names) if place is not None]
    if len(set(header.cells)) < len(header.cells):
        for name in (header.cells[place] for place in places):
            if header.cells.count(name) > 1:
                raise LineError(header.line, f"two columns are named {quoted(name)}; rename one")
    return places


def _header_above(rows: Sequence[Row], lines: Sequence[Record], separator: str) -> Row | None:
    """The header among the lines above the numbers. Titles are passed over, but not a mistyped row."""
    first = trimmed(rows[0].cells)
    for record in reversed(lines):
        header = with_index_name(Row(record.line, trimmed(record.cells(separator))), rows)
        cells = list(filter(None, header.cells))
        fits = len(header.cells) == len(first)
        numbers = sum(map(resembles_number, cells))
        if numbers and (fits or 2 * numbers >= len(cells)):
            _check_widths(rows[0], [header])
            fault = next((cell for cell in cells if not is_number(cell)), "")
            raise LineError(record.line, f"{quoted(fault)} is not a finite number; if this is a title, start it with #")
        if fits:
            return header
        if len(cells) > 1 and separator != SPACES:
            cause = f"the header has {len(header.cells)} cells, but line {rows[0].line} has {len(first)}"
            raise LineError(record.line, f"{cause}; if this is a title, start it with #")
    return None


def with_index_name(header: Row, rows: Sequence[Row]) -> Row:
    """R, and pandas when it prints, leave out the cell above the row numbers."""
    if len(trimmed(header.cells)) + 1 != len(trimmed(rows[0].cells)) or len(rows) < 2:
        return header
    is_title = len(trimmed(header.cells)) == 1
    return Row(header.line, ["", *header.cells]) if _is_numbered(rows) and not is_title else header


def _is_numbered(rows: Sequence[Row]) -> bool:
    counts = (zip(rows, itertools.count(start)) for start in (0, 1))
    return any(all(row.cells[0] == str(number) for row, number in count) for count in counts)


def _by_position(header: Row | None, rows: Sequence[Row], names: Sequence[str], separator: str) -> Sequence[Row]:
    _check_widths(header or rows[0], rows)
    width = len(trimmed((header or rows[0]).cells))
    places = _filled_columns(itertools.chain([header] if header else [], rows), width)
    if header is None:
        _check_unambiguous(rows, separator)
    elif len(places) > 1 and header.cells[places[0]].casefold() in INDEX_NAMES:
        if not all(row.cells[places[0]].isdigit() for row in rows):
            raise LineError(header.line, "the first column may be an index or data; remove it, or name it")
        places = places[1:]
    if names:
        _check_fit(header and Row(header.line, [header.cells[i] for i in places]), rows[0].line, len(places), names)
    return _picked(rows, places)


def _filled_columns(rows: Iterable[Row], width: int) -> list[int]:
    empty = set(range(width))
    for row in rows:
        if not (empty := {i for i in empty if not row.cells[i]}):
            break
    return [i for i in range(width) if i not in empty]


def _check_widths(model: Row, rows: Sequence[Row]) -> None:
    width = len(trimmed(model.cells))
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            found = trimmed(cells)
            count = f"{len(found)} cells" if len(found) != 1 else f"one cell, {quoted(found[0])}"
            raise LineError(line, f"it has {count}, but line {model.line} has {width}")


def _check_unambiguous(rows: Sequence[Row], separator: str) -> None:
    """Two kinds of table without a header can be read in two ways."""
    first = trimmed(rows[0].cells)
    is_count = len(rows) > 1 and len(first) > 1 and first == list(map(str, range(len(first))))
    if is_count and not any(cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells):
        advice = "name the columns in a header, and leave this line out if it is no point"
        raise LineError(rows[0].line, f"{', '.join(first[:3])} may be a point or pandas' column numbers; {advice}")
    if separator == "," and not any("." in cell for row in rows for cell in row.cells):
        for line, cells in rows:
            if any(re.match(r"0\d", cell) for cell in cells[1:]):
                raise LineError(line, "its commas may be decimal or separate cells; save the file with decimal points")


def _check_fit(header: Row | None, line: int, width: int, names: Sequence[str]) -> None:
    places = _matches(header, names) if header else [None] * len(names)
    missing = _listed([name for name, place in zip(names, places, strict=True) if place is None])
    if header and any(place is not None for place in places):  # its other columns may be anything
        raise LineError(header.line, f"the header lacks {missing}; name all the columns that are needed, or none")
    if width != len(names):
        raise LineError(line, f"there must be {len(names)} columns, not {width}, or a header that names {missing}")


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:4])) + (", …" if len(names) > 4 else "")


def _picked(rows: Sequence[Row], places: list[int]) -> Sequence[Row]:
    return Mapped(lambda row: Row(row.line, [row.cells[place] for place in places]), rows)
