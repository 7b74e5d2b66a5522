"""DTLZ1–4 against pymoo, at numbers of objectives that the tables lack."""

import numpy as np
import pytest

import ppskit

pymoo_problems = pytest.importorskip("pymoo.problems")


@pytest.mark.parametrize("n_objectives", [2, 5, 10])
@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz3", "dtlz4"])
def test_values_are_pymoos(name, n_objectives):
    problem = ppskit.get_problem(name, n_objectives=n_objectives)
    theirs = pymoo_problems.get_problem(name, n_var=problem.n_variables, n_obj=n_objectives)
    X = np.random.default_rng(1).random((20, problem.n_variables)) ** (0.02 if name == "dtlz4" else 1)
    np.testing.assert_allclose(problem.evaluate(X).F, theirs.evaluate(X), rtol=1e-10)
    front = problem.pareto_front(50)
    np.testing.assert_allclose(front, theirs.pareto_front(front / front.sum(axis=1, keepdims=True)), atol=1e-12)
