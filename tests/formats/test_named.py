"""A named problem's files of format versions 2 and 3 keep their outputs, and those of version 3 their trials."""

import shutil
import warnings
from pathlib import Path

import pytest

import ppskit
from ppskit._files import container
from tests.formats.write_named import BUDGET, model, problem

FOLDER = Path(__file__).parent


def has_all_outputs(records):
    return records and all(record.items() >= model(record["x"], record["kind"]).items() for record in records)


@pytest.mark.parametrize(("version", "count"), [("v2", 24), ("v3", 26)])
def test_they_open_whole_and_resume(tmp_path, version, count):
    path = shutil.copy(FOLDER / version / "named.checkpoint", tmp_path)
    stored = ppskit.Result.load(FOLDER / version / "named.result")
    opened = ppskit.Optimizer(problem(), evaluations=BUDGET, checkpoint=path).result()
    assert stored.evaluations == opened.evaluations == count
    assert stored.records() == opened.records()
    assert has_all_outputs(stored.records())
    result = ppskit.minimize(problem(), evaluations=BUDGET, checkpoint=path)
    assert has_all_outputs(result.records())
    with warnings.catch_warnings(action="ignore"):
        assert result.omitted_trials + len(result.trials()) == result.evaluations == BUDGET


@pytest.mark.parametrize("version", ["v2", "v3"])
@pytest.mark.parametrize("kind", ["result", "checkpoint"])
def test_they_serve_as_earlier_data_under_another_limit(version, kind):
    result = ppskit.Optimizer(problem(limit=5), evaluations=8, evaluated=FOLDER / version / f"named.{kind}").result()
    assert has_all_outputs(result.records())
    assert max(record["heat"] for record in result.records()) <= 5


def test_version_3_holds_the_trials_and_a_journal():
    path = FOLDER / "v3" / "named.checkpoint"
    events = {event["event"] for record in container.read(path, "checkpoint").records for event in record["events"]}
    assert events >= {"asked", "told", "cancelled"}
    optimizer = ppskit.Optimizer(problem(), evaluations=BUDGET, checkpoint=path)
    assert [trial.id for trial in optimizer.pending] == [*range(24, 32), 35, 36]
    for result in (optimizer.result(), ppskit.Result.load(FOLDER / "v3" / "named.result")):
        assert [trial["trial"] for trial in result.trials()] == [*range(24), 33, 34]
        assert (result.trials()[24]["error"], result.cancelled) == ("OSError: no licence", 1)


def test_a_search_on_models_resumes(tmp_path):
    path = shutil.copy(FOLDER / "v3" / "models.checkpoint", tmp_path)
    result = ppskit.minimize(problem(costly=None), evaluations=10, checkpoint=path)
    assert (result.costly, len(result.trials())) == (True, 10)
    assert has_all_outputs(result.records())
