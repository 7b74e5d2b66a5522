"""The check of wrappers, which are engines that hold another engine.

A wrapper that forgets an optional member of `SearchEngine` still runs, because it inherits the default. The engine
inside it then silently loses that member. So the check puts a probe inside (see _probe.py), and runs one search.
Then it tests each member in a replay of the first generation in which the probe has bred (see _replay.py).
"""

from collections.abc import Callable, Collection
from typing import Any

import attrs

from ppskit._basics.errors import InputError, unknown_name
from ppskit._core.knowledge import needs
from ppskit._core.population import Population
from ppskit._core.protocols import SearchEngine
from ppskit._registry.lookup import get_algorithm
from ppskit.compiled import CompiledFunction
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing import _probe
from ppskit.testing._census import rows_of
from ppskit.testing._faults import ProtocolError, name_of, reporting, require
from ppskit.testing._probe import Probe
from ppskit.testing._problems import CUT_FRONT, excellent_points
from ppskit.testing._replay import Moment, Recorder, Replay
from ppskit.testing._searches import SIZE, Extractors, host_with, search
from ppskit.testing._settings import has_size_setting, parts_within
from ppskit.testing._watcher import Watcher

Wrap = Callable[[SearchEngine], SearchEngine | Algorithm]

# The budget is this many times N, so that an engine which takes over late still gets its turn.
_GENERATIONS = 30
# The search stops once the probe has bred in this many generations: a first, and two that follow on another.
_PROBED_GENERATIONS = 3
# A check changes the probe's answers by this much. It is large enough to show even in a small island's share.
_EXTRA = 1000
# These cannot be left out, since the check needs them to reach the probe at all.
_ESSENTIAL = ("start", "ask")


def check_wrapper(wrap: Wrap, *, extractors: Extractors = (), not_passed_on: Collection[str] = ()) -> None:
    """Checks that an engine which holds another engine passes every member of `SearchEngine` on to it.

    It also checks that `context.own` marks the right children, and that series from `context.record` arrive.
    A wrapper that has no compiled generation must call the engine's `warn_of_python` instead.

    Args:
        wrap: Takes an engine, and returns an engine that holds it and lets it breed on a problem with two variables,
            two objectives and one inequality. It may also return an `Algorithm` with a stage that holds the engine.
        not_passed_on: The members that the wrapper keeps back on purpose. With "count_children" among them, it may
            also ignore the number that `begin_generation` returns.

    Example:
        >>> from ppskit.engines import Coevolution, Island
        >>> def as_main_island(engine):
        ...     return Coevolution(12, [Island("main", engine), Island("helper")])
        >>> check_wrapper(as_main_island, not_passed_on=["batch_size"])
    """
    excused = {not_passed_on} if isinstance(not_passed_on, str) else set(not_passed_on)
    optional = [member for member in MEMBER_CHECKS if member not in _ESSENTIAL]
    for member in sorted(excused):
        if member not in optional:
            raise InputError(unknown_name("member", member, optional))

    with reporting(name_of(wrap(Probe()))):
        setup = _Setup.of(wrap, extractors, Probe())
        faults = []
        for member, check in MEMBER_CHECKS.items():
            if member not in excused:
                faults += _faults_of(member, check, setup)
        if faults:
            faults.append("If it keeps a member back on purpose, name that in `not_passed_on`.")
            raise ProtocolError("\nIt ".join(faults[:-1]) + "\n" + faults[-1])


@attrs.frozen
class _Setup:
    """A wrapper with a probe inside, after one search.

    Attributes:
        given: What `wrap` has returned.
        wrapper: The engine that the loop runs, with every member of the protocol.
        moment: The first generation in which the probe bred.
        search_faults: What the probe has noted during the search.
        series: The names in the history of that search.
    """

    wrap: Wrap
    extractors: Extractors
    probe: Probe
    given: SearchEngine | Algorithm
    wrapper: SearchEngine
    moment: Moment
    search_faults: dict[str, str]
    series: list[str]

    @classmethod
    def of(cls, wrap: Wrap, extractors: Extractors, probe: Probe) -> "_Setup":
        given = wrap(probe)
        algorithm = _algorithm_of(given, extractors)
        wrapper = algorithm._parts.engine
        recorder = Recorder()
        # Stages with engines become one engine only in `_parts`, so the stand-in must be put in there.
        stand_in = Watcher(_watchable(given, wrapper), SearchEngine, recorder.inspect).stand_in()
        object.__setattr__(algorithm, "_parts", attrs.evolve(algorithm._parts, engine=stand_in))
        budget = _GENERATIONS * (wrapper.population_size or SIZE)
        result = search(CUT_FRONT, algorithm, budget, [lambda context: len(probe.generations) >= _PROBED_GENERATIONS])
        search_faults = probe.faults
        require("start" in probe.called, "does not pass on `start`: the engine inside was never started")
        moment = _first_moment_of(probe, wrapper, recorder.moments)
        return cls(wrap, extractors, probe, given, wrapper, moment, search_faults, list(result.history))

    def replay(self) -> Replay:
        """Returns the wrapper at the beginning of the probe's first generation."""
        self.probe.forget()
        return Replay(self.wrapper, self.moment)

    def depends_on_probe(self, answer: Callable[[], int]) -> bool:
        """Returns whether an answer of the wrapper grows when the probe asks for more."""
        usual = answer()
        self.probe.extra = _EXTRA
        return answer() > usual


