import logging

import numpy as np
import pytest
from hypothesis import given, settings

import ppskit
from ppskit import testing
from ppskit_template import Centroid, Cosine, DitheredDE, Patience

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=25)


@pytest.mark.parametrize(
    ("check", "part"),
    [
        (testing.check_schedule, Cosine()),
        (testing.check_extractor, Centroid()),
        (testing.check_switch, Patience(2)),
        (testing.check_variation, DitheredDE()),
    ],
)
def test_the_parts_conform(check, part):
    assert check(part) is None


@seeded
@given(testing.schedule_contexts(initial=8.0, pulled=0.5))
def test_cosine_is_at_half_height_half_way(context):
    assert Cosine()(context) == pytest.approx(4)
    assert Cosine(power=2)(context) == pytest.approx(2)


@seeded
@given(testing.contexts())
def test_the_operator_steps_along_its_mates_difference_by_a_scale_in_its_range(context):
    parents = np.broadcast_to([[0.0] * 3, [1.0] * 3, [0.5] * 3], (50, 3, 3))
    scales = 2 * DitheredDE(0.4, 0.6).vary(parents, context)
    assert 0.4 <= scales.min() < 0.5 < scales.max() <= 0.6
    assert (scales == scales[:, :1]).all()


def test_patience_fires_once_nothing_has_improved_for_so_long():
    flat = ppskit.Problem(lambda x: [1, 1], lower=0, upper=[1, 1], n_objectives=2)
    algorithm = ppskit.get_algorithm("pps-nsga2", {"engine.population_size": 10, "switch": Patience(3)})
    assert ppskit.minimize(flat, algorithm, evaluations=200, seed=1).switch_generation == 4


def test_the_parts_solve_the_problem_by_their_names():
    problem = ppskit.get_problem("quarter-circle", radius=2)
    overrides = {"engine.population_size": 50, "switch": "patience", "pull.schedule": "cosine"}
    result = ppskit.minimize(problem, ppskit.get_algorithm("pps-nsga2", overrides), evaluations=5000, seed=1)
    assert ppskit.igd(result.F, problem.pareto_front()) < 0.05
    assert np.isfinite(result.learnt["centroid"]).all()


def test_the_observer_speaks_only_when_asked(caplog):
    ppskit.minimize("quarter-circle", "nsga2-cdp", evaluations=600, seed=1)
    assert "pull stage" not in caplog.text
    with caplog.at_level(logging.INFO):
        ppskit.minimize("quarter-circle", "nsga2-cdp", evaluations=600, seed=1)
    assert "the pull stage begins at generation 1" in caplog.text
