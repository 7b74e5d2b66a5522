"""Earlier points in a workbook."""

import datetime
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import ppskit
from ppskit._files import workbooks
from ppskit.variables import Binary, Choice, Integer, Real

SAMPLES = Path(__file__).with_name("workbooks")
VARIABLES = {"x": Real(0, 1), "teeth": Integer(5, 50), "grade": Choice(["8", "A2"]), "coated": Binary()}
PROBLEM = ppskit.Problem.named(None, variables=VARIABLES, minimize=["a", "b"])
HEADER = ["x", "teeth", "grade", "coated", "a", "b"]
ROWS = [[0.25, 10, "8", True, 1, 2.5], [0.5, 20, "A2", False, 2, 1.5]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]

pytestmark = pytest.mark.filterwarnings("error::ppskit.PPSKitWarning")


@pytest.fixture
def saved(tmp_path):
    def save(hidden=(), **sheets):
        workbook = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
            if name in hidden:
                sheet.sheet_state = "hidden"
        workbook.save(tmp_path / "runs.xlsx")
        return tmp_path / "runs.xlsx"

    return save


def records_in(evaluated):
    result = ppskit.Optimizer(PROBLEM, evaluations=8, evaluated=evaluated).result()
    return sorted(result.records(), key=lambda record: record["a"])


def shifted(rows):
    return [[None, None, *row] for row in rows]


LAYOUTS = {
    "plain": [HEADER, *ROWS],
    "not in A1": [[], [], *shifted([HEADER, *ROWS])],
    "title": [["Runs of x, a and b"], ["x", "from 0 to 1"], [], *shifted([HEADER, ROWS[0], [], ROWS[1]])],
    "units": [HEADER, ["mm", "-", None, None, "kg", "[m/s]"], *ROWS],
    "notes beside the table": [HEADER, [*ROWS[0], None, "best"], ROWS[1], [None] * 7 + ["checked"]],
    "numbers as text": [HEADER, ["0,25", " 10 ", 8, "yes", "1", 2.5], ROWS[1]],
    "other spelling": [[f" {name.upper()}" for name in HEADER], *ROWS],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_points(saved, layout):
    assert records_in(saved(Runs=LAYOUTS[layout])) == RECORDS


@pytest.mark.parametrize("name", ["libreoffice.xlsx", "libreoffice.xls", "libreoffice.ods"])
def test_formats_that_a_spreadsheet_saved_with_the_values_of_its_formulas(name):
    assert records_in(SAMPLES / name) == RECORDS


def test_what_pandas_writes_keeps_its_other_columns(tmp_path):
    others = {"day": datetime.date(2024, 1, 2), "at": datetime.datetime(2024, 1, 2, 3, 4), "lot": "007", "ok": True}
    pd.DataFrame([record | others for record in RECORDS]).to_excel(tmp_path / "runs.xlsx")
    expected = others | {"day": "2024-01-02", "at": "2024-01-02 03:04:00"}
    assert records_in(tmp_path / "runs.xlsx") == [record | expected for record in RECORDS]


def test_unusable_rows_are_named_by_sheet_and_row(saved):
    start = ROWS[0][:4]
    faults = [[*start, "#DIV/0!", 1], [*start, datetime.date(2024, 1, 2), 1], [*start, True, 1], [*start, None, 1]]
    with pytest.warns(ppskit.PPSKitWarning) as caught:
        assert records_in(saved(Runs=[[], *shifted([HEADER, *ROWS, *faults])])) == RECORDS
    for row, cause in enumerate(["'#DIV/0!', not a number", "'2024-01-02', not", "'TRUE', not", "missing"], start=5):
        assert f"sheet 'Runs', row {row}: a is {cause}" in str(caught[0].message)


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
def test_a_formula_that_was_never_calculated_is_not_taken_for_zero(tmp_path, engine):
    pd.DataFrame(RECORDS).assign(b="=A2*2").to_excel(tmp_path / "runs.xlsx", engine=engine, index=False)
    with pytest.raises(ppskit.FileError, match=r"sheet 'Sheet1', row 2: the formula for 'b' has never been calculated"):
        records_in(tmp_path / "runs.xlsx")
    pd.DataFrame(RECORDS).assign(c="=A2*2").to_excel(tmp_path / "runs.xlsx", engine=engine, index=False)
    assert records_in(tmp_path / "runs.xlsx") == [record | {"c": None} for record in RECORDS]


def test_the_sheet_with_the_names_is_taken(saved):
    table = [HEADER, *ROWS]
    path = saved(Notes=[["x", "a"], [1, 2]], Template=[HEADER], Old=table[:2], Runs=table, hidden=["Old"])
    assert records_in(path) == RECORDS


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"May": [HEADER, *ROWS], "June": [HEADER, *ROWS]}, "the sheets 'May', 'June' all have the columns"),
        ({"Runs": ROWS}, "no sheet has a header with the names 'x', .*; the sheets are 'Sheet', 'Runs'"),
        ({"Runs": [[], ["x", "teth", *HEADER[2:]]]}, "sheet 'Runs', row 2: .* no column 'teeth'; did you mean 'teth'"),
        ({"Runs": [[*HEADER, "a"], *ROWS]}, "sheet 'Runs', row 1: two columns are named 'a'"),
        ({"Runs": [HEADER, [*ROWS[0][:5], "1,234"]]}, "sheet 'Runs', row 2: '1,234' may be 1.234 or 1234"),
    ],
)
def test_what_is_unclear_is_refused(saved, sheets, message):
    with pytest.raises(ppskit.FileError, match=message):
        records_in(saved(**sheets))


def test_a_workbook_gives_a_first_population(saved):
    asked = ppskit.Optimizer(PROBLEM, evaluations=8, initial_population=saved(Runs=[HEADER, *ROWS])).ask_records()
    assert asked[:2] == [{name: record[name] for name in VARIABLES} for record in RECORDS]
    plain = ppskit.Optimizer("bnh", evaluations=8, initial_population=saved(Start=[["x2", "x1"], [1, 2.5]]))
    assert plain.ask()[0].tolist() == [2.5, 1]
    with pytest.raises(ppskit.FileError, match="a header, but no rows"):
        ppskit.Optimizer(PROBLEM, evaluations=8, initial_population=saved(Runs=[HEADER]))


def test_a_damaged_or_protected_workbook_is_refused(saved):
    path = saved(Runs=[HEADER, *ROWS])
    content = path.read_bytes()
    for damaged in (content[:500], content.replace(b"PK\x01\x02", b"PK\x00\x00"), content[:900] + content[1500:]):
        path.write_bytes(damaged)
        with pytest.raises(ppskit.FileError, match="cannot be read as a workbook"):
            records_in(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("runs.csv", "x,a,b")
    with pytest.raises(ppskit.FileError, match="cannot be read as a workbook"):
        records_in(path)
    with pytest.raises(ppskit.FileError, match="protected by a password"):
        records_in(SAMPLES / "password.xlsx")


def test_a_workbook_that_is_too_large_is_refused(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(ppskit.FileError, match=r"sheet 'Sheet1'.* too large"):
        records_in(tmp_path / "far.xlsx")
    monkeypatch.setattr(workbooks, "MAX_SHEET_CELLS", 10)
    with pytest.raises(ppskit.FileError, match="above the limit of 10 cells"):
        records_in(SAMPLES / "libreoffice.xlsx")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ppskit.FileError, match="unpacks to more than the limit"):
        records_in(SAMPLES / "libreoffice.xlsx")


def test_the_reader_is_imported_only_for_a_workbook():
    code = "import sys, ppskit._files.workbooks; assert 'python_calamine' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
