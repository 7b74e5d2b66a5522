"""Every registered part, built in or installed, conforms to its protocol."""

import pytest
from sklearn.linear_model import BayesianRidge

from ppskit import Step, engines, surrogates, testing, variation
from ppskit._registry.descriptions import KINDS
from ppskit._registry.names import registry
from ppskit.parts import adapt
from tests.surrogates.support import QUICK_ENGINE

PARTS = [entry for entry in registry().entries if entry.kind in KINDS.values() and entry.name != "model-based"]
SETTINGS = {
    "regressor": {"regressor": BayesianRidge()},
}


@pytest.mark.parametrize("entry", PARTS, ids=lambda entry: f"{entry.kind}-{entry.name}")
def test_a_registered_part_conforms(entry):
    part = entry.factory(**SETTINGS.get(entry.name, {})) if isinstance(entry.factory, type) else entry.factory
    assert getattr(testing, f"check_{entry.kind}")(part) is None


@pytest.mark.slow
def test_the_model_based_engine_conforms():
    """Its inner search has the rules that count. With its defaults, the check would take many minutes."""
    engine = surrogates.ModelBased(most_trials=8, **QUICK_ENGINE)
    assert testing.check_engine(engine, own_constraint_handling=True) is None


def proposes_points(entry):
    if entry.kind == "step":
        return adapt(entry.factory(), Step).proposes_points
    # One engine stands for all, since `check_engine` tries everything that an island asks of them.
    return entry.kind == "sampling" or (entry.kind, entry.name) == ("engine", "nsga2")


@pytest.mark.parametrize("entry", list(filter(proposes_points, PARTS)), ids=lambda entry: f"{entry.kind}-{entry.name}")
def test_a_registered_proposer_conforms_as_an_island(entry):
    assert testing.check_proposer(entry.factory()) is None


@pytest.mark.parametrize(
    "engine",
    [engines.MOEAD(batch_size=5, scale_objectives=True), engines.NSGA2(None, variation.DE(), mating="nearby")],
    ids=["moead", "nsga2"],
)
def test_engines_conform_with_other_settings(engine):
    assert testing.check_engine(engine) is None


@pytest.mark.parametrize("operator", [variation.DE, variation.SBX, variation.PolynomialMutation, variation.Mix])
def test_a_subclass_of_a_built_in_operator_conforms(operator):
    assert testing.check_variation(type("Mine", (operator,), {})()) is None


def test_every_protocol_has_a_check():
    assert {f"check_{kind}" for kind in KINDS.values()} <= set(testing.__all__)
