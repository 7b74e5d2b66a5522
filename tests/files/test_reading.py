import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppskit
from ppskit._basics.limits import MAX_TEXT_FILE_BYTES
from ppskit._files.reading import read_text

POINTS = [[0.25, 1.5], [-3.0, 0.002], [1200.5, 7.0]]
CLEAN = "f1,f2\n0.25,1.5\n-3,0.002\n1200.5,7\n"
BODY = CLEAN.removeprefix("f1,f2\n")
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NAMES = ["f1", "f2"]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "points.csv"

    def read(content, columns=None):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return ppskit.read_points(path, columns=columns).tolist()

    return read


SPELLINGS = {
    "clean": CLEAN,
    "no header": BODY,
    "no last line end": CLEAN.strip(),
    "title": f"Front of run 3\n\n{CLEAN}",
    "title alone": f"Front of run 3\n{BODY}",
    "padded title": f"Exported,2024-01-02\nFront,\n{CLEAN}",
    "title that mentions the names": f"Front of f2 and f1\n{CLEAN}",
    "title with an inch mark": f'A 12" pipe\n{CLEAN}',
    "title over spaces": "The front of f2 and f1\n" + BODY.replace(",", " "),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  f1       f2\n  0.25     1.5\n -3   \t 0.002\n 1200.5    7  \n",
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"f1","f2"\n"0,25","1,5"\n-3,"0,002"\n"1200,5",7\n',
    "header of two lines": '"mass\n(kg)",cost\n' + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.split()),
    "comments": f'# made by "us\n% 1,2\n{CLEAN}// 3,4\n',
    "NumPy's header": f"# f1 f2\n{BODY}",
    "Excel's declaration": f"sep=;\n{GERMAN}",
    "declared bar": "sep=|\n" + CLEAN.replace(",", "|"),
    "pandas' index": pd.DataFrame(POINTS, columns=NAMES, index=[7, 2, 4]).to_csv(),
    "pandas' index over other names": pd.DataFrame(POINTS, columns=["a", "b"]).to_csv(),
    "pandas without names": pd.DataFrame(POINTS).to_csv(),
    "pandas printed": pd.DataFrame(POINTS, columns=NAMES).to_string(),
    "R's table": '"f1" "f2"\n"1" 0.25 1.5\n"2" -3 0.002\n"3" 1200.5 7\n',
    "other numerals": ".25,+1.5\n−3.,2.0D-03\n1.2005E+03,7\n",
    "BOM": CLEAN.encode("utf-8-sig"),
    "BOM before a number": BODY.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 LE without BOM": CLEAN.encode("utf-16-le"),
    "UTF-16 BE without BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": f"Größe\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
}


@pytest.mark.parametrize("columns", [None, NAMES])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_points(read, spelling, columns):
    assert read(SPELLINGS[spelling], columns) == POINTS


