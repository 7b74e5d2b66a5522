"""Real processes: local workers, kills, two commands at once, and a Dask cluster."""

import json
import os
import signal
import subprocess

import pytest

import ppskit
from ppskit.studies import Report, Study

# While the file `hold` exists, the fourth run of a process says so and waits: the moment for a kill.
MODEL = """
import os, pathlib, time
import ppskit
import beside_the_model

def function(x):
    calls = int(os.environ["CALLS"]) + 1
    os.environ["CALLS"] = str(calls)
    while calls == 350 and pathlib.Path(HOLD).exists():
        pathlib.Path(HOLD + ".reached").touch()
        time.sleep(0.02)
    return [x[0], beside_the_model.second(x)]

problem = ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=2)
"""
STUDY = """
problems = [{name = "mine", base = "model.py:problem"}, "bnh"]
evaluations = 100
runs = 6
algorithms.pps = {base = "pps-moead", engine.population_size = 10}
"""


@pytest.fixture
def study_file(tmp_path):
    folder = tmp_path / "source"
    folder.mkdir()
    (folder / "model.py").write_text(f"HOLD = {str(tmp_path / 'hold')!r}\n{MODEL}")
    (folder / "beside_the_model.py").write_text("def second(x):\n    return 1 - x[0] + x[1]\n")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture
def expected(study_file, run, indicators, tmp_path, monkeypatch):
    """The indicators of an undisturbed study. From here on, runs are held."""
    monkeypatch.setenv("CALLS", "0")
    found = indicators(run(Study.load(study_file), "undisturbed"))
    monkeypatch.setenv("CALLS", "0")
    (tmp_path / "hold").touch()
    return found


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
@pytest.mark.slow
def test_a_stopped_study_keeps_its_runs(
    study_file, expected, start_ppskit, wait_for, run, indicators, tmp_path, stop, status
):
    process = start_ppskit("study", study_file, "--out", tmp_path / "out", "--workers", 1)
    wait_for(lambda: (tmp_path / "hold.reached").exists() and len(Report(tmp_path / "out").runs) == 6)
    process.send_signal(getattr(signal, stop))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert "6 of 12 runs are missing" in str(Report(tmp_path / "out"))
    assert indicators(run(Study.load(study_file))) == expected
    assert run.performed == 6


@pytest.mark.slow
def test_a_second_process_waits_and_redoes_nothing(study_file, expected, start_ppskit, wait_for, indicators, tmp_path):
    command = ("study", study_file, "--out", tmp_path / "out", "--workers", 1, "--no-figures")
    first = start_ppskit(*command)
    wait_for((tmp_path / "hold.reached").exists)
    second = start_ppskit(*command)
    assert "waiting" in second.stderr.readline()
    (tmp_path / "hold").unlink()
    assert "left" in first.communicate()[1]
    assert "0 runs to do, 12 finished before" in second.communicate()[1]
    assert (first.returncode, second.returncode) == (0, 0)
    assert indicators(Report(tmp_path / "out")) == expected


def test_a_crash_costs_one_run_and_two_workers_change_nothing(make, run, small, indicators, tmp_path):
    crash = ppskit.Problem(lambda x: os._exit(1), lower=0, upper=[1, 1], n_objectives=2, name="crash")
    keys = {"algorithms": {"pps": small()}, "runs": 1}
    study = make(problems=[crash, "bnh", "tnk", "srn"], **keys)
    report = study.run(tmp_path / "crashed", workers=2, figures=False, progress=False)
    assert "worker died" in report.runs[0]["error"]
    assert indicators(report)[1:] == indicators(run(make(problems=["bnh", "tnk", "srn"], **keys)))


@pytest.mark.slow
def test_dask_needs_no_shared_disk_and_survives_a_killed_worker(
    study_file, expected, start, start_ppskit, wait_for, indicators, tmp_path
):
    pytest.importorskip("distributed")
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": tmp_path}
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    contact = tmp_path / "scheduler.json"
    start("-m", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", contact, **quiet)
    wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    worker = ("-m", "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)

    study = start_ppskit("study", study_file, "--out", tmp_path / "out", "--scheduler", address, "--no-figures")
    doomed = start(*worker, **quiet)
    wait_for(lambda: (tmp_path / "hold.reached").exists() or study.poll() is not None)
    study_file.parent.rename(tmp_path / "out of reach")
    doomed.kill()
    (tmp_path / "hold").unlink()
    start(*worker, **quiet)
    errors = study.communicate()[1]
    assert study.returncode == 0, errors
    assert indicators(Report(tmp_path / "out")) == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"workers": 0}, "workers"), ({"workers": 10**6}, "limit"), ({"workers": 2, "scheduler": "x"}, "not both")],
)
def test_a_bad_choice_of_workers_is_refused_before_anything_is_written(make, tmp_path, keywords, message):
    with pytest.raises(ppskit.InputError, match=message):
        make().run(tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


def test_a_model_that_never_works_fails_its_runs_even_if_errors_are_tolerated(make, run, tmp_path):
    problem = ppskit.Problem(lambda x: 1 / 0, lower=0, upper=[1, 1], n_objectives=2)
    run(make(problems={"broken": problem}, on_error="continue", runs=1))
    assert "all 100 evaluations failed: ZeroDivisionError" in (tmp_path / "out" / "runs.csv").read_text()
