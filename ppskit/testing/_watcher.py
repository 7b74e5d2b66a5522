"""The watcher, which stands between the loop and the part that is checked.

The loop gets a *stand-in* that derives from the part's protocol. Each call of the stand-in goes through the watcher
to the part. The watcher shows the part only the knowledge that it declares, checks the state that it returns, notes
its answer, and hands the call to an *inspector*, which knows what else this kind of part must do.

The protocol's annotations tell the watcher which methods take a state and which return one.
"""

import copy
import functools
import inspect
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ppskit._core.context import Context
from ppskit._core.knowledge import Knowledge, MissingKnowledgeError, needs
from ppskit._core.protocols import Schedule
from ppskit.parts import adapt
from ppskit.testing._faults import ProtocolError, require_valid, through_checkpoint
from ppskit.testing._snapshots import snapshot

# With these, an engine would breed in compiled code and never call the stand-in. So it keeps the protocol's defaults.
_SHORTCUTS = ("alternatives", "compile_generation")


class Call(NamedTuple):
    """A finished call of a part's method. `answer` or `state` is None if the method returns no such thing."""

    method: str
    arguments: tuple[Any, ...]
    answer: Any
    state: Any

    @property
    def context(self) -> Context:
        """The context among the arguments."""
        return next(argument for argument in self.arguments if isinstance(argument, Context))


Inspector = Callable[[Call], None]
"""A function that is given each call, and raises a `ProtocolError` if something is wrong with it."""


class _Signature(NamedTuple):
    """What a protocol declares about one method."""

    takes_state: bool
    returns_only_state: bool
    returns_pair: bool


class Watcher:
    """Watches the calls of one part.

    Attributes:
        answers: A snapshot of each answer in the present search.
    """

    def __init__(self, part: Any, protocol: Any, inspector: Inspector) -> None:
        self.answers: list[Any] = []
        self._part = part
        self._protocol = protocol
        self._inspector = inspector
        self._unused_copy: Any = None
        self._adapted = self._adapt(part)
        self._needs = tuple(sorted(needs(part)))

    def begin_search(self, unused_copy: Any = None) -> None:
        """Forgets the answers so far.

        Args:
            unused_copy: A copy of the part from before its first call. If it is given, each call is made as if just
                after a checkpoint: a new copy of this one gets the state from a file.
        """
        self.answers = []
        self._unused_copy = unused_copy

    def stand_in(self) -> Any:
        """Returns the object to put into an algorithm in the place of the part."""
        if self._protocol is Schedule:
            stand_in = self._watched("__call__")
        else:
            stand_in = _stand_in_class(self._protocol, type(self._part).__name__)()
            for name in members_of(self._protocol):
                if not callable(getattr(self._protocol, name, None)):
                    setattr(stand_in, name, getattr(self._adapted, name))
                elif self._is_watched(name):
                    setattr(stand_in, name, self._watched(name))
        stand_in.needs = self._needs
        return stand_in

    def _is_watched(self, method: str) -> bool:
        """Returns False if the stand-in is to use the protocol's default.

        A default may call other methods, as `receive_values` calls `tell`. Those calls are watched only if the
        default runs on the stand-in. `start` is always watched, since it tells an inspector that a search begins.
        """
        if method in _SHORTCUTS:
            return False
        function = getattr(getattr(self._adapted, method), "__func__", None)
        return method == "start" or function is not getattr(self._protocol, method)

    def _watched(self, method: str) -> Any:
        watched: Any = functools.partial(self._call, method)
        # The loop's messages use this name, so it must be the one that the part's author has written.
        watched.__name__ = method
        if method == "repair_points" and hasattr(self._part, "mend"):
            watched.__name__ = "mend"
        return watched

    def _adapt(self, part: Any) -> Any:
        if self._protocol is Schedule:  # It is only a function.
            return part
        return adapt(part, self._protocol)

    def _call(self, method: str, *given: Any) -> Any:
        signature = _signature(self._protocol, method)
        arguments = list(given)
        if method != "count_children":  # An engine for release 0.2.0 may read undeclared knowledge there.
            arguments = [self._with_declared_knowledge(argument) for argument in given]
        part = self._adapted
        if self._unused_copy is not None:
            part = self._adapt(copy.deepcopy(self._unused_copy))
            if signature.takes_state:
                arguments[0] = through_checkpoint(arguments[0], "has a state")

        returned = self._call_strictly(part, method, arguments)

        answer, state = _answer_and_state(method, signature, returned)
        if self._unused_copy is None:  # Otherwise the next call tries that.
            through_checkpoint(state, f"returns a state from {method}")
        self._inspector(Call(method, tuple(arguments), answer, state))
        self.answers.append(snapshot(answer))
        return returned

    def _call_strictly(self, part: Any, method: str, arguments: list[Any]) -> Any:
        """Calls the method. It is a fault if that computes NaN, or reads knowledge that the part has not declared."""
        try:
            with np.errstate(invalid="raise"):
                return getattr(part, method)(*arguments)
        except MissingKnowledgeError as error:
            missing = str(error).partition(";")[0]
            advice = f"list it in `needs`, which is {self._needs}; before generation 1 there is none at all"
            raise ProtocolError(f"reads {missing} in {method}: {advice}") from error
        except FloatingPointError as error:
            advice = "failed points have infinite F and violation, and a range may be 0"
            raise ProtocolError(f"computes NaN in {method} ({error}): {advice}") from error

    def _with_declared_knowledge(self, argument: Any) -> Any:
        """Returns a context with only the knowledge that the part needs. Any other argument stays as it is."""
        if not isinstance(argument, Context):
            return argument
        declared = {name: argument.knowledge[name] for name in self._needs if name in argument.knowledge}
        return type(argument).derive(argument, knowledge=Knowledge(declared))


@functools.cache
def members_of(protocol: Any) -> tuple[str, ...]:
    """Returns the names of a protocol's methods and attributes."""
    return tuple(name for name in dir(protocol) if not name.startswith("_"))


@functools.cache
def _stand_in_class(protocol: Any, name: str) -> Any:
    """Returns a class with the protocol's defaults. It has the part's name, which the loop's messages then show."""
    # An abstract property, such as `n_parents`, would forbid an attribute of that name on the instance.
    placeholders = dict.fromkeys(protocol.__abstractmethods__)
    return type(protocol)(name, (protocol,), placeholders)


@functools.cache
def _signature(protocol: Any, method: str) -> _Signature:
    """Reads a method's annotations, in which a type variable stands for the state."""
    declared = inspect.signature(getattr(protocol, method))
    parameters = list(declared.parameters.values())[1:]  # without `self`
    result = declared.return_annotation
    returns_pair = typing.get_origin(result) is tuple
    return _Signature(
        takes_state=bool(parameters) and _is_state(parameters[0].annotation),
        returns_only_state=not returns_pair and _is_state(result),
        returns_pair=returns_pair,
    )


def _is_state(annotation: Any) -> bool:
    """Returns whether the annotation is `S` or `S | None`."""
    options = typing.get_args(annotation) or (annotation,)
    return isinstance(options[0], typing.TypeVar)


def _answer_and_state(method: str, signature: _Signature, returned: Any) -> tuple[Any, Any]:
    if signature.returns_only_state:
        return None, returned
    if not signature.returns_pair:
        return returned, None
    is_pair = type(returned) is tuple and len(returned) == 2
    require_valid(is_pair, returned, f"must return its answer and its state from {method}, as a pair")
    return returned[0], returned[1]
