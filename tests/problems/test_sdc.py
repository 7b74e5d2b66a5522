"""SDC's reference sets, and its sizes beyond the tables' 30 variables."""

import moocore
import numpy as np
import pytest

from ppskit.problems import PROBLEMS

LENSES, RINGS = ["sdc3", "sdc5", "sdc9", "sdc11", "sdc14"], ["sdc4", "sdc6", "sdc10", "sdc12", "sdc13"]


@pytest.mark.parametrize(
    ("name", "divisions", "size"), [*((f"sdc{k}", 9999, 10_000) for k in (1, 2, 7, 8)), ("sdc15", 139, 9870)]
)
def test_a_round_front_is_a_lattice_on_the_unit_sphere(name, divisions, size):
    front = PROBLEMS[name]().pareto_front(10_000)
    steps = divisions * front / front.sum(axis=1, keepdims=True)
    assert len(np.unique(steps.round(), axis=0)) == len(front) == size
    assert abs(steps - steps.round()).max() < 0.011
    assert np.linalg.norm(front, axis=1) == pytest.approx(1)
    assert front.min() == pytest.approx(1e-6)


@pytest.mark.parametrize("name", LENSES + RINGS)
def test_any_other_front_is_the_first_step_beyond_the_second_constraint(name):
    problem = PROBLEMS[name]()
    front = problem.pareto_front(10_000)
    radii = np.linalg.norm(front, axis=1, keepdims=True)
    lengths = np.sqrt(1 + np.sqrt(np.maximum(radii - 1, 0)))
    steps = np.log(lengths[:, 0]) / np.log(1.001)
    X = np.zeros((len(front), 30))
    X[:, :2] = front / radii * lengths / (4 if name in LENSES else 2)
    assert abs(steps - steps.round()).max() < 1e-4
    assert problem.evaluate(X).G[:, 1].max() < 1e-9
    assert problem.evaluate(X[steps > 0.5] / 1.001).G[:, 1].min() > 0
    assert len(front) == 10_000 if name in LENSES else moocore.is_nondominated(front).all()


@pytest.mark.parametrize("name", ["sdc1", "sdc3", "sdc4", "sdc15"])
@pytest.mark.parametrize("n_points", [1, 2, 7])
def test_a_small_front_is_no_larger_than_asked(name, n_points):
    assert 1 <= len(PROBLEMS[name]().pareto_front(n_points)) <= n_points


@pytest.mark.parametrize("n_variables", [15, 30, 31, 1001])
def test_the_front_is_reached_at_any_size(n_variables):
    """SDC8's inner optimum is the middle of its box, where a folded group sums to 1/3."""
    n_linked = (n_variables - 4) // 2
    x = np.zeros(n_variables)
    x[:2] = 0.3, 0.4
    x[-n_linked:] = x[0] / (1 + np.arange(1, n_linked + 1) / n_linked)
    x[2:5] = [(1 / 3 - x[5 + j : 5 + n_linked : 3].sum()) % 0.5 for j in range(3)]
    found = PROBLEMS["sdc8"](n_variables=n_variables).evaluate(x)
    assert found.F[0] == pytest.approx([0.6, 0.8])
    assert found.violation[0] < 1e-12
