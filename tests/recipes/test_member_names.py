"""Overrides, labels and warnings use the names of members."""

import attrs
import pytest

import ppskit
from ppskit import Algorithm, InputError, Stage, get_algorithm, samplings, steps
from ppskit._registry.descriptions import describe
from ppskit._registry.differences import differences, first_difference
from ppskit._registry.dotted_keys import leaves
from ppskit._registry.member_names import indexed_path, named_path
from ppskit._registry.recipes import label_of
from ppskit.engines import NSGA2, ByProblem, Coevolution, Island, Sequence
from ppskit.handlers import CDP
from ppskit.studies import Study
from ppskit.switches import BudgetShare
from ppskit.variation import DE

NESTED = Algorithm(
    engine=Coevolution(
        12,
        [
            Island("main", Sequence(None)),
            Island("helper", ByProblem(None)),
            Island("allocation"),  # A coevolution has a setting of this name.
            Island("local", steps.Covariance()),  # Both the island and the step have a `share`.
            Island("v1.2"),
            Island("0"),
        ],
    ),
    stages=[
        Stage("polish", BudgetShare(0.7), CDP()),
        Stage("push", BudgetShare(0.8)),
        Stage("polish", BudgetShare(0.9)),
    ],
    steps=[steps.Newton(), steps.Descent(), steps.Newton()],
)


@pytest.mark.parametrize(
    ("shortest", "indexed", "value"),
    [
        ("engine.helper.share", "engine.islands.1.share", 0.2),
        ("engine.main.refine.variation", "engine.islands.0.engine.stages.1.engine.variation", "de"),
        ("engine.main.refine.switch.share", "engine.islands.0.engine.stages.1.switch.share", 0.3),
        ("engine.main.refine", "engine.islands.0.engine.stages.1.engine", "strength"),
        ("engine.helper.few.tournament_size", "engine.islands.1.engine.cases.0.engine.tournament_size", 5),
        ("engine.helper.few.most_objectives", "engine.islands.1.engine.cases.0.most_objectives", 2),
        ("engine.helper", "engine.islands.1.engine", "nsga2"),
        ("engine.helper", "engine.islands.1.engine", NSGA2(None)),
        ("engine.allocation", "engine.allocation", "by-gain"),
        ("engine.islands.allocation.share", "engine.islands.2.share", 0.2),
        ("engine.local.share", "engine.islands.3.share", 0.01),
        ("engine.local.engine.share", "engine.islands.3.engine.share", 0.01),
        ("engine.islands.4.share", "engine.islands.4.share", 0.2),
        ("engine.islands.5.share", "engine.islands.5.share", 0.2),
        ("stages.polish.switch.share", "stages.0.switch.share", 0.6),
        ("stages.polish", "stages.0.engine", "nsga2"),
        ("stages.1.switch.share", "stages.1.switch.share", 0.85),
        ("stages.2.switch.share", "stages.2.switch.share", 0.95),
        ("steps.descent.wait", "steps.1.wait", 0.3),
        ("steps.descent", "steps.1", "covariance"),
        ("steps.2.most_effort", "steps.2.most_effort", 0),
        ("extractors.front-relation.margin", "extractors.3.margin", 0.123),
    ],
)
def test_a_name_means_what_the_index_means_and_is_what_users_see(shortest, indexed, value):
    changed = get_algorithm(NESTED, {shortest: value})
    assert changed == get_algorithm(NESTED, {indexed: value}) != NESTED
    assert list(differences(describe(NESTED), describe(changed))) == [shortest]


def test_every_setting_has_a_name_that_leads_back_to_it():
    def as_tables(node):
        if isinstance(node, list) and node and isinstance(node[0], dict):
            node = dict(enumerate(node))
        return {key: as_tables(value) for key, value in node.items()} if isinstance(node, dict) else node

    for algorithm in (NESTED, get_algorithm("auto"), get_algorithm("urcmo")):
        description = describe(algorithm)
        for keys, value in leaves(as_tables(description)):
            named = named_path(".".join(keys), description)
            assert indexed_path(named, description) in (".".join(keys), ".".join(keys[:-1]))
            if isinstance(value, float):
                assert describe(get_algorithm(algorithm, {named: value})) == description


