import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import attrs
import numpy as np
import pytest

import ppskit
from ppskit._registry.descriptions import describe
from ppskit.studies import Report, Study
from ppskit.studies._definition import identity

FORMAT_1 = Path(__file__).parents[1] / "formats" / "study-v1"
FORMAT_2 = FORMAT_1.with_name("study-v2")


def problem_of(function, **more):
    return ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=2, **more)


def execute(folder, *statements):
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as connection, connection:
        return [connection.execute(*statement).fetchall() for statement in statements]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("recipe", ["pps-moead", "auto"])
def test_a_run_is_that_of_minimize(make, run, recipe):
    study = make(algorithms={"a": {"base": recipe}}, evaluations=900, runs=None, seeds=[5])
    report, problem = run(study), study.problems["bnh"]
    result = ppskit.minimize(problem, recipe, evaluations=900, seed=5)
    (row,) = report.runs
    X, F = report.solutions("bnh", "a", 5)
    assert np.array_equal(X, result.X)
    assert np.array_equal(F, result.F)
    assert row["igd"] == ppskit.igd(F, problem.pareto_front())
    assert row["hv"] == ppskit.hypervolume(F, row["reference_point"])


def test_only_what_is_new_is_run(make, run, small):
    first = run(make()).runs
    assert run.performed == 4
    assert run(make()).runs == first
    assert run.performed == 0
    run(make(runs=3))
    assert run.performed == 2
    run(make(problems=["tnk", "bnh"]))
    assert run.performed == 4
    renamed = run(make(algorithms={"sr": small("moead-sr"), "renamed": small()}))
    assert run.performed == 2
    assert [row["algorithm"] for row in renamed.runs] == ["sr", "sr", "renamed", "renamed"]
    assert run(make()).runs == first
    assert run.performed == 0


def test_a_finished_studys_report_is_rewritten_only_if_it_is_not_current(make, run, tmp_path):
    page = tmp_path / "out" / "report.md"
    run(make())
    text, file = page.read_bytes(), page.stat().st_ino
    run(make())
    assert page.stat().st_ino == file
    for spoil in (
        page.unlink,
        lambda: Report(page.parent, against="cdp").write(figures=False),
        lambda: run(make(runs=1)),
    ):
        spoil()
        run(make())
        assert page.read_bytes() == text


def test_changed_settings_reuse_nothing(make, run, small):
    keys = {"problems": {"p": {"base": "mw3"}}, "algorithms": {"a": small()}, "runs": 1}
    changes = [
        {},
        {"evaluations": 110},
        {"algorithms": {"a": small(**{"pull.schedule.tau": 0.2})}},
        {"problems": {"p": {"base": "mw3", "n_variables": 5}}},
        {"problems": {"p": {"base": "mw2"}}},
    ]
    for change in changes:
        run(make(**keys | change))
        assert run.performed == 1


def test_a_changed_script_or_neighbour_reuses_nothing_but_a_comment_does(make, run, model):
    neighbour = model.with_name("neighbour_of_model.py")
    neighbour.write_text("LIMIT = 1\n")
    source = "import neighbour_of_model\n" + model.read_text()
    for path, text, performed in [
        (model, source, 4),
        (model, "# a comment\n" + source, 0),
        (model, source.replace("0.2", "0.3"), 4),
        (neighbour, "LIMIT = 2\n", 4),
    ]:
        path.write_text(text)
        run(make(problems={"mine": str(model)}))
        assert run.performed == performed


def test_settings_that_live_in_python_objects_count(make, run, small):
    def study(load, factor):
        loads, factors = [load], [factor]
        algorithm = small(**{"pull.schedule": lambda context: context.previous * factors[0]})
        return make(problems={"p": problem_of(lambda x: x * loads[0])}, algorithms={"a": algorithm}, runs=1)

    for load, factor, performed in [(1, 0.5, 1), (1, 0.5, 0), (2, 0.5, 1), (1, 0.6, 1)]:
        run(study(load, factor))
        assert run.performed == performed


def test_a_study_runs_its_problem_as_it_was_when_the_study_was_made(make, run):
    offset = [0]
    study = make(problems={"p": problem_of(lambda x: x + offset[0])})
    offset[0] = 100
    assert run(study).solutions("p", "pps", 1)[1].max() <= 1


def test_a_changed_setting_of_your_own_part_counts(make, run, small):
    @attrs.frozen
    class After:
        generation: int

        def decide(self, state, context):
            return context.generation > self.generation, state

    for generation, performed in [(2, 1), (2, 0), (3, 1)]:
        run(make(algorithms={"a": small(switch=After(generation))}, runs=1))
        assert run.performed == performed


