"""Files of format version 1 stay readable. Bits may differ between machines, so no run is compared with them."""

import shutil

import numpy as np
import pytest

import ppskit
from tests.formats.write_v1 import BUDGET, FOLDER, RECIPES, SAVED_AT, SIZE, algorithm, problem
from tests.running.support import is_usable


def test_the_result_opens_whole():
    result = ppskit.Result.load(FOLDER / "pps-moead.result")
    assert is_usable(result, problem())
    table = np.genfromtxt(FOLDER / "pps-moead.csv", delimiter=",", names=True, ndmin=1)
    assert {name: column.tolist() for name, column in result.columns().items()} == {
        name: table[name].tolist() for name in table.dtype.names
    }
    assert (result.evaluations, result.failed, result.seed, result.stop_reason) == (BUDGET, 0, 1, "evaluations")
    assert (len(result.population), len(result.least_violating), len(result.snapshots)) == (SIZE, 1, 2)
    assert result.history["evaluations"].tolist() == list(range(SIZE, BUDGET + 1, SIZE))
    assert f"push stage ended at generation {result.switch_generation}" in result.summary(details=True)
    assert (result.algorithm, result.settings["engine"]["population_size"]) == ("pps-moead", SIZE)
    assert "ideal" in result.learnt
    assert "ppskit" in result.packages


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_checkpoint_opens_whole_and_resumes(recipe, tmp_path):
    path = shutil.copy(FOLDER / f"{recipe}.checkpoint", tmp_path)
    saved = ppskit.Optimizer(problem(), algorithm(recipe), evaluations=BUDGET, checkpoint=path).result()
    assert (saved.evaluations, saved.seed, len(saved.snapshots)) == (SAVED_AT, 1, 1)
    assert saved.switch_generation < SAVED_AT // SIZE

    result = ppskit.minimize(problem(), algorithm(recipe), evaluations=BUDGET, checkpoint=path)
    assert (result.evaluations, result.switch_generation) == (BUDGET, saved.switch_generation)
    assert np.array_equal(result.history["epsilon"][: SAVED_AT // SIZE], saved.history["epsilon"])
    assert is_usable(result, problem())
