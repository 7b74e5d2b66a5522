import attrs
import numpy as np
import pytest
from hypothesis import given, settings

import ppskit
from ppskit import Rule, testing
from ppskit.variation import DE, Breeder, InformedVariation, Mating, Mix, PolynomialMutation
from tests.protocols.support import assert_all_ways_agree, contexts_of, each_engine, example, on
from tests.running.support import is_usable, solve

SuccessHistoryDE = example("extending_operator")["SuccessHistoryDE"]


@attrs.define
class Diarist(InformedVariation):
    """Breeds random points, and notes their fate."""

    notes: list = attrs.field(factory=list, init=False)

    def breed(self, state, mating, context):
        children = context.random.random((len(mating), 3))
        return children, children

    def learn(self, state, children, survived, context):
        self.notes.append((context.generation, state, children.X, survived))


@each_engine
def test_success_history_de_solves_a_problem_on_every_engine(engine):
    result = solve(ppskit.get_problem("tnk"), on(engine, SuccessHistoryDE(), pull="cdp"), evaluations=400)
    assert is_usable(result, ppskit.get_problem("tnk"))
    assert np.median(np.linalg.norm(result.F, axis=1)) < 1.15


@each_engine
def test_an_operator_keeps_its_state_through_checkpoints_even_in_a_mix(engine, tmp_path):
    mix = Mix((DE(), Mix((SuccessHistoryDE(), SuccessHistoryDE()))))
    assert_all_ways_agree(on(engine, mix), tmp_path, evaluations=24 if engine == "moead" else 45)


@each_engine
@pytest.mark.parametrize("is_mixed", [False, True])
def test_an_operator_learns_of_its_own_children_only(engine, is_mixed):
    diarist, inner = Diarist(), {"tandem": "keeper.", "coevolution": "islands.1.engine."}.get(engine, "")
    changes = {"variation": Mix((diarist, DE())) if is_mixed else diarist, "mutation.probability": 0}
    contexts = contexts_of(on(engine, **{f"engine.{inner}{key}": value for key, value in changes.items()}))
    fates = np.concatenate([survived for *_, survived in diarist.notes])
    assert 0 < fates.mean() < 1
    for generation, bred, evaluated, survived in diarist.notes:
        assert np.array_equal(bred, evaluated)
        members = contexts[generation].populations.get("keeper", contexts[generation].population).X.tolist()
        is_member = np.array([x in members for x in bred.tolist()])
        # In MOEA/D a later child of the same generation may take a survivor's place.
        assert (is_member <= survived).all() if engine == "moead" else (is_member == survived).all()


@each_engine
def test_an_operator_may_begin_its_state_in_learn(engine):
    seen = []

    class Counter(InformedVariation):
        def breed(self, state, mating, context):
            seen.append(state)
            return mating.population.X[mating.anyone()], state

        def learn(self, state, children, survived, context):
            return (state or 0) + len(children)

    contexts_of(on(engine, Counter()), evaluations=60)
    assert seen[0] is None
    assert seen[-1] > 0


@settings(max_examples=20)
@given(testing.contexts(population=testing.populations(min_size=10)), testing.rules())
def test_mates_are_what_was_asked_for(context, rule):
    members = context.population
    bases = np.arange(len(members))
    mating = Mating(members, bases[:, None], rule, context)
    assert sorted(mating.rank) == bases.tolist()
    assert (mating.rank[mating.elite(0.3)] < 0.3 * len(members)).all()
    first = mating.anyone(bases)
    assert ((first != bases) & (mating.anyone(bases, first) != first)).all()
    near, other = mating.neighbours(2, among=2, points=bases[:, None])
    assert (abs(near - bases)[1:-1] == 1).all()
    assert (near + other == 2 * bases)[1:-1].all()


def test_the_better_of_two_leans_to_the_best(make_context):
    members = ppskit.Population(np.zeros((10, 1)), np.arange(10.0)[:, None])
    mating = Mating(members, np.zeros((2000, 1)), Rule(), make_context(members))
    assert mating.better_of_two().mean() == pytest.approx(2.85, abs=0.2)


class Halving:
    """Moves every second child, in plain Python."""

    n_parents = 1

    def vary(self, parents, context):
        return parents[:, 0] / (1 + np.arange(len(parents)) % 2)[:, None]


class InformedHalving(InformedVariation):
    def breed(self, state, mating, context):
        return Halving().vary(mating.population.X[mating.parents], context), state


@pytest.mark.parametrize("variation", [Halving(), InformedHalving()])
def test_avoiding_copies_mutates_the_copies_only(make_context, variation):
    members = ppskit.Population(np.full((10, 3), 0.5), np.zeros((10, 1)))
    breeder, context = Breeder(variation, PolynomialMutation(expected=0, avoid_copies=True)), make_context(members)
    children = breeder.breed(None, Mating(members, np.arange(10)[:, None], Rule(), context), context)[0]
    assert ((children[::2] != 0.5).sum(axis=1) == 1).all()
    assert (children[1::2] == 0.25).all()


def informed(breed):
    return type("Mine", (InformedVariation,), {"breed": staticmethod(breed)})()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"engine.variation": informed(lambda *_: np.zeros((8, 3)))}, "its children and its state"),
        ({"engine.variation": informed(lambda *_: (np.zeros(3), None))}, r"Mine.breed returned shape \(3,\)"),
        ({"engine.variation": informed(lambda _, mating, __: mating.across("x"))}, "no population 'x'"),
        ({"engine.mutation": SuccessHistoryDE()}, "can only be the `variation`"),
        ({"engine": "moead", "engine.variation": "sbx", "engine.mutation": "de"}, "a mutation takes one parent"),
        ({"engine.variation": type("Mine", (DE,), {"kernel": print})()}, "under @ppskit.compiled.kernel"),
    ],
)
def test_a_faulty_operator_is_named(changes, message):
    with pytest.raises(ppskit.InputError, match=message):
        contexts_of(ppskit.get_algorithm(on("nsga2"), changes))


def test_the_check_passes_the_manuals_operator_and_catches_a_state_that_cannot_be_saved():
    assert testing.check_variation(SuccessHistoryDE()) is None
    with pytest.raises(AssertionError, match="no checkpoint can hold"):
        testing.check_variation(informed(lambda _, mating, __: (mating.population.X[mating.anyone()], mating)))
