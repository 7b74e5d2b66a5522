"""Files of format version 2 stay readable."""

import shutil

import numpy as np
import pytest

import ppskit
from tests.formats.write_v1 import BUDGET, SAVED_AT, problem
from tests.formats.write_v2 import CALLS, FOLDER, algorithm
from tests.running.support import is_usable


def test_the_result_opens_whole():
    result = ppskit.Result.load(FOLDER / "composed.result")
    assert is_usable(result, problem())
    assert (result.evaluations, len(result.snapshots)) == (BUDGET, 2)
    assert [name for name, _ in result.stages] == ["push", "pull", "feasible"]
    assert ppskit.get_algorithm("pps-nsga2", result.settings) == algorithm("composed")


@pytest.mark.parametrize("name", CALLS)
def test_a_checkpoint_opens_whole_and_resumes(name, tmp_path):
    path = shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path)
    saved = ppskit.Optimizer(problem(), algorithm(name), evaluations=BUDGET, checkpoint=path).result()
    assert (saved.evaluations, saved.seed) == (SAVED_AT, 1)
    result = ppskit.minimize(problem(), algorithm(name), evaluations=BUDGET, checkpoint=path)
    assert result.evaluations == BUDGET
    for column, values in saved.history.items():
        assert np.array_equal(result.history[column][: len(values)], values)
    assert is_usable(result, problem())
