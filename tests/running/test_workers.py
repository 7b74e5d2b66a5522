import multiprocessing
import os
import signal
import threading
import traceback
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import ppskit
from tests.running.support import (
    RECIPES,
    SIZE,
    bits,
    corner,
    corner_rows,
    crash,
    is_usable,
    problem_of,
    run_python,
    small,
    solve,
    start_python,
)


def batched(recipe):
    return small(recipe, **({"engine.batch_size": 10} if recipe == "pps-moead" else {}))


@pytest.fixture
def algorithm(recipe):
    return batched(recipe)


class Inline(Executor):
    """The least that an executor can be."""

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def dask_client():
    distributed = pytest.importorskip("distributed")
    return distributed.Client(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    )


POOLS = {
    "threads": lambda: ThreadPoolExecutor(4),
    "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
    "dask": dask_client,
    "inline": Inline,
}


@pytest.fixture(scope="module", params=POOLS)
def pool(request):
    with POOLS[request.param]() as pool:
        yield pool


def fragile():
    """Lambdas travel by value, and so need no import of ppskit's kernels in a worker."""
    return lambda x: ([x[0], x[1]], [0.8 - x[0] - x[1] + 0 // int(x[0] >= 0.1)])


def test_any_executor_takes_a_lambda_and_changes_nothing(algorithm, pool):
    options = {"evaluations": 100, "on_error": "continue"}
    result = solve(fragile(), algorithm, workers=pool, **options)
    assert result.failed
    assert bits(result) == bits(solve(fragile(), algorithm, **options))


def test_an_error_in_a_worker_keeps_its_traceback_and_names_the_point(pool, path):
    with pytest.raises(ppskit.EvaluationError, match="ZeroDivisionError") as caught:
        solve(fragile(), small("pps-nsga2"), workers=pool, checkpoint=path)
    assert caught.value.points.shape == (1, 3)
    assert caught.value.points[0, 0] < 0.1
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "in <lambda>" in "".join(traceback.format_exception(caught.value))
    results = [solve(fragile(), small("pps-nsga2"), on_error="continue", checkpoint=each) for each in (path, None)]
    assert bits(results[0]) == bits(results[1])


def test_an_error_that_cannot_be_pickled_still_arrives(pool):
    def function(x):
        raise RuntimeError("no licence", threading.Lock())

    with pytest.raises(ppskit.EvaluationError, match="no licence"):
        solve(function, "auto", workers=pool)


def test_a_wrong_shape_in_a_worker_is_refused(pool):
    with pytest.raises(ppskit.InputError, match=r"F has shape \(3,\)"):
        solve(lambda x: (x, 0), "auto", workers=pool)


@pytest.mark.parametrize("count", [1, 4])
def test_a_vectorised_function_gets_whole_batches(recipe, count):
    sizes = []
    problem = problem_of(lambda X: sizes.append(len(X)) or corner_rows(X), vectorized=True)
    algorithm = small(recipe, **({"engine.batch_size": SIZE} if recipe == "pps-moead" else {}))
    with ThreadPoolExecutor(count) as threads:
        assert bits(solve(problem, algorithm, workers=threads)) == bits(solve(corner, algorithm))
    others = [size for size in sizes if size != SIZE // count]
    assert sum(others) <= (0.15 * sum(sizes) if algorithm.steps else 0)  # a step's batches have sizes of their own


@pytest.mark.slow
def test_local_processes_take_a_scripts_functions_without_a_main_guard(tmp_path):
    code = """
def defined_here(x):
    return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), (0.8 - x[0] - x[1],)

for recipe, workers in zip(RECIPES, (2, 2, 4)):
    algorithm = small(recipe, **({"engine.batch_size": 10} if recipe == "pps-moead" else {}))
    solve(lambda x: defined_here(x), algorithm, workers=workers).save(recipe)
"""
    run_python(code, tmp_path)
    for recipe in RECIPES:
        assert bits(ppskit.Result.load(tmp_path / recipe)) == bits(solve(corner, batched(recipe)))


@pytest.mark.parametrize("death", [lambda: os._exit(3), lambda: os.kill(os.getpid(), signal.SIGKILL)])
def test_a_worker_that_dies_is_reported_with_its_points(path, death):
    def function(x):
        return death() if x[0] < 0.1 else (x[:2], 0.8 - x[0] - x[1])

    with pytest.raises(ppskit.EvaluationError, match="a worker died") as caught:
        solve(function, small("pps-nsga2"), workers=2, checkpoint=path)
    assert (caught.value.points[:, 0] < 0.1).any()
    mended = problem_of(lambda x: (x[:2], 0.8 - x[0] - x[1]))
    assert bits(solve(mended, small("pps-nsga2"), checkpoint=path)) == bits(solve(mended, small("pps-nsga2")))


def test_an_executor_that_was_shut_down_is_reported():
    with ThreadPoolExecutor(1) as threads:
        pass
    with pytest.raises(ppskit.EvaluationError, match="after shutdown"):
        solve(corner, "auto", workers=threads)


def test_a_function_that_cannot_be_sent_is_refused_but_threads_take_it():
    lock = threading.Lock()
    problem = problem_of(lambda x: crash() if lock.locked() else corner(x))
    with pytest.raises(ppskit.InputError, match="cannot be sent to workers"):
        solve(problem, "auto", workers=2)
    with ThreadPoolExecutor(2) as threads:
        assert is_usable(solve(problem, "auto", workers=threads))


def test_one_child_at_a_time_is_warned_of_once():
    with pytest.warns(ppskit.PPSKitWarning, match="engine.batch_size") as caught:
        solve(corner, small("pps-moead"), workers=Inline())
    assert len(caught) == 1


def test_the_time_limit_does_not_wait_for_a_stuck_worker():
    release = threading.Event()
    with ThreadPoolExecutor(2) as threads, pytest.warns(ppskit.PPSKitWarning, match="No feasible"):  # noqa: PT031
        result = solve(lambda x: release.wait(60), "auto", workers=threads, seconds=0.01)
        release.set()
    assert (result.stop_reason, result.evaluations) == ("seconds", 0)


STUCK = """
import os, signal, subprocess
signal.signal(signal.SIGINT, signal.default_int_handler)

def simulate(x):
    if os.path.exists("stuck"):
        subprocess.run([sys.executable, "-uc", "import time; print('busy'); time.sleep(SECONDS)"], check=True)
    return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), (0.8 - x[0] - x[1],)

observer = lambda context: context.generation == 2 and Path("stuck").touch()
options = {"workers": 2, "checkpoint": "run", "on_error": "continue", "observers": [observer]}
solve(simulate, small("pps-nsga2"), **options).save("result")
"""


def test_ctrl_c_at_a_terminal_stops_the_workers_and_fails_no_point(tmp_path):
    with start_python(STUCK.replace("SECONDS", "100"), tmp_path, process_group=0) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        process.communicate(timeout=60)
    result = ppskit.Result.load(tmp_path / "result")
    assert (result.stop_reason, result.evaluations, result.failed) == ("interrupt", 3 * SIZE, 0)
    assert bits(solve(corner, small("pps-nsga2"), checkpoint=tmp_path / "run")) == bits(
        solve(corner, small("pps-nsga2"))
    )


def test_workers_do_not_outlive_a_killed_parent(tmp_path):
    with start_python(STUCK.replace("SECONDS", "0.1"), tmp_path) as process:
        process.stdout.readline()
        process.kill()
        process.communicate(timeout=60)  # ends only when every worker has let go of the pipe
    assert process.returncode == -signal.SIGKILL


def test_any_executor_can_work_asynchronously(recipe, pool):
    result = solve(fragile(), small(recipe), workers=pool, asynchronous=True, evaluations=60, on_error="continue")
    assert [trial["trial"] for trial in result.trials()] == list(range(60))
    for trial in result.trials():
        assert "ZeroDivisionError" in trial["error"] if trial["x1"] < 0.1 else trial["f1"] == trial["x1"]
