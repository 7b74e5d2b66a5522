"""The check of wrappers, which are engines that hold another engine.

A wrapper that forgets an optional member of `SearchEngine` still runs, because it inherits the default. The engine
inside it then silently loses that member. So the check puts a probe inside (see _probe.py), and runs one search.
Then it tests each member in a replay of the first generation in which the probe has bred (see _wrapper_members.py).
"""

from collections.abc import Callable, Collection

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.protocols import SearchEngine
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing._faults import ProtocolError, name_of, reporting, without_warnings
from ppskit.testing._probe import Probe
from ppskit.testing._searches import Extractors
from ppskit.testing._wrapped_probe import Wrap, WrappedProbe
from ppskit.testing._wrapper_members import MEMBER_CHECKS

# These cannot be left out, since the check needs them to reach the probe at all.
_ESSENTIAL = ("start", "ask")


def check_wrapper(wrap: Wrap, *, extractors: Extractors = (), not_passed_on: Collection[str] = ()) -> None:
    """Checks that an engine which holds another engine passes every member of `SearchEngine` on to it.

    It also checks that `context.own` marks the right children, and that series from `context.record` arrive.
    A wrapper that has no compiled generation must call the engine's `warn_not_compiled` instead.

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

    example = wrap(Probe())
    with reporting(name_of(example)), without_warnings():
        if not isinstance(example, Algorithm):
            conform("what `wrap` returns", SearchEngine, example)
        wrapped = WrappedProbe.of(wrap, extractors, Probe())
        faults = []
        for member, check in MEMBER_CHECKS.items():
            if member not in excused:
                faults += _faults_of(member, check, wrapped)
        if faults:
            listed = "\nIt ".join(faults)
            raise ProtocolError(f"{listed}\nIf it keeps a member back on purpose, name that in `not_passed_on`.")


def _faults_of(member: str, check: Callable[[WrappedProbe], None], wrapped: WrappedProbe) -> list[str]:
    """Runs the check of one member. Returns a list with its fault, or an empty list."""
    probe = wrapped.probe
    probe.forget()
    try:
        check(wrapped)
        fault = wrapped.search_faults.get(member) or probe.faults.get(member)
    except ProtocolError as error:
        fault = str(error)
    finally:
        probe.extra = 0
        probe.can_save = True
        probe.can_restore = True
    if fault is None:
        return []
    return [f"does not pass on `{member}`: {fault}."]
