"""A run says what it did, what it ignores, and why it is slow."""

import time
import warnings

import numba
import pytest

import ppskit
from ppskit.engines import MOEAD, NSGA2, Tandem
from ppskit.variation import DE
from tests.protocols.support import example, on
from tests.running.support import bits, corner, problem_of, solve


class Halfway:
    n_parents = 2

    def vary(self, parents, context):
        return parents.mean(axis=1)


class Unchanged:
    def mend(self, state, X, context):
        return X, state


class OwnTell(MOEAD):
    def tell(self, *arguments):
        return dict(super().tell(*arguments))


def warnings_of(algorithm):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ppskit.minimize("bnh", algorithm(), evaluations=40, seed=1)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("engine", "changes", "remedy"),
    [
        ("moead", {"variation": Halfway()}, "CompiledVariation"),
        ("moead", {"pull": example("extending_parts")["CountViolated"]()}, "a Rule's numbers"),
        ("moead", {"steps": [Unchanged()]}, "compiled operator"),
        (OwnTell(), {}, "its settings, not its methods"),
        (Tandem(explorer=MOEAD()), {}, "run it alone"),
    ],
)
def test_the_slow_path_is_told_once_with_its_remedy(engine, changes, remedy):
    (warning,) = warnings_of(lambda: on(engine, **changes))
    assert remedy in warning
    assert "batch_size=30" in warning


def test_batches_need_no_warning():
    assert warnings_of(lambda: on("moead", Halfway(), **{"engine.batch_size": 4})) == []


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("variation", [DE(), type("Mine", (DE,), {})(), "dithered-de", "mix"])
def test_an_empty_subclass_of_moead_stays_compiled(variation):
    class Mine(MOEAD):
        def _place(self, *arguments):  # only ask and tell come here
            pytest.fail("a child went through Python")

    problem = ppskit.get_problem("bnh")
    assert bits(solve(problem, on(Mine(), variation))) == bits(solve(problem, on("moead", variation)))


def test_seconds_count_no_compiling_as_a_limit_or_as_reported(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def function(x):
        with numba.core.compiler_lock.global_compiler_lock:
            now[0] += 100
        now[0] += 1
        return corner(x)

    result = solve(problem_of(function), on("nsga2"), seconds=19.5)
    assert (result.stop_reason, result.evaluations, result.seconds) == ("seconds", 20, pytest.approx(20))


@pytest.mark.parametrize(
    ("recipe", "overrides", "ignored"),
    [
        ("auto-v1", {"engine.explorer.population_size": 50}, "engine.explorer.population_size"),
        ("auto-v1", {"engine.keeper": NSGA2(50)}, "engine.keeper.population_size"),
        (ppskit.Algorithm(engine=Tandem(8, NSGA2(50))), {}, "engine.explorer.population_size"),
        ("pps-nsga2", {"engine": "coevolution", "engine.islands.1.engine.population_size": 9}, "engine.keeper"),
        ("pps-moead", {"engine.pbi_penalty": 3}, "engine.pbi_penalty"),
        ("pps-moead", {"engine.mutation": {"probability": 0.1, "expected": 2}}, "engine.mutation.expected"),
        ("pps-moead", {"switch": "never", "pull.until": 0.5}, "pull"),
        ("moead-cdp", {"push": "cdp"}, "push"),
    ],
)
def test_an_ignored_setting_is_pointed_out(recipe, overrides, ignored):
    with pytest.warns(ppskit.PPSKitWarning, match=f"^{ignored}.* has no effect, as") as caught:
        ppskit.get_algorithm(recipe, overrides)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_defaults_and_settings_that_count_pass_in_silence():
    assert ppskit.get_algorithm("auto-v1", {"engine.explorer": NSGA2(), "engine.population_size": 9}).engine.explorer
    assert ppskit.get_algorithm("pps-moead", {"engine.scalarizing": "pbi", "engine.pbi_penalty": 3}).engine.pbi_penalty
    assert ppskit.get_algorithm(ppskit.Algorithm(engine=Tandem(50, NSGA2(50)))).engine.population_size == 50


@pytest.mark.parametrize(
    ("overrides", "name"),
    [
        ({}, "pps-nsga2"),
        ({"switch.window": 20}, "pps-nsga2"),
        ({"switch.window": 7, "pull": "cdp"}, "pps-nsga2 with switch.window=7, pull=cdp"),
        ({"steps": [Unchanged()]}, "pps-nsga2 with other steps"),
        ({"switch.window": 7, "name": "mine"}, "mine"),
    ],
)
def test_a_result_bears_a_recipes_name_only_if_it_is_that_recipe(overrides, name):
    assert solve(corner, ppskit.get_algorithm("pps-nsga2", overrides), evaluations=300).algorithm == name


def test_no_name_is_offered_when_none_is_near():
    with pytest.raises(ppskit.InputError, match=r"unknown setting 'repair' \(choices: "):
        ppskit.get_algorithm("pps-moead", {"repair": print})
