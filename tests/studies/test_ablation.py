import attrs

import ppskit
from ppskit import archives, engines, switches, variation
from ppskit._registry.descriptions import describe


@attrs.frozen
class Wrapper:
    """An engine around an engine, without annotations to go by."""

    inner: object
    population_size: object = 12

    def start(self, context):
        return self.inner.start(context)

    def ask(self, *arguments):
        return self.inner.ask(*arguments)

    def tell(self, *arguments):
        return self.inner.tell(*arguments)

    def population(self, state):
        return self.inner.population(state)


NESTED = ppskit.Algorithm(
    engine=Wrapper(engines.NSGA2(None, variation.Mix((variation.DE(), variation.SBX()), (3, 1)), tournament_size=5)),
    switch=switches.NotBefore(switches.AnyOf()),
    archive=archives.Spread(),
)


def ablation(make, base, **more):
    return make(algorithms={"base": {"base": base, "ablate": True}}, evaluations=300, runs=1, **more)


def test_the_papers_recipe_loses_one_component_at_a_time(make):
    base, *_ = (variants := ablation(make, "pps-moead").algorithms).values()
    expected = {
        "no push": {"switch": "immediate"},
        "no pull": {"switch": "never"},
        "no archive": {"archive": "none"},
        "pull.schedule=linear": {"pull.schedule": "linear"},
        "switch=stagnation": {"switch": "stagnation"},
        "ε(0) not learnt": {"pull.initial": "first_violation_quantile"},
    }
    for name, overrides in expected.items():
        assert variants[name] == ppskit.get_algorithm(base, overrides)
    assert variants["engine=nsga2"].engine == ppskit.get_algorithm("pps-nsga2").engine


def test_no_variant_equals_the_base_or_another(make):
    variants = ablation(make, "moead-cdp").algorithms
    descriptions = [describe(each) for each in variants.values()]
    assert not {"no push", "pull=cdp", "ε(0) not learnt"} & set(variants)
    assert all(descriptions.count(each) == 1 for each in descriptions)


def test_nested_parts_are_unwrapped_thinned_and_swapped(make):
    variants = ablation(make, NESTED).algorithms
    assert variants["no Wrapper in engine"].engine == attrs.evolve(NESTED.engine.inner, population_size=12)
    assert variants["no not-before in switch"].switch == switches.AnyOf()
    assert variants["no budget-share in switch.switch.switches.1"].switch.switch.switches == (switches.RateOfChange(),)
    assert variants["no de in engine.inner.variation.operators.0"].engine.inner.variation.weights == (1,)
    assert variants["engine.inner=moead"].engine.inner == engines.MOEAD(None, variation=NESTED.engine.inner.variation)
    assert variants["archive=crowding"].archive == archives.Crowding()


def test_each_engine_of_a_pair_is_tried_alone(make):
    variants = ablation(make, ppskit.Algorithm(engine=engines.Tandem(20))).algorithms
    assert variants["only engine.explorer"].engine == engines.Sectors(20)
    assert variants["only engine.keeper"].engine == engines.NSGA2(20)
    assert isinstance(variants["engine.keeper=moead"].engine.keeper, engines.MOEAD)


def test_a_number_that_is_off_by_default_is_turned_off(make):
    engine = engines.Tandem(20, keeper_share=0.5, astray_keeper_share=0.9, final_brood=4)
    variants = ablation(make, ppskit.Algorithm(engine=engine)).algorithms
    assert variants["no engine.astray_keeper_share"].engine == attrs.evolve(engine, astray_keeper_share=None)
    assert variants["no engine.final_brood"].engine == attrs.evolve(engine, final_brood=1)
    assert not {"no engine.keeper_share", "no engine.population_size"} & set(variants)


def test_the_variants_of_the_default_recipe_all_run(make, run):
    report = run(ablation(make, "auto", indicators=["igd"]))
    assert [row["error"] for row in report.runs if row["error"]] == []
    said = str(report)
    assert "Effects on IGD, against base" in said
    assert "base with steps.2.wait=0.0" in said
    assert "{'" not in said
