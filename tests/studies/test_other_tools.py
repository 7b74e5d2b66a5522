"""Other tools' results in a study."""

import math

import numpy as np
import pytest

import ppskit
from ppskit.studies import Report

F = np.array([[0.5, 49.5], [40.25, 15.5], [130.5, 4.5]])
ROWS = "0.5{0}49.5\n40.25{0}15.5\n130.5{0}4.5\n"


@pytest.fixture
def theirs(make, small, tmp_path):
    def study(files, pattern="{problem}_{seed}.csv", entry=None, **keys):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        algorithms = {"theirs": {"results": pattern, **(entry or {})}, "ours": small()}
        return make(algorithms=algorithms, relative_to=tmp_path, **keys)

    return study


@pytest.mark.parametrize(
    ("pattern", "name", "text"),
    [
        ("CCMO_{problem}_M{n_objectives}_D{n_variables}_{seed}.csv", "CCMO_LIRCMOP7_M2_D30_1.csv", ROWS.format(",")),
        ("{problem}/FUN.{index}.tsv", "LIR-CMOP7/FUN.0.tsv", ROWS.format(" ").replace("\n", " \n")),
        ("{problem}_{seed:02}.txt", "lircmop7_01.txt", "# f1 f2\n" + ROWS.format("e+00 ") + "200 60\n"),
    ],
    ids=["platemo", "jmetal", "numpy-with-a-dominated-row"],
)
def test_their_files_are_measured_as_our_runs_are(theirs, run, pattern, name, text):
    study = theirs({name: text}, pattern, problems=["lircmop7"], runs=1)
    report = run(study)
    assert run.performed == 1
    assert report.runs[0]["igd"] == pytest.approx(ppskit.igd(F, study.problems["lircmop7"].pareto_front(1000)))
    assert (report.runs[0]["front_size"], report.runs[0]["seconds"]) == (3, None)
    assert report.solutions("lircmop7", "theirs", 1)[0].shape == (3, 0)


@pytest.mark.parametrize("text", ["", "\n", "# f1 f2\n", "x1,x2,f1,f2\r\n"])
def test_a_file_without_rows_is_a_run_that_found_nothing_feasible(theirs, run, text):
    row = run(theirs({"bnh_1.csv": text}, runs=1)).runs[0]
    assert (row["status"], row["igd"]) == ("infeasible", math.inf)


def test_the_folder_keeps_them_and_follows_a_change(theirs, run, tmp_path, read_csv):
    files = {"bnh_1.csv": ROWS.format(","), "bnh_2.csv": ROWS.format(",")}
    run(theirs(files))
    run(theirs(files | {"bnh_2.csv": "7.5,8.5\n"}))
    assert run.performed == 0
    assert [row["front_size"] for row in read_csv(tmp_path / "out" / "runs.csv")[:2]] == ["3", "1"]
    for name in files:
        (tmp_path / name).unlink()
    assert Report(tmp_path / "out").solutions("bnh", "theirs", 2)[1].tolist() == [[7.5, 8.5]]


@pytest.mark.parametrize(
    ("second", "keys", "message"),
    [
        (None, {}, r"algorithms.theirs: .*bnh_2.csv is missing\."),
        (None, {"runs": 5}, "bnh_2.csv is missing, and so are 3 more of the 5"),
        ("1.5,2.5,3.5\n", {}, "bnh_2.csv, line 1: there must be 2 columns"),
        ("1.5,2.5\n3.5,NaN\n", {}, "bnh_2.csv, line 2"),
        ("licence error\n", {}, "bnh_2.csv"),
        ("", {"pattern": "{problem}_{sed}.csv"}, "did you mean 'seed'"),
        ("", {"pattern": "{problem.upper}_{seed}"}, "unknown field"),
        ("", {"pattern": "{seed:99999999999}"}, "pad a number"),
        ("", {"pattern": "{seed"}, "stray brace"),
        ("", {"pattern": "bnh_1.csv"}, "needs {seed}"),
        ("", {"pattern": "bnh_{seed}.csv", "problems": ["bnh", "tnk"]}, "needs {problem}"),
        ("", {"pattern": 3}, "must be a path"),
        ("", {"entry": {"base": "auto"}}, "remove 'base'"),
        ("", {"entry": {"ablate": True}}, "remove 'ablate'"),
    ],
)
def test_a_missing_or_misshapen_file_is_named_before_anything_runs(theirs, second, keys, message):
    files = {"bnh_1.csv": ROWS.format(",")} | ({} if second is None else {"bnh_2.csv": second})
    with pytest.raises(ppskit.InputError, match=message):
        theirs(files, **keys)


def test_two_names_for_one_problem_cannot_have_different_results(theirs):
    with pytest.raises(ppskit.InputError, match=r"b_1\.csv differs"):
        theirs({"a_1.csv": "1.5,2.5\n", "b_1.csv": "2.5,1.5\n"}, problems={"a": "bnh", "b": "bnh"}, runs=1)
