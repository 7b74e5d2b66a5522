import functools
import shutil
import zipfile

import numpy as np
import pytest

import ppskit
from tests.running.support import (
    RECIPES,
    SIZE,
    Recorded,
    bits,
    corner,
    crash,
    is_usable,
    problem_of,
    run_python,
    small,
    solve,
    stop_at,
)


def saved_evaluations(path, algorithm):
    return ppskit.Optimizer(problem_of(), algorithm, evaluations=400, checkpoint=path).result().evaluations


def test_a_run_resumed_after_every_generation_is_the_unbroken_one(algorithm, path):
    expected = solve(corner, algorithm, snapshot_every=3)
    assert 1 < expected.switch_generation < 19
    for generation in range(20):
        result = solve(corner, algorithm, checkpoint=path, observers=stop_at(generation), snapshot_every=3)
    assert bits(result) == bits(expected)
    assert [each.F.tolist() for each in result.snapshots] == [each.F.tolist() for each in expected.snapshots]
    assert repr(result.learnt) == repr(expected.learnt)


@pytest.mark.slow
def test_resuming_in_new_processes_in_push_at_the_switch_and_in_pull(tmp_path):
    expected = {recipe: solve(corner, small(recipe)) for recipe in RECIPES}
    for offset in (-2, -1, 1):
        stops = {recipe: result.switch_generation + offset for recipe, result in expected.items()}
        run_python(
            f"for r, g in {stops}.items(): solve(corner, small(r), checkpoint=r, observers=stop_at(g))", tmp_path
        )
    for recipe, result in expected.items():
        at_last_stop = result.history["evaluations"][result.switch_generation + 1]
        assert saved_evaluations(tmp_path / recipe, small(recipe)) == at_last_stop
        assert bits(solve(corner, small(recipe), checkpoint=tmp_path / recipe)) == bits(result)


@pytest.mark.parametrize("at", [10, 50])
def test_a_periodic_checkpoint_holds_every_value_even_in_mid_batch(algorithm, path, at):
    copy = path.with_name("copy")
    function = Recorded(at, lambda: shutil.copy(path, copy) and crash())
    with pytest.raises(ppskit.EvaluationError):
        solve(function, algorithm, checkpoint=path, checkpoint_seconds=0)
    assert saved_evaluations(copy, algorithm) == at - 1
    assert bits(solve(corner, algorithm, checkpoint=copy)) == bits(solve(corner, algorithm))


def test_an_observers_error_is_saved_first(algorithm, path):
    with pytest.raises(ArithmeticError):
        solve(corner, algorithm, checkpoint=path, observers=[lambda context: context.generation == 4 and crash()])
    assert saved_evaluations(path, algorithm) == 5 * SIZE


def test_a_finished_run_is_returned_without_an_evaluation_or_a_seed(algorithm, path):
    function = Recorded()
    first, second = (solve(function, algorithm, checkpoint=path, seed=None) for _ in range(2))
    assert bits(second) == bits(first)
    assert len(function.points) == 400


@pytest.mark.parametrize("budget", [400, 407])
def test_a_larger_budget_goes_on_with_the_same_population_and_stage(recipe, path, budget):
    algorithm, function = small(recipe), Recorded()
    first = solve(function, algorithm, checkpoint=path, evaluations=budget)
    second = solve(function, algorithm, checkpoint=path, evaluations=1500)
    assert second.evaluations == len(function.points) == 1500
    assert second.switch_generation == first.switch_generation
    assert np.array_equal(second.history["epsilon"][: len(first.history["epsilon"])], first.history["epsilon"])
    assert second.history["epsilon"][-1] == 0
    assert is_usable(second)


def test_auto_keeps_the_size_that_its_first_budget_chose(path):
    sizes = [len(solve(corner, "auto", checkpoint=path, evaluations=budget).population) for budget in (400, 3000)]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(
    ("problem", "overrides", "options", "message"),
    [
        (problem_of(name="beam"), {}, {}, "different problem, 'corner': name was 'corner' and is now 'beam'"),
        (problem_of(upper=[1, 2, 1]), {}, {}, r"different problem.*upper\.1 was 1.0 and is now 2.0"),
        (problem_of(maximize=[0]), {}, {}, "different problem.*maximize"),
        (problem_of(lambda x: (x[1:], -1)), {}, {}, "different problem: the function of 'corner' has changed"),
        (problem_of(), {"engine.population_size": 24}, {}, "different algorithm.*population_size was 20 and is now 24"),
        (problem_of(), {"pull": "cdp"}, {}, "different algorithm.*pull"),
        (problem_of(), {}, {"seed": 2}, "seed 1, not 2"),
        (problem_of(), {}, {"evaluations": 399}, "can grow but not shrink"),
    ],
)
def test_another_run_is_refused_by_name_and_the_file_is_untouched(recipe, path, problem, overrides, options, message):
    solve(corner, small(recipe), checkpoint=path, observers=stop_at(2))
    before = path.read_bytes()
    with pytest.raises(ppskit.FileError, match=message):
        solve(problem, small(recipe, **overrides), checkpoint=path, **options)
    assert path.read_bytes() == before


