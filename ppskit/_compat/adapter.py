"""The adapter that lets a part written for an earlier release run where a whole protocol is expected.

Such a part is a plain class with only the methods that it needs. The adapter has the part's own members, and the
protocol's defaults for the rest. It is the only place where members of a part are looked for by name.
"""

import functools
from collections.abc import Iterable
from typing import Any, TypeVar, cast

from ppskit._core.context import Context
from ppskit._core.protocols import ConstraintHandler, Proposer, Sampling, SearchEngine, StageSwitch, Step, Variation
from ppskit._core.stages import Stage

P = TypeVar("P")

_MISSING = object()

# A member's present name, and its name in release 0.2.0.
_EARLIER_NAMES = {"repair_points": "mend", "warn_not_compiled": "warn_of_python"}

# These members read the state. A subclass that replaces `start`, `ask` or `tell` may keep a state of another shape,
# and so does not inherit them from the part that it derives from. It gets the protocol's defaults.
_STATE_WRITERS = ("start", "ask", "tell")
_NOT_INHERITED_WITH = {
    "begin_generation": (*_STATE_WRITERS, "count_children"),  # The default calls the subclass's `count_children`.
    "select_among": _STATE_WRITERS,
    "save_batch": _STATE_WRITERS,
    "restore_batch": _STATE_WRITERS,
}

# Their defaults are computed from other members, which the adapter may have replaced.
_COMPUTED = ("receive_values", "proposes_points", "repairs_points")

# An operator's adapter outlives the run, and the operator may be changed before the next. So these are not copied.
_OPERATOR_ATTRIBUTES = ("n_parents", "kinds", "is_informed", "learns")


def adapt(part: P, protocol: Any) -> P:
    """Returns an object that has every member of the protocol: the part itself, or an adapter around it.

    A part that holds other parts calls this once for each, and then calls any member of the protocol on it.

    Example:
        >>> import ppskit
        >>> class AtOnce:
        ...     def decide(self, state, context):
        ...         return True, state
        >>> adapt(AtOnce(), ppskit.StageSwitch).needs
        ()
    """
    if isinstance(part, Stage):
        return cast(P, _adapted_stage(part))
    cls: type = type(part)
    if protocol is Stage or isinstance(part, _Adapter) or _is_complete(cls, protocol):
        return part
    adapter = _adapter_class(protocol, cls.__name__)()
    adapter._part = part
    for name in _members(protocol).difference(_forwarded_names(protocol)):
        member = _own_member(part, name, protocol)
        if member is not _MISSING:
            setattr(adapter, name, member)
    return cast(P, adapter)


def kind_of(proposer: object) -> Any:
    """Returns the protocol that a proposer follows: `SearchEngine`, `Sampling`, `Step` or just `Proposer`."""
    for protocol in (SearchEngine, Sampling, Step, Proposer):
        if protocol in type(proposer).__mro__:
            return protocol
    if callable(getattr(proposer, "population", None)):
        return SearchEngine
    if hasattr(proposer, "sample"):
        return Sampling
    return Step if hasattr(proposer, "tell") else Proposer


def guess_protocol(part: object, protocols: Iterable[Any]) -> Any:
    """Returns the protocol that a plain class follows, judged by its methods. Returns None if it is no part.

    Unless it proposes or repairs points, it is the first of `protocols` whose required members it has.
    """
    if hasattr(part, "mend") or hasattr(part, "repair_points"):
        return Step
    if hasattr(part, "ask") or hasattr(part, "sample"):
        return kind_of(part)
    for protocol in protocols:
        required = protocol.__abstractmethods__
        if required and all(hasattr(part, name) for name in required):
            return protocol
    return None


def start(part: object, context: Context) -> Any:
    """Returns a part's first state, or None if it has no `start`. With `adapt`, the part can be asked directly."""
    return part.start(context) if hasattr(part, "start") else None


class _Adapter:
    """Marks the classes of adapters."""


@functools.cache
def _adapter_class(protocol: Any, name: str) -> Any:
    """Returns a class with the protocol's defaults. It has the part's name, which error messages then show."""
    forwarded = {member: _forwarded(member) for member in _forwarded_names(protocol)}
    cls: Any = type(protocol)(name, (_Adapter, protocol), forwarded)
    cls.__abstractmethods__ = frozenset()
    return cls


def _forwarded_names(protocol: Any) -> tuple[str, ...]:
    return _OPERATOR_ATTRIBUTES if protocol is Variation else ()


def _forwarded(name: str) -> property:
    """Returns a property that gives the part's present value, or the protocol's default if the part has none."""

    def read(adapter: Any) -> Any:
        value = getattr(adapter._part, name, _MISSING)
        if value is _MISSING:
            return getattr(super(type(adapter), adapter), name)
        return value

    return property(read)


@functools.cache
def _members(protocol: Any) -> frozenset[str]:
    return frozenset(name for name in dir(protocol) if not name.startswith("_"))


@functools.lru_cache(maxsize=512)
def _is_complete(cls: type, protocol: Any) -> bool:
    """Returns whether instances of the class can be used as they are."""
    if protocol not in cls.__mro__:
        return False
    return not any(_is_unsafe(cls, name) or _has_earlier_name(cls, name) for name in _members(protocol))


def _own_member(part: object, name: str, protocol: Any) -> Any:
    """Returns the part's member of that name, or `_MISSING` if the protocol's default is to be used."""
    cls = type(part)
    if _has_earlier_name(cls, name):
        return getattr(part, _EARLIER_NAMES[name])
    if _is_unsafe(cls, name) or _is_default(cls, name):
        return _MISSING
    if name == "alternatives" and not hasattr(cls, name):
        return _MISSING  # A wrapper may hand on those of a `Mix` by `__getattr__`. Its own `vary` must still be called.
    member = getattr(part, name, _MISSING)
    if member is _MISSING and name in _EARLIER_NAMES:
        return getattr(part, _EARLIER_NAMES[name], _MISSING)
    is_method = callable(getattr(protocol, name, None))
    if is_method and not callable(member):  # a setting that happens to have the name of a method
        return _MISSING
    return member


def _depth(cls: type, name: str) -> int:
    """Returns how far up among the class and its bases a name is defined, from 0 for the class itself."""
    for depth, base in enumerate(cls.__mro__):
        if name in vars(base):
            return depth
    return len(cls.__mro__)


def _is_default(cls: type, name: str) -> bool:
    """Returns whether the class inherits this method from a protocol."""
    depth = _depth(cls, name)
    if depth == len(cls.__mro__) or not getattr(cls.__mro__[depth], "_is_protocol", False):
        return False
    return name in _COMPUTED or callable(vars(cls.__mro__[depth])[name])


def _is_unsafe(cls: type, name: str) -> bool:
    """Returns whether the class inherits a member that may not fit the methods which it has replaced."""
    if name not in _NOT_INHERITED_WITH or _is_default(cls, name) or not hasattr(cls, name):
        return False
    return any(_depth(cls, writer) < _depth(cls, name) for writer in _NOT_INHERITED_WITH[name])


def _has_earlier_name(cls: type, name: str) -> bool:
    """Returns whether the class defines this member under its earlier name, and so overrides any that it inherits."""
    return name in _EARLIER_NAMES and _depth(cls, _EARLIER_NAMES[name]) < _depth(cls, name)


def _adapted_stage(stage: Stage) -> Stage:
    switch = None if stage.switch is None else adapt(stage.switch, StageSwitch)
    handler = None if stage.handler is None else adapt(stage.handler, ConstraintHandler)
    return Stage(stage.name, switch, handler, stage.after, stage.engine, stage.members)
