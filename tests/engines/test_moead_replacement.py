"""The kernels that MOEA/D really runs, against a literal transcription of Algorithms 1 and 2."""

import collections
import math
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppskit import Algorithm, Population, Problem, Rule, minimize
from ppskit.engines import MOEAD
from ppskit.engines import _moead_kernels as kernels
from ppskit.selection._scalarizing import form_and_coefficients

# Few distinct values, so that ties are common; all are exact in binary, so that x / λ equals x × (1 / λ).
objectives = st.tuples(*[st.sampled_from([0.0, 0.5, 1.0, 2.0, 1024.0])] * 2)
violations = st.sampled_from([0.0, 0.0, 0.25, 0.5, 1.0, 2.0**1000])
epsilons = st.sampled_from([0.0, 0.25, 0.375, 1.0, math.inf])
weights = st.sampled_from([(0.5, 0.5), (0.25, 0.5), (1.0, 0.125), (0.0, 1.0), (1.0, 0.0)])
solutions = st.tuples(objectives, violations)
FAILED = ((math.inf, math.inf), math.inf)
IDEAL = (0.0, 0.0)


def g_te(f, weight, ideal):
    """Eq. 7."""
    return max(1 / (weight[j] or 1e-6) * abs(f[j] - ideal[j]) for j in range(len(f)))


def push_subproblem(x, y, weight, ideal=IDEAL):
    """Algorithm 1: whether child y replaces x."""
    return g_te(y[0], weight, ideal) <= g_te(x[0], weight, ideal)


def pull_subproblem(x, y, epsilon, weight, ideal=IDEAL):
    """Algorithm 2."""
    result = False
    if y[1] <= epsilon and x[1] <= epsilon:  # noqa: SIM114 - line by line as printed
        result = g_te(y[0], weight, ideal) <= g_te(x[0], weight, ideal)
    elif y[1] == x[1]:
        result = g_te(y[0], weight, ideal) <= g_te(x[0], weight, ideal)
    elif y[1] < x[1]:
        result = True
    return result


def place(children, members, rule, lambdas, pool=None, limit=1, seed=0, ideal=IDEAL):
    """Run the kernel. Returns who is in each place afterwards: child k as -1 - k, else the member's index."""
    everyone = [*members, *children]
    labels = [[i] for i in (*range(len(members)), *range(-1, -1 - len(children), -1))]
    table = Population(labels, [each[0] for each in everyone], [[each[1]] for each in everyone]).table
    size, count = len(members), len(children)
    form, coefficients = form_and_coefficients("tchebycheff", np.array(lambdas))
    search = kernels.Subproblems(table[:size], form, coefficients, 0.0, np.array(ideal), np.ones(2), 1)
    neighbours = np.array([sorted(pool or range(size))] * size)
    mating = kernels.Pools(neighbours, np.arange(size), 1.0, limit)
    brood = kernels.Origins(np.zeros((count, 3), dtype=np.int64), np.full(count, pool is not None))
    selection, stream = (search, rule.terms, kernels.Scratch.of(size, 2)), np.array([seed], dtype=np.uint64)
    kernels.assess_members(*selection)
    kernels.place_children(table[size:], brood, np.empty(0, dtype=np.int64), mating, *selection, stream)
    return table[:size, 0].astype(int).tolist()


def replaces(y, x, epsilon, weight):
    return place([y], [x], Rule(epsilon=epsilon), [weight]) == [-1]


@given(solutions, solutions, epsilons, weights)
def test_the_kernel_is_algorithm_2(x, y, epsilon, weight):
    assert replaces(y, x, epsilon, weight) == pull_subproblem(x, y, epsilon, weight)


@given(solutions, solutions, weights)
def test_infinite_epsilon_is_algorithm_1(x, y, weight):
    assert replaces(y, x, math.inf, weight) == push_subproblem(x, y, weight)


@given(solutions, solutions, weights)
def test_zero_epsilon_is_constrained_dominance(x, y, weight):
    assert replaces(y, x, 0.0, weight) == (y[1] < x[1] or (y[1] == x[1] and push_subproblem(x, y, weight)))


@given(st.lists(solutions | st.just(FAILED), min_size=3, max_size=3), epsilons, weights)
def test_the_order_is_total_and_transitive(three, epsilon, weight):
    wins = np.array([[replaces(a, b, epsilon, weight) for b in three] for a in three])
    assert (wins | wins.T).all()
    assert wins[wins @ wins].all()