def _algorithm_of(given: SearchEngine | Algorithm, extractors: Extractors) -> Algorithm:
    """Returns a new algorithm that runs what `wrap` has returned."""
    if not isinstance(given, Algorithm):
        return host_with({"engine": given}, extractors)
    algorithm = attrs.evolve(given, extractors=(*given.extractors, *extractors))
    return get_algorithm(algorithm, {"name": given.name})  # Any override adds the extractors that are needed.


def _watchable(given: SearchEngine | Algorithm, wrapper: SearchEngine) -> SearchEngine:
    """Returns the engine before it was adapted, since an adapter hides the settings in which `needs` are found."""
    return wrapper if isinstance(given, Algorithm) else given


def _first_moment_of(probe: Probe, wrapper: SearchEngine, moments: list[Moment]) -> Moment:
    for moment in moments:
        probe.forget()
        Replay(wrapper, moment).ask()
        if "ask" in probe.called:
            return moment
    raise ProtocolError("does not pass on `ask`: the engine inside was never asked for children")


def _faults_of(member: str, check: Callable[[_Setup], None], setup: _Setup) -> list[str]:
    """Runs the check of one member. Returns a list with its fault, or an empty list."""
    probe = setup.probe
    probe.forget()
    try:
        check(setup)
        fault = setup.search_faults.get(member) or probe.faults.get(member)
    except ProtocolError as error:
        fault = str(error)
    finally:
        probe.extra = 0
        probe.can_save = True
        probe.can_restore = True
    if fault is None:
        return []
    return [f"does not pass on `{member}`: {fault}."]


def _noted_in_search(setup: _Setup) -> None:
    """Does nothing, because the probe has checked this member during the search."""


# Settings and knowledge.


def _check_needs(setup: _Setup) -> None:
    require(
        _probe.NEEDED_KNOWLEDGE in needs(setup.given),
        "make the engine a field of a class under @ppskit.parts.part, or include its needs in the wrapper's",
    )


def _check_ignored_settings(setup: _Setup) -> None:
    is_a_setting = any(part is setup.probe for part in parts_within(setup.given))
    is_included = _probe.IGNORED_REASON in setup.wrapper.ignored_settings().values()
    require(is_a_setting or is_included, "make the engine a setting, or include its answer in the wrapper's")


def _check_recorded_series(setup: _Setup) -> None:
    has_arrived = any(name.rpartition(".")[2] == _probe.SERIES for name in setup.series)
    require(has_arrived, "the engine's series is not in the history; make contexts with Context.derive")


# Sizes.


def _check_population_size(setup: _Setup) -> None:
    has_size = setup.wrapper.population_size is not None
    can_have_size = isinstance(setup.given, Algorithm) or has_size_setting(setup.given)
    require(has_size or can_have_size, "it has neither the engine's size nor a setting of its own")


def _check_batch_size(setup: _Setup) -> None:
    probe = Probe()
    probe.batch_size = SIZE
    wrapper = _algorithm_of(setup.wrap(probe), setup.extractors)._parts.engine
    require(wrapper.batch_size is not None, "the engine has a limit, but the wrapper has none")


def _check_choose_size(setup: _Setup) -> None:
    if setup.probe.runs_from_start:  # N is chosen before an engine that takes over later has any say.
        context = setup.moment.context
        is_heard = setup.depends_on_probe(lambda: setup.wrapper.choose_size(SIZE, context.problem, context.budget))
        require(is_heard, "the size that the engine chooses has no effect")


def _check_count_children(setup: _Setup) -> None:
    _, rule, context = setup.moment
    if setup.probe.runs_from_start:  # Without a state, a wrapper cannot know that another engine has taken over.
        is_heard = setup.depends_on_probe(lambda: setup.wrapper.count_children(rule, context))
        require(is_heard, "the number of children that the engine wants has no effect")
        setup.probe.extra = 0
    is_heard = setup.depends_on_probe(lambda: setup.replay().n_children)
    require(is_heard, "the number of children that the engine's begin_generation returns has no effect")


# Selection.


def _check_tell(setup: _Setup) -> None:
    replay = setup.replay()
    replay.tell(replay.ask())
    require("tell" in setup.probe.called, "the engine was not told the values of its children")


def _check_receive_values(setup: _Setup) -> None:
    replay = setup.replay()
    children = replay.ask()
    setup.wrapper.receive_values(replay.state, replay.rule, replay.context, children)
    require("tell" in setup.probe.called, "it did not reach the engine's tell; an engine should not override it")


