import itertools

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ppskit
from ppskit import Population
from ppskit.archives import Crowding, NoArchive, Spread


def points(F, G=None):
    return Population(np.zeros((len(F), 1)), F, G)


def archived(archive, generations, make_context):
    state = archive.start(make_context(generations[0])) if hasattr(archive, "start") else None
    for population in generations:
        context = make_context(population)
        state = archive.add(state, context)
    return archive.front(state, context)


def near_a_simplex(random, size, m):
    F = random.dirichlet(np.ones(m), size) * random.uniform(1, 1.2, (size, 1))
    return points(F.round(random.choice([1, 9])), random.uniform(-1, 1, (size, 1)))


@pytest.mark.parametrize("kind", [Crowding, Spread])
@given(seed=st.integers(0, 9999), size=st.integers(1, 12), m=st.integers(1, 4))
def test_an_archive_is_feasible_non_dominated_and_within_its_size(make_context, kind, seed, size, m):
    random = np.random.default_rng(seed)
    generations = [near_a_simplex(random, 30, m) for _ in range(6)]
    front = archived(kind(size), generations, make_context)

    seen = Population.join(*generations)
    assert 1 <= len(front) <= size
    assert front.feasible.all()
    assert moocore.is_nondominated(np.column_stack([front.F, np.zeros(len(front))])).all()
    assert size < 2 * m or (front.F.min(axis=0) == seen.F[seen.feasible].min(axis=0)).all()


@pytest.mark.parametrize("kind", [Crowding, Spread])
@pytest.mark.parametrize("offered", [9, 10, 11])
def test_an_archive_fills_exactly_to_its_size(make_context, kind, offered):
    x = np.linspace(0, 1, offered)
    assert len(archived(kind(10), [points(np.column_stack([x, 1 - x]))], make_context)) == min(offered, 10)


@given(seed=st.integers(0, 9999), size=st.integers(8, 25), m=st.integers(2, 4))
def test_crowding_drops_the_most_crowded_one_at_a_time(make_context, seed, size, m):
    F = np.random.default_rng(seed).dirichlet(np.ones(m), 30)
    left, span = F, np.ptp(F, axis=0)
    while len(left) > size:
        crowding = np.zeros(len(left))
        for i in range(m):
            order = np.argsort(left[:, i])
            crowding[order[1:-1]] += (left[order[2:], i] - left[order[:-2], i]) / span[i]
            crowding[order[[0, -1]]] = np.inf
        left = np.delete(left, crowding.argmin(), axis=0)
    assert sorted(archived(Crowding(size), [points(F)], make_context).F.tolist()) == sorted(left.tolist())


def test_no_archive_forgets(make_context):
    generations = [points([[0, 0]], [[0]]), points([[1, 2], [2, 3], [0, 1]], [[0], [0], [1]])]
    assert archived(NoArchive(), generations, make_context).F.tolist() == [[1, 2]]
    assert archived(Crowding(), generations, make_context).F.tolist() == [[0, 0]]


def test_spread_evens_out_a_crowded_front_whatever_its_scale(make_context):
    t = np.random.default_rng(0).random((20, 300)) ** 3
    front = archived(Spread(40), [points(np.column_stack([each, 1000 * (1 - each)])) for each in t], make_context)
    gaps = np.diff(np.sort(front.F[:, 0]))
    assert len(front) == 40
    assert gaps.max() < 1.35 * gaps.mean()


def test_spread_keeps_the_steep_ends_of_a_convex_front(make_context):
    x = np.geomspace(1e-3, 1e3, 2000)
    front = archived(Spread(20), [points(np.column_stack([x, 1 / x]))], make_context)
    assert len(front) == 20
    assert front.F.max(axis=0) == pytest.approx([1e3, 1e3])


@pytest.mark.filterwarnings("ignore:Stopped by Ctrl-C")
@pytest.mark.parametrize("recipe", ["pps-nsga2", "auto"])
def test_a_result_taken_within_a_generation_has_at_most_n_solutions(recipe):
    def stopped_late(x):
        if next(calls) == 115:
            raise KeyboardInterrupt
        return x[0], -x[0]

    calls, problem = itertools.count(), ppskit.Problem(stopped_late, lower=0, upper=[1, 1], n_objectives=2)
    algorithm = ppskit.get_algorithm(recipe, {"engine.population_size": 20})
    result = ppskit.minimize(problem, algorithm, evaluations=200, seed=1)
    assert (result.evaluations, len(result.F)) == (115, 20)


def test_by_length_the_steps_along_a_front_are_equal_and_a_gap_counts_as_one(make_context):
    angles = np.concatenate([np.linspace(0, 0.5, 2000), np.linspace(1.07, np.pi / 2, 200)])
    arcs = points(np.column_stack([np.cos(angles), np.sin(angles)]))
    F = archived(Spread(200, by_length=True), [arcs], make_context).F
    steps = np.sort(np.diff(np.sort(np.arctan2(F[:, 1], F[:, 0]))))[:-1]
    assert (F[:, 0] > F[:, 1]).sum() == pytest.approx(100, abs=1)
    assert np.median(steps) == pytest.approx(1 / 198, rel=0.02)
