"""The members of `Variation`, and operators that were written before it declared them."""

import numpy as np
import pytest

import ppskit
from ppskit import variation as v
from ppskit._registry.descriptions import describe
from ppskit._registry.names import BUILT_IN, registry
from ppskit.parts import adapt
from tests.protocols.support import contexts_of, each_engine, on
from tests.running.support import bits, problem_of
from tests.variation.test_twins import MIXED


class Midpoint:
    n_parents = 2

    def vary(self, parents, context):
        return parents.mean(axis=1)


class PlainInformed(Midpoint):
    is_informed = True

    def start(self, context):
        return 0

    def breed(self, state, mating, context):
        return self.vary(mating.population.X[mating.parents], context), state

    def learn(self, state, children, survived, context):
        self.n_seen = state + len(children)
        return self.n_seen


def solve(operator, problem=None):
    return bits(ppskit.minimize(problem or problem_of(), on("nsga2", operator), evaluations=64, seed=1))


def test_every_built_in_operator_needs_no_adapter():
    for entry in registry().of_kind("variation"):
        if entry.package == BUILT_IN:
            operator = entry.factory()
            assert adapt(operator, ppskit.Variation) is operator


def test_a_plain_class_gets_the_defaults():
    operator = adapt(Midpoint(), ppskit.Variation)
    assert (operator.n_parents, operator.kinds, operator.needs, operator.alternatives()) == (2, ("number",), (), [])
    assert (operator.is_informed, operator.learns) == (False, False)
    assert adapt(PlainInformed(), ppskit.Variation).learns


@pytest.mark.parametrize("base", [Midpoint, v.SBX])
@pytest.mark.parametrize("wrapped", [lambda each: each, lambda each: v.Split((each,)), v.Twins])
@pytest.mark.parametrize("problem", [None, MIXED], ids=["numbers", "mixed"])
def test_only_an_informed_operator_has_its_start_breed_and_learn_called(base, wrapped, problem):
    class WithHelpers(base):
        start = breed = learn = pytest.fail

    assert solve(wrapped(WithHelpers()), problem) == solve(wrapped(base()), problem)


@each_engine
def test_a_plain_class_that_sets_is_informed_learns(engine):
    operator = PlainInformed()
    contexts_of(on(engine, v.Mix((operator, v.DE()))), evaluations=60)
    assert operator.n_seen > 0


def test_a_plain_operator_is_adapted_once_and_may_be_changed_between_runs(monkeypatch):
    adapted = []
    monkeypatch.setattr("ppskit.variation._calls._adapted_operators", {})
    monkeypatch.setattr("ppskit.variation._calls.adapt", lambda *both: adapted.append(both[0]) or adapt(*both))
    changed = PlainInformed()
    changed.is_informed = False
    solve(v.Split((changed,)))
    assert "n_seen" not in vars(changed)
    changed.is_informed = True
    changed.n_parents = 3
    new = PlainInformed()
    new.n_parents = 3
    assert solve(v.Split((changed,))) == solve(v.Split((new,)))
    assert changed.n_seen == new.n_seen
    assert sum(each is changed for each in adapted) == 1


def test_alternatives_are_compiled_unless_a_wrapper_only_hands_them_on():
    mix = v.Mix((v.DE(), v.SBX()), (1, 3))

    class OwnMix(Midpoint):
        def alternatives(self):
            return mix.alternatives()

    class Wrapper(Midpoint):
        def __getattr__(self, name):
            return getattr(mix, name)

    assert mix.alternatives() == [(0.25, v.DE()), (0.75, v.SBX())]
    assert v.compiled_plan(OwnMix(), None, 3).shares.tolist() == [0.25, 0.75]
    assert v.compiled_plan(Wrapper(), None, 3) is None


@pytest.mark.parametrize("cls", [v.Mix, v.AdaptiveMix, v.Split, v.ByKind, v.ByRelation])
def test_a_subclass_may_keep_the_state_in_a_dict_with_more_keys(cls):
    class Counting(cls):
        is_informed = True

        def start(self, context):
            return {**super().start(context), "batches": 0}

        def breed(self, state, mating, context):
            children, after = super().breed(state, mating, context)
            counts.append(state["batches"])
            return children, {**after, "batches": state["batches"] + 1}

    counts = []
    solve(Counting())
    assert counts == list(range(7))


@pytest.mark.parametrize(
    ("operator", "expected"),
    [
        (v.DE(), False),
        (v.Mix(), False),
        (Midpoint(), False),
        (type("Whole", (v.InformedVariation,), {"kinds": ("point",)})(), False),
        (v.EliteDE(), True),  # The default operators of unordered variables learn beside it.
        (v.AdaptiveMix(), True),
        (PlainInformed(), True),
    ],
)
def test_a_breeder_says_whether_it_learns(operator, expected):
    assert v.Breeder(operator, v.NO_MUTATION).learns is expected


@pytest.mark.parametrize(
    ("cls", "alias", "name", "stored_name"),
    [
        (v.Reproduction, v.Brood, "reproduction", "brood"),
        (v.CurrentToRandDE, v.WanderingDE, "current-to-rand-de", "wandering-de"),
    ],
)
def test_a_renamed_operator_keeps_its_name_in_descriptions(cls, alias, name, stored_name):
    assert alias is cls
    for each in (name, stored_name):
        operator = ppskit.get_algorithm("nsga2-cdp", {"engine.variation": each}).engine.variation
        assert (type(operator), describe(operator)["type"]) == (cls, stored_name)


@pytest.mark.parametrize("choices", [[(1.0, None)], [(0.5, v.NO_MUTATION), (0.5, None)]])
def test_a_plan_without_a_variation_copies_the_first_parents(choices, make_context):
    problem = problem_of(None)
    table = np.random.default_rng(1).uniform(problem.lower, problem.upper, (20, problem.n_variables))
    context = make_context(ppskit.Population(table, np.zeros((20, 2))), problem=problem)
    parents = np.arange(20)[::-1, None].copy()
    children = v.Plan.of(choices, None, problem.n_variables).run(table, parents, context)
    assert np.array_equal(children, table[::-1])
