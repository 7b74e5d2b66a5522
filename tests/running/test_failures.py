"""Functions that give NaN, raise, or return the wrong thing."""

import sys
import traceback

import numpy as np
import pytest

import ppskit
from tests.running.support import (
    SIZE,
    Recorded,
    bits,
    corner,
    corner_rows,
    crash,
    is_usable,
    problem_of,
    small,
    solve,
)


def fragile(x):
    return crash() if x[0] < 0.1 else corner(x)


def fragile_rows(X):
    return crash() if (X[:, 0] < 0.1).any() else corner_rows(X)


FRAGILE = pytest.mark.parametrize(
    "problem", [problem_of(fragile), problem_of(fragile_rows, vectorized=True)], ids=["plain", "vectorised"]
)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("column", [0, 2], ids=["F", "G"])
def test_failed_points_are_counted_and_reach_nothing(algorithm, bad, column):
    failures, knowledge = [], []

    def function(x):
        values = np.concatenate(corner(x))
        if x[0] < 0.3:
            values[:] = -1e9, -1e9, 1e9  # would show wherever it got to
            values[column] = bad
            failures.append(x)
        return values[:2], values[2:]

    result = solve(function, algorithm, observers=[lambda context: knowledge.append(dict(context.knowledge))])
    assert result.failed == result.history["failed"][-1] == len(failures) > 0
    assert is_usable(result)
    assert result.X[:, 0].min() >= 0.3
    assert not result.population.failed.any()
    numbers = np.hstack([value for facts in knowledge for value in facts.values() if not isinstance(value, str)])
    assert (abs(numbers) < 1e8).all()
    assert (result.history["epsilon"][result.switch_generation :] < 1e8).all()


def test_one_survivor_of_the_first_population_is_enough(algorithm):
    calls = []

    def function(x):
        calls.append(x)
        return ([np.nan] * 2, 0) if len(calls) < SIZE else corner(x)

    result = solve(function, algorithm)
    assert result.failed == SIZE - 1
    assert is_usable(result)


def test_a_first_population_that_fails_whole_is_an_error_and_is_tried_again(algorithm, path):
    with pytest.raises(ppskit.EvaluationError, match="all 20 points of the first population failed") as caught:
        solve(lambda x: ([np.nan, 0], 0), algorithm, checkpoint=path)
    assert (caught.value.points.shape, caught.value.result) == ((SIZE, 3), None)
    assert bits(solve(corner, algorithm, checkpoint=path)) == bits(solve(corner, algorithm))


@FRAGILE
def test_an_error_keeps_its_traceback_names_the_point_and_is_saved_first(algorithm, problem, path):
    start = {"initial_population": np.linspace([0.2, 1, 0], [1, 0.2, 1], SIZE)}
    with pytest.raises(ppskit.EvaluationError, match="ArithmeticError: the mesh folded") as caught:
        solve(problem, algorithm, checkpoint=path, **start)
    error = caught.value
    (point,) = error.points
    assert point[0] < 0.1
    assert str(point.tolist()) in str(error)
    assert traceback.extract_tb(error.__cause__.__traceback__)[-1].name == "crash"
    assert str(path) in error.__notes__[0]
    assert error.result.stop_reason == "error"
    assert is_usable(error.result)
    assert bits(solve(corner, algorithm, checkpoint=path)) == bits(solve(corner, algorithm, **start))


@FRAGILE
def test_a_tolerated_error_is_the_same_as_nan(algorithm, problem):
    expected = solve(lambda x: ([np.nan] * 2, np.nan) if x[0] < 0.1 else corner(x), algorithm)
    assert expected.failed
    assert bits(solve(problem, algorithm, on_error="continue")) == bits(expected)


def test_an_error_in_the_first_population_keeps_the_values_before_it(algorithm):
    with pytest.raises(ppskit.EvaluationError) as caught:
        solve(Recorded(at=15, mishap=crash), algorithm)
    assert caught.value.result.evaluations == 14


def test_an_error_that_no_single_point_repeats_names_the_batch(algorithm, path):
    problem = problem_of(lambda X: crash() if len(X) > 1 else corner_rows(X), vectorized=True)
    with pytest.raises(ppskit.EvaluationError, match="one of these 20 points"):
        solve(problem, algorithm, checkpoint=path)
    assert len(ppskit.Optimizer(problem, algorithm, evaluations=400, checkpoint=path).ask()) > 0
    assert bits(solve(problem, algorithm, checkpoint=path, on_error="continue")) == bits(solve(corner, algorithm))


def test_a_function_that_exits_has_raised_at_that_point(algorithm, path):
    function = Recorded(at=50, mishap=sys.exit)
    with pytest.raises(ppskit.EvaluationError, match="the function raised SystemExit"):
        solve(function, algorithm, checkpoint=path)
    solve(function, algorithm, checkpoint=path)
    assert len(function.points) == 401
    result = solve(Recorded(at=50, mishap=lambda: sys.exit(3)), algorithm, on_error="continue")
    assert [(each["trial"], each["error"]) for each in result.trials() if each["error"]] == [(49, "SystemExit: 3")]


