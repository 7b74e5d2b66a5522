"""A value that a user gives on a log scale reaches the function and the records as it was given."""

import numpy as np
import pytest

import ppskit
from ppskit.variables import Real
from tests.running.support import small

RESISTORS = [22.0, 47.0, 470.0, 2200.0, 6800.0]


def problem_with(variable, function=None, **options):
    return ppskit.Problem.named(function, variables={"R": variable}, minimize=["a", "b"], **options)


@pytest.mark.parametrize("decades", [1, 12, 300])
@pytest.mark.parametrize("digits", [2, 7, 12])
def test_values_of_up_to_twelve_digits_come_back_exactly(decades, digits):
    exponents = np.random.default_rng(0).uniform(-decades, decades, 500)
    values = [float(f"{10**each:.{digits}g}") for each in exponents.tolist()]
    scalar = problem_with(Real(min(values), max(values), log=True))
    assert [each["R"] for each in scalar.decode(scalar.encode({"R": value} for value in values))] == values
    vector = problem_with(Real(min(values), max(values), log=True, size=len(values)))
    assert vector.decode(vector.encode([{"R": values}]))[0]["R"].tolist() == values


@pytest.mark.parametrize("decades", [1, 12, 300])
def test_a_point_has_one_value_alone_in_a_batch_and_after_encoding_it_again(decades):
    problem = problem_with(Real(10.0**-decades, 10.0**decades, log=True))
    X = np.random.default_rng(1).uniform(-decades, decades, (1500, 1))
    records = problem.decode(X)
    assert problem._encoding.decode(X)["R"].tolist() == [each["R"] for each in records]
    assert problem.decode(problem.encode(records)) == records


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("size", [None, 2])
def test_a_repaired_value_reaches_the_function_and_a_saved_result(size, vectorized, tmp_path):
    seen = set()

    def model(R):
        seen.update(np.ravel(R).tolist())
        total = R if size is None else R.sum(axis=-1)
        return {"a": total, "b": -total}

    def nearest(R):
        return {"R": np.take(RESISTORS, np.abs(np.subtract.outer(R, RESISTORS)).argmin(axis=-1))}

    problem = problem_with(Real(22, 6800, log=True, size=size), model, repair=nearest, vectorized=vectorized)
    ppskit.minimize(problem, small("pps-nsga2"), evaluations=60, seed=1).save(tmp_path / "result")
    recorded = np.ravel([each["R"] for each in ppskit.Result.load(tmp_path / "result").records()])
    assert 470 in seen
    assert seen | set(recorded) <= set(RESISTORS)


def test_given_points_keep_their_values():
    problem = problem_with(Real(10, 6800, log=True))
    rows = [{"R": value, "a": value, "b": -value} for value in RESISTORS]
    asked = ppskit.Optimizer(problem, evaluations=20, initial_population=rows).ask_records()
    assert [each["R"] for each in asked[: len(rows)]] == RESISTORS
    records = ppskit.Optimizer(problem, evaluations=20, evaluated=rows).result().records()
    assert sorted(each["R"] for each in records) == RESISTORS