def test_a_changed_function_is_noticed_within_the_first_population(path):
    with pytest.raises(ppskit.EvaluationError):
        solve(Recorded(10, crash), small("auto"), checkpoint=path)
    with pytest.raises(ppskit.FileError, match="has changed"):
        solve(lambda x: (x[1:], -1), small("auto"), checkpoint=path)


class Model:
    def __init__(self, load):
        self.load, self.calls = load, 0

    def __call__(self, x):
        self.calls += 1
        return x[:2] * self.load, -1


def holding(settings, pick):
    return lambda x: (x[:2] * pick(settings), -1)


def from_source(source):
    return lambda load: (exec(source.format(load), names := {}), names["f"])[1]


@pytest.mark.parametrize(
    "with_load",
    [
        Model,
        lambda load: Model(load).__call__,
        lambda load: functools.partial(Model.__call__, Model(load)),
        lambda load: holding({"beam": {"load": load}}, lambda settings: settings["beam"]["load"]),
        lambda load: holding([0, load], max),
        lambda load: holding(np.array([load]), max),
        from_source("LOAD = {}\ndef f(x): return [v * LOAD for v in x[:2]], -1"),
        from_source("def f(x, *, load={}): return x[:2] * load, -1"),
        from_source("S = dict(load={})\ndef g(): return S['load']\ndef f(x): return x[:2] * g(), -1"),
    ],
)
def test_a_changed_setting_is_noticed_wherever_the_function_keeps_it(path, with_load):
    for generation in (1, 2):
        solve(with_load(2), "auto", checkpoint=path, observers=stop_at(generation))
    with pytest.raises(ppskit.FileError, match="has changed"):
        solve(with_load(3), "auto", checkpoint=path)


def test_a_mended_noisy_function_resumes_with_a_warning(algorithm, path):
    noise = np.random.default_rng(0)
    solve(lambda x: (x[:2] + noise.random(2), -1), algorithm, checkpoint=path, observers=stop_at(2))
    with pytest.warns(ppskit.PPSKitWarning, match="noisy"):
        assert solve(lambda x: (noise.random(2) + x[:2], -1), algorithm, checkpoint=path).evaluations == 400


def test_asking_an_optimizer_adopts_a_function_that_was_changed_on_purpose(algorithm, path):
    solve(corner, algorithm, checkpoint=path, observers=stop_at(2))
    finer = problem_of(lambda x: corner(x * 0.999))
    ppskit.Optimizer(finer, algorithm, evaluations=400, checkpoint=path).ask()
    assert solve(finer, algorithm, checkpoint=path).evaluations == 400


def test_columns_may_be_renamed(path):
    solve(corner, "auto", checkpoint=path)
    assert "mass" in solve(problem_of(objective_names=["mass", "cost"]), "auto", checkpoint=path).columns()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-30]), "truncated"),
        (lambda path: path.write_text("my thesis"), "not a ppskit checkpoint"),
        (lambda path: path.write_text(""), "not a ppskit checkpoint"),
        (lambda path: solve(corner, "auto").save(path), "is a ppskit result, not a ppskit checkpoint"),
    ],
)
def test_a_file_that_is_no_checkpoint_is_refused_and_untouched(path, spoil, message):
    solve(corner, "auto", checkpoint=path)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(ppskit.FileError, match=f"run.checkpoint .*{message}"):
        solve(corner, "auto", checkpoint=path)
    assert path.read_bytes() == before


def test_it_is_written_to_exactly_the_path_and_holds_no_pickle(algorithm, tmp_path):
    path = tmp_path / "new" / "night"
    solve(corner, algorithm, checkpoint=str(path))
    assert list(path.parent.iterdir()) == [path]
    with zipfile.ZipFile(path) as archive:
        for name in set(archive.namelist()) - {"header.json"}:
            assert not np.load(archive.open(name), allow_pickle=False).dtype.hasobject


def test_a_path_that_cannot_be_written_is_refused_before_any_evaluation(path):
    path.touch()
    function = Recorded()
    with pytest.raises(ppskit.FileError, match="cannot write"):
        solve(function, "auto", checkpoint=path / "below a file")
    assert not function.points


def test_a_path_that_goes_bad_later_does_not_cost_the_result(path):
    function = Recorded(5, lambda: (path.unlink(), path.mkdir()))
    with pytest.warns(ppskit.PPSKitWarning, match="cannot write"):
        assert solve(function, "auto", checkpoint=path, checkpoint_seconds=0).evaluations == 400


def test_a_larger_budget_keeps_the_schedules_clock_running_from_the_switch(path):
    overrides = {"engine.population_size": 20, "switch": "budget-share", "pull.schedule": "linear", "pull.initial": 1}
    algorithm = ppskit.get_algorithm("pps-nsga2", overrides)
    history = [solve(corner, algorithm, checkpoint=path, evaluations=budget) for budget in (400, 1500)][1].history
    before, epsilon = history["evaluations"][20:] - 20, history["epsilon"][20:]
    assert epsilon == pytest.approx(np.maximum(0, 1 - (before - 200) / (1200 - 200)))
