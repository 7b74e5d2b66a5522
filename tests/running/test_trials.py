"""The table of trials, in results, files and later runs."""

import math
import time

import numpy as np
import pandas as pd
import pytest

import ppskit
from ppskit.variables import Real
from tests.running.support import Recorded, bits, corner, crash, exchanger, named, problem_of, small, solve


def fragile(**variables):
    return crash() if variables["tubes"] > 350 else exchanger(**variables)


def run(problem, **options):
    return ppskit.minimize(problem, small("auto"), **{"evaluations": 120, "seed": 1, "on_error": "continue"} | options)


def without(rows, *names):
    return [{name: value for name, value in row.items() if name not in names} for row in rows]


def test_every_call_is_a_trial_in_the_users_words():
    calls = []
    result = run(named(lambda **variables: calls.append(variables) or fragile(**variables)))
    trials = result.trials()
    assert [trial["trial"] for trial in trials] == list(range(120))
    assert {trial["status"] for trial in trials} == {"feasible", "infeasible", "failed"}
    for trial, variables in zip(trials, calls, strict=True):
        assert trial.items() >= variables.items()
        if variables["tubes"] > 350:
            assert (trial["status"], trial["error"]) == ("failed", "ArithmeticError: the mesh folded")
            assert math.isnan(trial["duty"])
        else:
            assert trial.items() >= exchanger(**variables).items()
            assert (trial["status"] == "feasible", trial["error"]) == (5 <= trial["drop"] <= 40, None)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_trial_has_its_duration(vectorized):
    def function(x):
        time.sleep(0.002 * len(np.atleast_2d(x)))
        return x[..., :2]

    problem = problem_of(function, n_inequalities=0, vectorized=vectorized)
    assert min(trial["seconds"] for trial in solve(problem, "auto", evaluations=12).trials()) >= 0.002


def test_compiled_runs_keep_the_same_trials_as_python_ones(algorithm):
    built_in = ppskit.get_problem("tnk")
    shape = {"lower": built_in.lower, "upper": built_in.upper, "n_objectives": 2, "n_inequalities": 2, "maximize": [1]}
    fast, slow = (
        solve(ppskit.Problem(function, **shape), algorithm).trials()
        for function in (built_in.function, lambda x: built_in.function(x))
    )
    assert without(fast, "seconds") == without(slow, "seconds")
    assert all(trial["f2"] == trial["x2"] for trial in fast)


def test_the_table_survives_a_result_a_checkpoint_and_csv(tmp_path):
    result = run(named(fragile), checkpoint=tmp_path / "checkpoint")
    result.save(tmp_path / "result")
    result.trials_to_csv(tmp_path / "trials.csv")
    assert repr(ppskit.Result.load(tmp_path / "result").trials()) == repr(result.trials())
    assert repr(run(named(fragile), checkpoint=tmp_path / "checkpoint").trials()) == repr(result.trials())
    table = pd.read_csv(tmp_path / "trials.csv", float_precision="round_trip")
    columns = ["trial", "status", "length", "duty", "error", "seconds"]
    pd.testing.assert_frame_equal(table[columns], pd.DataFrame(result.trials())[columns])


@pytest.mark.parametrize("form", ["result", "result file", "checkpoint", "csv", "records", "table", "workbook"])
@pytest.mark.parametrize("limit", [0.5, 40], ids=["same limit", "looser limit"])
def test_a_later_run_takes_all_trials_and_judges_them_anew(tmp_path, form, limit):
    with pytest.warns(ppskit.PPSKitWarning, match="No feasible"):
        first = run(named(fragile, at_most={"drop": 0.5}), checkpoint=tmp_path / "checkpoint", evaluations=60)
    first.save(tmp_path / "result file")
    first.trials_to_csv(tmp_path / "csv")
    table = pd.DataFrame(first.trials())
    if form == "workbook":
        table.assign(label="", material=table["material"].replace("=copper, <b>", "steel")).to_excel(
            tmp_path / "workbook", engine="openpyxl"
        )
    given = {"result": first, "records": first.trials(), "table": table}.get(form, tmp_path / form)
    second = ppskit.Optimizer(named(None, at_most={"drop": limit}), evaluations=20, evaluated=given).result()
    taken = second.trials(earlier=True)
    assert second.evaluated == 60
    assert second.trials() == []
    assert [trial["trial"] for trial in taken] == list(range(-60, 0))
    assert [trial["error"] for trial in taken] == [trial["error"] for trial in first.trials()]
    assert [trial["status"] == "feasible" for trial in taken] == table["drop"].between(5, limit).tolist()
    assert second.feasible == (limit == 40)


def test_earlier_trials_are_passed_on_and_not_repeated():
    problem = problem_of(
        lambda x: crash() if x[0] == 0 else corner(x), integers=[0, 1, 2], upper=[3, 3, 3], costly=False
    )
    results = [None]
    for seed in range(3):
        results.append(solve(problem, "auto", evaluations=20, seed=seed, on_error="continue", evaluated=results[-1]))
    points = [(trial["x1"], trial["x2"], trial["x3"]) for trial in results[-1].trials(earlier=True)]
    assert len(set(points)) == len(points) == 60


def test_the_users_names_and_those_of_a_trial_stay_apart(tmp_path):
    def fit(seconds):
        return {"error": (seconds - 1) ** 2, "status": "ok"}

    problem = ppskit.Problem.named(fit, variables={"seconds": Real(0, 3)}, minimize=["error"])
    result = run(problem, evaluations=30)
    trial = result.trials()[0]
    assert (trial["error"], trial["status"], trial["status (output)"]) == (None, "feasible", "ok")
    assert trial["error (output)"] == (trial["seconds (variable)"] - 1) ** 2
    result.trials_to_csv(tmp_path / "trials.csv")
    for given in (tmp_path / "trials.csv", result.trials()):
        assert ppskit.Optimizer(problem, evaluations=8, evaluated=given).result().records() == result.records()


