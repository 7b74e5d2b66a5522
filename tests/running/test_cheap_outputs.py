"""`cheap_outputs`: the costly function never gets a point that breaks a limit on them."""

import math
import pickle

import numpy as np
import pandas
import pytest

import ppskit
from ppskit import EvaluationError, FileError, InputError, Optimizer, Problem
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset

SMALL = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 10})


def geometry(a, b):
    return {"cost": a + b, "area": a * b, "shape": "flat"}


def simulate(a, b):
    assert np.all(a * b <= 0.1)
    return {"loss": (1 - a) ** 2 + (1 - b) ** 2, "heat": a - b}


def plate(function=simulate, cheap=geometry, **more):
    limits = {"at_most": {"heat": 0.5, "area": 0.1}} | more
    variables = {"a": Real(0, 1), "b": Real(0, 1)}
    return Problem.named(function, variables=variables, cheap_outputs=cheap, minimize=["cost", "loss"], **limits)


def without_times(result):
    return [trial | {"seconds": 0} for trial in result.trials()]


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(("algorithm", "budget"), [(SMALL, 60), ("auto", 320)])
def test_the_function_gets_only_allowed_points(algorithm, budget, vectorized):
    problem = plate(vectorized=vectorized)
    result = ppskit.minimize(problem, algorithm, evaluations=budget, initial_population=[[0.9, 0.9]], seed=1)
    trials = result.trials()
    assert len(trials) == budget
    assert all(trial["area"] == trial["a"] * trial["b"] <= 0.1 and trial["shape"] == "flat" for trial in trials)


@pytest.mark.slow
def test_workers_give_the_same_run():
    def cheap(a, b):
        return {"cost": a + b, "area": a * b}

    problem = plate(lambda a, b: {"loss": -a, "heat": b}, cheap)
    runs = [ppskit.minimize(problem, SMALL, evaluations=30, seed=1, workers=workers) for workers in (1, 2)]
    assert without_times(runs[0]) == without_times(runs[1])


@pytest.mark.parametrize("form", ["records", "columns", "shuffled table", "file", "position"])
def test_an_optimizer_is_told_only_the_other_outputs(form, tmp_path):
    optimizer = Optimizer(plate(None), SMALL, evaluations=30, seed=1)
    while not optimizer.done:
        designs = optimizer.ask_records()
        table = pandas.DataFrame([design | simulate(**design) for design in designs])
        if form == "records":
            optimizer.tell([simulate(**design) for design in designs])
        elif form == "columns":
            optimizer.tell({"loss": list(table["loss"]), "heat": list(table["heat"])})
        elif form == "shuffled table":
            optimizer.tell(table[::-1])
        elif form == "file":
            table.to_csv(tmp_path / "told.csv", index=False)
            optimizer.tell(tmp_path / "told.csv")
        else:
            unknown = np.full(len(table), np.nan)
            optimizer.tell(F=np.c_[unknown, table["loss"]], G=np.c_[table["heat"] - 0.5, unknown])
    expected = ppskit.minimize(plate(), SMALL, evaluations=30, seed=1)
    np.testing.assert_array_equal(optimizer.result().F, expected.F)
    assert optimizer.result().records()[0]["shape"] == "flat"


def test_single_trials_and_failures_can_be_told():
    optimizer = Optimizer(plate(None), SMALL, evaluations=30, seed=1)
    first, second = optimizer.ask_trials(2)
    optimizer.tell(simulate(**second.variables), trials=second)
    optimizer.tell(RuntimeError("no licence"), trials=first)
    failed, told = optimizer.result().trials()
    assert (failed["status"], told["cost"]) == ("failed", second.x.sum())


def test_earlier_rows_may_lack_the_cheap_outputs():
    rows = [{"a": 0.1, "b": 0.2, "loss": 1, "heat": 0}, {"a": 1, "b": 1, "loss": 0, "heat": 0}]
    result = ppskit.minimize(plate(), SMALL, evaluations=20, evaluated=rows, seed=1)
    earlier = result.trials(earlier=True)[:2]
    assert [(each["area"], each["status"]) for each in earlier] == [(0.1 * 0.2, "feasible"), (1, "infeasible")]


