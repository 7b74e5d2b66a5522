import attrs
import pytest

import ppskit
from ppskit import Stage, allocations, archives, engines, handlers, migrations, steps, switches, variation
from ppskit._registry.descriptions import describe
from ppskit.engines import Case, Island
from ppskit.studies import Report
from ppskit.studies._definition.ablation import variants_of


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


@pytest.mark.slow
def test_the_variants_of_the_default_recipe_all_run(make, run):
    report = run(ablation(make, "auto", indicators=["igd"]))
    assert [row["error"] for row in report.runs if row["error"]] == []
    said = str(report)
    assert "Effects on IGD, against base" in said
    assert "base with engine.search.few.largest_generation=1" in said
    assert "{'" not in said


SEQUENCE = engines.Sequence(
    None,
    [
        Stage("explore", engine=engines.Evolution(None)),
        Stage("strict", switches.BudgetShare(0.3), handlers.CDP()),
        Stage("refine", switches.BudgetShare(0.5), after=["strict"], engine=engines.NSGA2(None)),
        Stage("strict", switches.Stagnation(), members="restart"),
    ],
)
CASES = engines.ByProblem(None, [Case("single", most_objectives=1), Case("rest", engines.Sectors(None))])
COMBINED = ppskit.Algorithm(
    engine=engines.Coevolution(
        8,
        [
            Island("main", SEQUENCE, migration=migrations.BestMembers(["helper"], every=1)),
            Island("helper", CASES, until=switches.BudgetShare(0.8)),
            Island("local", steps.Descent(wait=0.1)),
        ],
        allocation=allocations.ByGain(),
    ),
    stages=[Stage("polish", switches.BudgetShare(0.9), engine=engines.NSGA2(None))],
)


@pytest.fixture(scope="module")
def combined():
    return {variant.name: variant.algorithm for variant in variants_of(COMBINED)}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("no engine.allocation", {"engine.allocation": None}),
        ("no engine.helper.until", {"engine.helper.until": None}),
        ("no engine.main.migration", {"engine.main.migration": None, "engine.main.takes_others": False}),
        ("engine.main.migration=children-of", {"engine.main.migration": migrations.ChildrenOf(["helper"])}),
        ("engine.main.explore.mating=random", {"engine.main.explore.mating": "random"}),
        ("engine.main.explore.survival=by-strength", {"engine.main.explore.survival": "by-strength"}),
        ("engine.main.stages.3.members=keep", {"engine.main.stages.3.members": "keep"}),
        ("no engine.local.wait", {"engine.local.wait": 0}),
        ("no local in engine.islands", {"engine.islands": COMBINED.engine.islands[:2]}),
        ("no single in engine.helper.cases", {"engine.helper.cases": CASES.cases[1:]}),
        ("no rest in engine.helper.cases", {"engine.helper.cases": [Case("single")]}),
        ("no strict in engine.main.stages.3", {"engine.main.stages": SEQUENCE.stages[:3]}),
        ("no polish in stages", {"stages": []}),
    ],
)
def test_combinators_and_their_parts_are_ablated(combined, name, overrides):
    assert combined[name] == ppskit.get_algorithm(COMBINED, overrides)


def test_the_other_stages_close_the_gap_of_one_that_is_removed(combined):
    def stages_without(name):
        return combined[f"no {name} in engine.main.stages"].engine.islands[0].engine.stages

    explore, _, refine, _ = SEQUENCE.stages
    assert stages_without("strict") == (explore, attrs.evolve(refine, after=["explore"]))
    assert stages_without("explore")[0] == Stage("strict", handler=handlers.CDP(), engine=explore.engine)


def test_a_members_engine_is_swapped(combined):
    assert isinstance(combined["engine.helper.rest=nsga3"].engine.islands[1].engine.cases[1].engine, engines.NSGA3)


def test_generic_parts_are_not_swapped_in(combined):
    assert not {name.partition("=")[2] for name in combined} & {"evolution", "sequence", "by-problem", "on-stage"}


@pytest.mark.filterwarnings("ignore::ppskit.PPSKitWarning")
@pytest.mark.slow
def test_the_variants_of_combinators_all_run_and_are_made_by_their_changes():
    for name, variant, change in variants_of(COMBINED):
        assert ppskit.minimize("bnh", variant, evaluations=80, seed=1).evaluations == 80, name
        assert describe(ppskit.get_algorithm(COMBINED, change)) == describe(variant), name


def test_plain_classes_are_recognised_by_what_they_are_for():
    @attrs.frozen
    class Plain:
        is_careful: bool = True

        def select(self, *arguments): ...

    variants = variants_of(ppskit.Algorithm(engine=engines.Evolution(8, Plain(), Plain())))
    names = {variant.name for variant in variants}
    assert {"engine.mating=random", "engine.survival=one-to-one", "no engine.survival.is_careful"} <= names


def test_equal_parts_in_a_list_give_variants_of_different_names(make):
    twice = switches.AnyOf([switches.NotBefore(), switches.NotBefore(switches.Stagnation())])
    variants = ablation(make, ppskit.Algorithm(engines.NSGA2(8), twice, steps=[steps.Newton()] * 2)).algorithms
    assert {"no newton in steps.0", "no not-before in switch.switches.1 (2)"} <= set(variants)


def test_a_variant_is_also_found_by_its_name_with_indices(make, run, tmp_path):
    base = ppskit.Algorithm(engine=engines.Coevolution(8), switch=switches.Immediate(), steps=[steps.Descent(wait=0.5)])
    study = make(algorithms={"a": {"base": base, "ablate": True}}, problems=["bnh"], evaluations=24, runs=1)
    variants = study.algorithms
    for earlier, present in {
        "no keeper in engine.islands.1": "no keeper in engine.islands",
        "engine.islands.0.engine=sectors": "engine.explorer=sectors",
        "no steps.0.wait": "no steps.descent.wait",
    }.items():
        assert variants[earlier] is variants.get(earlier) is dict(variants)[present]
        assert earlier in variants
        assert earlier not in list(variants)
    assert "no keeper in engine.islands.0.engine" not in variants

    report = run(study)
    assert len(report.solutions("bnh", "no steps.0.wait", 1)[1])
    assert "against no steps.descent.wait" in str(Report(tmp_path / "out", against="no steps.0.wait"))
