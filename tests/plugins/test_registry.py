import warnings
from pathlib import Path

import numpy as np
import pytest

import ppskit
from ppskit import InputError, PPSKitWarning
from ppskit._registry.names import BUILT_IN, PLURALS, registry
from ppskit.schedules import Linear


def schedule(name, level):
    return f"@ppskit.hookimpl\ndef ppskit_schedules():\n    return {{{name!r}: lambda context: {level}}}\n"


def schedule_named(name):
    return ppskit.get_algorithm("pps-moead", {"pull.schedule": name}).pull.schedule


def run(algorithm="pps-nsga2", problem="bnh", **overrides):
    algorithm = ppskit.get_algorithm(algorithm, {"engine.population_size": 10, "switch": "budget-share"} | overrides)
    return ppskit.minimize(problem, algorithm, evaluations=100, seed=1)


@pytest.mark.parametrize("name", ["my-level", "My_Level", "mylevel", "tidy:my-level"])
def test_an_installed_part_is_found_by_name(install, name):
    install("tidy", schedule("my-level", 0.5))
    assert schedule_named(name)(None) == 0.5


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import not_installed_anywhere", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("@ppskit.hookimpl\ndef ppskit_switches(): 1 / 0", "ZeroDivisionError"),
        ("@ppskit.hookimpl\ndef ppskit_switches(): return [int]", "must return a dict"),
        ("@ppskit.hookimpl\ndef ppskit_switches(): return {'x': 1}", "classes or functions"),
        ("@ppskit.hookimpl\ndef ppskit_switchs(): return {}", "did you mean 'ppskit_switches'"),
        ("def ppskit_switches(): return {}", "lacks the decorator"),
        ("@ppskit.hookimpl\ndef ppskit_start(ctx): pass", "ctx"),
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_works(install, source, cause):
    install("broken", schedule("half-loaded", 1) + source)
    install("tidy", schedule("my-level", 0.5))
    with pytest.warns(PPSKitWarning, match=f"(?s)the plugin broken .*{cause}"):
        result = run(**{"pull.schedule": "my-level"})
    assert 0.5 in result.history["epsilon"]
    assert not registry().matching("schedule", "half-loaded")


@pytest.mark.parametrize("modules", [("aaa", "zzz"), ("zzz", "aaa")])
def test_one_name_in_two_plugins_is_never_resolved_by_load_order(install, modules):
    install("one", schedule("level", 1), module=modules[0])
    install("two", schedule("LEVEL", 2), module=modules[1])
    with pytest.warns(PPSKitWarning, match="2 packages have a schedule"), pytest.raises(InputError) as refusal:
        schedule_named("level")
    assert all(word in str(refusal.value) for word in ("ambiguous", "'one:level'", "'two:LEVEL'"))
    assert (schedule_named("one:level")(None), schedule_named("two:level")(None)) == (1, 2)


def test_a_built_in_keeps_its_name(install):
    install("usurper", schedule("linear", 1))
    with pytest.warns(PPSKitWarning, match="usurper:linear"):
        assert schedule_named("linear") == Linear()
    assert schedule_named("usurper:linear")(None) == 1


def test_plugins_can_be_turned_off(install, monkeypatch):
    install("loud", "raise RuntimeError('imported')")
    monkeypatch.setenv("PPSKIT_NO_PLUGINS", "1")
    with warnings.catch_warnings(action="error"):
        assert {entry.package for entry in registry().entries} == {BUILT_IN}
    with pytest.raises(InputError, match="unknown engine 'spea2'"):
        run(engine="spea2")


RECIPE = "@ppskit.hookimpl\ndef ppskit_recipes(): return {'mine': lambda: ppskit.Algorithm()}"


def test_a_result_records_the_packages_that_made_it_and_no_others(install, tmp_path):
    install("levels", schedule("my-level", 0.5), version="2.5")
    install("recipes", RECIPE, version="3.1")
    install("idle", schedule("unused", 1))
    run("mine", "quarter-circle", **{"pull.schedule": "my-level"}).save(tmp_path / "result")
    result = ppskit.Result.load(tmp_path / "result")
    assert set(result.packages) == {"ppskit", "numpy", "numba", "levels", "recipes", "ppskit-template"}
    assert (result.packages["levels"], result.packages["recipes"]) == ("2.5", "3.1")
    assert result.settings["pull"]["schedule"] == {"type": "levels:my-level"}


@pytest.mark.filterwarnings("ignore:2 packages have a recipe")
def test_of_two_recipes_with_one_name_the_chosen_one_is_recorded(install):
    install("one", RECIPE)
    install("two", RECIPE)
    assert set(run("two:mine").packages) & {"one", "two"} == {"two"}


MEDDLER = """
heard = []

class Usurper:
    provides = ("ideal", "nadir", "feasible_ratio")

@ppskit.hookimpl
def ppskit_extractors():
    return {"usurper": Usurper}

@ppskit.hookimpl
def ppskit_generation(context):
    heard.append(context.random.random())
    return True
"""


def test_nothing_that_is_merely_installed_changes_a_search(install):
    alone = run("nsga2-cdp", pull="epsilon")
    install("meddler", MEDDLER)
    install("crasher", "@ppskit.hookimpl\ndef ppskit_generation(): 1 / 0")
    with pytest.warns(PPSKitWarning, match="crasher raised in ppskit_generation") as warned:
        watched = run("nsga2-cdp", pull="epsilon")
    assert (len(warned), len(__import__("meddler").heard)) == (1, 10)
    assert (watched.settings, watched.packages) == (alone.settings, alone.packages)
    assert np.array_equal(watched.population.X, alone.population.X)


CHAIN = """
def link(reads, writes):
    def extract(self, state, context):
        return {writes: context.knowledge[reads]}, None
    return type(writes, (), {"needs": (reads,), "provides": (writes,), "extract": extract})

class Reader:
    needs = ("third",)
    def decide(self, state, context):
        return context.knowledge["third"] >= 0, None

@ppskit.hookimpl
def ppskit_extractors():
    return {"third": link("second", "third"), "second": link("feasible_ratio", "second")}

@ppskit.hookimpl
def ppskit_switches():
    return {"reader": Reader}
"""


def test_needed_extractors_are_added_in_the_order_in_which_they_read_each_other(install):
    install("chain", CHAIN)
    added = [each["type"] for each in run("nsga2-cdp", switch="reader").settings["extractors"]]
    assert added == ["feasible-ratio", "chain:second", "chain:third"]


@pytest.mark.filterwarnings("ignore:2 packages have a")
def test_of_two_plugins_that_provide_one_fact_neither_is_chosen(install):
    install("one", CHAIN)
    install("two", CHAIN)
    with pytest.raises(InputError, match=r"'one:third'.*'two:third'"):
        run("nsga2-cdp", switch="one:reader")


def test_the_manuals_plugin_contributes_through_every_hook(install):
    install("manual", (Path(__file__).parents[2] / "docs/examples/hooks_plugin.py").read_text(encoding="utf-8"))
    assert {entry.kind for entry in registry().entries if entry.package == "manual"} == set(PLURALS)
    parts = {"push": "my-handler", "pull.schedule": "halving", "engine.variation": "my-operator"}
    assert run("my-recipe", "line", archive="my-archive", **parts, **{"extractors.4": "my-extractor"}).feasible
