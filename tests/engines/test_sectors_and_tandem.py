import math
import sys

import numpy as np
import pytest

import ppskit
from ppskit import Population, Rule
from ppskit.engines import MOEAD, NSGA2, Sectors, Tandem


def on_arc(degrees, radius, violation=0.0):
    angles = np.radians(degrees)
    F = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return Population(np.full((len(F), 1), 0.5), F, np.full((len(F), 1), violation))


@pytest.mark.parametrize("laggards", [on_arc([44, 46], radius=5), on_arc([44, 46], radius=1, violation=1)])
def test_a_lagging_sector_outlives_what_nsga2_would_drop(make_context, laggards):
    ahead = on_arc([*range(6), *range(85, 91)], radius=1)
    context = make_context(ahead)

    def surviving_laggards(engine):
        members = engine.population(engine.tell(engine.start(context), Rule(), context, laggards))
        return np.count_nonzero(members.F.min(axis=1) > 0.5)

    assert (surviving_laggards(Sectors(sector_size=4)), surviving_laggards(NSGA2())) == (2, 0)


def test_the_keeper_holds_feasible_points_that_the_explorer_pushes_past(make_context):
    context, push = make_context(on_arc(range(0, 91, 10), radius=2)), Rule(epsilon=math.inf)
    engine = Tandem(explorer=NSGA2())
    state = engine.tell(engine.start(context), push, context, on_arc(range(0, 91, 10), radius=1, violation=1))
    assert not engine.population(state).feasible.any()
    assert engine.named_populations(state)["keeper"].feasible.all()


@pytest.mark.filterwarnings("ignore::ppskit.PPSKitWarning")
@pytest.mark.parametrize("explorer", [Sectors(), MOEAD(batch_size=1), MOEAD(batch_size=7)])
@pytest.mark.parametrize(("switch", "share"), [("never", 0.25), ("immediate", 0.75)])
def test_the_keeper_breeds_its_share(explorer, switch, share):
    bred = []

    class Counting(NSGA2):
        def ask(self, state, rule, context, count):
            bred.append(count)
            return super().ask(state, rule, context, count)

    engine = Tandem(20, explorer, Counting(), keeper_share=0.25, final_keeper_share=0.75)
    algorithm = ppskit.get_algorithm("auto-v2", {"engine": engine, "switch": switch, "pull": "cdp"})
    ppskit.minimize("bnh", algorithm, evaluations=1020, seed=1)
    assert sum(bred) / 1000 == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(
    ("switch", "limit", "share"), [("never", 2, 0.25), ("never", 0.3, 0.9), ("immediate", 0.3, 0.75)]
)
def test_the_keeper_takes_over_only_where_pushing_leads_astray(switch, limit, share):
    bred = []

    class Counting(NSGA2):
        def ask(self, state, rule, context, count):
            bred.append(count)
            return super().ask(state, rule, context, count)

    def function(X):  # the objectives draw away from what the limit allows
        return X[:, :1] * [1, -1] - 9 * X[:, 1:].sum(axis=1, keepdims=True), X[:, 1:].mean(axis=1) - limit

    problem = ppskit.Problem(function, lower=0, upper=[1] * 5, n_objectives=2, n_inequalities=1, vectorized=True)
    engine = Tandem(20, NSGA2(), Counting(), keeper_share=0.25, final_keeper_share=0.75, astray_keeper_share=0.9)
    ppskit.minimize(
        problem, ppskit.get_algorithm("nsga2-cdp", {"engine": engine, "switch": switch}), evaluations=3000, seed=1
    )
    assert np.mean(bred[-20:]) / 20 == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize(("switch", "sizes"), [("never", [4, 4, 4, 4]), ("immediate", [4, 8, 12, 12])])
def test_generations_grow_only_late_in_a_run_and_once_epsilon_is_0(switch, sizes):
    algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine": Tandem(4, final_brood=3), "switch": switch})
    used = ppskit.minimize("bnh", algorithm, evaluations=3400, seed=1).history["evaluations"]
    assert np.diff(used)[np.searchsorted(used, [1590, 1610, 2410, 3300])].tolist() == sizes


def test_a_keeper_must_take_the_explorers_children():
    class Choosy(NSGA2):
        takes_any_offspring = False

    with pytest.raises(ppskit.InputError, match="Choosy does not"):
        Tandem(keeper=Choosy())


def test_auto_finds_a_front_behind_a_deceptive_landscape():
    problem = ppskit.get_problem("mw13")
    assert ppskit.igd(ppskit.minimize(problem, evaluations=60_000, seed=1).F, problem.pareto_front()) < 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stand_in", [1e9, sys.float_info.max])
def test_a_huge_stand_in_for_a_failure_does_not_set_the_scale_for_good(make_context, stand_in):
    arc = on_arc(range(0, 91, 5), radius=1)
    context, engine = make_context(Population.join(arc, Population([[0.5]], [[0.5, stand_in]], [[0]]))), Sectors()
    state = engine.start(context)
    for _ in range(300):
        state = engine.tell(state, Rule(), context, arc)
    assert state["scale"] == pytest.approx([1, 1], rel=0.1)


@pytest.mark.filterwarnings("error")
def test_auto_takes_the_largest_float_without_a_warning():
    def function(x):
        return ([sys.float_info.max] * 2, [sys.float_info.max]) if x[1] > 0.7 else ([x[0], 1 - x[0] + x[1]], [-1])

    problem = ppskit.Problem(function, lower=0, upper=[1, 1], n_objectives=2, n_inequalities=1)
    assert ppskit.minimize(problem, evaluations=5000, seed=1).F.sum(axis=1).max() < 1.05


@pytest.mark.parametrize(
    ("declared", "budget", "size"),
    [
        ({}, 100_000, 100),
        ({}, 50_000, 50),
        ({}, 5000, 30),
        ({"costly": False}, 200, 10),
        ({"integers": range(29)}, 5000, 100),
        ({"integers": range(30)}, 5000, 100),
        ({"n_objectives": 4}, 5000, 100),
        ({"n_equalities": 1}, 5000, 100),
    ],
)
def test_auto_has_fewer_members_for_many_real_variables(declared, budget, size):
    problem = ppskit.Problem(None, lower=0, upper=[9] * 30, **{"n_objectives": 2} | declared)
    assert len(ppskit.Optimizer(problem, evaluations=budget, seed=1).ask()) == size


@pytest.mark.parametrize(("overrides", "count"), [({}, 100), ({"engine.population_size": 30}, 30)])
def test_a_small_population_that_auto_chose_returns_no_fewer_solutions(overrides, count):
    result = ppskit.minimize("bnh", ppskit.get_algorithm("auto", overrides), evaluations=2100, seed=1)
    assert len(result.population) < 40
    assert len(result.F) == count
