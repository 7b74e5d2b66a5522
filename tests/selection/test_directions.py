"""NSGA-III's survival against its description."""

import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppskit import Population, Rule
from ppskit.selection import associate, direction_survivors, hyperplane_scale, niching, ranks, reference_directions
from ppskit.testing import populations, rules

GENERATORS = st.integers(0, 999).map(np.random.default_rng)


@pytest.mark.parametrize(("m", "size"), [(3, 91), (5, 210), (8, 156), (10, 275), (15, 135)])
def test_the_papers_numbers_of_directions(m, size):
    assert len(reference_directions(size, m)) == len(reference_directions(size + 1, m)) == size


@given(st.integers(1, 300), st.integers(1, 20))
def test_directions_differ_lie_on_the_simplex_and_reach_its_interior(size, m):
    directions = reference_directions(size, m)
    assert 1 <= len(np.unique(directions, axis=0)) == len(directions) <= size
    assert np.allclose(directions.sum(axis=1), 1)
    outer = (directions == 0).any(axis=1).sum()
    assert outer < len(directions) or size - outer < m


@given(GENERATORS, st.integers(2, 20))
def test_a_point_goes_to_the_nearest_line(random, m):
    points, directions = random.random((15, m)), reference_directions(60, m)
    across = np.array([[np.linalg.norm(p - p @ w / (w @ w) * w) for w in directions] for p in points])
    niches, distances = associate(points, directions)
    assert niches.tolist() == across.argmin(axis=1).tolist()
    assert np.allclose(distances, across.min(axis=1))


@given(GENERATORS, st.integers(1, 20), st.integers(0, 10))
def test_each_pick_of_the_niching_is_one_that_the_paper_allows(random, count, n_taken):
    niches, distances, taken = random.integers(6, size=20), random.random(20), random.integers(8, size=n_taken)
    members, left = np.bincount(taken, minlength=8), set(range(20))
    for row in niching(niches, distances, taken, count, random):
        assert members[niches[row]] == min(members[niches[i]] for i in left)
        assert members[niches[row]] or distances[row] == min(distances[i] for i in left if niches[i] == niches[row])
        members[niches[row]] += 1
        left.remove(row)
    assert len(left) == 20 - count


@given(GENERATORS, st.integers(2, 20))
def test_the_scale_is_that_of_a_plane_whatever_the_units(random, m):
    ideal, intercepts = random.normal(size=m), 10 ** random.uniform(-4, 4, m)
    front = ideal + intercepts * np.vstack([random.dirichlet(np.ones(m), 9), np.eye(m)])
    found = hyperplane_scale(np.vstack([front, front + intercepts]), front)
    assert np.allclose(found[0], ideal)
    assert np.allclose(found[1] / intercepts, 1)


@given(st.sampled_from([1, 2, 3, 10]).flatmap(lambda m: populations(n_objectives=m)), rules(), st.booleans(), st.data())
def test_whole_fronts_survive_first_under_any_rule(population, rule, as_objective, data):
    rule, size = attrs.evolve(rule, violation_as_objective=as_objective), data.draw(st.integers(1, len(population)))
    rank, anchors = ranks(population, rule, np.random.default_rng(1)), population[:0]
    for _ in range(2):
        with np.errstate(invalid="raise", over="raise", divide="raise"):
            rows, anchors = direction_survivors(population, rule, size, anchors, np.random.default_rng(1))
        assert len(set(rows)) == size
        assert rank[rows].tolist() == sorted(rank)[:size]


@pytest.mark.parametrize("m", [2, 3, 8, 20])
def test_the_points_on_the_directions_win(m):
    random, directions = np.random.default_rng(1), reference_directions(80, m)
    F = np.vstack([directions, random.dirichlet(np.ones(m), 80)]) * 3.0 ** np.arange(m)
    population = Population(F, F)
    rows, _ = direction_survivors(population, Rule(), len(directions), population[:0], random)
    assert sorted(rows) == list(range(len(directions)))


def test_anchors_that_a_tighter_rule_rejects_are_forgotten():
    F = np.array([[0, 1], [1, 0], [5, 6], [6, 5], [5.5, 5.5]])
    population, random = Population(F, F, [[1], [1], [0], [0], [0]]), np.random.default_rng(1)
    _, pushed = direction_survivors(population, Rule(epsilon=math.inf), 2, population[:0], random)
    assert not direction_survivors(population[2:], Rule(epsilon=math.inf), 2, pushed, random)[1].feasible.any()
    assert direction_survivors(population[2:], Rule(), 2, pushed, random)[1].feasible.all()
