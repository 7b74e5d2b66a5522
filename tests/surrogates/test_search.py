"""The search on models copes with all that a problem can say, and each of its parts can be swapped."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.linear_model import BayesianRidge

import ppskit
from ppskit.studies._definition.ablation import variants_of
from ppskit.surrogates import GaussianProcess, Regressor
from ppskit.variables import Binary, Choice, Integer, Permutation, Real, Subset
from tests.surrogates.support import bowl_problem, bowls, quick

MODEST = quick(search_size=16, search_evaluations=160, refinements=2)


def test_it_finds_most_of_a_front_with_twenty_evaluations():
    result = ppskit.minimize("bnh", evaluations=20, seed=1)
    assert ppskit.hypervolume(result.F, [140, 50]) > 0.95 * 5269


def test_an_equality_is_met_with_one_maximised_objective():
    def function(x):
        return [x[0] + x[1]], [x[0] ** 2 + x[1] ** 2 - 1]

    problem = ppskit.Problem(function, lower=0, upper=[2, 2], n_objectives=1, n_equalities=1, maximize=[0])
    result = ppskit.minimize(problem, MODEST, evaluations=25, seed=1)
    assert result.F[0, 0] == pytest.approx(np.sqrt(2), abs=0.01)


@pytest.mark.parametrize("failure", [np.nan, 1e10])
def test_it_learns_to_avoid_where_the_function_fails(failure):
    """The objective falls towards the part that fails, which is half of the box."""

    def function(x):
        return [failure if x[0] < 0.5 else x[0] + (x[1] - 0.3) ** 2]

    problem = ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=1)
    result = ppskit.minimize(problem, MODEST, evaluations=30, seed=1)
    assert result.F[0, 0] < 0.55
    assert sum(trial["x1"] < 0.4 for trial in result.trials()[15:]) <= 3


def test_every_kind_of_variable_a_repair_and_five_objectives():
    variables = {
        "size": Real(1, 100, log=True),
        "fixed": Real(2, 2),
        "count": Integer(1, 9),
        "kind": Choice("abc".partition("b")),
        "extra": Real(0, 1, when={"kind": "a"}),
        "switches": Binary(size=2),
        "order": Permutation(4),
        "team": Subset(5, size=2),
    }

    def function(size, fixed, count, kind, extra, switches, order, team):
        assert count % 2 == 1
        assert (extra is None) == (kind != "a")
        return {"a": size, "b": count / size, "c": order[0] + sum(team), "d": sum(switches) + (extra or 0), "e": fixed}

    def odd(count, **others):
        return {"count": count | 1}

    problem = ppskit.Problem.named(function, variables=variables, minimize=list("abcde"), repair=odd)
    result = ppskit.minimize(problem, quick(refinements=1), evaluations=18, seed=1)
    assert result.failed == 0
    assert len({str([trial[name] for name in variables]) for trial in result.trials()}) == 18


def test_a_repair_may_move_points_out_of_a_small_box():
    problem = bowl_problem(repair=lambda x: np.array([x[0], 2.0 if x[1] > 0 else -1.0]))
    result = ppskit.minimize(problem, quick(local_share=1), evaluations=12, seed=1)
    assert {trial["x2"] for trial in result.trials()} == {-1, 2}


@pytest.mark.parametrize(
    "shape",
    [
        lambda y: 0 * y,
        lambda y: 1e300 * y,
        lambda y: 1e-300 * y,
        lambda y: 1e15 + y,
        lambda y: np.exp(40 * y),
        lambda y: np.floor(y),
    ],
    ids=["constant", "huge", "tiny", "rounded away", "hundreds of decades", "steps"],
)
@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:No feasible solution")
def test_no_scale_of_the_outputs_ends_a_run(shape):
    problem = bowl_problem(lambda x: [shape(np.array(values)) for values in bowls(x)])
    assert ppskit.minimize(problem, quick(refinements=1), evaluations=12, seed=1).evaluations == 12


def test_a_small_space_is_tried_once_and_the_run_ends():
    problem = ppskit.Problem.named(
        lambda a, b: {"y": a + b}, variables={"a": Integer(0, 4), "b": Binary()}, minimize=["y"]
    )
    result = ppskit.minimize(problem, quick(), evaluations=20, seed=1)
    assert (result.evaluations, result.stop_reason) == (10, "exhausted")


class Spy(ppskit.Model):
    def __init__(self):
        self.seen = []

    def fit(self, state, data, random):
        self.seen.append(data)
        return GaussianProcess().fit(state, data, random)


def test_cheap_outputs_are_not_modelled_and_their_limits_hold():
    spy = Spy()
    problem = ppskit.Problem.named(
        lambda a, b: {"loss": (a - 1) ** 2 + (b - 1) ** 2},
        cheap_outputs=lambda a, b: {"room": -a, "sum": a + b},
        variables={"a": Real(0, 1), "b": Real(0, 1)},
        minimize=["loss"],
        maximize=["room"],
        at_most={"sum": 1},
    )
    result = ppskit.minimize(problem, quick(model=spy, search_evaluations=80), evaluations=16, seed=1)
    assert {data.values.shape[1] for data in spy.seen} == {1}
    assert max(trial["sum"] for trial in result.trials()) <= 1
    assert result.F[:, 1].max() > -0.05


def test_the_models_learn_from_a_bounded_number_of_trials_and_constraints():
    spy = Spy()
    problem = ppskit.Problem(
        lambda x: ([x.sum()], np.linspace(0.1, 1, 40) - x[0]), lower=0, upper=[2, 2], n_objectives=1, n_inequalities=40
    )
    earlier = problem.evaluate(np.random.default_rng(0).uniform(0, 2, (500, 2)))
    result = ppskit.minimize(problem, quick(model=spy, most_trials=10), evaluations=4, evaluated=earlier, seed=1)
    assert {data.values.shape for data in spy.seen} == {(10, 26)}
    assert result.feasible


def test_earlier_rows_a_little_outside_the_bounds_teach_the_models():
    spy = Spy()
    problem = ppskit.Problem.named(lambda a: {"y": a}, variables={"a": Real(0, 1)}, minimize=["y"])
    rows = [{"a": a, "y": a} for a in (-0.05, 0.2, 0.4, 0.6)]
    with pytest.warns(ppskit.PPSKitWarning, match="outside"):
        result = ppskit.minimize(problem, quick(model=spy), evaluations=3, evaluated=rows, seed=1)
    assert spy.seen[0].inputs.min() == -0.05
    assert result.X.min() >= 0


@pytest.mark.parametrize("batch_size", [1, 4])
def test_pending_trials_lie_apart(batch_size):
    problem = bowl_problem()
    algorithm = ppskit.get_algorithm(MODEST, {"engine.batch_size": batch_size})
    earlier = problem.evaluate(np.random.default_rng(0).uniform(-1, 2, (15, 2)))
    optimizer = ppskit.Optimizer(problem, algorithm, evaluations=20, evaluated=earlier, seed=1)
    values = problem.evaluate(optimizer.ask())
    optimizer.tell(values.F, values.G)
    X = optimizer.ask() if batch_size == 4 else [trial.x for trial in optimizer.ask_trials(4)]
    assert len(X) == 4
    assert pdist(X).min() > 0.03


@pytest.mark.parametrize(
    "change",
    [
        {"engine.model": Regressor(BayesianRidge())},
        {"engine.acquisition": "predicted-gain"},
        {"engine.search": "pps-moead"},
        {"engine.search": "ccmo"},
        {"engine.search": "auto"},
        {"engine.search.pull": "c-moead"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_one_override_swaps_a_part(change):
    usual = ppskit.minimize("osy", quick(), evaluations=14, seed=1)
    changed = ppskit.minimize("osy", ppskit.get_algorithm(quick(), change), evaluations=14, seed=1)
    assert [trial["x1"] for trial in changed.trials()] != [trial["x1"] for trial in usual.trials()]


def test_a_change_to_the_outer_handler_is_told_where_it_belongs():
    with pytest.warns(ppskit.PPSKitWarning, match=r"pull has no effect.*engine\.search\.pull"):
        ppskit.get_algorithm("pps-gp", {"pull": "epsilon"})


def test_an_ablation_finds_the_model_the_acquisition_and_the_inner_push():
    names = {variant.name for variant in variants_of(ppskit.get_algorithm("pps-gp"))}
    assert names >= {
        "no engine.model.warp_outputs",
        "engine.acquisition=predicted-gain",
        "no engine.local_share",
        "no push in engine.search",
    }
    assert "no pull" not in names
