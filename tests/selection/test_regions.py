"""C-TAEA's two selections against their descriptions."""

import itertools
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ppskit import Population, Rule
from ppskit.selection import (
    convergence_survivors,
    diversity_survivors,
    nearest_directions,
    reference_directions,
    scaled,
)
from ppskit.testing import populations, rules

RANDOM = np.random.default_rng(0)


@st.composite
def cases(draw):
    """Candidates with copies among them, a size, and its weights."""
    random, size, m = (
        np.random.default_rng(draw(st.integers(0, 9999))),
        draw(st.integers(4, 14)),
        draw(st.integers(2, 3)),
    )
    F = random.dirichlet(np.ones(m), 2 * size) + draw(st.sampled_from([0, 0.2, 2])) * random.random((2 * size, 1))
    G = random.random((2 * size, 1)) - draw(st.sampled_from([1, 0.7, 0.3, 0]))
    rows = random.integers(2 * size, size=2 * size) if draw(st.booleans()) else np.arange(2 * size)
    return Population(F, F, G)[rows], size, np.maximum(reference_directions(size, m), 1e-6)


def unbeaten(F, rows):
    return [i for i in rows if not any((F[j] <= F[i]).all() and (F[j] < F[i]).any() for j in rows)]


def whole_fronts(F, rows, size):
    fronts = []
    while sum(map(len, fronts)) < size:
        fronts.append(unbeaten(F, rows))
        rows = [i for i in rows if i not in fronts[-1]]
    return fronts


def tchebycheff(F, rows, weights):
    return ((F[rows] - F[rows].min(axis=0)) / weights[nearest_directions(F[rows], weights)]).max(axis=1)


def plain_convergence(population, size, weights):
    F, feasible, rest = population.F, np.flatnonzero(population.feasible), np.flatnonzero(~population.feasible)
    if len(feasible) < size:
        values = np.column_stack([population.violation[rest], tchebycheff(F, rest, weights)])
        fronts = whole_fronts(values, range(len(rest)), size - len(feasible))
        return [*feasible, *(rest[i] for front in fronts for i in sorted(front, key=lambda i: values[i, 0]))][:size]
    kept = sorted(itertools.chain(*whole_fronts(F, feasible, size)))
    while len(kept) > size:
        regions = nearest_directions(scaled(F[kept]), weights)
        crowd = np.array(kept)[regions == np.bincount(regions).argmax()]
        distances = np.square(F[crowd, None] - F[crowd]).sum(axis=2)
        distances[distances == 0] = math.inf
        closest = crowd[distances.min(axis=1) == distances.min()]
        kept.remove(closest[tchebycheff(F, closest, weights).argmax()])
    return kept


def plain_diversity(F, others, size, weights):
    regions, held, chosen = nearest_directions(F, weights), nearest_directions(others, weights).tolist(), []
    for turn, region in itertools.product(range(1, 3 * size), range(len(weights))):
        for _ in range(turn - held.count(region)):
            if best := unbeaten(F, [i for i in np.flatnonzero(regions == region) if i not in chosen]):
                chosen.append(best[tchebycheff(F, best, weights).argmin()])
        if len(chosen) >= size:
            break
    return chosen[:size]


@given(cases())
def test_a_region_is_the_direction_at_the_smallest_angle(case):
    population, _, weights = case
    cosines = population.F @ weights.T / np.linalg.norm(weights, axis=1)
    assert nearest_directions(population.F, weights).tolist() == cosines.argmax(axis=1).tolist()


@given(cases())
def test_the_convergence_archive(case):
    assert convergence_survivors(case[0], Rule(), case[1], RANDOM).tolist() == plain_convergence(*case)


@given(cases())
def test_the_diversity_archive(case):
    population, size, weights = case
    found = diversity_survivors(population, Rule(epsilon=math.inf), size, population[::2], RANDOM)
    assert found.tolist() == plain_diversity(population.F, population.F[::2], size, weights)


@given(st.sampled_from([1, 2, 6]).flatmap(lambda m: populations(n_objectives=m)), rules(), st.data())
def test_failures_survive_only_if_places_remain(population, rule, data):
    size = data.draw(st.integers(1, len(population)))
    with np.errstate(invalid="raise", over="raise"):
        first = convergence_survivors(population, rule, size, RANDOM)
        second = diversity_survivors(population, rule, size, population[first], RANDOM)
    for rows in (first, second):
        assert len(set(rows)) == len(rows) == size
        assert (~population.failed[rows]).sum() == min(size, (~population.failed).sum())
