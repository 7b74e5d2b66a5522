"""For each member of `SearchEngine`, the check that a wrapper passes it on.

A check calls the wrapper, and looks at the answer or at what the probe inside has noted. Its message continues the
sentence "The wrapper does not pass on this member:". `MEMBER_CHECKS`, at the end, lists them all.
"""

from collections.abc import Callable
from typing import Any

from ppskit._basics.errors import InputError
from ppskit._core.knowledge import needs
from ppskit._core.population import Population
from ppskit.compiled import CompiledFunction
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing import _probe
from ppskit.testing._census import rows_of
from ppskit.testing._faults import require
from ppskit.testing._probe import Probe
from ppskit.testing._problems import excellent_points
from ppskit.testing._replay import Replay
from ppskit.testing._searches import SIZE
from ppskit.testing._settings import has_size_setting, parts_within
from ppskit.testing._wrapped_probe import WrappedProbe, algorithm_of


def _noted_in_search(wrapped: WrappedProbe) -> None:
    """Does nothing, because the probe has checked this member during the search."""


# Settings and knowledge.


def _check_needs(wrapped: WrappedProbe) -> None:
    require(
        _probe.NEEDED_KNOWLEDGE in needs(wrapped.given),
        "make the engine a field of a class under @ppskit.parts.part, or include its needs in the wrapper's",
    )


def _check_ignored_settings(wrapped: WrappedProbe) -> None:
    is_a_setting = any(part is wrapped.probe for part in parts_within(wrapped.given))
    is_included = _probe.IGNORED_REASON in wrapped.wrapper.ignored_settings().values()
    require(is_a_setting or is_included, "make the engine a setting, or include its answer in the wrapper's")


def _check_recorded_series(wrapped: WrappedProbe) -> None:
    has_arrived = any(name.rpartition(".")[2] == _probe.SERIES for name in wrapped.series)
    require(has_arrived, "the engine's series is not in the history; make contexts with Context.derive")


# Sizes.


def _check_population_size(wrapped: WrappedProbe) -> None:
    has_size = wrapped.wrapper.population_size is not None
    can_have_size = isinstance(wrapped.given, Algorithm) or has_size_setting(wrapped.given)
    require(has_size or can_have_size, "it has neither the engine's size nor a setting of its own")


def _check_batch_size(wrapped: WrappedProbe) -> None:
    probe = Probe()
    probe.batch_size = SIZE
    wrapper = algorithm_of(wrapped.wrap(probe), wrapped.extractors)._parts.engine
    require(wrapper.batch_size is not None, "the engine has a limit, but the wrapper has none")


def _check_choose_size(wrapped: WrappedProbe) -> None:
    if wrapped.probe.runs_from_start:  # N is chosen before an engine that takes over later has any say.
        context = wrapped.moment.context
        is_heard = wrapped.depends_on_probe(lambda: wrapped.wrapper.choose_size(SIZE, context.problem, context.budget))
        require(is_heard, "the size that the engine chooses has no effect")


def _check_count_children(wrapped: WrappedProbe) -> None:
    _, rule, context = wrapped.moment
    if wrapped.probe.runs_from_start:  # Without a state, a wrapper cannot know that another engine has taken over.
        is_heard = wrapped.depends_on_probe(lambda: wrapped.wrapper.count_children(rule, context))
        require(is_heard, "the number of children that the engine wants has no effect")
        wrapped.probe.extra = 0
    is_heard = wrapped.depends_on_probe(lambda: wrapped.replay().n_children)
    require(is_heard, "the number of children that the engine's begin_generation returns has no effect")


# Selection.


