"""Each recipe, and each variant of one, on every kind of problem and in every way of running."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ppskit
import ppskit_coevolution as plugin
from ppskit.variables import Binary, Choice, Integer, Permutation, Real

# The network is built after 3 N evaluations, and soon trained again.
HASTY_NETWORK = plugin.ActionChooser(warm_up=3, first_steps=50, later_steps=20, retrain_every=3)
ALGORITHMS = {
    "mtcmo": plugin.mtcmo(),
    "bico": plugin.bico(),
    "c3m": plugin.c3m(),
    "c3m-ga": plugin.c3m("GA"),
    "emcmo": plugin.emcmo(),
    "drlos-emcmo": plugin.drlos_emcmo(HASTY_NETWORK),
    "drlos-emcmo-coin": plugin.drlos_emcmo(plugin.ActionChooser("coin")),
    "top": plugin.top(),
    "top-all": plugin.top("all"),
}
each_algorithm = pytest.mark.parametrize("name", ALGORITHMS)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::ppskit.PPSKitWarning")


def small(name, size=8):
    return ppskit.get_algorithm(ALGORITHMS[name], {"engine.population_size": size})


def objectives(x):
    return [x[0] + x[1], 1 - x[0] + x[1]]


def constrained(x):
    return objectives(x), [0.4 - x[1], x[2] - 0.7]


def mostly_failing(x):
    return constrained(x) if x[2] < 0.3 else ([np.nan, np.nan], [0, 0])


def flat(x):
    """Every point has the same objectives, so C3M settles at once, and BiCo finds no angles."""
    return [1.0, 1.0], [0.4 - x[1], x[2] - 0.7]


def mixed(kind, on, order, count, length):
    cost = length + count + (kind == "a") + on
    return {"cost": cost, "loss": 1 / length + abs(order[0] - 2), "bulk": count * length}


def box(function, n_objectives=2, **sizes):
    return ppskit.Problem(function, lower=0, upper=[1, 1, 1], n_objectives=n_objectives, **sizes)


MIXED_VARIABLES = {
    "kind": Choice(["a", "b", "c"]),
    "on": Binary(),
    "order": Permutation(4),
    "count": Integer(1, 9),
    "length": Real(1, 3),
}
PROBLEMS = {
    "unconstrained": box(objectives),
    "one objective": box(lambda x: ([x[0] + x[1]], [0.4 - x[1]]), n_objectives=1, n_inequalities=1),
    "equality": box(lambda x: (objectives(x), [x[1] - 0.5]), n_equalities=1, equality_tolerance=0.1),
    "mixed": ppskit.Problem.named(mixed, variables=MIXED_VARIABLES, minimize=["cost", "loss"], at_most={"bulk": 9}),
    "failing": box(mostly_failing, n_inequalities=2),
    "flat": box(flat, n_inequalities=2),
}


def assert_is_valid(result, problem, evaluations):
    assert result.evaluations == evaluations
    assert result.feasible
    values = problem.evaluate(result.X)
    assert values.feasible.all()
    assert np.array_equal(values.F, result.F)


@each_algorithm
@pytest.mark.parametrize("problem", PROBLEMS)
def test_it_solves_every_kind_of_problem(name, problem):
    result = ppskit.minimize(PROBLEMS[problem], small(name, size=11), evaluations=500, seed=1)
    assert_is_valid(result, PROBLEMS[problem], 500)


@each_algorithm
def test_it_survives_a_problem_without_a_feasible_point(name):
    problem = box(lambda x: (objectives(x), [1 + x[2] - x[1] / 2]), n_inequalities=1)
    assert not ppskit.minimize(problem, small(name), evaluations=200, seed=1).feasible


@each_algorithm
def test_it_runs_with_asynchronous_workers(name):
    def uneven(x):
        time.sleep(0.001 * x[0])
        return constrained(x)

    problem = box(uneven, n_inequalities=2)
    with ThreadPoolExecutor(3) as workers:
        result = ppskit.minimize(problem, small(name), evaluations=200, seed=1, workers=workers, asynchronous=True)
    assert_is_valid(result, problem, 200)


@each_algorithm
@pytest.mark.parametrize("function", [constrained, flat])
def test_trials_may_come_back_in_any_order(name, function):
    problem = box(function, n_inequalities=2)
    random = np.random.default_rng(1)
    optimizer = ppskit.Optimizer(problem, small(name), evaluations=200, seed=1)
    while not optimizer.done:
        optimizer.ask_trials(1 if optimizer.pending else 5)
        trial = optimizer.pending[random.integers(len(optimizer.pending))]
        values = problem.evaluate([trial.x])
        optimizer.tell(values.F, values.G, trials=[trial.id])
    assert_is_valid(optimizer.result(), problem, 200)


@pytest.mark.parametrize(
    ("name", "limit"),
    [("mtcmo", 0.01), ("bico", 0.01), ("c3m", 0.02), ("emcmo", 0.01), ("drlos-emcmo", 0.01), ("top", 0.01)],
)
def test_a_recipe_finds_the_front_of_tnk(name, limit):
    problem = ppskit.get_problem("tnk")
    result = ppskit.minimize(problem, name, evaluations=10_000, seed=1)
    assert ppskit.igd(result.F, problem.pareto_front()) < limit
    assert "ppskit-coevolution" in result.packages


def test_an_unknown_variant_is_refused():
    with pytest.raises(ppskit.InputError, match="'DE' or 'GA'"):
        plugin.c3m("PSO")
    with pytest.raises(ppskit.InputError, match="variables"):
        plugin.top("last")
