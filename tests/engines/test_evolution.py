"""Mating and survival as separate parts."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppskit
from ppskit import Population, Rule, matings, survivals
from ppskit.engines import NSGA2, NSGA3, Evolution, Strength
from ppskit.parts import Survivors
from ppskit.variation import DE, SBX
from tests.protocols.support import assert_all_ways_agree, on
from tests.running.support import bits, solve

levels = st.sampled_from([0.0, 0.5, 1.0])
points = st.tuples(levels, levels, st.sampled_from([0.0, 0.0, 0.25, 1.0, math.inf]))


def run(engine):
    return solve(ppskit.get_problem("tnk"), ppskit.get_algorithm(on("nsga2"), {"engine": engine}), evaluations=100)


@pytest.mark.parametrize(
    ("composed", "named"),
    [
        (Evolution(8), NSGA2(8)),
        (Evolution(8, matings.RuleTournament(), survivals.ByDirections(), SBX(index=30)), NSGA3(8)),
        (Evolution(8, matings.EachMember(), survivals.ByStrength(), DE()), Strength(8, DE(), mating="each")),
    ],
    ids=["nsga2", "nsga3", "strength"],
)
def test_a_named_backbone_is_a_pair_of_parts(composed, named):
    assert bits(run(composed)) == bits(run(named))


@given(
    st.lists(points, min_size=3, max_size=3),
    st.lists(st.tuples(points, st.integers(0, 2)), min_size=1, max_size=6),
    st.sampled_from([0.0, 0.25, math.inf]),
    st.sampled_from(["dominance", "sum"]),
)
def test_one_to_one_lets_each_child_in_turn_challenge_its_base(make_context, members, children, epsilon, objectives):
    def wins(child, holder):
        ours, theirs = (math.inf if each[2] == math.inf else min(max(each[2], epsilon), 9) for each in (child, holder))
        if ours != theirs:
            return ours < theirs
        if objectives == "sum":
            return child[0] + child[1] < holder[0] + holder[1]
        return child[0] <= holder[0] and child[1] <= holder[1] and child[:2] != holder[:2]

    everyone = [child for child, _ in children] + members
    expected = list(range(len(children), len(everyone)))
    for row, (child, base) in enumerate(children):
        if wins(child, everyone[expected[base]]):
            expected[base] = row

    table = np.array(everyone)
    candidates = Population(np.arange(len(table))[:, None], table[:, :2], table[:, 2:])
    state = Survivors(candidates[len(children) :], last_parents=np.array([[base] for _, base in children]))
    after = survivals.OneToOne(objectives).select(state, Rule(epsilon=epsilon), make_context(candidates), candidates)
    assert after.members.X[:, 0].tolist() == expected


@pytest.mark.parametrize("mates", ["random", "tournament"])
def test_each_member_is_a_base_once(make_context, mates):
    members = Population(np.arange(9)[:, None], np.zeros((9, 1)))
    parents = matings.EachMember(mates).select(Survivors(members), Rule(), make_context(members), 9, 3)
    assert sorted(parents[:, 0]) == list(range(9))


def test_differential_evolution_resumes_between_ask_and_tell(tmp_path):
    engine = Evolution(8, matings.EachMember(), survivals.OneToOne(), DE())
    assert_all_ways_agree(ppskit.get_algorithm(on("nsga2"), {"engine": engine}), tmp_path)


class Beyond(ppskit.ParentSelection):
    def select(self, survivors, rule, context, count, n_parents):
        return np.full((count, n_parents), len(survivors.members))


class Bare(ppskit.Survival):
    def select(self, survivors, rule, context, candidates):
        return candidates


@pytest.mark.parametrize(
    ("engine", "message"),
    [(Evolution(8, Beyond()), "Beyond.select must return rows from 0 to 7"), (Evolution(8, survival=Bare()), "Bare")],
)
def test_a_wrong_answer_is_named(engine, message):
    with pytest.raises(ppskit.InputError, match=message):
        run(engine)


def test_a_subclass_of_a_backbone_may_still_keep_its_state_in_a_dict():
    class Copying(NSGA2):
        def survive(self, state, rule, context, candidates):
            after = super().survive({"members": state["members"]}, rule, context, candidates)
            return {"members": after["members"], "crowding": after["crowding"], "age": state.get("age", 0) + 1}

    assert bits(run(Copying(8))) == bits(run(NSGA2(8)))