@pytest.mark.parametrize("vectorized", [False, True])
def test_evaluate_and_cheap_values(vectorized):
    problem = plate(vectorized=vectorized)
    X = np.array([[0.5, 0.1], [0.5, 0.5]])
    assert problem.cheap_columns == (0, 3)
    np.testing.assert_allclose(problem.cheap_values(X), [[0.6, np.nan, np.nan, -0.05], [1, np.nan, np.nan, 0.15]])
    points = problem.evaluate(X)
    np.testing.assert_allclose(points.F, [[0.6, 1.06], [1, np.nan]])
    assert points.feasible.tolist() == [True, False]
    np.testing.assert_array_equal(problem._without_cheap_limits().legal(X), X)
    assert problem.screened(X)[1].tolist() == [True, False]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(problem)).legal(X), problem.legal(X))


def test_a_problem_without_cheap_outputs_has_no_cheap_values():
    problem = plate(cheap=None)
    assert problem.cheap_values(np.zeros((1, 2))) is None
    assert problem.cheap_columns == ()


def test_a_point_just_outside_moves_to_the_nearest_allowed_one():
    np.testing.assert_allclose(plate().legal([[0.33, 0.33]]), [[0.1**0.5] * 2], atol=1e-3)


REGIONS = {
    "tiny ball": (Real(0, 1, size=6), lambda x: np.square(x - 0.7).sum(), {"at_most": {"y": 1e-4}}),
    "corner": (Real(0, 1, size=8), lambda x: x.sum(), {"at_most": {"y": 0.05}}),
    "rising": (Integer(0, 999, size=8), np.diff, {"at_least": {"y": [1] * 7}}),
    "sphere": (Real(-1, 1, size=4), lambda x: x @ x, {"equal": {"y": 1}}),
    "whole sum": (Integer(0, 50, size=6), lambda x: x.sum(), {"equal": {"y": 40}}),
    "knapsack": (Binary(40), lambda x: x @ np.arange(1, 41), {"at_most": {"y": 60}}),
    "subset": (Subset(30, size=5), sum, {"at_most": {"y": 22}}),
    "order": (Permutation(12), lambda x: abs(x - np.arange(12)).sum(), {"at_most": {"y": 12}}),
    "steps": (Real(0, 1, size=3), lambda x: np.floor(20 * x).sum(), {"at_most": {"y": 1}}),
    "nan": (Real(0, 1, size=2), lambda x: 0 if x.sum() < 0.3 else math.nan, {}),
}


def problem_within(name):
    variable, output, limits = REGIONS[name]
    options = {"variables": {"x": variable}, "cheap_outputs": lambda x: {"y": output(x)}, "minimize": ["f"]}
    return Problem.named(lambda x: {"f": 0}, **options, **limits)


@pytest.mark.parametrize("name", REGIONS)
def test_moved_points_are_allowed_and_diverse(name):
    problem = problem_within(name)
    X = np.random.default_rng(1).uniform(problem.lower, problem.upper, (20, problem.n_variables))
    moved = problem.legal(X)
    assert problem.evaluate(moved).feasible.all()
    assert len(np.unique(moved.round(4), axis=0)) >= 14
    np.testing.assert_array_equal(problem.legal(moved), moved)


def test_where_a_point_goes_depends_only_on_that_point():
    X = np.random.default_rng(1).random((6, 3))
    np.testing.assert_array_equal(problem_within("steps").legal(X)[:3], problem_within("steps").legal(X[2::-1])[::-1])


def test_moved_points_pass_the_repair_and_the_conditions():
    def cheap(kind, x, y):
        assert (x is None) == (kind == "b")
        assert y == round(y, 1)
        return {"size": y + (5 if x is None else x)}

    variables = {"kind": Choice(["a", "b"]), "x": Real(0, 1, when={"kind": "a"}), "y": Real(0, 1)}
    problem = Problem.named(
        lambda kind, x, y: {"f": -x},
        variables=variables,
        cheap_outputs=cheap,
        repair=lambda kind, x, y: {"y": round(y, 1)},
        minimize=["f"],
        at_most={"size": 0.35},
    )
    trials = ppskit.minimize(problem, SMALL, evaluations=40, seed=1).trials()
    assert all(trial["kind"] == "a" and trial["size"] <= 0.35 for trial in trials)


def test_a_finite_space_is_exhausted_within_the_limits():
    problem = Problem.named(
        lambda x: {"f": x[0]},
        variables={"x": Integer(0, 5, size=2)},
        cheap_outputs=lambda x: {"total": x.sum()},
        minimize=["f"],
        at_most={"total": 3},
    )
    result = ppskit.minimize(problem, evaluations=1000, seed=1)
    assert (result.stop_reason, result.evaluations) == ("exhausted", 10)


