import pickle

import numpy as np
import pandas as pd
import pytest

import ppskit
from tests.running.support import problem_of

POINT = [0.5, 0.25, 1]


def returning(value, **changes):
    return problem_of(lambda x: value, **changes)


def test_values_and_violation():
    problem = returning(([1, 2], [0.5, -1], [-0.3]), n_inequalities=2, n_equalities=1, equality_tolerance=0.1)
    values = problem.evaluate([POINT])
    assert np.hstack([values.X, values.F, values.G, values.H]).tolist() == [[*POINT, 1, 2, 0.5, -1, -0.3]]
    assert values.violation == pytest.approx([0.7])


def test_a_maximised_objective_keeps_its_sign():
    assert returning(([1, 2], 0), maximize=["f2"]).evaluate(POINT).F.tolist() == [[1, 2]]


def test_no_points_need_no_call():
    assert problem_of(None).evaluate(np.empty((0, 3))).F.shape == (0, 2)


@pytest.mark.parametrize(
    "value",
    [
        ([1, 2], [3]),
        [(1.0, 2.0), (3.0,)],
        (np.float32([1, 2]), np.float32(3)),
        (np.array([1, 2]), np.array(3.0)),
        ([np.float32(1), np.int8(2)], 3),
        (pd.Series([1.0, 2.0], index=["mass", "cost"]), np.array([3.0])),
        (range(1, 3), 3.0),
    ],
)
def test_any_container_of_numbers_is_accepted(value):
    values = returning(value).evaluate([POINT])
    assert (values.F.tolist(), values.G.tolist()) == ([[1, 2]], [[3]])


@pytest.mark.parametrize("value", [[1, 2], (1, 2), np.array([1.0, 2.0]), ([1, 2],)])
def test_without_constraints_the_objectives_stand_alone(value):
    assert returning(value, n_inequalities=0).evaluate([POINT]).F.tolist() == [[1, 2]]


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize("container", [np.asarray, np.float32, np.ndarray.tolist, pd.DataFrame])
def test_a_vectorised_function_may_give_a_single_constraint_flat(container, count):
    problem = problem_of(lambda X: (container(X[:, :2]), container(X[:, 2])), vectorized=True)
    values = problem.evaluate([POINT] * count)
    assert np.hstack([values.F, values.G]).tolist() == [POINT] * count


@pytest.mark.parametrize("bad", [[np.nan, 1], [1, -np.inf], np.ma.array([1.0, 2.0], mask=[True, False])])
def test_a_failed_point_is_never_feasible(bad):
    values = returning((bad, -1)).evaluate([POINT])
    assert (values.failed.tolist(), values.feasible.tolist()) == ([True], [False])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (([1, 2], [3, 4]), r"G has shape \(2,\), but n_inequalities=1 .* \(1,\)"),
        (([1, 2, 3], 0), r"F has shape \(3,\), but n_objectives=2 .* \(2,\)"),
        ((np.ones((2, 1)), 0), r"F has shape \(2, 1\)"),
        ((1, 2), r"F has shape \(\)"),
        ((1, 2, 3), r"must return \(F, G\), but it returned 3 items"),
        (None, "but it returned None"),
        (np.ones(3), r"it returned an array of float64 with shape \(3,\)"),
        (([1, None], 0), r"F is \[1, None\]"),
        (([1, 2j], 0), "real numbers"),
        ((["1", "2"], 0), "real numbers"),
        (([1, np.ones(1)], 0), "real numbers"),
        (({"mass": 1, "cost": 2}, 0), "has the labels"),
    ],
)
def test_a_wrong_return_is_refused_and_never_reshaped(value, message):
    with pytest.raises(ppskit.InputError, match=message):
        returning(value).evaluate([POINT])


@pytest.mark.parametrize("G", [[3], [3, 4]])
def test_undeclared_constraints_are_pointed_out(G):
    with pytest.raises(ppskit.InputError, match="declare n_inequalities"):
        returning(([1, 2], G), n_inequalities=0).evaluate([POINT])


@pytest.mark.parametrize("count", [1, 2, 5])
def test_transposed_objectives_are_refused_whatever_the_number_of_points(count):
    problem = problem_of(lambda X: ([X[:, 0], X[:, 1]], X[:, 2]), vectorized=True)
    with pytest.raises(ppskit.InputError, match="transposed"):
        problem.evaluate([POINT] * count)


