"""Typed states, the series that parts add to the history, and the adapter."""

import copy
import math

import attrs
import numpy as np
import pytest

import ppskit
from ppskit._core import part_state
from ppskit._files import container
from ppskit.engines import MOEAD, NSGA2
from ppskit.parts import State, adapt
from tests.formats.parts_v1 import Blend
from tests.protocols.support import assert_all_ways_agree, on
from tests.running.support import corner, solve


class Inner(State):
    values: np.ndarray


class Outer(State):
    inner: Inner
    seen: list[int] = attrs.Factory(list)

    def total(self):
        return self.inner.values.sum() + sum(self.seen)


class EveryOther(ppskit.KnowledgeExtractor[Outer]):
    def start(self, context):
        context.record("size", len(context.population))
        return Outer(Inner(np.ones(2)))

    def extract(self, state, context):
        if context.generation % 2:
            context.record("total", state.total())
        return {}, state.replace(seen=[*state.seen, context.generation])


def test_a_typed_state_and_its_series_survive_every_checkpoint_and_the_result(tmp_path):
    result = assert_all_ways_agree(on("nsga2", **{"extractors.4": EveryOther()}), tmp_path, evaluations=40)
    result.save(tmp_path / "result")
    history = ppskit.Result.load(tmp_path / "result").history
    assert np.array_equal(history["total"], [math.nan, 2, math.nan, 5, math.nan], equal_nan=True)
    assert np.array_equal(history["size"], [8, *[math.nan] * 4], equal_nan=True)


def test_a_state_is_found_after_its_class_has_moved_and_is_read_without_it(tmp_path, monkeypatch):
    container.save(tmp_path / "file", "result", {"state": Outer(Inner(np.ones(2)), [3])})
    monkeypatch.delitem(part_state._classes, part_state.class_name(Outer))
    assert container.load(tmp_path / "file", "result")["state"].total() == 5
    monkeypatch.delitem(part_state._classes, "Outer")
    plain = container.load(tmp_path / "file", "result")["state"]
    assert (type(plain), plain.seen) == (State, [3])


def test_replace_refuses_a_misspelt_field_and_leaves_the_original():
    state = Outer(Inner(np.ones(2)))
    assert (state.replace(seen=[1]).seen, state.seen, copy.deepcopy(state).total()) == ([1], [], 2)
    with pytest.raises(TypeError, match="Outer has no field sen"):
        state.replace(sen=[])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("epsilon", 1, "has 'epsilon' already"), ("", 1, "needs a name"), ("mine", [1, 2], "one number a generation")],
)
def test_a_faulty_series_is_refused(name, value, message):
    def schedule(context):
        context.record(name, value)
        return 0

    with pytest.raises(ppskit.InputError, match=message):
        solve(corner, on("nsga2", **{"pull.schedule": schedule}))


def test_an_observer_cannot_write_to_the_history():
    result = solve(corner, on("nsga2"), evaluations=24, observers=[lambda context: context.record("mine", 1)])
    assert "mine" not in result.history


def test_a_part_that_derives_from_its_protocol_needs_no_adapter():
    engine = NSGA2()
    assert adapt(engine, ppskit.SearchEngine) is engine


def test_a_subclass_with_a_state_of_its_own_does_not_inherit_what_reads_the_state():
    class Wrapping(MOEAD):
        def tell(self, state, rule, context, offspring):
            return state

    assert adapt(Wrapping(), ppskit.SearchEngine).save_batch("a state of another shape") is None


def test_a_setting_is_not_taken_for_a_method_that_the_protocol_has_gained():
    @attrs.frozen
    class Mine:
        start: float = 0.5

        def sample(self, count, context):
            return np.full((count, 3), self.start)

    assert adapt(Mine(), ppskit.Sampling).start(None) is None


def test_a_subclass_that_overrides_the_earlier_name_of_a_method_is_called():
    class Rounding(ppskit.steps.NoRepeats):
        def mend(self, state, X, context):
            return X.round(), state

    X = solve(corner, on("nsga2", steps=[Rounding()]), evaluations=24).population.X
    assert np.array_equal(X, X.round())


def test_a_default_does_not_hide_the_member_of_a_mixin_that_is_listed_later():
    class Doubling:
        needs = ("feasible_ratio",)

        def count_children(self, rule, context):
            return 2 * context.population_size

    class Mine(NSGA2, Doubling): ...

    assert Mine(8).needs == ("feasible_ratio",)
    assert solve(corner, ppskit.Algorithm(Mine(8)), evaluations=40).history["evaluations"].tolist() == [8, 24, 40]


def test_a_subclass_may_silence_a_warning_under_its_earlier_name(recwarn):
    class Quiet(MOEAD):
        def warn_of_python(self, cause, remedy):
            pass

    ppskit.minimize("bnh", ppskit.Algorithm(Quiet(8, variation=Blend())), evaluations=16, seed=1)
    assert not recwarn
