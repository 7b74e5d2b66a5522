"""Which choice a value stands for."""

import copy
import enum
import pickle

import numpy as np
import pytest

import ppskit
from ppskit.variables import Choice

Metal = enum.Enum("Metal", "STEEL TIN")


def index_of(value, variable):
    problem = ppskit.Problem.named(None, variables={"c": variable}, minimize=["a"])
    return problem.encode([{"c": value}])[0, 0]


@pytest.mark.parametrize(
    ("choices", "value", "index"),
    [
        ([1, 1.0, True, "1"], np.float64(1), 1),
        ([1, 1.0, True, "1"], np.True_, 2),
        ([1, 1.0, True, "1"], "1", 3),
        ([2.5, 10], "1e1", 1),
        ([False, True], "yes", 1),
        (["a", None], float("nan"), 1),
        (["a  b", "a b"], "a b", 1),
        (["x", "caf\xe9 noir"], " cafe\u0301\xa0noir", 1),
        (list(Metal), "TIN", 1),
        (list(Metal), "Metal.TIN", 1),
        ([{"a": 1, "b": 2}, {"a": 2, "b": 1}], {"b": 1, "a": 2}, 1),
        ([np.arange(2), np.arange(3)], np.arange(3), 1),
    ],
)
def test_the_closest_kind_of_match_wins(choices, value, index):
    assert index_of(value, Choice(choices)) == index


@pytest.mark.parametrize("count", [3, 3000])
def test_a_mistyped_choice_gets_a_suggestion(count):
    with pytest.raises(ppskit.InputError, match="unknown choice 'coper'; did you mean 'copper'"):
        index_of("coper", Choice(["copper", *(f"alloy {i}" for i in range(count))]))


def test_the_work_does_not_grow_with_rows_times_choices():
    class Part:
        times_printed = 0

        def __init__(self, number):
            self.number = number

        def __repr__(self):
            Part.times_printed += 1
            return f"part {self.number}"

    problem = ppskit.Problem.named(None, variables={"c": Choice(map(Part, range(200)))}, minimize=["a"])
    assert problem.encode({"c": f"part {i}"} for i in range(200))[:, 0].tolist() == list(range(200))
    assert Part.times_printed < 20 * 200


def test_a_copy_finds_its_own_objects():
    variable = Choice([[1], [2]])
    assert index_of([2], variable) == 1
    for other in (copy.deepcopy(variable), pickle.loads(pickle.dumps(variable))):
        assert other == variable
        assert other._lookup is not variable._lookup
        assert other._lookup._same_object(other.choices[1]) == 1