@pytest.mark.parametrize(
    "G", [[True, False], [0.5, np.True_], np.array([True, False]), np.array([0.5, True], dtype=object), True]
)
def test_true_or_false_is_refused_with_the_convention(G):
    with pytest.raises(ppskit.InputError, match="G ≤ 0 is feasible"):
        returning(([1, 2], G), n_inequalities=2).evaluate([POINT])


def test_one_bound_may_be_a_number_and_neither_can_be_changed_from_outside():
    lower = np.float64([-1, -2])
    problem = problem_of(lower=lower, upper=1)
    lower[0] = problem.lower[0] = problem.upper[0] = 9
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-1, -2], [1, 1])


def test_integers_are_rounded_and_their_bounds_drawn_in():
    problem = problem_of(lower=-1.5, upper=[2.5] * 3, variable_names=["a", "b", "c"], integers=["b", 2])
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([-1.5, -1, -1], [2.5, 2, 2])
    assert problem.evaluate([0.7] * 3).X.tolist() == [[0.7, 1, 1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lower": [0, 2, 0]}, r"variable x2 \(index 1\) .* lower is above upper"),
        ({"upper": [1, 1, np.inf], "variable_names": ["a", "b", "depth"]}, "variable depth .* finite"),
        ({"lower": [np.nan, 0, 0]}, "variable x1 .* finite"),
        ({"lower": -1e308, "upper": [1e308]}, "variable x1 .* finite"),
        ({"lower": 0.2, "upper": [0.8], "integers": [0]}, "variable x1 .* no whole number"),
        ({"lower": [0, 0]}, r"lower has shape \(2,\) and upper \(3,\)"),
        ({"upper": 1}, "both single numbers"),
        ({"upper": []}, "one entry a variable"),
        ({"upper": ["a"]}, "upper must be an array of numbers"),
        ({"n_objectives": 0}, "n_objectives must be at least 1"),
        ({"n_inequalities": 1.5}, "n_inequalities must be a whole number"),
        ({"equality_tolerance": -1}, "equality_tolerance must be"),
        ({"integers": [3]}, "indices run from 0 to 2"),
        ({"integers": [True, False, True]}, "an index in integers must be a whole number"),
        ({"maximize": ["f3"]}, "choices: f1, f2"),
        ({"maximise": [0]}, "did you mean 'maximize'"),
        ({"bounds": []}, "did you mean 'lower'"),
        ({"n_constraints": 1}, "did you mean 'n_inequalities'"),
        ({"n_inequality": 1}, "did you mean 'n_inequalities'"),
        ({"objective_names": ["mass"]}, "has 1 names, but needs 2"),
        ({"objective_names": ["x1", "mass"]}, "'x1' is used 2 times"),
        ({"function": "model.py"}, "function must be callable"),
        ({"front": [[1, 2, 3]]}, r"front has shape \(1, 3\)"),
        ({"n_objectives": 21}, "n_objectives is 21, above the limit of 20"),
        ({"upper": np.ones(100_001)}, "variables is 100,001, above the limit of 100,000"),
        ({"n_equalities": 10**12}, "constraints is .* above the limit of 100,000"),
    ],
)
def test_a_bad_description_is_refused_by_name(changes, message):
    with pytest.raises(ppskit.InputError, match=message):
        problem_of(**changes)


@pytest.mark.parametrize(
    ("X", "message"), [([[0, 0]], r"\(1, 2\).*\(k, 3\)"), ([POINT, [0, 0, 2]], "row 1: variable x3")]
)
def test_points_that_do_not_fit_are_refused(X, message):
    with pytest.raises(ppskit.InputError, match=message):
        problem_of().evaluate(X)


def test_an_unknown_front_says_what_is_lacking():
    assert not problem_of().has_front
    with pytest.raises(ppskit.InputError, match="not known; IGD needs one, hypervolume does not"):
        problem_of().pareto_front()


@pytest.mark.parametrize("front", [np.linspace([0, 1], [1, 0], 5), lambda n: np.linspace([0, 1], [1, 0], n)])
def test_a_given_front_is_thinned_from_end_to_end(front):
    assert problem_of(front=front).pareto_front(3).tolist() == [[0, 1], [0.5, 0.5], [1, 0]]
    with pytest.raises(ppskit.InputError, match="limit of 1,000,000"):
        problem_of(front=front).pareto_front(10**7)


def test_it_can_be_pickled():
    copy = pickle.loads(pickle.dumps(problem_of()))
    assert repr(copy) == "Problem('corner', n_variables=3, n_objectives=2, n_inequalities=1)"
    assert np.array_equal(copy.evaluate(POINT).F, problem_of().evaluate(POINT).F)