@pytest.mark.parametrize("on_error", ["raise", "continue"])
@pytest.mark.parametrize(
    ("G", "message"), [([0, 0], r"G has shape \(2,\).*n_inequalities=1.*\(1,\)\n  at x = "), (True, "G ≤ 0")]
)
def test_a_wrong_return_in_mid_run_is_an_error_that_loses_nothing(algorithm, path, on_error, G, message):
    calls = []

    def function(x):
        calls.append(x)
        return (x[:2], G) if len(calls) == 50 else corner(x)

    with pytest.raises(ppskit.InputError, match=message):
        solve(function, algorithm, checkpoint=path, on_error=on_error)
    assert bits(solve(function, algorithm, checkpoint=path)) == bits(solve(corner, algorithm))
    assert len(calls) == 401


@pytest.mark.parametrize("size", [4, SIZE], ids=["square", "oblong"])
def test_transposed_objectives_are_refused(recipe, size):
    problem = problem_of(lambda X: (X.T, -X[:, 0]), upper=[1] * 4, n_objectives=4, vectorized=True)
    with pytest.raises(ppskit.InputError, match="transposed"):
        solve(problem, small(recipe, **{"engine.population_size": size}))


def test_a_bare_nan_is_a_failed_point(algorithm):
    bare = solve(lambda x: np.nan if x[2] > 0.7 else corner(x), algorithm)
    shaped = solve(lambda x: ([np.nan, np.nan], [np.nan]) if x[2] > 0.7 else corner(x), algorithm)
    assert bare.failed > 0
    assert bits(bare) == bits(shaped)


def test_a_first_population_that_fails_whole_is_survived_with_one_early_warning(algorithm, path):
    calls = []

    def function(x):
        calls.append(x)
        return crash() if len(calls) <= 70 else corner(x)

    with pytest.warns(ppskit.PPSKitWarning, match="first 10 evaluations .*ArithmeticError: the mesh folded") as caught:
        result = solve(function, algorithm, on_error="continue", checkpoint=path)
    assert len(caught) == 1
    assert (result.evaluations, len(calls), result.failed, result.history["failed"][-1]) == (400, 400, 70, 70)
    assert len(result.population) == SIZE
    assert is_usable(result)


@pytest.mark.filterwarnings("ignore:the first")
@pytest.mark.parametrize("limits", [{"evaluations": 50}, {"evaluations": None}, {"evaluations": None, "seconds": 0.1}])
def test_a_function_that_always_fails_ends_with_its_trials(limits, path):
    for _ in range(2):
        with pytest.warns(ppskit.PPSKitWarning, match="no evaluation succeeded"):
            result = solve(lambda x: crash(), "auto", on_error="continue", checkpoint=path, **limits)
        assert result.failed == result.evaluations == len(result.trials()) >= 8


@pytest.mark.filterwarnings("ignore:the first")
@pytest.mark.parametrize("nothing", [np.nan, None])
def test_constraints_that_come_with_failures_lead_to_the_working_region(algorithm, nothing):
    """One random point in 40,320 is in rising order."""

    def function(x):
        steps = -np.diff(x)
        return x.sum() if (steps <= 0).all() else nothing, steps

    problem = ppskit.Problem(function, lower=0, upper=[1] * 8, n_objectives=1, n_inequalities=7)
    assert solve(problem, algorithm, on_error="continue", evaluations=700).feasible


@pytest.mark.parametrize("bad", [None, "diverged", {}, {"a": 1j, "b": 0}, {"a": None, "b": 0}, {"a": "-", "b": 0}])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_value_that_is_no_number_fails_its_own_point(bad, vectorized):
    def one(x):
        return bad if 0.4 < x < 0.5 else {"a": x, "b": -x}

    function = (lambda x: [one(each) for each in x]) if vectorized else one
    variables = {"x": ppskit.variables.Real(0, 1)}
    problem = ppskit.Problem.named(function, variables=variables, minimize=["a", "b"], vectorized=vectorized)
    result = solve(problem, small("nsga2-cdp"), on_error="continue")
    assert result.failed
    assert all(
        (trial["status"] == "failed") == bool(trial["error"]) == (0.4 < trial["x"] < 0.5) for trial in result.trials()
    )
    with pytest.raises(ppskit.InputError):
        solve(problem, small("nsga2-cdp"))


def test_a_complex_entry_of_a_batch_fails_its_own_row():
    problem = problem_of(lambda X: (np.emath.sqrt(X[:, :2] - 0.1), X[:, 2] - 1), vectorized=True)
    trials = solve(problem, small("nsga2-cdp"), on_error="continue").trials()
    assert [trial["status"] == "failed" for trial in trials] == [min(each["x1"], each["x2"]) < 0.1 for each in trials]
