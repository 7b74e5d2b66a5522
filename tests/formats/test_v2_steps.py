"""A step that release 0.2.0 saved in the middle of its search goes on as it would have."""

import json
import shutil

import numpy as np
import pytest

from ppskit._compat.dict_states import with_typed_states
from ppskit._files import container
from ppskit.parts import State
from tests.formats.write_v2_steps import CASES, FOLDER, next_means, optimizer_of, sample


def stored_states(name):
    return container.load(sample(name), "checkpoint")["state"]["steps"]


def has_a_dict(value):
    if isinstance(value, State):
        return has_a_dict(list(vars(value).values()))
    if isinstance(value, list | tuple):
        return any(has_a_dict(item) for item in value)
    return isinstance(value, dict)


@pytest.mark.parametrize("name", CASES)
def test_it_asks_for_the_points_that_0_2_0_asked_for(name, tmp_path):
    path = shutil.copy(sample(name), tmp_path)
    means = next_means(name, optimizer_of(name, path), 1)
    means += next_means(name, optimizer_of(name, path), 5)  # now from a file of today's format
    expected = json.loads((FOLDER / "steps.json").read_text())[name]
    assert np.array(means) == pytest.approx(np.array(expected), abs=1e-5)  # The last digits depend on the machine.


@pytest.mark.parametrize("name", CASES)
def test_no_dict_is_left_and_the_keys_of_a_subclass_are_kept(name):
    for old in stored_states(name):
        state = with_typed_states(old | {"calls": 7})
        assert not has_a_dict(state)
        assert vars(state).keys() == vars(with_typed_states(old)).keys() | {"calls"}
        assert state["calls"] == 7
