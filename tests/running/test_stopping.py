"""However a run stops, its result is usable, and a checkpoint carries on as if it had not."""

import contextlib
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ppskit
from tests.running.support import SIZE, Recorded, bits, corner, is_usable, problem_of, small, solve, stop_at


@pytest.fixture(autouse=True)
def _default_ctrl_c():
    """A shell starts background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("budget", [SIZE, SIZE + 1, 5 * SIZE - 1, 1e2])
def test_the_budget_is_met_exactly(algorithm, budget):
    function = Recorded()
    result = solve(function, algorithm, evaluations=budget)
    assert (len(function.points), result.evaluations, result.stop_reason) == (budget, budget, "evaluations")


def test_a_stop_in_the_push_stage_gives_a_feasible_front_beside_the_population(algorithm):
    result = solve(corner, algorithm, evaluations=100_000, observers=stop_at(8))
    assert (result.stop_reason, result.switch_generation, result.history["generation"][-1]) == ("observer", None, 8)
    assert 9 * SIZE <= result.evaluations == result.history["evaluations"][-1]  # steps may add some
    assert is_usable(result)
    assert not result.population.feasible.all()
    assert "ended in the push stage" in result.summary(details=True)


@pytest.mark.parametrize("at", [15, 50])
def test_the_time_limit_stops_between_two_evaluations(algorithm, path, at):
    solve(corner, algorithm)  # so that no kernel is compiled against the clock
    function = Recorded(at, lambda: time.sleep(0.15))
    result = solve(function, algorithm, seconds=0.15, checkpoint=path)
    assert result.stop_reason == "seconds"
    assert result.evaluations == len(function.points) <= at
    assert bits(solve(function, algorithm, checkpoint=path)) == bits(solve(corner, algorithm))
    assert len(function.points) == 400


def test_the_time_limit_stops_a_built_in_problem(algorithm):
    result = ppskit.minimize("bnh", algorithm, evaluations=10**12, seed=1, seconds=0.05)
    assert result.stop_reason == "seconds"
    assert is_usable(result, ppskit.get_problem("bnh"))


@pytest.mark.parametrize("at", [15, 50, 390])
def test_ctrl_c_breaks_off_the_function_and_loses_no_other_value(algorithm, path, at):
    function = Recorded(at, lambda: (press_ctrl_c(), pytest.fail("the function went on")))
    with pytest.warns(ppskit.PPSKitWarning, match=f"Ctrl-C after {at - 1} of 400"):
        result = solve(function, algorithm, checkpoint=path)
    assert (result.stop_reason, result.evaluations) == ("interrupt", at - 1)
    assert is_usable(result)
    assert bits(solve(function, algorithm, checkpoint=path)) == bits(solve(corner, algorithm))
    assert len(function.points) == 401


@pytest.mark.filterwarnings("ignore:Stopped by Ctrl-C")
def test_ctrl_c_before_any_value_gives_an_empty_result(algorithm):
    with pytest.warns(ppskit.PPSKitWarning, match="No feasible"):
        result = solve(Recorded(1, press_ctrl_c), algorithm)
    assert (result.evaluations, result.F.shape, len(result.population)) == (0, (0, 2), 0)


@pytest.mark.filterwarnings("ignore:Stopped by Ctrl-C")
def test_a_value_from_a_function_that_swallowed_ctrl_c_is_not_kept(algorithm, path):
    calls = []

    def function(x):
        calls.append(x)
        if len(calls) != 50:
            return corner(x)
        with contextlib.suppress(BaseException):
            press_ctrl_c()
        return [np.nan] * 2, 0

    assert solve(function, algorithm, checkpoint=path).stop_reason == "interrupt"
    assert bits(solve(function, algorithm, checkpoint=path)) == bits(solve(corner, algorithm))


@pytest.mark.parametrize("presses", [1, 2])
@pytest.mark.filterwarnings("ignore:Stopped by Ctrl-C")
def test_ctrl_c_outside_the_function_waits_for_a_whole_state(algorithm, presses):
    finished = []

    def observer(context):
        for _ in range(presses * (context.generation == 3)):
            press_ctrl_c()
        finished.append(context.generation)

    result = solve(corner, algorithm, observers=[observer])
    assert (result.stop_reason, finished) == ("interrupt", [0, 1, 2, 3])


def test_a_later_ctrl_c_gets_out_of_anything():
    def stuck(_):
        press_ctrl_c()
        time.sleep(1.05)
        press_ctrl_c()

    with pytest.raises(KeyboardInterrupt):
        solve(corner, "auto", observers=[stuck])


@pytest.mark.filterwarnings("ignore::ppskit.PPSKitWarning")
def test_ctrl_c_at_any_moment_changes_nothing(algorithm, path):
    """A timer presses it, so it lands in kernels, bookkeeping and writes alike."""
    expected, random, stops = solve(corner, algorithm, evaluations=1500), np.random.default_rng(0), 0

    class Presser:
        def ppskit_generation(self, _):
            if not signal.getitimer(signal.ITIMER_REAL)[0]:
                signal.setitimer(signal.ITIMER_REAL, random.uniform(1e-5, 2e-3))

    def press_during_a_run(*_):
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            press_ctrl_c()

    before = signal.signal(signal.SIGALRM, press_during_a_run)
    try:
        for stops in range(30):  # noqa: B007
            if solve(corner, algorithm, evaluations=1500, checkpoint=path, observers=[Presser()]).evaluations == 1500:
                break
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    assert stops
    assert bits(solve(corner, algorithm, evaluations=1500, checkpoint=path)) == bits(expected)


def test_a_run_works_outside_the_main_thread():
    with ThreadPoolExecutor(1) as threads:
        assert is_usable(threads.submit(solve, corner, "auto").result())


def test_history_is_a_few_numbers_a_generation_and_snapshots_come_on_request(recipe):
    algorithm = small(recipe, **{"engine.population_size": 4, "steps": []})  # so that a generation costs N
    if recipe == "auto":
        algorithm = ppskit.get_algorithm(algorithm, {"engine.largest_generation": 1})
    result = solve(corner, algorithm, evaluations=4 * 300)
    assert result.snapshots == ()
    assert len([name for name in result.history if not name.startswith("share.")]) <= 8
    assert {column.shape for column in result.history.values()} == {(300,)}
    snapshots = solve(problem_of(), algorithm, evaluations=4 * 25, snapshot_every=10).snapshots
    assert [(each.generation, len(each.population)) for each in snapshots] == [(0, 4), (10, 4), (20, 4), (24, 4)]


def test_ten_thousand_generations_keep_a_small_history():
    algorithm = ppskit.get_algorithm("pps-moead", {"engine.population_size": 4})
    history = ppskit.minimize("bnh", algorithm, evaluations=4 * 10_000, seed=1).history
    assert history["generation"][-1] == 9999
    assert sum(column.nbytes for name, column in history.items() if name != "stage") < 500_000
    assert history["stage"].itemsize <= 16