@given(objectives, solutions, epsilons, weights)
def test_a_feasible_member_never_yields_to_a_child_beyond_epsilon(f, y, epsilon, weight):
    assert y[1] <= epsilon or not replaces(y, (f, 0.0), epsilon, weight)


@given(solutions, epsilons, weights)
def test_a_tie_goes_to_the_child(x, epsilon, weight):
    assert replaces(x, x, epsilon, weight)


@pytest.mark.parametrize(
    "rule", [Rule(), Rule(epsilon=math.inf), Rule(skip_probability=1), Rule(epsilon=math.inf, penalty=math.inf)]
)
@given(x=solutions, weight=weights)
def test_a_failure_ranks_last(rule, x, weight):
    assert place([FAILED], [x], rule, [weight]) == [0]
    assert place([x], [FAILED], rule, [weight]) == [-1]


@given(st.data(), st.lists(st.tuples(solutions, weights), min_size=1, max_size=8), solutions, epsilons)
def test_a_child_replaces_at_most_nr_members_all_in_its_pool(data, subproblems, y, epsilon):
    members, lambdas = zip(*subproblems, strict=True)
    pool = data.draw(st.none() | st.lists(st.integers(0, len(members) - 1), min_size=1, unique=True))
    limit, seed = data.draw(st.integers(1, 3)), data.draw(st.integers(0, 99))
    beatable = {j for j in pool or range(len(members)) if pull_subproblem(members[j], y, epsilon, lambdas[j])}

    after = place([y], members, Rule(epsilon=epsilon), lambdas, pool, limit, seed)

    replaced = {j for j, occupant in enumerate(after) if occupant != j}
    assert replaced <= beatable
    assert len(replaced) == min(limit, len(beatable))


@given(st.lists(solutions, min_size=1, max_size=5), solutions, epsilons, weights)
def test_each_child_meets_the_ideal_point_and_the_members_that_the_earlier_ones_left(children, x, epsilon, weight):
    occupant, label, ideal = x, 0, x[0]
    for k, y in enumerate(children):
        ideal = tuple(map(min, ideal, y[0]))
        if pull_subproblem(occupant, y, epsilon, weight, ideal):
            occupant, label = y, -1 - k
    assert place(children, [x], Rule(epsilon=epsilon), [weight], ideal=x[0]) == [label]


def test_every_pair_of_beaten_members_is_as_likely_as_in_a_random_walk_of_the_pool():
    members, child = [((1.0, 1.0), 0.0)] * 4, ((0.5, 0.5), 0.0)
    outcomes = [tuple(place([child], members, Rule(), [(0.5, 0.5)] * 4, limit=2, seed=seed)) for seed in range(1200)]
    counts = collections.Counter(outcomes)
    assert len(counts) == 6
    assert all(155 < count < 245 for count in counts.values())


def test_stochastic_ranking_skips_the_violation_at_its_rate():
    feasible, better, rule = ((1.0, 1.0), 0.0), ((0.5, 0.5), 1.0), Rule(skip_probability=0.25)
    after = place([better], [feasible] * 2000, rule, [(0.5, 0.5)] * 2000, limit=2000)
    assert after.count(-1) == pytest.approx(500, abs=60)


@given(solutions, solutions, weights)
def test_a_penalty_adds_lambda_phi_to_every_objective(x, y, weight):
    px, py = (((f[0] + 4 * phi, f[1] + 4 * phi), 0.0) for f, phi in (x, y))
    assert (place([y], [x], Rule(epsilon=math.inf, penalty=4), [weight]) == [-1]) == push_subproblem(px, py, weight)


@settings(max_examples=40)
@given(st.integers(1, 5), st.sampled_from(["tchebycheff", "tchebycheff-product", "weighted-sum"]), st.integers(0, 99))
def test_screening_changes_no_replacement(m, scalarizing, seed):
    def as_verdict(population, first, second):
        return np.sign(population.violation[first] - population.violation[second])

    def solved(rule):
        engine = MOEAD(12, neighbours=5, scalarizing=scalarizing)
        handler = types.SimpleNamespace(rule=lambda state, context: (rule, state))
        return minimize(problem, Algorithm(engine, push=handler, pull=handler), evaluations=48, seed=seed).population.X

    problem = Problem(
        lambda x: (x[:m].round(1), x[-1:] - 0.8), lower=0, upper=[1] * 6, n_objectives=m, n_inequalities=1
    )
    assert (solved(Rule()) == solved(Rule(verdict=as_verdict))).all()