def _check_population(setup: _Setup) -> None:
    replay = setup.replay()
    replay.tell(replay.ask())
    members = setup.probe.last_members
    if members is not None:  # If it is None, the check of `tell` reports that.
        require(_is_shown(members, replay), "the engine's members are in none of the wrapper's populations")


def _check_named_populations(setup: _Setup) -> None:
    is_shown = _is_shown(_probe.SECOND_POPULATION, setup.replay())
    require(is_shown, "the engine's second population is not among the wrapper's")


def _is_shown(points: Population, replay: Replay) -> bool:
    return rows_of(points) <= rows_of(Population.join(*replay.populations))


# Points that the engine did not ask for.


def _tell_with_foreign_points(setup: _Setup) -> Population:
    """Tells the wrapper its children between foreign points, and returns those."""
    foreign = excellent_points(3)
    replay = setup.replay()
    replay.tell_between(foreign[:1], replay.ask(), foreign[1:])
    return foreign


def _has_received(probe: Probe, points: Population) -> bool:
    return bool(probe.received) and rows_of(points) <= rows_of(Population.join(*probe.received))


def _check_takes_any_offspring(setup: _Setup) -> None:
    require(setup.wrapper.takes_any_offspring, "the engine takes any offspring, but the wrapper does not")
    foreign = _tell_with_foreign_points(setup)
    require(_has_received(setup.probe, foreign), "foreign points that the wrapper was told did not reach the engine")

    refusing_probe = Probe()
    refusing_probe.takes_any_offspring = False
    try:
        setup.wrap(refusing_probe)
    except InputError:  # A wrapper may refuse such an engine.
        return
    other = _Setup.of(setup.wrap, setup.extractors, refusing_probe)
    if other.wrapper.takes_any_offspring:
        _tell_with_foreign_points(other)
    fault = (other.search_faults | refusing_probe.faults).get("takes_any_offspring")
    require(fault is None, str(fault))


def _check_own(setup: _Setup) -> None:
    if setup.wrapper.takes_any_offspring:
        _tell_with_foreign_points(setup)  # The probe notes a fault.


def _check_select_among(setup: _Setup) -> None:
    foreign = excellent_points(3)
    replay = setup.replay()
    replay.select_among(foreign)
    has_arrived = "select_among" in setup.probe.called and _has_received(setup.probe, foreign)
    require(has_arrived, "the points did not reach the engine's select_among")
    replay.ask()  # The probe notes if its state was not kept.


# Saved batches and compiled code.


def _check_save_batch(setup: _Setup) -> None:
    replay = setup.replay()
    replay.ask()
    require(replay.save_batch() is not None, "the engine can save a batch, but the wrapper returned None")
    setup.probe.can_save = False
    require(replay.save_batch() is None, "the engine cannot save a batch, but the wrapper did not return None")


def _check_restore_batch(setup: _Setup) -> None:
    replay = setup.replay()
    first_children = replay.ask()
    first_saved = replay.save_batch()
    if first_saved is None:  # The check of `save_batch` reports that.
        return
    replay.ask()
    second_saved = replay.save_batch()
    is_restored = replay.restore_batch(first_saved)
    require(is_restored and "restore_batch" in setup.probe.called, "the saved batch did not reach the engine")
    replay.tell(first_children)
    if "context.own" not in setup.search_faults:
        require("context.own" not in setup.probe.faults, "the engine was told another batch than the restored one")
    setup.probe.can_restore = False
    require(not replay.restore_batch(second_saved), "the engine refused a batch, but the wrapper did not return None")


def _check_compile_generation(setup: _Setup) -> None:
    replay = setup.replay()
    function = CompiledFunction(_never_called, n_objectives=2, n_inequalities=1)
    generation = setup.wrapper.compile_generation(replay.state, replay.context.problem, function)
    children = None
    if generation is not None:
        children = generation(replay.rule, replay.n_children, replay.n_children)
    if children is None:
        has_warned = "warn_of_python" in setup.probe.called
        require(has_warned, "return the engine's compiled generation, or call its warn_of_python to say why not")
    else:
        require(rows_of(_probe.COMPILED_CHILDREN) <= rows_of(children), "the engine's compiled children were lost")


def _never_called(*arguments: Any) -> None:
    """Stands for a problem's compiled function, which the probe does not use."""


def _check_warn_of_python(setup: _Setup) -> None:
    setup.wrapper.warn_of_python("is being checked", "do nothing")
    require("warn_of_python" in setup.probe.called, "the call did not reach the engine")


# The check of each member of `SearchEngine`, and of the two things that a wrapper passes on in the context.
MEMBER_CHECKS: dict[str, Callable[[_Setup], None]] = {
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
    "warn_of_python": _check_warn_of_python,
    "context.own": _check_own,
    "context.record": _check_recorded_series,
}
