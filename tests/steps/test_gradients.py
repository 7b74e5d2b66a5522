"""The steps that follow slopes: their two subproblems against SciPy, and whole runs on awkward functions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import ppskit
from ppskit.steps import Descent
from ppskit.steps._gradients.projection import newton_steps, normalised
from ppskit.steps._gradients.sqp_subproblem import solve_subproblem
from tests.running.support import bits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:No feasible")
SEEDS = st.integers(0, 10**6)
FIRST = np.zeros(1, dtype=np.int64)


def on_simplex(n=6, units=(1.0, 1.0), spoil=lambda X, F, H: (F, H), n_equalities=1, **more):
    """Weights that sum to one. The front is the edge between the first two corners, where √f₁ + √f₂ = √2."""

    def function(X):
        F = np.column_stack([np.square(X - corner).sum(axis=1) for corner in np.eye(2, n)])
        return spoil(X, F * [units[0], 1], (X.sum(axis=1, keepdims=True) - 1) * units[1])

    more = {"lower": 0, "upper": [1] * n, "equality_tolerance": 1e-4 * units[1]} | more
    return ppskit.Problem(function, n_objectives=2, n_equalities=n_equalities, vectorized=True, **more)


def distance_from_front(result, unit=1.0):
    along = np.linspace(0, 1, 200)
    return ppskit.igd(result.F / [unit, 1], 2 * np.column_stack([along**2, (1 - along) ** 2]))


def share_of_steps(result):
    return 1 - len(result.history["generation"]) * len(result.population) / result.evaluations


@settings(max_examples=30)
@given(SEEDS)
def test_a_newton_step_is_the_least_norm_solution_also_of_dependent_equalities(seed):
    random = np.random.default_rng(seed)
    jacobian = random.normal(size=(7, 3))
    normals = normalised(np.column_stack([jacobian, jacobian[:, 0] - jacobian[:, 1], np.zeros(7)]))[0]
    distances = random.normal(0, 0.03, 7) @ normals
    step = newton_steps(np.full((1, 7), 0.5), distances[None], normals[None], FIRST, 0)[0]
    assert step == pytest.approx(-np.linalg.pinv(normals.T) @ distances, abs=1e-8)


@settings(max_examples=30)
@given(SEEDS)
def test_a_newton_step_stays_in_the_box_and_meets_a_sum_and_an_order(seed):
    place = np.random.default_rng(seed).random(8).round(1)
    normals, factors = normalised(np.column_stack([np.eye(8)[0] - np.eye(8)[1], np.ones(8)]))
    distances = np.array([place[0] - place[1], place.sum() - 3]) * factors
    reached = place + newton_steps(place[None], distances[None], normals[None], FIRST, 1)[0]
    assert reached.clip(0, 1) == pytest.approx(reached, abs=1e-15)
    assert reached.sum() == pytest.approx(3, abs=1e-5)
    assert reached[0] <= reached[1] + 1e-5


@settings(max_examples=15)
@given(SEEDS)
def test_the_quadratic_step_is_scipys(seed):
    random = np.random.default_rng(seed)
    place, slopes, root = random.uniform(0.2, 0.8, 5), random.normal(size=(5, 4)), random.normal(size=(5, 5))
    levels = -random.uniform(-0.1, 0.1, 5) @ slopes  # a goal, two inequalities and an equality, which can all hold
    hessian = root @ root.T + np.eye(5)
    rules = [
        {"type": "ineq", "fun": lambda d: -(levels + d @ slopes)[1:3]},
        {"type": "eq", "fun": lambda d: (levels + d @ slopes)[3]},
    ]
    expected = minimize(
        lambda d: d @ hessian @ d / 2 + d @ slopes[:, 0],
        np.zeros(5),
        bounds=np.column_stack([-place, 1 - place]),
        constraints=rules,
        tol=1e-12,
    )
    move = solve_subproblem(place, levels, slopes, hessian, 1, 2)
    assert (move.share, move.step) == (1, pytest.approx(expected.x, abs=3e-3))


@pytest.mark.parametrize("units", [(1, 1), (1e6, 1e-6), (1e-6, 1e6)])
def test_auto_solves_an_equality_in_any_units(units):
    result = ppskit.minimize(on_simplex(units=units), evaluations=5000, seed=1)
    assert distance_from_front(result, units[0]) < 0.02
    assert result.evaluations == 5000


@pytest.mark.parametrize("recipe", ["pps-moead", "pps-nsga2"])
def test_the_papers_recipes_gain_the_pull_by_one_override(recipe):
    small = ppskit.get_algorithm(recipe, {"engine.population_size": 30, "switch.deadline": 0.2})
    plain, pulled = (
        distance_from_front(ppskit.minimize(on_simplex(12), each, evaluations=3000, seed=1))
        for each in (small, ppskit.get_algorithm(small, {"steps": ["newton", "descent"]}))
    )
    assert pulled < min(0.1, plain / 2)


def test_a_whole_variable_stays_whole_on_hock_schittkowski_71():
    def function(X):
        assert (X[:, 0] == X[:, 0].round()).all()
        return X[:, 0] * X[:, 3] * X[:, :3].sum(1) + X[:, 2], 25 - X.prod(1), (X**2).sum(1) - 40

    sizes = {"n_objectives": 1, "n_inequalities": 1, "n_equalities": 1}
    problem = ppskit.Problem(function, lower=1, upper=[5] * 4, integers=[0], vectorized=True, **sizes)
    assert ppskit.minimize(problem, evaluations=5000, seed=1).F.min() == pytest.approx(17.014, rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "n_equalities"),
    [
        (lambda X, F, H: (F, np.hstack([H, 2 * H, H * 0])), 3),
        (lambda X, F, H: (np.where(np.sin(1e9 * X.sum(axis=1, keepdims=True)) > 0.98, np.nan, F), H), 1),
        (lambda X, F, H: (np.where(X[:, 2:3] > 0.6, 1e300, F), H), 1),
        (lambda X, F, H: (F.astype(np.float32), H.astype(np.float32)), 1),
    ],
    ids=["dependent equalities", "failures", "a huge stand-in", "single precision"],
)
def test_an_awkward_function_is_solved_too(spoil, n_equalities):
    result = ppskit.minimize(on_simplex(spoil=spoil, n_equalities=n_equalities), evaluations=8000, seed=1)
    assert distance_from_front(result) < 0.03


def test_thousands_of_variables_become_feasible():
    result = ppskit.minimize(on_simplex(2000), evaluations=12_000, seed=1)
    assert result.feasible


@pytest.mark.parametrize("is_declared", [False, True])
def test_little_is_spent_on_a_noisy_function(is_declared):
    random = np.random.default_rng(0)

    def noisy(X, F, H):
        return F + random.normal(0, 0.01, F.shape), H + random.normal(0, 0.01, H.shape)

    result = ppskit.minimize(on_simplex(spoil=noisy, noisy=is_declared), evaluations=10_000, seed=1)
    assert share_of_steps(result) <= (0 if is_declared else 0.05)


def test_little_is_spent_on_a_function_of_steps():
    problem = on_simplex(spoil=lambda X, F, H: (F.round(1), H.round(1)))
    assert share_of_steps(ppskit.minimize(problem, evaluations=10_000, seed=1)) < 0.05


def test_ask_and_tell_through_checkpoints_gives_the_bits_of_minimize(tmp_path):
    problem, call = on_simplex(3), {"evaluations": 500, "seed": 1}
    sizes = []
    while not (optimizer := ppskit.Optimizer(problem, checkpoint=tmp_path / "run", **call)).done:
        sizes.append(len(X := optimizer.ask()))
        F, H = problem.function(X)
        optimizer.tell(F, H=H)
    result = ppskit.minimize(problem, **call)
    assert share_of_steps(result) > 0.1
    assert (sum(sizes), bits(optimizer.result())) == (500, bits(result))


def test_descent_waits_unless_there_are_equalities():
    def first_search(problem):
        algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.population_size": 20, "steps": [Descent(wait=0.6)]})
        used = ppskit.minimize(problem, algorithm, evaluations=5000, seed=1).history["evaluations"]
        return used[np.argmax(np.diff(used) > 20)] / 5000

    as_a_limit = on_simplex(spoil=lambda X, F, H: (F, abs(H) - 1e-4), n_equalities=0, n_inequalities=1)
    assert first_search(on_simplex()) < 0.2 < 0.6 <= first_search(as_a_limit)
