import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ppskit import Population, Rule
from ppskit.compiled import squared_distances
from ppskit.selection import best_by_crowding, crowded_order, lexicographic_order, nearest_rows, non_dominated, ranks


@st.composite
def objectives(draw):
    random = np.random.default_rng(draw(st.integers(0, 10_000)))
    F = random.integers(draw(st.integers(1, 30)), size=(draw(st.integers(0, 80)), draw(st.integers(1, 5))))
    F[:, -1] -= draw(st.booleans()) * F[:, :-1].sum(axis=1)  # a trade-off, so that fronts are large
    return F.astype(float)


@given(objectives())
def test_the_order_is_numpys(F):
    assert lexicographic_order(F).tolist() == np.lexsort(F.T[::-1]).tolist()


@given(objectives())
def test_non_dominated_rows_by_the_definition(F):
    def is_covered(i):
        return any((F[j] <= F[i]).all() and ((F[j] < F[i]).any() or j < i) for j in range(len(F)))

    assert sorted(non_dominated(F)) == [i for i in range(len(F)) if not is_covered(i)]


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_infinite_rows_are_dominated(m):
    assert non_dominated(np.array([[np.inf] * m, [1e300] * m])).tolist() == [1]


def awkward_columns(random, count):
    extremes = random.choice([-np.inf, -1.7e308, -0.0, 0.0, 5e-324, 1e-323, 1.7e308, np.inf], count)
    ladder, ties = 2.0 ** -random.integers(1000, size=count), random.integers(3, size=count)
    return [extremes, ladder, ties, np.ones(count), np.where(ties, extremes, random.normal(size=count))]


@pytest.mark.parametrize("count", [0, 1, 11, 12, 700])
def test_long_tables_of_awkward_numbers_are_sorted_as_numpy_does(count):
    for keys in itertools.permutations(awkward_columns(np.random.default_rng(count), count), 3):
        assert lexicographic_order(np.array(keys).T).tolist() == np.lexsort(keys[::-1]).tolist()


@pytest.mark.parametrize("m", range(1, 7))
def test_sorting_into_fronts_agrees_with_comparing_all_pairs(m):
    random = np.random.default_rng(m)
    F, G, groups = (
        random.integers(6, size=(150, m)),
        random.integers(-6, 3, size=(150, 1)),
        random.integers(2, size=150),
    )
    population = Population(F, F, G)
    by_pairs = ranks(population, Rule(skip_probability=1e-300), random, groups)
    assert ranks(population, Rule(), random, groups).tolist() == by_pairs.tolist()


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 30])
def test_distances_fill_their_array_and_no_more(count):
    columns, point, room = np.arange(99.0).reshape(3, 33), np.array([1.0, 5.0, 2.0]), np.full(40, -1.0)
    squared_distances(columns, 3, point, room[:count])
    assert room.tolist() == [*np.square(columns.T - point).sum(axis=1)[3 : 3 + count], *[-1] * (40 - count)]


def test_a_large_set_has_the_front_that_a_sweep_finds():
    F = np.random.default_rng(1).integers(12, size=(9000, 5)).astype(float)
    F[:, -1] -= F[:, :-1].sum(axis=1)
    with_a_failure = np.vstack([F, [np.inf] * 5])  # which only the sweep takes
    assert non_dominated(F).tolist() == non_dominated(with_a_failure).tolist()


def test_of_many_centres_the_first_of_the_nearest_is_found():
    points, centres = np.split(np.random.default_rng(1).integers(20, size=(6000, 3)).astype(float), 2)
    distances = np.square(points[:200, None] - centres).sum(axis=2)
    assert nearest_rows(points, centres)[:200].tolist() == distances.argmin(axis=1).tolist()


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 5])
@pytest.mark.parametrize("rule", [Rule(), Rule(epsilon=1.0, violation_as_objective=True), Rule(skip_probability=0.3)])
def test_the_best_by_crowding_are_the_start_of_the_crowded_order(n_objectives, rule):
    random = np.random.default_rng(n_objectives)
    F = random.integers(9, size=(120, n_objectives))  # so that there are ties and copies
    population = Population(F, F, random.integers(-4, 3, size=(120, 1)))
    for groups in (None, random.integers(3, size=120)):
        rank = ranks(population, rule, np.random.default_rng(0), groups)
        order, crowding = crowded_order(rule.objectives(population), rank)
        rows, their_crowding = best_by_crowding(population, rule, np.random.default_rng(0), 50, groups)
        assert rows.tolist() == order[:50].tolist()
        assert their_crowding.tolist() == crowding[rows].tolist()
