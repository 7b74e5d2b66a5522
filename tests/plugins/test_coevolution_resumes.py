"""The recipes of plugins/coevolution resume exactly from a checkpoint that was written at any moment."""

import pytest

import ppskit
import ppskit_coevolution as plugin
from tests.protocols.support import assert_all_ways_agree
from tests.running.support import problem_of

HASTY_NETWORK = plugin.ActionChooser(warm_up=3, first_steps=50, later_steps=20, retrain_every=2)


def conflicting(x):
    """All points have the same sum of objectives, so C3M settles at once. Their violations conflict with them."""
    return [x[0], 1 - x[0]], [0.4 - x[1], x[2] - 0.7]


def slanted(x):
    return [x[0] + x[1], 1 - x[0] + x[1]], [0.8 - x[1], x[2] - 0.7]


@pytest.mark.parametrize(
    ("algorithm", "function", "stages"),
    [
        (plugin.mtcmo(), slanted, {"pull"}),
        (plugin.bico(), slanted, {"pull"}),
        (plugin.c3m(), conflicting, {"pull", "final"}),
        (plugin.c3m("GA"), conflicting, {"pull", "final"}),
        (plugin.emcmo(), slanted, {"pull", "transfer"}),
        (plugin.drlos_emcmo(HASTY_NETWORK), slanted, {"pull", "transfer"}),
        (plugin.top(), slanted, {"pull", "spread"}),
    ],
    ids=["mtcmo", "bico", "c3m", "c3m-ga", "emcmo", "drlos-emcmo", "top"],
)
def test_a_recipe_resumes_exactly_in_every_stage(algorithm, function, stages, tmp_path):
    small = ppskit.get_algorithm(algorithm, {"engine.population_size": 6})
    result = assert_all_ways_agree(small, tmp_path, problem_of(function, n_inequalities=2), evaluations=93)
    assert set(result.history["stage"][1:]) >= stages
    if "archive.size" in result.history:
        assert 6 in result.history["archive.size"]  # Only a full archive takes part in the mating.
