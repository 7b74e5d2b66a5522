"""The default recipe: its keys, and what it must not give up."""

import numpy as np
import pytest

import ppskit
from ppskit import get_algorithm
from ppskit._registry.descriptions import describe
from ppskit.engines import NSGA2, Coevolution, Island
from ppskit.handlers import CDP
from ppskit.variables import Choice, Real
from tests.protocols.support import assert_all_ways_agree


def islands_of(algorithm, case):
    (engine,) = [each.engine for each in algorithm.engine.stages[0].engine.cases if each.name == case]
    return {island.name: island for island in engine.islands}


@pytest.mark.filterwarnings("error")
def test_a_short_key_reaches_every_engine_that_has_it():
    algorithm = get_algorithm("auto", {"engine.keeper.tournament_size": 3, "engine.keeper.share": 0.9})
    assert algorithm.name == "auto"
    keeper = islands_of(algorithm, "few")["keeper"]
    assert [stage.engine.tournament_size for stage in keeper.engine.stages] == [3, 3]
    assert keeper.share == islands_of(algorithm, "many")["keeper"].share == 0.9


def test_a_named_case_or_stage_wins_over_a_key_for_all():
    overrides = {"engine.keeper.polish.tournament_size": 5, "engine.keeper.tournament_size": 3}
    for order in (1, -1):
        keeper = islands_of(get_algorithm("auto", dict(list(overrides.items())[::order])), "few")["keeper"]
        assert [stage.engine.tournament_size for stage in keeper.engine.stages] == [3, 5]
    assert islands_of(get_algorithm("auto", {"engine.few.keeper.share": 0.9}), "many")["keeper"].share == 0.33


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("engine.keeper.tournament_size", 0, "tournament_size must be"),
        ("engine.keeper.polish.tournament_sise", 3, "did you mean .*tournament_size"),
        ("engine.keeper.tournament_sise", 3, "did you mean .*tournament_size"),
        ("engine.keper.share", 0.5, r"did you mean 'engine\.keeper'"),
    ],
)
def test_a_wrong_short_key_is_explained(key, value, message):
    with pytest.raises(ppskit.InputError, match=message):
        get_algorithm("auto", {key: value})


def test_the_settings_of_a_result_of_0_2_0_give_auto_v2():
    settings = describe(get_algorithm("auto-v2"))
    del settings["allocation"], settings["costly"], settings["costly_budget"]
    assert get_algorithm("auto", settings) == get_algorithm("auto-v2")


def two_kinds(kind, effort, settings):
    """The second kind owns the costly half of the front, but only once its six settings are tuned."""
    if kind == "plain":
        return {"cost": 0.4 * effort, "loss": 0.5 + 0.3 * (1 - effort) ** 2}
    return {"cost": 0.6 + 0.4 * effort, "loss": 0.3 * (1 - effort) ** 2 + 2 * abs(settings - 0.8).sum()}


def branching():
    variables = {"kind": Choice(["plain", "staged"]), "effort": Real(0, 1), "settings": Real(0, 1, size=6)}
    return ppskit.Problem.named(two_kinds, variables=variables, minimize=["cost", "loss"])


def test_a_choice_that_is_slow_to_tune_reaches_the_front():
    result = ppskit.minimize(branching(), evaluations=5000, seed=1)
    assert {record["kind"] for record in result.records()} == {"plain", "staged"}


def test_an_island_for_a_choice_holds_only_its_value_and_a_generation_does_not_grow(tmp_path):
    islands = [Island("main", share=1), Island("kind", NSGA2(None), CDP(), size=0.5, for_each_choice=True)]
    algorithm = get_algorithm("nsga2-cdp", {"engine": Coevolution(12, islands)})
    seen = []
    result = ppskit.minimize(branching(), algorithm, evaluations=120, seed=1, observers=[seen.append])
    assert set(np.diff(result.history["evaluations"])) == {12}
    for value in (0, 1):
        members = seen[-1].populations[f"kind_0_{value}"]
        assert members.X[:, 0].tolist() == [value] * 6
        assert not members.failed.any()
    assert_all_ways_agree(algorithm, tmp_path, branching(), 60)


def test_many_choices_get_no_islands():
    problem = ppskit.Problem.named(lambda c: {"f": sum(c)}, variables={"c": Choice(range(5), size=3)}, minimize="f")
    seen = []
    ppskit.minimize(problem, evaluations=400, seed=1, observers=[seen.append])
    assert list(seen[-1].populations) == ["explorer", "keeper"]


def test_a_search_for_one_objective_starts_again_once_it_has_stalled():
    bowl = ppskit.Problem(lambda X: 1 + (X**2).sum(1), lower=[-1] * 3, upper=[1] * 3, n_objectives=1, vectorized=True)
    algorithm = get_algorithm("auto", {"engine.population_size": 10})
    worst = []
    result = ppskit.minimize(
        bowl, algorithm, evaluations=1500, seed=1, observers=[lambda now: worst.append(now.population.F.max())]
    )
    has_converged = np.array(worst) < 1.001
    assert (has_converged[:-1] & (np.array(worst[1:]) > 1.5)).any()
    assert result.F.min() == pytest.approx(1, abs=1e-4)  # The archive keeps what earlier searches have found.


def test_a_large_smooth_problem_gets_its_gradients_early():
    target = np.linspace(0.2, 0.8, 60)
    problem = ppskit.Problem(
        lambda X: ((X - target) ** 2).sum(1), lower=[0] * 60, upper=[1] * 60, n_objectives=1, vectorized=True
    )
    best = []
    observer = lambda now: best.append(now.members.F.min()) or now.progress > 0.5  # noqa: E731
    ppskit.minimize(problem, evaluations=8000, seed=1, observers=[observer])
    assert min(best) < 1e-3
