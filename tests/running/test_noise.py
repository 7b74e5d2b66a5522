"""A noisy run returns estimates with standard errors, and only what is feasible with confidence."""

import numpy as np
import pytest

import ppskit
from ppskit.variables import Real
from tests.surrogates.support import quick

PLAIN = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 20})


def truth(a, b):
    return {"cost": a + b, "gain": a - b**2, "load": 1 - a - 2 * b}


def noisy_problem(noise=0.05, limit=0.2):
    random = np.random.default_rng(0)

    def function(a, b):
        values = truth(a, b)
        values["gain"] += random.normal(0, noise)
        values["load"] += random.normal(0, noise)
        return values | {"note": "fine"}

    variables = {"a": Real(0, 1), "b": Real(0, 1)}
    goals = {"minimize": ["cost"], "maximize": ["gain"], "at_most": {"load": limit}}
    return ppskit.Problem.named(function, variables=variables, noisy=True, **goals)


@pytest.fixture(scope="module")
def result():
    return ppskit.minimize(noisy_problem(), PLAIN, evaluations=200, seed=1)


def test_the_estimates_are_near_the_truth_and_say_how_near(result):
    assert len(result.F) > 10
    for record in result.records():
        true = truth(record["a"], record["b"])
        assert true["load"] <= 0.2
        assert (record["cost"], record["cost (standard error)"], record["note"]) == (true["cost"], 0, "fine")
        for name in ("gain", "load"):
            assert abs(record[name] - true[name]) < 4 * record[f"{name} (standard error)"] < 0.2
    assert "feasible with a confidence of 98%" in result.summary()
    assert result.outlook.verdict == "unknown"


def test_the_estimates_are_saved_and_the_trials_stay_as_measured(result, tmp_path):
    result.save(tmp_path / "result")
    loaded = ppskit.Result.load(tmp_path / "result")
    assert loaded.records() == result.records()
    assert "gain (standard error)" in loaded.columns()
    assert set(loaded.measured.F[:, 1]) <= {trial["gain"] for trial in loaded.trials()}


def test_a_point_that_is_feasible_only_by_luck_is_not_returned():
    with pytest.warns(ppskit.PPSKitWarning, match="may have been luck"):
        result = ppskit.minimize(noisy_problem(noise=0.5, limit=-2.2), PLAIN, evaluations=100, seed=1)
    assert not result.feasible


def one_goal():
    random = np.random.default_rng(0)

    def function(x):
        return [1 + ((x - 0.4) ** 2).sum() + random.normal(0, 0.1)]

    return ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=1, noisy=True)


@pytest.mark.parametrize(("algorithm", "budget"), [(PLAIN, 200), (quick(), 30)], ids=["evolution", "models"])
def test_the_least_value_is_not_the_luckiest_draw(algorithm, budget):
    result = ppskit.minimize(one_goal(), algorithm, evaluations=budget, seed=1)
    assert min(trial["f1"] for trial in result.trials()) < result.F[0, 0] - 0.05
    assert result.F[0, 0] == pytest.approx(1, abs=0.08)
    assert result.records()[0]["f1 (standard error)"] == result.standard_errors[0, 0]


@pytest.mark.slow
def test_a_noisy_run_without_a_budget_stops():
    result = ppskit.minimize(noisy_problem(noise=0.3), seed=1)
    assert result.stop_reason == "converged"
    assert result.evaluations < 20_000
