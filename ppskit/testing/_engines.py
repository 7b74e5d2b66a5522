"""The check of engines.

It has three parts. First the engine runs in the searches that every part must pass, while a census follows its
members. Then it runs under one fixed rule at a time. Last, its optional members are checked.

An engine that was written for release 0.2.0 must pass as it did then. So the checks that this release did not have
are left out for an engine that does not derive from `SearchEngine`. They only warn if the engine may have come to
derive from it without its author's knowledge, as a subclass of `Generational` has.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from ppskit._basics.errors import warn
from ppskit._core.context import Context
from ppskit._core.protocols import Sampling, SearchEngine
from ppskit.parts import adapt, kind_of
from ppskit.recipes._algorithm import Algorithm
from ppskit.samplings import Uniform
from ppskit.testing._census import Census
from ppskit.testing._faults import checking, name_of, require, require_count
from ppskit.testing._following_rules import CONVERGING_SIZE, RULES_ON_EACH_CONSTRAINT, RULES_ON_THE_SUM, check_rules
from ppskit.testing._optional_members import AnswerInspector, check_foreign_points, check_saved_batches
from ppskit.testing._problems import CUT_FRONT
from ppskit.testing._replay import Recorder
from ppskit.testing._searches import (
    GENERATIONS,
    LAST_CHILDREN,
    SIZE,
    Extractors,
    WatchedSearches,
    host_with,
    search,
)
from ppskit.testing._settings import parts_within, resized
from ppskit.testing._watcher import Call, Watcher

# An engine that needs a very large first population still gets this many generations after it.
_FEWEST_GENERATIONS = 3


def check_engine(
    engine: SearchEngine,
    *,
    extractors: Extractors = (),
    own_constraint_handling: bool = False,
    changes_size: bool = False,
) -> None:
    """Checks that the population keeps its size, holds only evaluated points, and goes where each rule sends it.

    An engine that derives from `SearchEngine` must also follow rules with `constraints` and `epsilons`, and its
    optional members must work: the sizes, `begin_generation`, `named_populations`, `select_among` and saved batches.

    Args:
        own_constraint_handling: The engine does not follow the rule, or not only the rule. The rules are not checked.
        changes_size: The population may have another size than `population_size`.

    Example:
        >>> import ppskit
        >>> check_engine(ppskit.engines.NSGA2())
    """
    with checking(engine, SearchEngine):
        Algorithm(engine=engine)  # It refuses an engine without `population_size`.
        small = resized(engine, SIZE)
        converging = resized(engine, CONVERGING_SIZE)
        derives_from_protocol = SearchEngine in type(engine).__mro__
        is_strict = derives_from_protocol and not _may_be_for_earlier_release(engine)

        inspector = _EngineInspector(small, Census(changes_size), checks_optional_members=is_strict)
        budget = _budget(small)
        WatchedSearches(small, SearchEngine, inspector.overrides, inspector.inspect, extractors, budget).run()
        if not own_constraint_handling:
            check_rules(converging, RULES_ON_THE_SUM, extractors)
        if not derives_from_protocol:
            return

        with contextlib.nullcontext() if is_strict else _only_warning(engine):
            if not own_constraint_handling:
                check_rules(converging, RULES_ON_EACH_CONSTRAINT, extractors)
            _check_optional_members(small, extractors, changes_size=changes_size)


def _budget(engine: SearchEngine) -> int:
    size = engine.population_size or SIZE
    first_count = adapt(engine, SearchEngine).count_first(size)
    require_count(first_count, "count_first")
    return max(GENERATIONS * size, first_count + _FEWEST_GENERATIONS * size) + LAST_CHILDREN


def _check_optional_members(engine: SearchEngine, extractors: Extractors, *, changes_size: bool) -> None:
    """Records one search, and makes the calls that it lacked in replays of its first and its last generation."""
    census = Census(changes_size)
    inspector = _EngineInspector(engine, census, checks_optional_members=True)
    recorder = Recorder()

    def inspect(call: Call) -> None:
        inspector.inspect(call)
        recorder.inspect(call)

    stand_in = Watcher(engine, SearchEngine, inspect).stand_in()
    search(CUT_FRONT, host_with(inspector.overrides(stand_in), extractors), _budget(engine))

    complete = adapt(engine, SearchEngine)
    for moment in (recorder.moments[0], recorder.moments[-1]):
        check_saved_batches(complete, moment)
        if not census.has_restarted:  # An engine rightly ignores foreign points while it restarts.
            check_foreign_points(complete, moment, census)


class _EngineInspector:
    """Checks the calls of an engine, and keeps the census informed."""

    def __init__(self, engine: SearchEngine, census: Census, *, checks_optional_members: bool) -> None:
        self._census = census
        self._optional: AnswerInspector | None = None
        if checks_optional_members:
            self._optional = AnswerInspector(adapt(engine, SearchEngine), census)

    def overrides(self, stand_in: SearchEngine) -> dict[str, Any]:
        return {"engine": stand_in, "sampling": _NoticingRestarts(self._census)}

    def inspect(self, call: Call) -> None:
        if call.method == "start":
            self._census.start(call.context)
        elif call.method == "tell":
            self._census.add(call.arguments[-1])
            require(call.state is not None, "must return its state from tell")
        elif call.method == "population":
            self._census.check(call.answer, "population")
        if self._optional is not None:
            self._optional.inspect(call)


class _NoticingRestarts(Sampling):
    """Samples uniformly, and tells the census if that happens after the first population."""

    def __init__(self, census: Census) -> None:
        self._census = census

    def sample(self, count: int, context: Context) -> ArrayLike:
        if context.generation > 0:
            self._census.has_restarted = True
        return Uniform().sample(count, context)


def _may_be_for_earlier_release(engine: SearchEngine) -> bool:
    """Returns whether the engine is, or holds, a user's engine that does not itself name `SearchEngine` as a base."""
    for part in parts_within(engine):
        if kind_of(part) is not SearchEngine:
            continue
        users_classes = [cls for cls in type(part).__mro__ if _is_users(cls)]
        if users_classes and not any(SearchEngine in cls.__bases__ for cls in users_classes):
            return True
    return False


def _is_users(cls: type) -> bool:
    package = cls.__module__.partition(".")[0]
    return package not in ("ppskit", "typing", "builtins")


@contextlib.contextmanager
def _only_warning(engine: SearchEngine) -> Iterator[None]:
    """Turns any error inside the block into a warning."""
    try:
        yield
    except Exception as error:
        warn(f"{name_of(engine)} passes the checks of release 0.2.0, but not a later one: {error}")
