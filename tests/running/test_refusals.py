"""Bad arguments are refused by name, before the first evaluation."""

import numpy as np
import pytest

import ppskit
from tests.running.support import SIZE, Recorded, problem_of, small, solve


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluation": 5}, "did you mean 'evaluations'"),
        ({"termination": 5}, "did you mean 'evaluations'"),
        ({"pop_size": 5}, "pass overrides to get_algorithm"),
        ({"chekpoint": "a"}, "did you mean 'checkpoint'"),
        ({"on_error": "contine"}, "did you mean 'continue'"),
        ({"evaluations": 0}, "evaluations must be at least 1"),
        ({"evaluations": 10.5}, "evaluations must be a whole number"),
        ({"evaluations": SIZE - 1}, "does not cover the first population of 20"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"seconds": float("nan")}, "seconds must be a number"),
        ({"checkpoint_seconds": -1}, "checkpoint_seconds must be at least 0"),
        ({"checkpoint": 3}, "cannot use 3 as a path"),
        ({"snapshot_every": 0}, "snapshot_every must be at least 1"),
        ({"workers": 0}, "workers.*at least 1"),
        ({"workers": "many"}, "workers.*Executor"),
        ({"workers": 513}, "workers is 513, above the limit of 512"),
        ({"initial_population": [[0, 0, 0], [0, 2, 0]]}, r"row 1: variable x2 \(index 1\) is 2.0, outside"),
        ({"initial_population": [[0, 0, np.nan]]}, "variable x3 .* is nan"),
        ({"initial_population": np.zeros((3, 5))}, r"shape \(3, 5\).*\(k, 3\)"),
        ({"initial_population": np.zeros((SIZE + 1, 3))}, "has 21 points, but engine.population_size is 20"),
    ],
)
def test_a_bad_argument(algorithm, options, message):
    function = Recorded()
    with pytest.raises(ppskit.InputError, match=message):
        solve(function, algorithm, **options)
    assert not function.points


def test_a_misspelt_setting(recipe):
    with pytest.raises(ppskit.InputError, match=r"did you mean 'engine\.population_size'"):
        small(recipe, **{"engine.populaton_size": 10})


def test_a_population_above_the_limit(recipe):
    with pytest.raises(ppskit.InputError, match="limit of 10,000"):
        small(recipe, **{"engine.population_size": 10_001})


def test_a_population_and_a_problem_that_are_too_large_together(recipe):
    algorithm = small(recipe, **{"engine.population_size": 10_000})
    with pytest.raises(ppskit.InputError, match=r"population size ×.*above the limit of 100,000,000"):
        solve(problem_of(upper=np.ones(20_000)), algorithm, evaluations=10**6)


@pytest.mark.parametrize(
    ("problem", "message"), [(print, "must be a ppskit.Problem"), (problem_of(None), "Optimizer.tell")]
)
def test_what_is_not_a_problem_with_a_function(problem, message):
    with pytest.raises(ppskit.InputError, match=message):
        ppskit.minimize(problem, evaluations=100)
