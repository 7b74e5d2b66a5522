"""Runs without a budget, and what a summary admits."""

import numpy as np
import pytest

import ppskit
from ppskit import PPSKitWarning
from tests.running.support import RECIPES, corner, problem_of, small, stop_at


@pytest.fixture
def costing(monkeypatch):
    """A problem whose evaluations take so many seconds of a clock that nothing else moves."""
    clock = [0.0]
    monkeypatch.setattr("ppskit.compiled._clock.Stopwatch._now", lambda _: clock[0])

    def make(seconds):
        def function(x):
            clock[0] += seconds
            return corner(x)

        return problem_of(function, costly=False)

    return make


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_clock_paces_the_stages_also_over_a_resumption(recipe, costing, tmp_path):
    call = {"problem": costing(3), "algorithm": small(recipe), "seconds": 3600, "seed": 1, "checkpoint": tmp_path / "c"}
    call["checkpoint_seconds"] = 1000
    ppskit.minimize(**call, observers=stop_at(30))
    result = ppskit.minimize(**call)
    assert (result.stop_reason, result.evaluations) == ("seconds", 1200)
    assert result.history["evaluations"][result.switch_generation - 1] <= 0.8 * 1200
    assert (result.history["epsilon"][-8:] == 0).all()
    assert "not repeatable" in result.summary()
    assert ppskit.minimize(**call).evaluations == 1200


@pytest.mark.parametrize(("cost", "least", "most"), [(10, 8, 10), (0.4, 30, 30), (0.07, 100, 100)])
def test_the_population_fits_the_time(cost, least, most, costing):
    sizes = []
    result = ppskit.minimize(costing(cost), seconds=1000, observers=[lambda c: sizes.append(c.population_size)], seed=1)
    assert least <= min(sizes) == max(sizes) <= most
    assert result.evaluations == pytest.approx(1000 / cost, abs=1)


def test_an_optimizer_follows_the_clock(costing):
    problem = costing(1)
    optimizer = ppskit.Optimizer(problem, seconds=300, seed=1)
    while not optimizer.done:
        values = problem.evaluate(optimizer.ask())
        optimizer.tell(values.F, values.G)
    result = optimizer.result()
    assert (result.stop_reason, result.history["stage"][-1]) == ("seconds", "pull")
    assert 300 <= result.evaluations < 340


@pytest.mark.parametrize("recipe", RECIPES)
def test_without_a_limit_a_run_converges_and_resumes_with_the_same_bits(recipe, tmp_path):
    algorithm, problem = ppskit.get_algorithm(recipe, {"engine.population_size": 50}), ppskit.get_problem("srn")
    result = ppskit.minimize(problem, algorithm, seed=1)
    assert (result.stop_reason, result.history["epsilon"][-1]) == ("converged", 0)
    assert result.evaluations < 30_000
    assert ppskit.igd(result.F, problem.pareto_front()) < 4
    assert "Still improving" not in result.summary()
    ppskit.minimize(problem, algorithm, seed=1, checkpoint=tmp_path / "c", observers=stop_at(60))
    for _ in range(2):
        again = ppskit.minimize(problem, algorithm, seed=1, checkpoint=tmp_path / "c")
        assert (again.stop_reason, again.evaluations, again.F.tolist()) == (
            "converged",
            result.evaluations,
            result.F.tolist(),
        )


@pytest.mark.parametrize(
    "problem",
    [problem_of(lambda x: (x @ x, -1.0), lower=-1, n_objectives=1), problem_of(lambda x: ([1, 1], -1.0))],
    ids=["a minimum of 0", "flat"],
)
def test_a_front_of_one_point_converges_too(problem):
    result = ppskit.minimize(problem, small("auto"), seed=1)
    assert (result.stop_reason, result.evaluations < 10_000) == ("converged", True)


def test_a_run_that_cannot_become_feasible_ends():
    with pytest.warns(PPSKitWarning, match="No feasible"):
        result = ppskit.minimize(problem_of(lambda x: (x[:2], 2 - x[2])), small("auto"), seed=1)
    assert (result.stop_reason, result.evaluations < 10_000) == ("converged", True)
    assert "Gave up: no point met all the constraints" in result.summary()


def test_a_checkpoint_keeps_its_budget_if_none_is_given(tmp_path):
    ppskit.minimize("bnh", evaluations=500, checkpoint=tmp_path / "c", observers=stop_at(2))
    assert ppskit.minimize("bnh", seconds=3600, checkpoint=tmp_path / "c").evaluations == 500


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_summary_names_what_binds_in_any_units(unit, tmp_path):
    def function(x):
        return [x[0], x[1] * unit], [(0.8 - x[0] - x[1]) * unit, (x[0] + x[1] - 1.2) / unit, x[2] - 1000]

    problem = problem_of(function, n_inequalities=3, constraint_names=["demand", "room", "far"])
    ppskit.minimize(problem, small("nsga2-cdp"), evaluations=3000, seed=1).save(tmp_path / "r")
    result = ppskit.Result.load(tmp_path / "r")
    assert result.binding[0] > 0.6
    assert result.binding[1:].tolist() == [0, 0]
    assert "Constraints that bind: demand at about" in result.summary()


def test_the_summary_admits_a_moving_front_and_late_feasibility():
    assert "Still improving" in ppskit.minimize("lircmop5", "nsga2-cdp", evaluations=1000, seed=1).summary()
    calls = iter(range(400))
    late = ppskit.minimize(
        problem_of(lambda x: (x[:2], 300.0 - next(calls))), small("pps-nsga2"), evaluations=400, seed=1
    )
    assert "Feasibility came late, after 320 of 400" in late.summary()
    settled = ppskit.minimize("bnh", evaluations=5000, seed=1)
    assert not any(words in settled.summary() for words in ("came late", "Still improving"))
    assert np.isfinite(settled.movement)


def test_a_result_of_the_first_format_claims_nothing_that_it_does_not_know():
    from tests.formats.write_v1 import FOLDER

    result = ppskit.Result.load(FOLDER / "pps-moead.result")
    assert result.outlook.verdict == "unknown"
    assert "bind" not in result.summary()
    assert list(result.records()[0]) == list(result.columns())


def test_a_run_by_the_clock_can_go_on_with_a_budget(costing, tmp_path):
    call = {"problem": costing(1), "algorithm": small("auto"), "checkpoint": tmp_path / "c"}
    ppskit.minimize(**call, seconds=10_000, observers=stop_at(4))
    with pytest.raises(ppskit.FileError, match="does not cover"):
        ppskit.minimize(**call, evaluations=50)
    assert ppskit.minimize(**call, evaluations=300).evaluations == 300