def _check_tell(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    replay.tell(replay.ask())
    require("tell" in wrapped.probe.called, "the engine was not told the values of its children")


def _check_receive_values(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    children = replay.ask()
    wrapped.wrapper.receive_values(replay.state, replay.rule, replay.context, children)
    require("tell" in wrapped.probe.called, "it did not reach the engine's tell; an engine should not override it")


def _check_population(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    replay.tell(replay.ask())
    members = wrapped.probe.last_members
    if members is not None:  # If it is None, the check of `tell` reports that.
        require(_is_shown(members, replay), "the engine's members are in none of the wrapper's populations")


def _check_named_populations(wrapped: WrappedProbe) -> None:
    is_shown = _is_shown(_probe.SECOND_POPULATION, wrapped.replay())
    require(is_shown, "the engine's second population is not among the wrapper's")


def _is_shown(points: Population, replay: Replay) -> bool:
    return rows_of(points) <= rows_of(Population.join(*replay.populations))


# Points that the engine did not ask for.


def _tell_with_foreign_points(wrapped: WrappedProbe) -> Population:
    """Tells the wrapper its children between foreign points, and returns those."""
    foreign = excellent_points(3)
    replay = wrapped.replay()
    replay.tell_between(foreign[:1], replay.ask(), foreign[1:])
    return foreign


def _has_received(probe: Probe, points: Population) -> bool:
    return bool(probe.received) and rows_of(points) <= rows_of(Population.join(*probe.received))


def _check_takes_any_offspring(wrapped: WrappedProbe) -> None:
    require(wrapped.wrapper.takes_any_offspring, "the engine takes any offspring, but the wrapper does not")
    foreign = _tell_with_foreign_points(wrapped)
    require(_has_received(wrapped.probe, foreign), "foreign points that the wrapper was told did not reach the engine")

    refusing_probe = Probe()
    refusing_probe.takes_any_offspring = False
    try:
        wrapped.wrap(refusing_probe)
    except InputError:  # A wrapper may refuse such an engine.
        return
    other = WrappedProbe.of(wrapped.wrap, wrapped.extractors, refusing_probe)
    if other.wrapper.takes_any_offspring:
        _tell_with_foreign_points(other)
    fault = (other.search_faults | refusing_probe.faults).get("takes_any_offspring")
    require(fault is None, str(fault))


def _check_own(wrapped: WrappedProbe) -> None:
    if wrapped.wrapper.takes_any_offspring:
        _tell_with_foreign_points(wrapped)  # The probe notes a fault.


def _check_select_among(wrapped: WrappedProbe) -> None:
    foreign = excellent_points(3)
    replay = wrapped.replay()
    replay.select_among(foreign)
    has_arrived = "select_among" in wrapped.probe.called and _has_received(wrapped.probe, foreign)
    require(has_arrived, "the points did not reach the engine's select_among")
    replay.ask()  # The probe notes if its state was not kept.


# Saved batches and compiled code.


def _check_save_batch(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    replay.ask()
    require(replay.save_batch() is not None, "the engine can save a batch, but the wrapper returned None")
    wrapped.probe.can_save = False
    require(replay.save_batch() is None, "the engine cannot save a batch, but the wrapper did not return None")


def _check_restore_batch(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    first_children = replay.ask()
    first_saved = replay.save_batch()
    if first_saved is None:  # The check of `save_batch` reports that.
        return
    replay.ask()
    second_saved = replay.save_batch()
    is_restored = replay.restore_batch(first_saved)
    require(is_restored and "restore_batch" in wrapped.probe.called, "the saved batch did not reach the engine")
    replay.tell(first_children)
    if "context.own" not in wrapped.search_faults:
        require("context.own" not in wrapped.probe.faults, "the engine was told another batch than the restored one")
    wrapped.probe.can_restore = False
    require(not replay.restore_batch(second_saved), "the engine refused a batch, but the wrapper did not return None")


def _check_compile_generation(wrapped: WrappedProbe) -> None:
    replay = wrapped.replay()
    function = CompiledFunction(_never_called, n_objectives=2, n_inequalities=1)
    generation = wrapped.wrapper.compile_generation(replay.state, replay.context.problem, function)
    children = None
    if generation is not None:
        children = generation(replay.rule, replay.n_children, replay.n_children)
    if children is None:
        has_warned = "warn_not_compiled" in wrapped.probe.called
        require(has_warned, "return the engine's compiled generation, or call its warn_not_compiled to say why not")
    else:
        require(rows_of(_probe.COMPILED_CHILDREN) <= rows_of(children), "the engine's compiled children were lost")


def _never_called(*arguments: Any) -> None:
    """Stands for a problem's compiled function, which the probe does not use."""


def _check_warn_not_compiled(wrapped: WrappedProbe) -> None:
    wrapped.wrapper.warn_not_compiled("is being checked", "do nothing")
    require("warn_not_compiled" in wrapped.probe.called, "the call did not reach the engine")


# The check of each member of `SearchEngine`, and of the two things that a wrapper passes on in the context.
MEMBER_CHECKS: dict[str, Callable[[WrappedProbe], None]] = {
    "needs": _check_needs,
    "ignored_settings": _check_ignored_settings,
    "population_size": _check_population_size,
    "batch_size": _check_batch_size,
    "choose_size": _check_choose_size,
    "count_first": _noted_in_search,
    "count_children": _check_count_children,
    "start": _noted_in_search,
    "begin_generation": _noted_in_search,
    "ask": _noted_in_search,
    "tell": _check_tell,
    "receive_values": _check_receive_values,
    "population": _check_population,
    "named_populations": _check_named_populations,
    "takes_any_offspring": _check_takes_any_offspring,
    "select_among": _check_select_among,
    "save_batch": _check_save_batch,
    "restore_batch": _check_restore_batch,
    "compile_generation": _check_compile_generation,
    "warn_not_compiled": _check_warn_not_compiled,
    "context.own": _check_own,
    "context.record": _check_recorded_series,
}