@pytest.mark.parametrize("columns", [None, NAMES])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0.1,O.5\n1,2\n", "line 1: 'O.5' is not a finite number"),
        ("0.1x,0.5y\n1,2\n", "line 1: '0.1x' is not"),
        ("oops,0.5\n1,2\n", "line 1: 'oops' is not"),
        ("0.1 0.5x\n1,2\n", "line 1: it has one cell"),
        ("0.1\n1.5,2\n", "line [12]: "),
        ("nan,nan\n1,2\n", "line 1: 'nan' is not"),
        ("f1,f2\n0.1,O.5\n1,2\n", "line 2: 'O.5' is not"),
        ("f1,f2\n1,2\n\n3,inf\n", "line 4: 'inf' is not"),
        ("1,2\n3,1e999\n", "line 2: '1e999' is not"),
        ("1,2\n3,1_0\n", "line 2: '1_0' is not"),
        ("1,2\n#N/A,4\n", "line 2: '#N/A' is not"),
        ("#DIV/0!,4\n1,2\n", "line 1: '#DIV/0!' is not"),
        ("1,2\n,4\n", "line 2: a cell is empty"),
        ("1,2\n3\n", "line 2: it has one cell, '3', but line 1 has 2"),
        ("1,2\n3,4,5\n", "line 2: it has 3 cells, but line 1 has 2"),
        ("f1,f2\n0,5,1,25\n", "line [12]: .* cells, but line"),
        ("1,234;5\n2,500;6\n", "line 1: '1,234' may be 1.234 or 1234"),
        ("1.234;0,5\n", "line 1: '0,5' has a comma, but '1.234'"),
        ('1,2\n"1,234.5",3\n', "line 2: .* without thousands separators"),
        ("0,5\n0,05\n", "line 2: its commas may be decimal"),
        (pd.DataFrame(POINTS).to_csv(index=False), "line 1: 0, 1 may be a point or pandas' column numbers"),
        (",a,b\n0.5,1,2\n", "line 1: the first column may be an index"),
        ("", "no row"),
        ("f1,f2\n", "no row"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_cause(read, content, message, columns):
    with pytest.raises(ppskit.FileError, match=f"points.csv.*{message}"):
        read(content, columns)


@pytest.mark.parametrize(
    "content",
    [
        "f2,f1\n2,1\n",
        "F2;F1\n2;1\n",
        "# f2,f1\n2,1\n",
        "# columns: f2 f1\n2\t1\n",
        "#,f2,f1\n0,2,1\n",
        'name,f2,note,f1,more\nsteel,2,"a, b\nc",1,\n',
        "x1,f1,g1,f2\n0.5,1,nan,2\n",
        "a,b\n1,2\n",
    ],
)
def test_columns_are_picked_by_name(read, content):
    assert read(content, NAMES) == [[1, 2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,3\n", "must be 2 columns, not 3, or a header that names 'f1', 'f2'"),
        ("f1,g1,ff2\n1,2,3\n", "the header lacks 'f2'"),
        ("x1,f2\n1,2\n", "line 1: the header lacks 'f1'"),
        ("f1,f2,f1\n1,2,3\n", "two columns are named 'f1'"),
        ("x1,f1,f2,g1\n1,2,3,4\n1,3,4\n", "line 3: it has 3 cells"),
    ],
)
def test_columns_that_do_not_fit_are_refused(read, content, message):
    with pytest.raises(ppskit.FileError, match=message):
        read(content, NAMES)


@pytest.mark.parametrize("content", ["1.5\n2\n", "x1\n1.5\n2\n", "x1\n1,5\n2\n", "1,5\n2\n", "length\n1,5\n2\n"])
def test_a_single_column(read, content):
    assert read(content, ["x1"]) == [[1.5], [2]]


def test_whole_numbers_between_commas_are_columns(read):
    assert read("0,1\n1,0\n") == [[0, 1], [1, 0]]


def test_a_code_page_cannot_hide_a_name(read):
    with pytest.raises(ppskit.FileError, match="line 1: the text is not UTF-8"):
        read("Höhe,Größe\n1,2\n".encode("cp1252"), ["Größe", "Höhe"])


@pytest.mark.parametrize("names", [["=a", "-b", "cost, net", "@d"], ["# of bolts", "t", "T", 'a "b"\nc']])
def test_a_result_serves_as_a_front_and_as_a_start(tmp_path, names):
    problem = ppskit.Problem(
        lambda x: [x[0], 1 - x[0] + x[1]],
        lower=0,
        upper=[1, 1],
        n_objectives=2,
        variable_names=names[:2],
        objective_names=names[2:],
    )
    result = ppskit.minimize(problem, evaluations=400, seed=1)
    result.to_csv(tmp_path / "front.csv")
    assert np.array_equal(ppskit.read_points(tmp_path / "front.csv", columns=names[:2]), result.X)
    assert np.array_equal(ppskit.read_points(tmp_path / "front.csv", columns=names[2:]), result.F)


@given(
    st.lists(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3), min_size=1),
    st.sampled_from([",", ";", "\t", " ", ", "]),
)
def test_any_numbers_come_back_exactly(read, points, separator):
    assert read("\n".join(separator.join(map(repr, point)) for point in points)) == points


@given(st.text('01.,;\t \n"#f2-e', max_size=30), st.sampled_from([None, NAMES, ["f1"]]))
def test_any_text_gives_points_or_a_file_error(read, text, columns):
    try:
        points = np.array(read(text, columns))
    except ppskit.FileError:
        return
    assert points.ndim == 2
    assert points.size
    assert np.isfinite(points).all()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_text_loses_its_mark_and_line_ends(tmp_path, encoding):
    (tmp_path / "a").write_bytes("ε = 1\r\nb\rc\n".encode(encoding))
    assert read_text(tmp_path / "a") == "ε = 1\nb\nc\n"


def test_a_huge_file_is_refused_with_the_limit(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_TEXT_FILE_BYTES + 1)
    with pytest.raises(ppskit.FileError, match="limit of 200 MiB"):
        read_text(tmp_path / "huge")


@pytest.mark.parametrize("name", ["missing.csv", "."])
def test_an_unreadable_path_is_named(tmp_path, name):
    with pytest.raises(ppskit.FileError, match="cannot read"):
        read_text(tmp_path / name)