@pytest.mark.filterwarnings("ignore:engine.pbi_penalty has no effect")
def test_runs_outlive_a_setting_that_a_later_version_adds(make, run, small, tmp_path):
    study = make(algorithms={"a": small()})
    run(study)
    older = describe(study.algorithms["a"])
    del older["engine"]["pbi_penalty"]
    (((key,),),) = execute(tmp_path / "out", ["SELECT key FROM algorithms"])
    old_key = f"{identity.digest(older)}-{key.partition('-')[2]}"
    execute(
        tmp_path / "out",
        ["UPDATE algorithms SET key = ?, settings = ?", (old_key, json.dumps(older))],
        ["UPDATE runs SET algorithm = ?", (old_key,)],
    )
    assert len(run(study).runs) == 2
    assert run.performed == 0
    run(make(algorithms={"a": small(**{"engine.pbi_penalty": 1})}))
    assert run.performed == 2


@pytest.mark.parametrize("fault", [RuntimeError("no licence"), SystemExit(3), KeyboardInterrupt()])
def test_a_failed_or_interrupted_run_is_recorded_and_retried(make, run, tmp_path, read_csv, fault):
    mended = tmp_path / "mended"

    def function(x):
        if not mended.exists():
            raise fault
        return x

    study = make(problems=[problem_of(function), "bnh"])
    report = run(study)
    rows = read_csv(tmp_path / "out" / "runs.csv")
    assert [row["status"] for row in rows] == ["failed"] * 4 + ["feasible"] * 4
    assert rows[0]["igd"] == ""
    assert rows[0]["error"] in (tmp_path / "out" / "failures.txt").read_text()
    assert "4 runs failed" in str(report)
    mended.touch()
    assert {row["status"] for row in run(study).runs} == {"feasible"}
    assert run.performed == 4
    assert not (tmp_path / "out" / "failures.txt").exists()


def test_a_moved_folder_reports_without_its_model(make, run, model, tmp_path):
    rows = run(make(problems=[str(model)])).runs
    model.unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved? #1")
    assert Report(moved).runs == rows


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: execute(folder, ["PRAGMA user_version = 3"]), "newer format version 3"),
        (lambda folder: execute(folder, ["PRAGMA application_id = 7"]), "not a ppskit study"),
        (lambda folder: (folder / "study.sqlite").write_text("thesis " * 100), "not a ppskit study"),
        (lambda folder: (folder / "study.sqlite").unlink(), "not .*a ppskit study"),
    ],
)
def test_a_foreign_or_newer_folder_is_refused_and_untouched(make, run, tmp_path, spoil, message):
    folder = shutil.copytree(FORMAT_1, tmp_path / "out")
    spoil(folder)
    before = contents(folder)
    with pytest.raises(ppskit.FileError, match=f"out.* {message}"):
        run(make())
    with pytest.raises(ppskit.FileError, match=f"out.* {message}"):
        Report(folder)
    assert contents(folder) == before


def test_a_file_is_no_folder(make, run, tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(ppskit.FileError, match="as a study's folder"):
        run(make())
    assert (tmp_path / "out").read_text() == "mine"


def test_a_folder_of_format_1_reports_and_resumes(run, tmp_path, read_csv):
    folder = shutil.copytree(FORMAT_1, tmp_path / "out")
    report, then = Report(folder), read_csv(FORMAT_1 / "runs.csv")
    report.write(figures=False)
    assert set(then[0]) <= set(report.runs[0])
    for column in ("igd", "hv", "seconds"):
        assert [row[column] for row in report.runs] == pytest.approx([float(row[column]) for row in then])
    assert len(run(Study.load(folder / "study.toml", runs=3)).runs) == 12
    assert run.performed == 4


def test_a_folder_of_format_2_reports_and_resumes(run, tmp_path, read_csv):
    folder = shutil.copytree(FORMAT_2, tmp_path / "out")
    report, then = Report(folder), read_csv(FORMAT_2 / "runs.csv")
    for column in ("rcm_hv", "igd"):
        assert [row[column] for row in report.runs] == pytest.approx([float(row[column]) for row in then])
    assert all(words in " ".join(str(report).split()) for words in ("+/−/≈", "only at its deadline"))
    assert len(run(Study.load(folder / "study.toml", runs=2)).runs) == 4
    assert run.performed == 1


def test_reading_a_folder_of_format_1_leaves_it_as_it_is(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "out")
    assert "BNH" in str(Report(folder))
    assert contents(folder) == contents(FORMAT_1)


def test_on_error_fails_the_point_and_not_the_run(make, run, model, tmp_path):
    model.write_text(model.read_text().replace("    return", "    assert x[1] < 0.5, 'no mesh'\n    return"))
    problems = {"mine": f"{model}:problem"}
    assert {row["status"] for row in run(make(problems=problems, on_error="continue")).runs} == {"feasible"}
    assert {row["status"] for row in run(make(problems=problems)).runs} == {"failed"}
    assert f'File "{model}", line 5, in function\n    assert x[1]' in (tmp_path / "out" / "failures.txt").read_text()
