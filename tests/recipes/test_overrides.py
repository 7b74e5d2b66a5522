import copy

import pytest

import ppskit
from ppskit import InputError, get_algorithm
from ppskit.engines import MOEAD, NSGA2
from ppskit.extractors import FeasibleRatio, IdealNadir, MaxViolation, ViolationQuantile
from ppskit.handlers import Epsilon
from ppskit.schedules import Linear, Paper
from ppskit.switches import AnyOf, BudgetShare, Immediate, NotBefore, RateOfChange, Stagnation
from ppskit.variation import SBX


@pytest.mark.parametrize(
    ("overrides", "field", "expected"),
    [
        ({"switch.window": 70}, "switch", RateOfChange(70)),
        ({"switch": {"window": 70}}, "switch", RateOfChange(70)),
        ({"switch": "immediate"}, "switch", Immediate()),
        ({"switch": "Budget_Share"}, "switch", BudgetShare()),
        ({"switch.window": 7, "switch": "stagnation"}, "switch", Stagnation(7)),
        ({"switch": {"type": "stagnation", "window": 7}}, "switch", Stagnation(7)),
        ({"switch": Stagnation(7), "switch.threshold": 1}, "switch", Stagnation(7, 1.0)),
        ({"switch": "not-before", "switch.switch.window": 7}, "switch", NotBefore(RateOfChange(7))),
        ({"switch": "any", "switch.switches": ["immediate"]}, "switch", AnyOf([Immediate()])),
        ({"switch": "any", "switch.switches.1.share": 0.1}, "switch", AnyOf([RateOfChange(), BudgetShare(0.1)])),
        ({"pull.schedule": "linear", "pull.initial": 2}, "pull", Epsilon(Linear(), 2.0)),
        ({"pull": {"schedule.tau": 0.2}, "pull.schedule": "paper"}, "pull", Epsilon(Paper(tau=0.2))),
        ({"pull": {}}, "pull", Epsilon()),
        ({"engine.population_size": 1e2, "engine.variation": "sbx"}, "engine", MOEAD(100, variation=SBX())),
        ({"engine.population_size": None}, "engine", MOEAD(None)),
        ({"engine.population_size": "none"}, "engine", MOEAD(None)),
        ({"extractors": "ideal-nadir"}, "extractors", (IdealNadir(),)),
        ({"extractors": ["violation-quantile"], "extractors.0.share": 1}, "extractors", (ViolationQuantile(1),)),
    ],
)
def test_an_override_changes_its_part_and_nothing_else(overrides, field, expected):
    as_given = copy.deepcopy(overrides)
    assert get_algorithm("pps-moead", overrides) == ppskit.Algorithm(name="pps-moead", **{field: expected})
    assert overrides == as_given


def test_a_new_engine_keeps_the_population_size_and_an_object_its_own():
    small = get_algorithm("pps-moead", {"engine.population_size": 50})
    assert get_algorithm(small, {"engine": "nsga2"}).engine == NSGA2(50)
    assert get_algorithm(small, {"engine": NSGA2(70)}).engine == NSGA2(70)


def test_needed_extractors_are_added_unless_the_list_is_given():
    assert get_algorithm("moead-cdp", {"pull": "epsilon"}).extractors == (FeasibleRatio(), MaxViolation())
    assert get_algorithm("moead-cdp", {"pull": "epsilon", "extractors": []}).extractors == ()


@pytest.mark.parametrize("overrides", [{"extractors.1": "ideal-nadir"}, {"extractors": {"1": "ideal-nadir"}}])
def test_the_place_after_the_last_appends(overrides):
    extractors = get_algorithm("c-moead", overrides | {"pull": "epsilon"}).extractors
    assert extractors == (FeasibleRatio(), IdealNadir(), MaxViolation())


def test_a_missing_extractor_is_an_error_before_the_first_evaluation():
    problem = ppskit.Problem(lambda x: 1 / 0, lower=0, upper=[1], n_objectives=2)
    with pytest.raises(InputError, match=r"RateOfChange needs 'ideal'.*add IdealNadir\(\)"):
        ppskit.minimize(problem, ppskit.Algorithm(extractors=()), evaluations=1000)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"backbone": "nsga2"}, "did you mean 'engine'"),
        ({"pull": "cdp", "pull.schedule": "linear"}, "pull is CDP, which has no settings"),
        ({"swich": "never"}, "did you mean 'switch'"),
        ({"switch.windw": 7}, "did you mean 'switch.window'"),
        ({"population_size": 7}, "did you mean 'engine.population_size'"),
        ({"switch": "imediate"}, "unknown switch 'imediate'; did you mean 'immediate'"),
        ({"switch": "immediate", "switch.window": 7}, "unknown setting 'switch.window'"),
        ({"switch": 3}, "switch must be a StageSwitch"),
        ({"switch": None}, "switch must be a StageSwitch"),
        ({"switch": Immediate}, r"write Immediate\(\)"),
        ({"switch.window": "long"}, "switch.window must be a whole number"),
        ({"switch.window.size": 1}, "switch.window must be a whole number"),
        ({"switch.window": 0}, "switch.window must be at least 1"),
        ({"engine.scalarizing": "pib"}, "did you mean 'pbi'"),
        ({"engine.variation": "mix", "engine.variation.weights": [1]}, "engine.variation: Mix.weights"),
        ({"extractors.9": "ideal-nadir"}, "extractors is a list of 4"),
        ({"extractors": [{"share": 1}]}, "extractors.0 needs a 'type'"),
        ({"pull.schedule": lambda context: 0, "pull.schedule.tau": 1}, "pull.schedule is a function"),
        (["switch=never"], "overrides must be a dict"),
    ],
)
def test_a_wrong_override_is_refused_by_its_path(overrides, message):
    with pytest.raises(InputError, match=message):
        get_algorithm("pps-moead", overrides)


@pytest.mark.parametrize(("name", "message"), [("pps-moaed", "did you mean 'pps-moead'"), (None, "a recipe's name")])
def test_a_wrong_recipe_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        get_algorithm(name)