@pytest.mark.parametrize(
    "overrides",
    [
        {"engine.helper": "nsga2", "engine.helper.tournament_size": 4, "engine.helper.share": 0.2},
        {"engine.helper": {"type": "nsga2", "tournament_size": 4, "share": 0.2}},
        {"engine.islands.helper": "nsga2", "engine.helper.engine.tournament_size": 4, "engine.islands.1.share": 0.2},
        {"engine.islands.1.engine": "nsga2", "engine.helper.tournament_size": 4, "engine.islands.helper.share": 0.2},
        {"engine.helper": NSGA2(None), "engine.islands.1.engine.tournament_size": 4, "engine.helper.share": 0.2},
        {"engine.helper": Island("helper", share=0.2), "engine.helper.tournament_size": 4},
    ],
)
def test_forms_can_be_mixed_in_any_order(overrides):
    for ordered in (overrides, dict(reversed(overrides.items()))):
        assert get_algorithm("ccmo", ordered).engine.islands[1] == Island(
            "helper", NSGA2(None, tournament_size=4), share=0.2
        )


@pytest.mark.parametrize(
    "making",
    [
        {"engine.islands": [Island("main"), Island("new")]},
        {"engine": Coevolution(8, [Island("main"), Island("new")])},
        {"engine.islands.2.name": "new"},
        {"engine.islands.1.name": "new"},
        {"engine": "coevolution", "engine.keeper.name": "other", "engine.islands.2": {"name": "new"}},
    ],
)
def test_a_member_that_the_overrides_make_has_its_name_at_once(making):
    assert get_algorithm("ccmo", {"engine.new.share": 0.2} | making).engine.islands[-1].share == 0.2


def test_a_registered_name_can_be_spelt_in_any_way():
    assert get_algorithm("auto", {"extractors.Front_Relation.margin": 0.3}).extractors[2].margin == 0.3
    assert get_algorithm("auto", {"steps.ppskit:sqp.share": 0.3}).steps[2].share == 0.3


def test_a_plugins_combinator_has_names_too():
    @attrs.frozen
    class Mine(NSGA2):
        team: tuple[Island, ...] = attrs.Factory(lambda: (Island("first"),))

    assert (
        get_algorithm("ccmo", {"engine": Mine(), "engine.first.variation": "de"}).engine.team[0].engine.variation
        == DE()
    )


@pytest.mark.parametrize("key", ["engine.helper", "engine.islands.1.engine"])
@pytest.mark.parametrize(
    ("name", "cls"), [("nsga2", NSGA2), ("descent", steps.Descent), ("latin-hypercube", samplings.LatinHypercube)]
)
def test_an_island_takes_any_proposer_by_name(key, name, cls):
    algorithm = get_algorithm("ccmo", {key: name, "engine.population_size": 8})
    assert type(algorithm.engine.islands[1].engine) is cls
    result = ppskit.minimize("bnh", algorithm, evaluations=80, seed=1)
    assert result.algorithm == f"ccmo with engine.population_size=8, engine.helper={name}"
    assert get_algorithm(result.algorithm, result.settings) == algorithm


