"""When `auto` searches on models, and how such a run is resumed, shared among workers and stopped."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import attrs
import numpy as np
import pytest

import ppskit
from ppskit._running import costly
from tests.surrogates.support import bowl_problem, bowls, quick

AUTO = quick("auto")


def first_population_only(context):
    return True


@pytest.mark.parametrize(
    ("declared", "budget", "expected"),
    [
        (None, 300, True),
        (None, 301, False),
        (None, None, False),
        (True, 5000, True),
        (True, None, True),
        (False, 50, False),
    ],
)
def test_the_problem_or_else_the_budget_decides(declared, budget, expected):
    result = ppskit.minimize(
        bowl_problem(costly=declared), evaluations=budget, observers=[first_population_only], seed=1
    )
    assert result.costly is expected
    assert ("learnt models" in result.summary()) is expected


def test_auto_on_a_small_budget_is_pps_gp():
    runs = [ppskit.minimize("tnk", recipe, evaluations=8, seed=1) for recipe in ("auto", "pps-gp")]
    np.testing.assert_array_equal(runs[0].population.table, runs[1].population.table)


def test_changes_to_autos_own_search_hold_on_a_small_budget():
    by_override = ppskit.get_algorithm("auto", {"engine.population_size": 20})
    by_hand = attrs.evolve(ppskit.get_algorithm("auto"), engine=ppskit.engines.NSGA2(20), name="mine")
    for algorithm in (by_override, by_hand):
        result = ppskit.minimize("bnh", algorithm, evaluations=100, seed=1)
        assert (result.costly, len(result.population)) == (False, 20)
    with pytest.warns(ppskit.PPSKitWarning, match="changes to 'auto' have no effect"):
        ppskit.Optimizer(bowl_problem(costly=True), by_override, evaluations=100)


def test_costly_must_be_true_or_false():
    with pytest.raises(ppskit.InputError, match="costly"):
        bowl_problem(costly="yes")


@pytest.mark.parametrize(("seconds_each", "expected"), [(2.0, True), (0.0, False)])
def test_under_a_time_limit_the_measured_cost_decides(seconds_each, expected, tmp_path):
    """The run's clock is moved on, in the place of waiting."""
    problem = bowl_problem()
    call = {"seconds": 1000, "seed": 1, "checkpoint": tmp_path / "run"}
    optimizer = ppskit.Optimizer(problem, AUTO, **call)
    for _ in range(4):
        X = optimizer.ask()
        pacer = optimizer._run.pacer
        pacer.stopwatch = type(pacer.stopwatch)(pacer.stopwatch.seconds + seconds_each * len(X))
        values = problem.evaluate(X)
        optimizer.tell(values.F, values.G)
    result = optimizer.result()
    assert result.costly is expected
    assert [trial["trial"] for trial in result.trials()] == list(range(result.evaluations))
    assert ppskit.Optimizer(problem, AUTO, **call).result().costly is expected


@pytest.mark.parametrize(("declared", "n_hints"), [(None, 1), (False, 0)])
def test_a_user_with_slow_evaluations_is_told_of_the_option(declared, n_hints, monkeypatch, recwarn):
    monkeypatch.setattr(costly, "_SLOW_SECONDS", 0.001)

    def slow(x):
        time.sleep(0.001)
        return bowls(x)

    ppskit.minimize(bowl_problem(slow, costly=declared), evaluations=400, observers=[first_population_only], seed=1)
    assert sum("costly=True" in str(warning.message) for warning in recwarn) == n_hints


def test_a_resumed_run_repeats_the_whole_one(tmp_path):
    whole = ppskit.minimize(bowl_problem(), AUTO, evaluations=14, seed=1)
    call = {"evaluations": 14, "seed": 1, "checkpoint": tmp_path / "run"}
    ppskit.minimize(bowl_problem(), AUTO, observers=[lambda context: context.evaluations >= 9], **call)
    resumed = ppskit.minimize(bowl_problem(), AUTO, **call)
    np.testing.assert_array_equal(resumed.X, whole.X)


def test_a_larger_budget_hands_a_resumed_run_over_to_evolution(tmp_path):
    first = ppskit.minimize(bowl_problem(), AUTO, evaluations=12, seed=1, checkpoint=tmp_path / "run")
    longer = ppskit.minimize(bowl_problem(), AUTO, evaluations=1000, seed=1, checkpoint=tmp_path / "run")
    assert (first.costly, longer.costly, longer.evaluations) == (True, False, 1000)
    assert longer.trials()[:12] == first.trials()
    assert len({(trial["x1"], trial["x2"]) for trial in longer.trials()}) == 1000


def test_each_worker_gets_a_point_if_the_problem_is_costly():
    together = threading.Barrier(4, timeout=60)

    def needs_company(x):
        together.wait()
        return bowls(x)

    with ThreadPoolExecutor(4) as workers:
        result = ppskit.minimize(
            bowl_problem(needs_company, costly=True), AUTO, evaluations=12, workers=workers, seed=1
        )
    assert (result.evaluations, result.failed) == (12, 0)


def test_otherwise_workers_do_not_change_the_result_and_the_user_is_told():
    alone = ppskit.minimize(bowl_problem(), AUTO, evaluations=10, seed=1)
    with ThreadPoolExecutor(4) as workers, pytest.warns(ppskit.PPSKitWarning, match="keeps one worker busy"):
        shared = ppskit.minimize(bowl_problem(), AUTO, evaluations=10, workers=workers, seed=1)
    np.testing.assert_array_equal(shared.X, alone.X)


def test_asynchronous_workers_get_different_points():
    with ThreadPoolExecutor(4) as workers:
        result = ppskit.minimize(bowl_problem(), AUTO, evaluations=16, workers=workers, asynchronous=True, seed=1)
    assert len({(trial["x1"], trial["x2"]) for trial in result.trials()}) == 16


def test_a_costly_run_without_a_budget_stops_soon():
    problem = ppskit.Problem(lambda x: [1 + x[0] ** 2], lower=-1, upper=[1], n_objectives=1, costly=True)
    result = ppskit.minimize(problem, AUTO, seed=1)
    assert result.stop_reason == "converged"
    assert result.evaluations <= 100
