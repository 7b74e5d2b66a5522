"""The problem's own names and values decide what the lines of a text file are."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit._running.user_data.tables import labelled_rows
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset

X = {"x": Real(0, 1)}

pytestmark = pytest.mark.filterwarnings("error::ppskit.PPSKitWarning")


def problem_with(variables, **options):
    return ppskit.Problem.named(None, variables=variables, minimize=["a", "b"], **options)


def result_from(problem, evaluated):
    return ppskit.Optimizer(problem, evaluations=8, evaluated=evaluated).result()


def by_goal(result):
    return sorted(result.records(), key=lambda record: record["a"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "table.csv"


@pytest.fixture
def read(path):
    def read(text, variables=X, outputs=("a", "b")):
        path.write_bytes(text.encode())
        return labelled_rows(problem_with(variables), path, [*variables, *outputs])

    return read


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("run,x,a,b,note\n#1,0.1,1,3,\n%2,0.2,2,2,again\n//3,0.3,3,1\n", [2, 3, 4]),
        ("run,x,a,b\n#1,0.1,failed,3\n#2,7,2,2\n", [2, 3]),
        ("run,x,a,b\n# runs 1, 2 and 3\n#note,see,the,log\n# more, 1, 2, 3, 4\nr,0.1,1,3\n", [5]),
        ("x,a,b\n#0.1,1,3\n# 0.2,2,2\n#1,2,2\n0.3,3,1\n", [5]),
        ("# x a b\n# 0.1 1 3\n0.3 3 1\n", [3]),
        ("x,a,b\nmm,kg,[-]\n0.3,3,1\n", [3]),
        ("x,a,b,time\n,,,s\n0.3,3,1,7\n", [3]),
        ("x,a,b\nfailed,failed,failed\n0.3,3,1\n", [2, 3]),
        ("x,a,b\n0.1,1,3\nx,a,b\n0.3,3,1\n", [2, 4]),
    ],
)
def test_which_lines_are_data(read, text, lines):
    assert list(read(text)) == [f"line {line}" for line in lines]


def test_a_valid_row_that_may_have_been_commented_out_is_used_with_a_warning(read):
    with pytest.warns(ppskit.PPSKitWarning, match="line 2 starts like a comment"):
        assert len(read("run,x,a,b\n# first,0.1,1,3\nsecond,0.2,2,2\n")) == 2


def test_a_choice_may_start_like_a_comment(read):
    rows = read("bar,a,b,note\n#3,1,3,\n# 4,2,2,\n#wire,3,1,\n", {"bar": Choice(["#3", "# 4", "wire"])})
    assert [row["bar"] for row in rows.values()] == ["#3", "# 4"]


@pytest.mark.parametrize(
    ("variable", "cell"),
    [
        (Permutation(3), "[2, 1, 0]"),
        (Permutation(3), "[2, 2, 0]"),
        (Subset(3), "[]"),
        (Real(0, 1, size=2), "[0.5, 0.5]"),
        (Choice(["mm", "in"]), "mm"),
        (Choice(["-", "+"]), "-"),
        (Choice(["tin", "zinc"]), "tn"),
        (Binary(), "no"),
    ],
)
def test_a_first_design_is_no_row_of_units(read, variable, cell):
    assert len(read(f'v\n"{cell}"\n"{cell}"\n', {"v": variable}, outputs=())) == 2


def test_letter_case_counts_only_where_a_column_has_the_exact_name(read):
    assert read("X,A,b\n0.5,1,2\n") == {"line 2": {"x": 0.5, "a": 1, "b": 2}}
    assert read("X,x,a,b\n7,0.5,1,2\n") == {"line 2": {"X": 7, "x": 0.5, "a": 1, "b": 2}}
    with pytest.raises(ppskit.FileError, match="two columns are named 'x'"):
        read("X,X,a,b\n0.5,0.5,1,2\n")


def test_quotes_mean_text_unless_the_numbers_have_them_too(read):
    assert read('x,a,b,n\n0.5,1,2,"3"\n')["line 2"]["n"] == "3"
    assert read('"x","a","b","n"\n"0.5","1","2","3"\n')["line 2"]["n"] == 3


def test_na_is_missing_among_numbers_and_text_elsewhere(read):
    rows = read("x,a,b,n,region\n0.5,1,2,NA,NA\n0.5,1,2,4,NA\n").values()
    assert [(row["n"], row["region"]) for row in rows] == [(None, "NA"), (4, "NA")]


def test_labels_that_start_with_a_hash_in_a_file_of_points(path):
    path.write_text("bar,a,b,note\n#3,1,2,\n# old,9,9,\n#4,3,4,ok\n")
    assert ppskit.read_points(path, columns=["a", "b"]).tolist() == [[1, 2], [3, 4]]
    path.write_text("teeth,a,b\n#3,1,2\n4,3,4\n")
    assert ppskit.read_points(path, columns=["a", "b"]).tolist() == [[3, 4]]


def test_other_columns_do_not_hide_the_points(path):
    path.write_text('note,"a ",a,b\n";1;2;",9,1,2\n;3;4,9,3,4\n')
    assert ppskit.read_points(path, columns=["a", "b"]).tolist() == [[1, 2], [3, 4]]


def test_a_file_name_that_is_not_utf_8_survives_a_result_and_its_csv(path, tmp_path):
    name = os.fsdecode(b"r\xe9s.dat") if os.name == "posix" else "r\udce9s.dat"
    problem = problem_with({"file": Choice([name, "other"])})
    rows = [{"file": name, "a": 1, "b": 2, name: name}]
    result_from(problem, rows).save(tmp_path / "result")
    ppskit.Result.load(tmp_path / "result").to_csv(path)
    assert r"r\udce9s.dat" in path.read_text(encoding="utf-8")
    assert result_from(problem, path).records() == rows


@pytest.mark.parametrize(("variable", "values"), [(Real(0, 1), [0.25, 0.5]), (Real(0, 1, size=2), [[0, 1], [1, 1]])])
def test_a_limited_output_may_have_the_name_of_a_variable(path, variable, values):
    limit = 1 if variable.size is None else [1, 1]
    problem = problem_with({"x": variable}, at_most={"x": limit})
    rows = [{"x": values[0], "a": 0, "b": 1, "x (output)": values[1]}, {"x": values[1], "a": 1, "b": 0}]
    result = result_from(problem, rows)
    result.to_csv(path)
    assert by_goal(result_from(problem, path)) == by_goal(result_from(problem, result.columns())) == rows


def test_a_very_long_cell_is_read(read):
    order = list(range(30_000))
    assert read(f'p,a,b\n"{order}",1,2\n', {"p": Permutation(len(order))})["line 2"]["p"] == str(order)


AWKWARD = [
    *["", " ", "none", "None", "NA", "nan", "inf", "True", "1", "1.0", "007", "1,5", "-1", "mm", "[m]", "-", "index"],
    *["#3", "# 3", "%", "//", "#N/A", "=1", "'=1", "'", '"', "a\r\nb", "\r", "\udce9", r"\udce9", "\0", "\ufffd"],
    *["t", "T", " t", "A", "sep=;", "x;a;b", "\ufeff"],
]
TEXTS = st.sampled_from(AWKWARD) | st.text("a1 ,;.\t\n\r\"'#=-\\\xa0\udce9", max_size=5)
SCALARS = TEXTS | st.none() | st.booleans() | st.integers(-(10**20), 10**20) | st.floats() | st.sampled_from([1, 1.0])


@st.composite
def problems_with_rows(draw):
    """Every row is a solution, because none dominates another."""
    names = draw(st.lists(TEXTS.filter(lambda name: name.strip() and name != "a"), min_size=5, max_size=5, unique=True))
    choices = draw(st.lists(SCALARS.filter(lambda value: value == value), min_size=1, max_size=4, unique_by=repr))
    kinds = [
        (Choice(choices), st.sampled_from(choices)),
        (Choice(choices, size=2), st.lists(st.sampled_from(choices), min_size=2, max_size=2)),
        (Real(-1, 1), st.floats(-1, 1)),
        (Integer(0, 3), st.integers(0, 3)),
        (Binary(), st.booleans()),
        (Permutation(3), st.permutations(range(3))),
        (Subset(2), st.sampled_from([[], [1], [0, 1]])),
    ]
    chosen = {names[0]: draw(st.sampled_from(kinds)), names[1]: draw(st.sampled_from(kinds))}
    cells = {name: values for name, (_, values) in chosen.items()}
    cells |= {names[2]: SCALARS, names[3]: TEXTS, names[4]: SCALARS | st.lists(TEXTS, min_size=2, max_size=2)}
    rows = draw(st.lists(st.fixed_dictionaries(cells), min_size=1, max_size=3))
    problem = problem_with({name: variable for name, (variable, _) in chosen.items()})
    return problem, [row | {"a": i, "b": -i} for i, row in enumerate(rows)]


def with_types(result):
    """The repr tells 1, 1.0, True and "1" apart, and takes NaN for equal to itself."""
    return [{name: repr(value) for name, value in record.items()} for record in by_goal(result)]


@settings(max_examples=50)
@given(problems_with_rows())
def test_every_csv_of_a_result_reads_back_whole(path, problem_and_rows):
    problem, rows = problem_and_rows
    result = result_from(problem, rows)
    result.to_csv(path)
    again = result_from(problem, path)
    assert again.evaluated == len(rows)
    assert with_types(again) == with_types(result)
    assert sorted(ppskit.read_points(path, columns=["a", "b"]).tolist()) == sorted(result.F.tolist())