@pytest.mark.parametrize(
    ("cheap", "error", "message"),
    [
        (
            lambda a, b: {"cost": a, "area": a + 2},
            InputError,
            r"area <= 0.1\n  The best point misses area <= 0.1 by 1.9",
        ),
        (lambda a, b: math.nan, InputError, "NaN at every point"),
        (lambda a, b: {"cost": math.nan}, InputError, "at every point"),
        (lambda a, b: 1 / 0, EvaluationError, r"cheap_outputs raised ZeroDivisionError.*\n  at \(a="),
        (lambda a, b: [a, b], InputError, "must return a dict"),
        (lambda a, b: {}, InputError, "empty dict"),
        (lambda a, b: {"area": [a, b]}, InputError, "in what cheap_outputs returned, the output 'area' has shape"),
        (lambda a, b: {"area": 0} if a < 0.5 else {"cost": 0}, InputError, "the same outputs at every point"),
        (lambda a: {"area": a}, InputError, "cheap_outputs must take the variables by keyword"),
    ],
)
def test_a_fault_is_reported_before_any_evaluation(cheap, error, message):
    calls = []
    with pytest.raises(error, match=message):
        ppskit.minimize(plate(lambda a, b: calls.append(a), cheap), SMALL, evaluations=20, on_error="continue")
    assert not calls


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_output_may_come_from_both_functions_only_with_one_value(vectorized):
    agreeing = plate(lambda a, b: simulate(a, b) | {"area": b * a}, vectorized=vectorized)
    assert ppskit.minimize(agreeing, SMALL, evaluations=10, seed=1).evaluations == 10
    differing = plate(lambda a, b: simulate(a, b) | {"area": a + 1}, vectorized=vectorized)
    with pytest.raises(InputError, match=r"the output 'area' is .* from cheap_outputs, but"):
        ppskit.minimize(differing, SMALL, evaluations=10, seed=1, on_error="continue")


@pytest.mark.parametrize("n_working", [10, 25])
def test_an_error_in_mid_run_loses_no_work(n_working, tmp_path):
    evaluated = []

    def function(a, b):
        evaluated.append((a, b))
        return simulate(a, b)

    def breaking(a, b):
        if len(evaluated) >= n_working:
            raise KeyError("price")
        return geometry(a, b)

    options = {"evaluations": 50, "seed": 1, "checkpoint": tmp_path / "run.checkpoint"}
    with pytest.raises(EvaluationError, match="cheap_outputs raised KeyError") as raised:
        ppskit.minimize(plate(function, breaking), SMALL, **options)
    assert raised.value.result.evaluations == n_working

    result = ppskit.minimize(plate(function), SMALL, **options)
    assert len(evaluated) == 50 + 1  # One stored point is evaluated again, since the code has changed.
    assert without_times(result) == without_times(ppskit.minimize(plate(), SMALL, evaluations=50, seed=1))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_pending_point_that_an_edit_forbids_is_not_evaluated(vectorized, tmp_path):
    options = {"evaluations": 20, "seed": 1, "checkpoint": tmp_path / "run.checkpoint"}
    lenient = plate(cheap=lambda a, b: {"cost": a + b, "area": 0 * a}, vectorized=vectorized)
    asked = Optimizer(lenient, SMALL, **options).ask()
    result = ppskit.minimize(plate(vectorized=vectorized), SMALL, **options)
    assert result.failed == np.count_nonzero(asked.prod(axis=1) > 0.1) > 0


@pytest.mark.parametrize("function", [simulate, None])
def test_a_changed_function_is_noticed_on_resuming(function, tmp_path):
    options = {"evaluations": 30, "checkpoint": tmp_path / "run.checkpoint"}
    optimizer = Optimizer(plate(function), SMALL, **options)
    optimizer.tell([simulate(**design) for design in optimizer.ask_records()])
    asked = optimizer.ask()
    np.testing.assert_array_equal(Optimizer(plate(function), SMALL, **options).ask(), asked)

    changed = plate(function, lambda a, b: {"cost": a + b, "area": 2 * a * b})
    resume = Optimizer if function is None else ppskit.minimize
    with pytest.raises(FileError, match="its cheap_outputs has changed"):
        resume(changed, SMALL, **options)
