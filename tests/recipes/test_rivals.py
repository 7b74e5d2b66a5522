"""The later recipes solve, resume, and trade their pieces with PPS."""

import math

import numpy as np
import pytest

import ppskit
from ppskit import testing
from ppskit.handlers import Epsilon
from ppskit.schedules import Pinned

RIVALS = ["ccmo", "c-taea", "imtcmo", "urcmo", "rdex-cmop", "nsga3-cdp"]
PROBLEM = ppskit.get_problem("c2-dtlz2", n_objectives=2)


def solved(recipe, overrides=None, problem=PROBLEM, size=30, evaluations=4001):
    algorithm = ppskit.get_algorithm(recipe, {"engine.population_size": size} | (overrides or {}))
    return ppskit.minimize(problem, algorithm, evaluations=evaluations, seed=1)


def igd(result, problem=PROBLEM):
    return ppskit.igd(result.F, problem.pareto_front(200))


@pytest.mark.parametrize("recipe", RIVALS)
def test_a_recipe_finds_the_front_and_is_rebuilt_from_its_settings(recipe):
    assert ppskit.get_algorithm(recipe).engine.population_size == 100
    result = solved(recipe)
    assert result.evaluations == 4001
    assert len(result.F) <= 30
    assert igd(result) < 0.04
    assert np.array_equal(solved("pps-moead", result.settings).F, result.F)


@pytest.mark.parametrize("recipe", RIVALS)
def test_a_recipe_with_failures_goes_on_alike_after_every_checkpoint(recipe, tmp_path):
    def function(X):
        return np.where(X[:, 2:] > 0.4, np.nan, X[:, :2]), 1 - X[:, 0] - X[:, 1]

    problem = ppskit.Problem(function, lower=0, upper=[1] * 3, n_objectives=2, n_inequalities=1, vectorized=True)
    algorithm = ppskit.get_algorithm(recipe, {"engine.population_size": 7})
    for _ in range(200):
        optimizer = ppskit.Optimizer(problem, algorithm, evaluations=100, seed=1, checkpoint=tmp_path / "run")
        if optimizer.done:
            break
        optimizer.tell(*function(optimizer.ask()))
    assert np.array_equal(optimizer.result().X, ppskit.minimize(problem, algorithm, evaluations=100, seed=1).X)


@pytest.mark.parametrize("recipe", RIVALS)
def test_the_papers_switch_and_schedule_run_on_a_new_backbone(recipe):
    result = solved(recipe, {"switch": {"type": "rate-of-change", "window": 5, "deadline": 0.3}, "pull": Epsilon()})
    assert result.switch_generation > 5
    assert (result.history["epsilon"][3], result.history["epsilon"][-1]) == (math.inf, 0)
    assert igd(result) < 0.05


@pytest.mark.parametrize("engine", [{"type": "moead", "neighbours": 8, "batch_size": 10}, "nsga2"], ids=str)
@pytest.mark.parametrize("recipe", ["rdex-cmop", "imtcmo"])
def test_the_new_rule_and_operators_run_on_the_old_backbones(recipe, engine):
    donor = ppskit.get_algorithm(recipe)
    variation = (donor.engine.islands[0].engine if recipe == "imtcmo" else donor.engine).variation
    overrides = {"engine": engine, "engine.variation": variation, "switch": "immediate", "pull": donor.pull}
    assert igd(solved("pps-moead", overrides)) < 0.06


def test_nsga3_converges_with_ten_objectives():
    result = solved("nsga3-cdp", problem=ppskit.get_problem("dtlz2", n_objectives=10), size=66, evaluations=15_000)
    assert np.median(np.linalg.norm(result.F, axis=1)) < 1.06
    assert result.F.max(axis=0).min() > 0.9


@pytest.mark.parametrize(
    ("initial", "pace", "pulled", "expected"),
    [(9, 1, 0, 9), (9, 1, 0.5, math.exp(-6)), (1e9, 0.5, 1, math.exp(-6)), (0, 1, 0, 1), (1e-5, 1, 0.9, 1e-5)],
)
def test_the_pinned_decay(make_context, initial, pace, pulled, expected):
    context = make_context(ppskit.Population([[0]], [[0]]))
    assert Pinned(pace=pace)(ppskit.ScheduleContext.derive(context, initial=initial, pulled=pulled)) == pytest.approx(
        expected
    )


def test_strength_conforms_with_each_member_as_a_base():
    assert testing.check_engine(ppskit.get_algorithm("rdex-cmop", {"engine.mutation.expected": 1}).engine) is None
