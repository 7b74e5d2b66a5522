"""Workers that do not wait for each other."""

import itertools
import threading
import time
import warnings
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest

import ppskit
from ppskit._registry.names import BUILT_IN, registry
from tests.running.support import SIZE, Recorded, corner, corner_rows, crash, is_usable, problem_of, small, solve

ALL_RECIPES = [entry.name for entry in registry().of_kind("recipe") if entry.package == BUILT_IN]
ALL_RECIPES.remove("pps-gp")  # It would take too long here. See test_costly.py.
# They are global, since the function that uses them is pickled.
NINE = threading.Barrier(9)
CALLS = itertools.count()


class Opaque(Executor):
    """An executor that does not say how many workers it has."""

    def __init__(self, threads):
        self.submit = threads.submit


@pytest.mark.parametrize("recipe", ALL_RECIPES)
def test_one_stuck_point_holds_up_no_other_worker(recipe):
    """The first call returns only when nearly all others have, which no synchronous run can bring about."""
    calls = itertools.count(1)
    nearly_done = threading.Event()

    def function(x):
        number = next(calls)
        if number == 150:
            nearly_done.set()
        assert number not in (1, 70) or nearly_done.wait(60)
        return corner(x)

    problem = problem_of(function)
    with ThreadPoolExecutor(SIZE + 4) as threads:
        result = solve(problem, small(recipe), workers=threads, asynchronous=True, evaluations=160)
    assert next(calls) - 1 == result.evaluations == 160
    assert [trial["trial"] for trial in result.trials()] == list(range(160))
    assert is_usable(result)
    assert "not repeatable" in result.summary()


def test_an_executor_that_does_not_say_its_size_is_filled():
    with ThreadPoolExecutor(9) as threads:
        result = solve(wait_for_nine, "auto-v2", workers=Opaque(threads), asynchronous=True, evaluations=40)
    assert result.evaluations == 40


def wait_for_nine(x):
    if next(CALLS) < 9:
        NINE.wait(60)
    return corner(x)


def test_a_moead_child_keeps_its_neighbourhood_while_others_are_under_way():
    algorithm = small("moead-cdp", **{"engine.neighbours": 3, "engine.neighbour_probability": 1})
    optimizer = ppskit.Optimizer(problem_of(None), algorithm, evaluations=99, seed=1)
    optimizer.ask()
    optimizer.tell(np.ones((SIZE, 2)), np.ones(SIZE))
    first, *others = optimizer.ask_trials(10)
    parents, *_ = optimizer._run.batch_of(first.id).saved
    subproblem = parents[0, 0]
    optimizer.tell([[0, 0]], [0], trials=first)
    optimizer.tell(np.ones((9, 2)), np.full(9, 2), trials=others)
    optimizer.tell(np.ones((10, 2)), np.full(10, 2), trials=optimizer.ask_trials(10))
    replaced = np.flatnonzero(optimizer.result().population.feasible)
    assert len(replaced) == 2
    assert abs(replaced - subproblem).max() <= 2


def test_steps_go_on_beside_the_engine():
    problem = problem_of(lambda x: (*corner(x), x @ x - 0.9), n_equalities=1, equality_tolerance=1e-7)
    optimizer = ppskit.Optimizer(problem, small("auto"), evaluations=500, seed=1)
    while not optimizer.done:
        optimizer.ask_trials(12 - len(optimizer.pending))
        trial = optimizer.pending[0]
        values = problem.evaluate([trial.x])
        optimizer.tell(values.F, values.G, values.H, trials=trial)
    assert is_usable(optimizer.result(), problem)


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("limits", [{"evaluations": None, "seconds": 0.3}, {"observers": [lambda c: c.generation > 2]}])
def test_other_limits_end_it_with_every_finished_value(vectorized, limits):
    counts = []

    def function(x):
        counts.append(len(np.atleast_2d(x)))
        return corner_rows(x) if vectorized else corner(x)

    with ThreadPoolExecutor(3) as threads:
        result = solve(
            problem_of(function, vectorized=vectorized), "auto", workers=threads, asynchronous=True, **limits
        )
    assert result.stop_reason == ("seconds" if "seconds" in limits else "observer")
    assert len(result.trials()) == result.evaluations
    assert result.stop_reason == "seconds" or result.evaluations == sum(counts)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_it_resumes_after_an_error_in_either_way(algorithm, path, asynchronous):
    calls = itertools.count()

    def function(x):
        return crash() if next(calls) == 50 else corner(x)

    with ThreadPoolExecutor(4) as threads, warnings.catch_warnings(action="ignore"):
        with pytest.raises(ppskit.EvaluationError) as caught:
            solve(function, algorithm, workers=threads, asynchronous=True, checkpoint=path, evaluations=100)
        function = Recorded()
        result = solve(
            function, algorithm, workers=threads, asynchronous=asynchronous, checkpoint=path, evaluations=100
        )
    assert len(function.points) == 100 - caught.value.result.evaluations + 1  # one call checks the changed function
    assert [trial["trial"] for trial in result.trials()] == list(range(100))
    assert is_usable(result)


def test_idle_workers_are_mentioned_once(monkeypatch):
    monkeypatch.setattr("ppskit._running.idle_workers._IDLE_SECONDS", 0.01)

    def function(x):
        time.sleep(0.005)
        return corner(x)

    with ThreadPoolExecutor(4 * SIZE) as threads:
        with pytest.warns(ppskit.PPSKitWarning, match="asynchronous=True") as caught:
            solve(function, small("pps-nsga2"), workers=threads, evaluations=200)
        assert len(caught) == 1
        with warnings.catch_warnings(action="error"):
            solve(function, small("pps-moead"), workers=threads, evaluations=200, asynchronous=True)


def test_an_adaptive_dask_cluster_gets_tasks_to_queue():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="20ms")
        result = solve(
            lambda x: time.sleep(0.05) or (x[:2], -1),
            "auto",
            workers=client,
            asynchronous=True,
            observers=[lambda context: len(client.nthreads()) > 1],
        )
    assert result.stop_reason == "observer"
