"""Functions and outside programs that hang or crash."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import ppskit
from ppskit._running.evaluation import packing
from ppskit._running.evaluation.processes import LocalProcesses
from ppskit.studies import Study
from tests.running.support import SIZE, bits, corner, problem_of, small, solve, start_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")

# Of these points the first hangs and the second crashes. No later one has such an x[2].
START = np.vstack([[[0.5, 0.5, 0.125], [0.5, 0.5, 0.375]], np.random.default_rng(1).random((SIZE - 2, 3))])[::-1]
OPTIONS = {"evaluations": 2 * SIZE, "initial_population": START, "on_error": "continue"}
PROGRAM = """
case $1 in
  0.125) setsid sleep 100 & sleep 100 & touch hanging; wait;;
  0.375) sleep 100 & kill -SEGV $PPID; wait;;
esac
"""


def expected(**changes):
    return bits(solve(lambda x: np.nan if x[2] in (0.125, 0.375) else corner(x), small("auto"), **OPTIONS | changes))


def unruly(folder):
    """A local function, which travels by value and so needs none of ppskit's kernels in a worker."""

    def simulate(x):
        with (folder / "calls").open("a") as calls:
            calls.write(f"{x}\n")
        subprocess.run(["sh", "-c", PROGRAM, "solver", str(x[2])], cwd=folder, check=True)
        return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), (0.8 - x[0] - x[1],)

    return simulate


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def nothing_runs_in(folder):
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):  # it has just ended
            if (process / "cwd").readlink() == folder:
                return False
    return True


@pytest.mark.parametrize("workers", [lambda: 1, lambda: ThreadPoolExecutor(3)], ids=["one", "threads"])
def test_points_that_hang_or_crash_fail_alone(tmp_path, workers):
    result = solve(unruly(tmp_path), small("auto"), workers=workers(), timeout=2, **OPTIONS)
    assert result.failed >= 2
    assert bits(result) == expected()
    assert len((tmp_path / "calls").read_text().splitlines()) == result.evaluations
    assert eventually(lambda: nothing_runs_in(tmp_path))


def test_on_dask_too(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.Client(n_workers=1, threads_per_worker=2, **local) as client:
        assert bits(solve(unruly(tmp_path), small("auto"), workers=client, timeout=2, **OPTIONS)) == expected()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("ppskit._running.evaluation.executors.PYTHON", "3.99")
            with pytest.raises(ppskit.InputError, match=rf"Dask worker at .* Python {packing.PYTHON}, .* 3.99"):
                solve(corner, "auto", workers=client)
    assert eventually(lambda: nothing_runs_in(tmp_path))


@pytest.mark.slow
def test_a_killed_run_leaves_no_process_holds_no_lock_and_resumes(tmp_path):
    code = """
from tests.running.test_simulators import OPTIONS, unruly
solve(unruly(Path.cwd()), small("auto"), workers=2, timeout=100, checkpoint="run", checkpoint_seconds=0, **OPTIONS)
"""
    with start_python(code, tmp_path) as process:
        assert eventually((tmp_path / "hanging").exists)
        with pytest.raises(ppskit.FileError, match="in use by another run"):
            solve(corner, small("auto"), checkpoint=tmp_path / "run", **OPTIONS)
        process.kill()
    assert eventually(lambda: nothing_runs_in(tmp_path))
    resumed = solve(unruly(tmp_path), small("auto"), workers=2, timeout=2, checkpoint=tmp_path / "run", **OPTIONS)
    assert bits(resumed) == expected()
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(("fatal", "message"), [(0.125, "timeout of 0.5 s"), (0.375, "died .signal 11")])
def test_by_default_the_point_and_the_cause_are_named(tmp_path, fatal, message):
    with pytest.raises(ppskit.EvaluationError, match=message) as caught:
        solve(unruly(tmp_path), small("auto"), timeout=0.5, initial_population=[[1, 1, 1], [0, 0, fatal]])
    assert (caught.value.points.tolist(), caught.value.result.evaluations) == ([[0, 0, fatal]], 1)


def test_a_vectorised_function_that_crashes_loses_only_its_points():
    def rows(X):
        if np.isin(X[:, 2], (0.125, 0.375)).any():
            os._exit(1)
        return X[:, :2] + X[:, 2:] * X[:, 2:], 0.8 - X[:, :1] - X[:, 1:2]

    assert bits(solve(problem_of(rows, vectorized=True), small("auto"), workers=2, **OPTIONS)) == expected()


@pytest.mark.parametrize("can_be_sent", [True, False])
def test_no_resume_dies_at_the_same_point_for_ever(tmp_path, can_be_sent):
    held = None if can_be_sent else (each for each in ())
    home, path = os.getpid(), tmp_path / "run"
    options = OPTIONS | {"checkpoint": path, "evaluations": SIZE, "initial_population": START[:-1]}

    def function(x):
        if x[2] == 0.375 and (held is None or os.getpid() != home):
            os._exit(9)
        return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), (0.8 - x[0] - x[1],)

    reference = expected(**options | {"checkpoint": None})
    for _ in range(2):
        if not (child := os.fork()):
            try:
                solve(function, small("auto"), **options)
            finally:
                os._exit(0)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9
    with pytest.warns(ppskit.PPSKitWarning, match="died twice at the same point") as caught:
        assert bits(solve(function, small("auto"), **options)) == reference
    assert caught[0].filename.endswith("support.py")  # the caller's line
    assert list(tmp_path.iterdir()) == [path]


def test_a_study_takes_a_timeout_for_a_problem(tmp_path):
    problem = problem_of(lambda x: time.sleep(100))
    study = Study(problems=[{"base": problem, "timeout": 0.1}], algorithms=["auto"], evaluations=100, runs=1)
    with ThreadPoolExecutor(1) as here:
        report = study.run(tmp_path / "out", workers=here, figures=False, progress=False)
    assert "timeout of 0.1 s" in report.runs[0]["error"]


@pytest.mark.parametrize("timeout", [0, -1, "long", np.nan])
def test_a_bad_timeout_is_refused(timeout):
    with pytest.raises(ppskit.InputError, match="timeout"):
        solve(corner, "auto", timeout=timeout)


def test_a_worker_costs_one_descriptor_needs_no_other_program_and_is_replaced(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setitem(sys.modules, "psutil", None)
    before = len(list(Path("/proc/self/fd").iterdir()))
    with LocalProcesses(4) as processes:
        list(processes.map(time.sleep, [0.1] * 4))
        assert len(list(Path("/proc/self/fd").iterdir())) <= before + 4 + 1
        os.kill(first := processes.submit(os.getpid).result(), signal.SIGKILL)
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
        second = processes.submit(os.getpid).result()
    assert not Path(f"/proc/{second}").exists()


def test_code_from_another_python_is_refused_before_it_is_opened(monkeypatch):
    parcel = packing.Packer.dumps(lambda x: x)
    monkeypatch.setattr(packing, "PYTHON", "3.99")
    with pytest.raises(ppskit.InputError, match=r"a worker runs Python 3\.99, and this program runs Python 3\."):
        pickle.loads(parcel)