@pytest.mark.parametrize(
    "overrides", [{"engine.helper": "covariance", "engine.helper.engine.share": 0.01}, {"engine.helper.name": "other"}]
)
def test_the_differences_are_overrides(overrides):
    changed = get_algorithm("ccmo", overrides)
    assert get_algorithm("ccmo", differences(describe(get_algorithm("ccmo")), describe(changed))) == changed


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"engine.helpr.share": 1}, r"did you mean 'engine.helper'\?.*\(members: main, helper, allocation, local\)"),
        ({"engine.xyz.share": 1}, r"\(members: main, helper, allocation, local\)"),
        (
            {"engine.islands.helpr.share": 1},
            "unknown member 'engine.islands.helpr'; did you mean 'engine.islands.helper'",
        ),
        ({"engine.helper.shar": 1}, "unknown setting 'engine.helper.shar'; did you mean 'engine.helper.share'"),
        ({"engine.main.refine.variaton": "de"}, "did you mean 'engine.main.refine.variation'"),
        ({"engine.helper.share": -1}, "engine.helper.share must be from 0"),
        ({"engine.helper": "uniform", "engine.helper.shar": 1}, "did you mean 'engine.helper.share'"),
        ({"engine.helper": "descnt"}, "did you mean 'descent'"),
        ({"engine.helper": "no-repeats"}, "only repairs"),
        ({"engine.helper": 3}, "engine.helper must be a Proposer"),
        ({"engine.main": "uniform"}, "is the run's population"),
        ({"engine.main.refine": "descent"}, "unknown engine 'descent'"),
        ({"engine.1.share": 1}, "unknown setting 'engine.1'"),
        ({"engine.helper.share": 1, "engine.islands.1.share": 2}, "share is set twice"),
        ({"polish.switch.share": 1}, "did you mean 'stages.polish'"),
        ({"stages.polish": "none"}, "must be a Stage"),
        ({"stages.polish.tournament_size": 3}, "unknown setting 'stages.polish.tournament_size'"),
        ({"stages.push.switch": "never"}, "'push' is only a way back in stages; write stages.1"),
        ({"steps.newton.most_effort": 0}, "'newton' is not unique in steps; write steps.0 or steps.2"),
        ({"steps.decent.wait": 0}, "did you mean 'steps.descent'"),
    ],
)
def test_a_wrong_name_is_refused_with_advice(overrides, message):
    with pytest.raises(InputError, match=message):
        get_algorithm(NESTED, overrides)


@pytest.mark.parametrize(
    "overrides",
    [
        {"engine.helper.population_size": 9},
        {"engine.islands.helper.engine.population_size": 9},
        {"engine.islands.1.engine.population_size": 9},
        {"engine.helper": NSGA2(9)},
    ],
)
def test_a_setting_without_effect_is_named_whatever_key_set_it(overrides):
    with pytest.warns(ppskit.PPSKitWarning, match="^engine.helper.population_size has no effect") as caught:
        get_algorithm("ccmo", overrides)
    assert len(caught) == 1


def test_labels_and_refusals_of_checkpoints_have_names():
    changed = get_algorithm("auto", {"steps.2.share": 0.5})
    assert label_of(changed) == "auto with steps.sqp.share=0.5"
    assert (
        first_difference(describe(get_algorithm("auto")), describe(changed))
        == "steps.sqp.share was 0.05 and is now 0.5"
    )


def test_a_study_file_sets_and_sweeps_by_name(tmp_path):
    def keys(lines):
        (tmp_path / "study.toml").write_text(f'problems = ["bnh"]\nevaluations = 900\n[algorithms.ccmo]\n{lines}')
        return [each.key for each in Study.load(tmp_path / "study.toml")._plan.algorithms]

    by_name = keys('engine.helper = "nsga2"\nsweep.engine.helper.tournament_size = [1, 3]')
    assert len(set(by_name)) == 2
    assert by_name == keys('engine.islands.1.engine = "nsga2"\nsweep.engine.islands.1.engine.tournament_size = [1, 3]')


def test_an_island_takes_a_sampling_that_is_a_plain_class(tmp_path):
    source = "class Mine:\n    def sample(self, count, context):\n        return context.random.random((count, 2))\n"
    (tmp_path / "mine.py").write_text(source)
    algorithm = get_algorithm("ccmo", {"engine.helper": f"{tmp_path / 'mine.py'}:Mine", "engine.population_size": 8})
    assert ppskit.minimize("bnh", algorithm, evaluations=80, seed=1).feasible
