"""The built-in wrappers pass everything on, and a wrapper that drops a member is told which."""

import re

import attrs
import pytest

from ppskit import Algorithm, Context, InputError, SearchEngine, Stage, testing
from ppskit.engines import MOEAD, NSGA2, ByProblem, Case, Coevolution, Island, Relay, Sequence, Tandem
from ppskit.migrations import ChildrenOf
from ppskit.parts import part
from ppskit.switches import BudgetShare
from ppskit.testing._probe import Probe
from ppskit.testing._wrapper_members import MEMBER_CHECKS

MEMBERS = sorted(name for name in dir(SearchEngine) if not name.startswith("_"))
METHODS = [name for name in MEMBERS if callable(getattr(SearchEngine, name, None))]
HALFWAY = BudgetShare(0.5)
# A wrapper has a batch_size only if all its engines have one.
OTHER = MOEAD(None, batch_size=12)


def in_sequence(first, then, **settings):
    return Sequence(12, [Stage("first", engine=first), Stage("then", HALFWAY, engine=then, **settings)])


def in_stages(first, then):
    return Algorithm(first, BudgetShare(0.2), stages=[Stage("then", HALFWAY, engine=then)])


BUILT_IN = {
    "first of a sequence": (lambda engine: in_sequence(engine, OTHER), []),
    "later in a sequence": (lambda engine: in_sequence(OTHER, engine), []),
    "after a restart": (lambda engine: in_sequence(OTHER, engine, members="restart"), []),
    "by problem": (lambda engine: ByProblem(12, [Case("one", OTHER, most_objectives=1), Case("more", engine)]), []),
    "first of a relay": (lambda engine: Relay(12, engine, OTHER, reserve=5), []),
    "later in a relay": (lambda engine: Relay(12, OTHER, engine, reserve=20), []),
    "before a stage": (lambda engine: in_stages(engine, OTHER), []),
    "in a stage": (lambda engine: in_stages(MOEAD(12, batch_size=12), engine), []),
    "first island": (lambda engine: Coevolution(12, [Island("a", engine), Island("b")]), ["batch_size"]),
    "island with a migration": (
        lambda engine: Coevolution(12, [Island("a", engine, migration=ChildrenOf()), Island("b")]),
        ["batch_size"],
    ),
    "later island": (
        lambda engine: Coevolution(12, [Island("a"), Island("b", engine, size=0.5)], separate_starts=True),
        ["batch_size", "choose_size"],
    ),
    "explorer": (lambda engine: Tandem(12, engine), ["batch_size", "count_children"]),
    "keeper": (lambda engine: Tandem(12, NSGA2(None), engine), ["batch_size", "choose_size", "count_children"]),
    "nested": (
        lambda engine: Relay(12, Coevolution(None, [Island("a", in_sequence(engine, OTHER)), Island("b")])),
        ["batch_size"],
    ),
}


@pytest.mark.parametrize(("wrap", "by_design"), BUILT_IN.values(), ids=BUILT_IN)
def test_a_built_in_wrapper_passes_everything_on(wrap, by_design):
    assert testing.check_wrapper(wrap, not_passed_on=by_design) is None


def test_every_member_of_the_protocol_is_checked():
    assert set(MEMBER_CHECKS) == {*MEMBERS, "context.own", "context.record"}
    assert set(MEMBERS) - set(vars(Probe)) == {"receive_values"}  # An engine does not override that.


def forwarding(without=(), **replaced):
    """Returns a `wrap` for a class that passes all members on but some. The engine is not one of its settings."""

    def method(name):
        return lambda self, *arguments: getattr(self.held, name)(*arguments)

    def attribute(name):
        return property(lambda self: getattr(self.held, name))

    passed_on = set(MEMBERS) - {"receive_values", *without}
    members = {name: method(name) if name in METHODS else attribute(name) for name in passed_on}
    cls = type("Mine", (SearchEngine,), members | replaced)

    def wrap(engine):
        wrapper = cls()
        wrapper.held = engine
        return wrapper

    return wrap


def dropped_members(wrap, **arguments):
    with pytest.raises(AssertionError, match=r"^Mine does not pass on") as raised:
        testing.check_wrapper(wrap, **arguments)
    return re.findall(r"does not pass on `(.*?)`", str(raised.value))


def test_a_wrapper_that_passes_everything_on_conforms():
    assert testing.check_wrapper(forwarding()) is None


@pytest.mark.parametrize("member", sorted(set(MEMBERS) - SearchEngine.__abstractmethods__ - {"receive_values"}))
def test_the_dropped_member_is_named_and_can_be_excused(member):
    assert dropped_members(forwarding([member])) == [member]
    assert testing.check_wrapper(forwarding([member]), not_passed_on=[member]) is None


def forgets_own(self, state, rule, context, offspring):
    return self.held.tell(state, rule, Context.derive(context, own=slice(None)), offspring)


def loses_series(self, state, rule, context, offspring):
    return self.held.tell(state, rule, attrs.evolve(context, recorded={}), offspring)


def keeps_the_old_state(self, state, rule, context):
    return self.held.begin_generation(state, rule, context)[0], state


def ignores_the_number(self, state, rule, context):
    return context.population_size, self.held.begin_generation(state, rule, context)[1]


def ignores_a_refusal(self, state, saved):
    return self.held.restore_batch(state, saved) or state


@pytest.mark.parametrize(
    ("replaced", "member"),
    [
        ({"tell": forgets_own}, "context.own"),
        ({"tell": loses_series}, "context.record"),
        ({"begin_generation": keeps_the_old_state}, "begin_generation"),
        ({"begin_generation": ignores_the_number}, "count_children"),
        ({"restore_batch": ignores_a_refusal}, "restore_batch"),
        ({"save_batch": lambda self, state: state.asked}, "save_batch"),
        ({"takes_any_offspring": True}, "takes_any_offspring"),
    ],
)
def test_a_member_that_is_passed_on_wrongly_is_named(replaced, member):
    assert dropped_members(forwarding(**replaced)) == [member]


def test_a_wrapper_must_not_swallow_the_values():
    assert "receive_values" in dropped_members(forwarding(receive_values=lambda self, state, *_: (None, state)))


def test_all_dropped_members_are_named_at_once():
    assert dropped_members(forwarding(["count_first", "warn_not_compiled"])) == ["count_first", "warn_not_compiled"]


def test_a_warning_may_replace_the_compiled_generation():
    def warns(self, state, problem, function):
        self.held.warn_not_compiled("is wrapped", "run it alone")

    assert testing.check_wrapper(forwarding(compile_generation=warns)) is None


def test_an_engine_among_the_settings_needs_no_passing_on_of_its_needs():
    cls = type(forwarding(["needs", "ignored_settings"])(None))
    wrap = part(type("Mine", (cls,), {"__annotations__": {"held": SearchEngine}}))
    assert testing.check_wrapper(wrap) is None


def test_an_engine_that_never_runs_is_reported():
    with pytest.raises(AssertionError, match="never started"):
        testing.check_wrapper(lambda engine: NSGA2(12))


def test_a_misspelt_member_is_refused():
    with pytest.raises(InputError, match="did you mean 'batch_size'"):
        testing.check_wrapper(forwarding(), not_passed_on=["batchsize"])
