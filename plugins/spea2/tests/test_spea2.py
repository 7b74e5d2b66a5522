import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ppskit
from ppskit import testing
from ppskit.variation import SBX
from ppskit_spea2 import SPEA2, AngleDominance
from ppskit_spea2._engine import density, raw_fitness
from ppskit_spea2._neighbours import nearest, scaled

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=50)
# On a coarse grid, distances tie and points repeat.
grids = st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=25).map(
    lambda rows: np.array(rows, dtype=float)
)


def distances(points):
    return np.linalg.norm(points[:, None] - points[None], axis=2)


@pytest.mark.parametrize("engine", [SPEA2(), SPEA2(variation=SBX(), neighbours=None)])
def test_the_engine_conforms(engine):
    assert testing.check_engine(engine) is None


def test_the_handler_conforms():
    assert testing.check_handler(AngleDominance()) is None


@seeded
@given(grids, st.data())
def test_nearest_agrees_with_sorting_all_distances(points, data):
    count, rows = data.draw(st.integers(1, len(points))), np.arange(len(points))[::-1]
    gaps = distances(points)[rows[:, None], nearest(points, rows, count)]
    assert gaps == pytest.approx(np.sort(distances(points)[rows])[:, :count])


@seeded
@given(testing.populations(), testing.rules())
def test_fitness_follows_its_definition(population, rule):
    beats, everyone = rule.dominance(population, np.random.default_rng(1)), range(len(population))
    assert raw_fitness(beats).tolist() == [sum(beats[j].sum() for j in everyone if beats[j, i]) for i in everyone]
    kth = np.sort(distances(scaled(population.F)))[:, math.isqrt(len(population))]
    assert density(population.F, np.array(everyone)) == pytest.approx(1 / (kth + 2))


@pytest.mark.parametrize(("evaluations", "verdicts"), [(0, [1, 0, 0]), (70, [1, 1, 0]), (80, [1, 1, 1])])
@settings(seeded, max_examples=3)
@given(data=st.data())
def test_violations_count_within_an_angle_that_widens(data, evaluations, verdicts):
    angles = np.radians([0, 4, 45, 89])
    F = np.column_stack([np.cos(angles), np.sin(angles)])
    points = ppskit.Population(X=F, F=F, G=[[2], [1], [0], [0]])
    fixed = {"population": points, "evaluations": evaluations, "budget": 100, "knowledge": {"ideal": np.zeros(2)}}
    context = data.draw(testing.contexts(**fixed))
    rule, _ = AngleDominance(angle=math.radians(5)).rule(None, context)
    assert rule.compare(points, [0, 0, 0], [1, 2, 3], context.random).tolist() == verdicts


@pytest.mark.parametrize("setting", ["engine.population_size", "engine.neighbours", "pull.angle", "pull.until"])
def test_a_setting_out_of_range_is_refused_by_name(setting):
    with pytest.raises(ppskit.InputError, match=setting.partition(".")[2]):
        ppskit.get_algorithm("pps-nsga2", {"engine": "spea2", "pull": "angle-dominance", setting: -1})


def test_it_crosses_the_infeasible_regions_of_lircmop7():
    problem = ppskit.get_problem("lircmop7")
    algorithm = ppskit.get_algorithm("pps-nsga2", {"engine": "spea2", "engine.population_size": 100})
    result = ppskit.minimize(problem, algorithm, evaluations=80_000, seed=1)
    assert ppskit.igd(result.F, problem.pareto_front()) < 0.03
    assert "ppskit-spea2" in result.packages
