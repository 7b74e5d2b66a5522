"""Finding the cells of an .xlsx workbook that hold an error, or a formula that was never calculated.

python-calamine gives both as empty cells. Worse, XlsxWriter, which pandas uses, stores 0 as the value of each formula
and asks the spreadsheet to calculate it on opening. That 0 must not pass for a result.
"""

import io
import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

from ppskit._files.cells import Uncalculated

_WORKBOOK = "xl/workbook.xml"
_RELATIONSHIPS = "xl/_rels/workbook.xml.rels"
_FORMULA_OR_ERROR = re.compile(rb"""[<:]f[ >/]|t=["']e["']""")
_ADDRESS = re.compile(r"([A-Z]{1,3})(\d+)")


def cells_without_value(content: bytes, sheet_name: str) -> dict[tuple[int, int], str]:
    """Returns such cells by their row, counted from 1, and their column, counted from 0. Other formats give none."""
    if not content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if not {_WORKBOOK, _RELATIONSHIPS} <= set(archive.namelist()):
            return {}
        workbook = ElementTree.fromstring(archive.read(_WORKBOOK))
        sheet = archive.read(_member_of(sheet_name, workbook, archive))
    if not _FORMULA_OR_ERROR.search(sheet):  # parsing the sheet again is slow
        return {}
    awaits_calculation = any(each.get("fullCalcOnLoad") in ("1", "true") for each in workbook.iterfind("{*}calcPr"))

    found = {}
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        for cell in element:
            text = _text_in_place_of_value(cell, awaits_calculation)
            address = _ADDRESS.fullmatch(cell.get("r", ""))
            if text is not None and address:
                found[int(address[2]), _column_index(address[1])] = text
        element.clear()
    return found


def _member_of(sheet_name: str, workbook: ElementTree.Element, archive: zipfile.ZipFile) -> str:
    """Returns the name of the file in the archive that holds a sheet."""
    sheets = {each.get("name"): each for each in workbook.iterfind("{*}sheets/{*}sheet")}
    (identifier,) = [value for key, value in sheets[sheet_name].items() if key.endswith("}id")]
    targets = {each.get("Id"): each.get("Target", "") for each in ElementTree.fromstring(archive.read(_RELATIONSHIPS))}
    return str(PurePosixPath("/xl", targets[identifier])).removeprefix("/")


def _text_in_place_of_value(cell: ElementTree.Element, awaits_calculation: bool) -> str | None:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value
    if cell.find("{*}f") is None:
        return None
    is_absent = not value and cell.get("t") not in ("str", "inlineStr")  # a formula may give an empty text
    if is_absent or (awaits_calculation and value == "0"):
        return Uncalculated()
    return None


def _column_index(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1
