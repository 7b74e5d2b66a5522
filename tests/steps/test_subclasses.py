"""A user's subclass of a built-in step runs exactly as that step does."""

import attrs
import pytest

import ppskit
from ppskit.steps import NoRepeats
from tests.formats.write_v2_steps import BUDGET, CASES, algorithm_of
from tests.running.support import bits


def solve(problem, steps):
    return bits(ppskit.minimize(problem, algorithm_of(steps), evaluations=BUDGET, seed=1))


@pytest.mark.parametrize("overridden", ["mend", "repair_points"])
@pytest.mark.parametrize("called", ["mend", "repair_points"])
def test_a_subclass_of_no_repeats_may_override_and_call_either_name(overridden, called):
    calls = []

    def repair(self, state, X, context):
        calls.append(len(X))
        return getattr(super(cls, self), called)(state, X, context)

    cls = type("Mine", (NoRepeats,), {overridden: repair})
    problem = CASES["discrete"][0]
    assert solve(problem, [cls()]) == solve(problem, [NoRepeats()])
    assert sum(calls) >= 2**10


def with_a_dict_as_state(step):
    class Mine(type(step)):
        def start(self, context):
            return {**super().start(context), "mine": 1}

    return Mine(**attrs.asdict(step))


@pytest.mark.parametrize("name", CASES)
def test_a_subclass_may_copy_the_state_into_a_dict(name):
    problem, steps, _ = CASES[name]
    assert solve(problem, [with_a_dict_as_state(step) for step in steps]) == solve(problem, steps)
