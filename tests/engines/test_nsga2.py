import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from ppskit import Population, Rule
from ppskit.engines import NSGA2
from ppskit.matings._crowded import tournament
from ppskit.selection import crowded_order, ranks

epsilons = st.sampled_from([0.0, 0.25, 0.375, 1.0, math.inf])


@st.composite
def populations(draw, min_size=1):
    point = st.lists(st.integers(0, 3), min_size=(m := draw(st.integers(1, 4))), max_size=m)
    member = st.tuples(point, st.sampled_from([0, 0, 0.25, 0.5, 1])) | st.just(([math.inf] * m, math.inf))
    F, phi = zip(*draw(st.lists(member, min_size=min_size, max_size=20)), strict=True)
    return Population(np.arange(len(F))[:, None], F, np.array(phi)[:, None])


def beats(population, a, b, epsilon):
    """Algorithm 2, with Pareto dominance in place of the Tchebycheff function."""
    phi, F = population.violation, population.F
    if math.inf not in (phi[a], phi[b]) and ((phi[a] <= epsilon and phi[b] <= epsilon) or phi[a] == phi[b]):
        return bool((F[a] <= F[b]).all() and (F[a] < F[b]).any())
    return bool(phi[a] < phi[b])


def peeled(population, epsilon):
    rank, left, front = {}, set(range(len(population))), 0
    while left:
        unbeaten = {b for b in left if not any(beats(population, a, b, epsilon) for a in left)}
        rank |= dict.fromkeys(unbeaten, front)
        left, front = left - unbeaten, front + 1
    return [rank[i] for i in range(len(population))]


def as_verdict_function(epsilon):
    def verdict(population, first, second):
        level = np.maximum(population.violation, min(epsilon, 1e9))
        return np.sign(level[first] - level[second])

    return Rule(verdict=verdict)


@given(populations(), epsilons)
def test_dominance_under_a_rule_is_algorithm_2_and_a_strict_order(population, epsilon):
    matrix, rows = Rule(epsilon=epsilon).dominance(population, np.random.default_rng(0)), range(len(population))
    assert matrix.tolist() == [[beats(population, a, b, epsilon) for b in rows] for a in rows]
    assert not (matrix & matrix.T).any()
    assert matrix[matrix @ matrix].all()


@pytest.mark.parametrize("rule_for", [lambda epsilon: Rule(epsilon=epsilon), as_verdict_function])
@given(population=populations(), epsilon=epsilons)
def test_both_sorts_peel_the_fronts_of_algorithm_2(rule_for, population, epsilon):
    assert ranks(population, rule_for(epsilon), np.random.default_rng(0)).tolist() == peeled(population, epsilon)


@pytest.mark.parametrize("m", [2, 3, 5])
@pytest.mark.parametrize("decimals", [1, 9])
def test_sorting_agrees_with_pymoo(m, decimals):
    random = np.random.default_rng(m)
    F = random.random((400, m)).round(decimals)
    expected = NonDominatedSorting().do(F, return_rank=True)[1]
    assert ranks(Population(F, F), Rule(), random).tolist() == expected.tolist()


@pytest.mark.parametrize("m", [2, 3])
def test_crowding_agrees_with_pymoo(m):
    random = np.random.default_rng(m)
    F = random.random((200, m))
    rank = ranks(Population(F, F), Rule(), random)
    crowding = crowded_order(F, rank)[1]
    for front in range(4):
        assert crowding[rank == front] / m == pytest.approx(calc_crowding_distance(F[rank == front]))


def test_a_cycle_of_verdicts_still_ranks_everyone():
    rule = Rule(verdict=lambda population, first, second: np.where((second - first) % 3 == 1, -1, 1))
    three = Population(np.zeros((3, 1)), np.zeros((3, 2)))
    assert ranks(three, rule, np.random.default_rng(0)).tolist() == [0, 0, 0]


@given(populations(min_size=2), epsilons)
def test_nobody_survives_at_the_cost_of_one_who_beats_them(make_context, population, epsilon):
    half = len(population) // 2
    context = make_context(population[:half])
    engine = NSGA2()
    state = engine.tell(engine.start(context), Rule(epsilon=epsilon), context, population[half:])

    survivors = set(engine.population(state).X[:, 0].astype(int))
    assert len(survivors) == half
    assert not any(beats(population, a, b, epsilon) for a in set(range(len(population))) - survivors for b in survivors)


def test_of_one_front_the_ends_and_the_least_crowded_survive(make_context):
    x = np.array([0.1, 0.5, 0.9, 0.0, 1.0, 0.11])[:, None]
    population, engine = Population(x, np.hstack([x, 1 - x])), NSGA2()
    context = make_context(population[:3])
    state = engine.tell(engine.start(context), Rule(), context, population[3:])
    assert sorted(engine.population(state).X[:, 0]) == [0.0, 0.5, 1.0]


@given(populations(min_size=2), epsilons, st.sampled_from([(0.0, 1.0), (1.0, 0.0)]))
def test_a_duel_goes_to_the_rule_then_to_dominance_then_to_crowding(population, epsilon, crowding):
    state = {"members": population[:2], "crowding": np.array(crowding)}
    winner = next((a for a in (0, 1) if beats(population, a, 1 - a, epsilon)), np.argmax(crowding))
    assert set(
        tournament(state["members"], state["crowding"], Rule(epsilon=epsilon), 6, 2, np.random.default_rng(0))
    ) == {winner}
