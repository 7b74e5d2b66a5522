"""A user's numba function. Each costs a compilation, so there are few, and they are shared."""

import sys

import numba
import numpy as np
import pytest

import ppskit
from ppskit._running.evaluation.evaluator import Evaluator
from tests.running.support import SIZE, bits, corner, problem_of, small, solve


@numba.njit
def moody(x):
    """`corner`, but near the front it raises if the fourth variable is 1, and is misshapen if it is 2."""
    G = np.full(1, 0.8 - x[0] - x[1])
    if len(x) > 3 and x[0] < 0.05:
        if x[3] == 1:
            raise ArithmeticError("the mesh folded")
        if x[3] == 2:
            G = np.zeros(2)
    return (x[0] + x[2] * x[2], x[1] + x[2] * x[2]), G


def in_mood(function, mood):
    return problem_of(function, lower=[0, 0, 0, mood], upper=[1, 1, 1, mood])


def start_in_mood(mood):
    return {"initial_population": np.linspace([0.6, 1, 0.2, mood], [1, 0.6, 1, mood], SIZE)}


def calls_from_python(function, algorithm, **options):
    calls = []
    counted = Evaluator._evaluate_point.__code__
    sys.setprofile(lambda frame, event, _: event == "call" and frame.f_code is counted and calls.append(1))
    try:
        solve(function, algorithm, **options)
    finally:
        sys.setprofile(None)
    return len(calls)


def test_it_gives_the_bits_of_the_plain_function(algorithm):
    assert bits(solve(moody, algorithm)) == bits(solve(corner, algorithm))


def test_moead_calls_it_from_compiled_code():
    assert calls_from_python(moody, small("pps-moead")) == SIZE


@pytest.mark.parametrize(
    ("mood", "kind", "message"),
    [(1, ppskit.EvaluationError, "the mesh folded"), (2, ppskit.InputError, r"G has shape \(2,\)")],
)
def test_a_fault_in_mid_run_is_pythons_error_and_leaves_no_trace(algorithm, path, mood, kind, message):
    errors = []
    for function, checkpoint in ((moody, path), (moody.py_func, None)):
        with pytest.raises(kind, match=message) as caught:
            solve(in_mood(function, mood), algorithm, checkpoint=checkpoint, **start_in_mood(mood))
        errors.append(str(caught.value))
    assert errors[0] == errors[1]
    mended = in_mood(corner, mood)
    assert bits(solve(mended, algorithm, checkpoint=path)) == bits(solve(mended, algorithm, **start_in_mood(mood)))


def test_tolerated_errors_give_the_bits_of_the_plain_function(algorithm):
    results = [solve(in_mood(function, 1), algorithm, on_error="continue") for function in (moody, moody.py_func)]
    assert results[0].failed
    assert bits(results[0]) == bits(results[1])


def test_a_wrong_shape_is_never_tolerated(algorithm):
    with pytest.raises(ppskit.InputError, match="G has shape"):
        solve(in_mood(moody, 2), algorithm, on_error="continue", **start_in_mood(2))


def test_mixed_returns_equalities_integers_and_a_maximum():
    def mixed(x):
        return (x[0], int(x[1])), np.float32(x[0] - 0.9), [x[2] - 0.5]

    changes = {"upper": [1, 9, 1], "integers": [1], "maximize": [1], "n_equalities": 1, "equality_tolerance": 0.1}
    results = [solve(problem_of(function, **changes), small("pps-moead")) for function in (mixed, numba.njit(mixed))]
    assert bits(results[0]) == bits(results[1])


def test_a_return_that_numba_cannot_unpack_is_taken_from_python():
    def wrapped(x):
        return ((x[0], 1 - x[0]),)

    results = [solve(problem_of(each, n_inequalities=0), small("pps-moead")) for each in (wrapped, numba.njit(wrapped))]
    assert bits(results[0]) == bits(results[1])
