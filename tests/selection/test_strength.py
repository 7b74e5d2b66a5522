"""Strength fitness and truncation against their definitions."""

import math

import attrs
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ppskit import Population, Rule
from ppskit.selection import neighbour_distances, raw_fitness, strength_survivors, truncate
from ppskit.testing import populations, rules

RANDOM = np.random.default_rng(0)


@st.composite
def clouds(draw):
    """Points, often on a grid, so that they have copies and equal distances."""
    shape, random = (
        (draw(st.integers(2, 30)), draw(st.integers(1, 4))),
        np.random.default_rng(draw(st.integers(0, 999))),
    )
    return (
        (3 * random.random(shape)).round(draw(st.sampled_from([0, 1, 9])))
        * draw(st.sampled_from([1, 2**-90, 2**90]))
        * 1.0
    )


def sorted_squares(points, i, among):
    return sorted(sum((a - b) * (a - b) for a, b in zip(points[i], points[j], strict=True)) for j in among if j != i)


def plain_truncation(points, size):
    left = list(range(len(points)))
    while len(left) > size:
        left.remove(min(left, key=lambda i: sorted_squares(points, i, left)))
    return left


def plain_keep(beats, points, m, size):
    everyone = range(len(points))
    sigma = [math.sqrt([0, *sorted_squares(points, i, everyone)][: math.isqrt(len(points)) + 1][-1]) for i in everyone]
    raw = [sum(beats[j].sum() for j in everyone if beats[j, i]) for i in everyone]
    rows = [i for i in everyone if raw[i] == 0]
    rows = [rows[i] for i in plain_truncation(points[rows, :m], size)] if len(rows) > size else everyone
    return sorted(rows, key=lambda i: raw[i] + 1 / (sigma[i] + 2))[:size]


def dominance(F):
    return (F[:, None] <= F).all(axis=2) & (F[:, None] < F).any(axis=2)


def strict(F, violation):
    return (violation[:, None] < violation) | ((violation[:, None] == violation) & dominance(F))


@given(clouds(), st.integers(1, 30))
def test_truncation_drops_the_lexicographically_nearest(points, size):
    assert truncate(points, size).tolist() == plain_truncation(points, size)


@given(clouds(), st.integers(1, 30))
def test_the_kth_distance(points, k):
    everyone = range(len(points))
    expected = [math.sqrt(sorted_squares(points, i, everyone)[:k][-1]) for i in everyone]
    assert neighbour_distances(points, np.arange(len(points)), k).tolist() == expected


@given(populations(), rules(), st.booleans())
def test_raw_fitness_follows_any_rule(population, rule, as_objective):
    rule = attrs.evolve(rule, violation_as_objective=as_objective)
    beats = rule.dominance(population, np.random.default_rng(1))
    assert raw_fitness(population, rule, np.random.default_rng(1)).tolist() == (beats.sum(axis=1) @ beats).tolist()


@given(populations(failures=False, max_size=30), st.integers(1, 30), st.booleans())
def test_strict_and_free_survival(population, size, is_free):
    F, rule = population.F, Rule(epsilon=math.inf if is_free else 0)
    expected = plain_keep(dominance(F) if is_free else strict(F, population.violation), F, F.shape[1], size)
    assert strength_survivors(population, rule, size, RANDOM).tolist() == expected


@given(populations(failures=False, max_size=30), st.integers(1, 30), st.floats(0, 1))
def test_epsilon_selection(population, size, quantile):
    F, violation, m = population.F, population.violation, population.F.shape[1]
    rule = Rule(epsilon=np.quantile(violation, quantile), violation_as_objective=True)
    within, rest = np.flatnonzero(violation <= rule.epsilon), np.flatnonzero(violation > rule.epsilon)
    augmented = np.column_stack([F, violation])[within]
    expected = within[plain_keep(dominance(augmented), augmented, m, size)].tolist()
    if len(expected) < size and len(rest):
        expected += rest[plain_keep(strict(F[rest], violation[rest]), F[rest], m, size - len(expected))].tolist()
    assert strength_survivors(population, rule, size, RANDOM).tolist() == expected


@given(populations(), rules(), st.booleans(), st.integers(1, 20))
def test_failures_survive_only_if_places_remain(population, rule, as_objective, size):
    rows = strength_survivors(population, attrs.evolve(rule, violation_as_objective=as_objective), size, RANDOM)
    assert len(set(rows)) == len(rows) == min(size, len(population))
    assert (~population.failed[rows]).sum() == min(size, (~population.failed).sum())


def test_within_epsilon_a_ladder_survives():
    ladder = Population(X=np.zeros((4, 1)), F=[[3], [2], [1], [2.5]], G=[[0], [0.1], [0.2], [0.2]])
    assert set(strength_survivors(ladder, Rule(epsilon=1, violation_as_objective=True), 3, RANDOM)) == {0, 1, 2}
    assert set(strength_survivors(ladder, Rule(epsilon=1), 3, RANDOM)) == {1, 2, 3}