@pytest.mark.parametrize("limit", [0, 70])
def test_a_limit_keeps_the_latest_and_changes_nothing_else(algorithm, path, limit):
    whole = ppskit.minimize(named(), algorithm, evaluations=600, seed=1)
    partial = ppskit.minimize(named(), algorithm, evaluations=600, seed=1, keep_trials=limit, checkpoint=path)
    partial.save(path.with_name("result"))
    resumed = ppskit.minimize(named(), algorithm, checkpoint=path)
    for result in (partial, resumed, ppskit.Result.load(path.with_name("result"))):
        assert bits(result) == bits(whole)
        assert result.records() == whole.records()
        assert result.omitted_trials == 600 - limit
        with pytest.warns(ppskit.PPSKitWarning, match="partial"):
            assert without(result.trials(), "seconds") == without(whole.trials()[600 - limit :], "seconds")
    assert ("partial" in partial.summary(), "partial" in whole.summary()) == (limit > 0, False)
    assert ppskit.Optimizer(named(None), evaluations=8, evaluated=path).result().F[:, 0].min() <= whole.F[:, 0].min()


def test_by_default_the_table_has_100_000_trials_unless_they_are_huge(monkeypatch):
    result = ppskit.minimize("bnh", "pps-moead", evaluations=130_000, seed=1)
    assert result.omitted_trials == 30_000
    assert sum(map(len, result._table.blocks)) < 101_000
    monkeypatch.setattr("ppskit._core.trial_table._DEFAULT_BYTES", 8 * 8 * 500)
    assert ppskit.minimize("bnh", "pps-moead", evaluations=3000, seed=1).omitted_trials == 2500


@pytest.mark.parametrize(
    ("log_of_call", "least", "most"),
    [
        (lambda call: "x" * 10_000, 90, 100),
        (lambda call: "x" * 10_000 if call < 200 else "", 800, 1000),
        (lambda call: "" if call < 500 else "x" * 10_000, 90, 100),
        (lambda call: [0.0] * 1000 if call == 0 else 0.0, 1000, 1000),
    ],
    ids=["always long", "long at first", "long later", "one large output"],
)
def test_the_default_limit_follows_the_size_of_the_outputs(monkeypatch, log_of_call, least, most):
    monkeypatch.setattr("ppskit._core.trial_table._DEFAULT_BYTES", 10**6)
    calls = iter(range(1000))
    problem = named(lambda **variables: exchanger(**variables) | {"log": log_of_call(next(calls))})
    result = ppskit.minimize(problem, small("pps-nsga2"), evaluations=1000, seed=1)
    assert least <= 1000 - result.omitted_trials <= most


def test_parts_read_the_trials_and_the_pending_points():
    seen = []

    class Reading:
        def mend(self, state, X, context):
            seen.append((context.trials, context.pending))
            return X, state

    optimizer = ppskit.Optimizer(problem_of(None, maximize=[1]), small("nsga2-cdp", steps=[Reading()]), evaluations=99)
    X = optimizer.ask()
    optimizer.tell(X[:, :2], X[:, 2])
    asked = optimizer.ask_trials(21)
    trials, pending = seen[-1]
    assert np.array_equal(trials.F, X[:, :2] * [1, -1])
    assert np.array_equal(pending, [trial.x for trial in asked[:20]])


def test_a_population_that_an_observer_kept_is_shown_in_the_users_signs():
    seen = []
    result = run(named(), observers=[lambda context: seen.append(context.offspring)])
    assert result.records(ppskit.Population.join(*seen)) == without(
        result.trials(), "trial", "status", "error", "seconds"
    )


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_auto_returns_nothing_that_a_trial_dominates(n_objectives):
    centres = np.eye(4)[:n_objectives]
    problem = ppskit.Problem(
        lambda X: ((X[:, None] - centres) ** 2).sum(axis=2) * ([1] * (n_objectives - 1) + [-1]),
        lower=0,
        upper=[1] * 4,
        n_objectives=n_objectives,
        maximize=[n_objectives - 1],
        vectorized=True,
    )
    result = solve(problem, small("auto"), evaluations=6000)
    signs = [1] * (n_objectives - 1) + [-1]
    evaluated = pd.DataFrame(result.trials())[list(problem.objective_names)].to_numpy() * signs
    for row in result.F * signs:
        assert not ((evaluated <= row).all(axis=1) & (evaluated < row).any(axis=1)).any()
    assert np.array_equal(problem.evaluate(result.X).F, result.F)


class FailingArchive:
    def add(self, state, context):
        return crash() if context.evaluations > 60 else None

    def front(self, state, context):
        return crash()


@pytest.mark.parametrize(
    ("function", "overrides", "observers"),
    [
        (corner, {}, [lambda context: context.generation == 3 and crash()]),
        (corner, {"archive": FailingArchive()}, []),
        (Recorded(81, lambda: ([0, 0], [0, 0]) and crash()), {}, []),
    ],
    ids=["observer", "part", "function"],
)
def test_any_error_that_ends_a_run_carries_its_result(function, overrides, observers):
    with pytest.raises((ArithmeticError, ppskit.EvaluationError)) as caught:
        solve(function, small("pps-nsga2", **overrides), observers=observers)
    assert len(caught.value.result.trials()) == caught.value.result.evaluations == 80
    assert caught.value.result.feasible
