"""File systems without flock, and systems that refuse a rename onto an open file."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import ppskit
from ppskit._files import atomic, locks
from ppskit.studies import Study


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def without_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(locks, "_LEASE_SECONDS", 0.3)


def test_without_flock_there_is_still_one_writer(without_flock, tmp_path):
    with locks.sole_writer(tmp_path / "run"), pytest.raises(ppskit.FileError, match="in use"):
        ppskit.minimize("bnh", evaluations=400, checkpoint=tmp_path / "run")
    assert ppskit.minimize("bnh", evaluations=400, checkpoint=tmp_path / "run").feasible
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("without_flock", [errno.ENOSYS], indirect=True)
def test_without_flock_a_study_runs_and_outlives_a_killed_writer(without_flock, tmp_path):
    out = tmp_path / "100% odd?"
    for runs in (1, 2):
        study = Study(problems=["bnh"], algorithms=["auto"], evaluations=400, runs=runs)
        with ThreadPoolExecutor(1) as here:
            report = study.run(out, workers=here, figures=False, progress=False)
        assert [run["error"] for run in report.runs] == [None] * runs
        (out / "study.sqlite.lock").mkdir()
        os.utime(out / "study.sqlite.lock", (0, 0))


@pytest.mark.parametrize("refusals", [2, 3])
def test_a_refused_rename_is_tried_again(tmp_path, monkeypatch, refusals):
    path, rename, left = tmp_path / "file", Path.replace, [refusals]

    def as_on_windows(draft, target):
        left[0] -= 1
        if left[0] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        rename(draft, target)

    path.write_text("old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(atomic, "_RENAME_PAUSES", [0, 0])
    if refusals == 2:
        atomic.write_text(path, "new")
    else:
        with pytest.raises(ppskit.FileError, match="another program has it open"):
            atomic.write_text(path, "new")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["new" if refusals == 2 else "old"]
