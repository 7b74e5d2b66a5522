"""What was written for, or by, release 0.1.0 keeps its meaning, whatever `auto` has become."""

import contextlib
import json
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import ppskit
from ppskit._compat import auto_v1
from ppskit._compat.study_folders import stored_key
from ppskit._registry.descriptions import describe
from ppskit._registry.names import _registry
from ppskit.recipes import auto
from ppskit.studies import Study
from ppskit.studies._definition.identity import algorithm_key
from tests.formats import parts_v1, parts_v2
from tests.formats.write_v1 import BUDGET, FOLDER, algorithm, problem
from tests.protocols.support import assert_all_ways_agree
from tests.running.support import bits, is_usable, problem_of

LATER = {
    "a new setting": {"scale_constraints": True},
    "another engine": {"engine": ppskit.engines.Coevolution(None), "sampling": ppskit.samplings.LatinHypercube()},
}


@pytest.fixture
def later_auto(request, monkeypatch):
    """An `auto` that is sure to differ from `auto-v1`."""
    changes = LATER[getattr(request, "param", "another engine")]
    monkeypatch.setattr(auto, "auto", lambda: attrs.evolve(auto_v1.auto_v1(), **changes))
    _registry.cache_clear()
    yield
    _registry.cache_clear()


def resume(search, folder):
    path = shutil.copy(FOLDER / "auto.checkpoint", folder)
    return ppskit.minimize(problem(), search, evaluations=BUDGET, checkpoint=path)


@pytest.mark.parametrize("later_auto", LATER, indirect=True)
def test_a_checkpoint_of_auto_resumes_with_auto_v1_and_says_so(later_auto, tmp_path):
    expected = resume(algorithm("auto-v1"), tmp_path)
    with pytest.warns(ppskit.PPSKitWarning, match="when 'auto' was 'auto-v1', and resumes with that"):
        result = resume(algorithm("auto"), tmp_path)
    assert (bits(result), result.algorithm) == (bits(expected), expected.algorithm)
    with pytest.warns(ppskit.PPSKitWarning, match="'auto-v1'"):  # now from the file that this run wrote
        longer = ppskit.Optimizer(
            problem(), algorithm("auto"), evaluations=999, checkpoint=tmp_path / "auto.checkpoint"
        )
    assert longer.result().settings == expected.settings


@pytest.mark.parametrize(
    "change", [{"switch.window": 3}, {"pull.violation_as_objective": True}, {"sampling": "latin-hypercube"}]
)
def test_another_call_does_not_resume_it_even_if_it_differs_in_a_new_setting(change, later_auto, tmp_path):
    with pytest.raises(ppskit.FileError, match="a different algorithm"):
        resume(ppskit.get_algorithm(algorithm("auto"), change), tmp_path)


@pytest.mark.parametrize(
    ("key", "value", "form"),
    [
        ("engine.keeper_share", 0.5, "auto-v2"),
        ("engine.keeper.first.then.tournament_size", 4, "auto-v2"),
        ("steps.2.wait", 0.5, "auto-v2"),
        ("steps.4", "newton", "auto-v2"),
        ("steps.5", "newton", "auto-v2"),
    ],
)
def test_an_override_that_only_an_earlier_auto_has_gets_that(key, value, form):
    overrides = {key: value, "switch.window": 9}
    with pytest.warns(ppskit.PPSKitWarning, match=f"so '{form}' is used"):
        assert ppskit.get_algorithm("auto", overrides) == ppskit.get_algorithm(form, overrides)
    assert ppskit.get_algorithm("auto", {"switch.window": 9}).name == "auto"
    with pytest.raises(ppskit.InputError, match=r"did you mean 'switch\.window'"):
        ppskit.get_algorithm("auto", {"switch.windw": 9})


def test_an_old_results_settings_rebuild_its_algorithm(later_auto):
    settings = ppskit.Result.load(FOLDER / "pps-moead.result").settings
    assert describe(ppskit.get_algorithm("auto", settings)) == describe(algorithm("pps-moead"))


def run(folder, algorithms, runs):
    """The settings of the study's algorithms, and how many runs the folder then holds."""
    with ThreadPoolExecutor(1) as thread:
        study = Study(problems=["bnh"], algorithms=algorithms, evaluations=80, runs=runs)
        study.run(folder, workers=thread, figures=False)
    with contextlib.closing(sqlite3.connect(folder / "study.sqlite")) as database:
        plan, count = database.execute("SELECT json, (SELECT count(*) FROM runs) FROM plan").fetchone()
    return [each["settings"] for each in json.loads(plan)["algorithms"]], count


def test_a_study_of_auto_goes_on_with_auto_v1_and_says_so(later_auto, tmp_path, capsys):
    folder, small = shutil.copytree(FOLDER.with_name("study-v1-auto"), tmp_path / "out"), {"engine.population_size": 8}
    for runs in (2, 3):
        assert run(folder, {"auto": small}, runs) == ([describe(ppskit.get_algorithm("auto-v1", small))], runs)
        assert "when 'auto' was 'auto-v1'" in " ".join(capsys.readouterr().err.split())


def test_todays_auto_can_be_added_to_a_study_of_auto_v1(later_auto, tmp_path):
    run(tmp_path, ["auto-v1"], 1)
    assert run(tmp_path, ["auto-v1", "auto"], 1) == (
        [describe(ppskit.get_algorithm(n)) for n in ("auto-v1", "auto")],
        2,
    )


def test_a_study_knows_an_algorithm_of_the_users_own_parts_that_was_stored_with_fewer_settings():
    mine = parts_v1.algorithm("subclass")
    settings = {key: describe(mine)[key] for key in ("engine", "switch", "push", "pull", "extractors", "archive")}
    key = f"then-{algorithm_key(mine).partition('-')[2]}"
    assert stored_key(mine, {key: settings}) == key
    assert stored_key(attrs.evolve(mine, scale_constraints=True), {key: settings}) is None


def test_a_study_runs_again_when_a_repair_or_an_operators_kernel_changes():
    def problem_key(repair):
        return Study(problems=[problem_of(repair=repair)], algorithms=["auto"], evaluations=99)._plan.problems[0].key

    def key(code):
        mine = type(
            "Mine", (ppskit.variation.CompiledVariation,), {"kernel": staticmethod(ppskit.compiled.kernel(code))}
        )
        return algorithm_key(ppskit.get_algorithm("pps-moead", {"engine.variation": mine()}))

    assert len({problem_key(None), problem_key(lambda x: x), problem_key(lambda x: np.sort(x))}) == 3
    assert key(lambda *_: 1) == key(lambda *_: 1) != key(lambda *_: 2)


@pytest.mark.parametrize("engine", parts_v1.ENGINES)
def test_parts_written_for_0_1_0_run_unchanged(engine, tmp_path):
    result = ppskit.minimize(problem(), parts_v1.algorithm(engine), evaluations=240, seed=1)
    assert is_usable(result, problem())
    assert (len(result.F), result.switch_generation) == (1, 5)
    assert_all_ways_agree(parts_v1.algorithm(engine), tmp_path, problem(), evaluations=26)


@pytest.mark.parametrize("engine", parts_v2.ENGINES)
def test_parts_written_for_0_2_0_run_unchanged(engine, tmp_path):
    result = assert_all_ways_agree(parts_v2.algorithm(engine), tmp_path, problem(), evaluations=50)
    assert is_usable(result, problem())
    assert [name for name, _ in result.stages] == ["push", "pull", "last"]
