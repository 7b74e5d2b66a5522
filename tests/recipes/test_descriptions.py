import enum
import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import ppskit
from ppskit._registry.descriptions import KINDS, describe
from ppskit._registry.differences import first_difference
from ppskit._registry.names import registry
from ppskit._registry.overrides import updated

PROTOCOLS = {kind: protocol for protocol, kind in KINDS.items()}
# Some parts of these recipes of a plugin work only there, and so are not registered. No description can name them.
WITH_UNNAMED_PARTS = {"bico", "c3m"}


def through_json(description):
    return json.loads(json.dumps(description, allow_nan=False))


def through_toml(description):
    return tomllib.loads(tomli_w.dumps(json.loads(json.dumps(description).replace("null", '"none"'))))


each_format = pytest.mark.parametrize("through", [through_json, through_toml])


@each_format
def test_every_recipe_round_trips(through):
    for entry in registry().of_kind("recipe"):
        if entry.name in WITH_UNNAMED_PARTS:
            continue
        algorithm = ppskit.get_algorithm(entry.name)
        assert ppskit.get_algorithm("moead-sr", through(describe(algorithm)) | {"name": entry.name}) == algorithm


@each_format
def test_every_part_round_trips(through):
    for entry in registry().entries:
        if entry.kind in PROTOCOLS and entry.name != "regressor":  # It holds an object of the user's.
            part = updated(None, PROTOCOLS[entry.kind], entry.name, entry.kind)
            assert updated(None, PROTOCOLS[entry.kind], through(describe(part)), entry.kind) == part


def test_a_results_settings_repeat_its_run():
    overrides = {"engine": "spea2", "engine.population_size": 10, "switch": "any", "pull.schedule": "cosine"}
    first = ppskit.minimize("bnh", ppskit.get_algorithm("pps-nsga2", overrides), evaluations=200)
    again = ppskit.minimize("bnh", ppskit.get_algorithm("auto", first.settings), evaluations=200, seed=first.seed)
    assert np.array_equal(first.X, again.X)


def test_unusual_settings_keep_their_values():
    values = [np.float64(1), np.arange(2), Path("model"), {"b", "a"}, enum.Enum("Mode", {"FAST": "fast"}).FAST]
    assert through_toml({"values": describe(values)}) == {"values": [1.0, [0, 1], "model", ["a", "b"], "fast"]}


def test_an_unregistered_function_is_known_by_its_code():
    assert describe(lambda context: 1) == describe(lambda context: 1) != describe(lambda context: 2)


def test_the_first_difference_is_named_by_its_path():
    old, new = (describe(ppskit.get_algorithm("pps-moead", {"pull.schedule.tau": tau})) for tau in (0.1, 0.2))
    assert first_difference(old, new) == "pull.schedule.tau was 0.1 and is now 0.2"
    assert first_difference(old, old | {"added later": 1}) is None
