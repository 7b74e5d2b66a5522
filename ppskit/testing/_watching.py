"""A stand-in that passes calls on to a part, and notes what it answers."""

import copy
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import numpy as np

from ppskit._basics.errors import InputError
from ppskit._core.context import Context
from ppskit._core.knowledge import Knowledge, MissingKnowledgeError, needs
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.rule import Rule
from ppskit._files.container import round_trip

_RETURN_STATE = ("start", "tell", "add", "learn")
_RETURN_PAIR = ("ask", "extract", "decide", "rule", "breed", "mend", "repair_points")
_TAKE_STATE = ("population", "front", *_RETURN_STATE[1:], *_RETURN_PAIR)
# These would call the part without being watched.
_UNWATCHED = ("compile_generation", "receive_values", "select_among", "begin_generation")


class BreachError(Exception):
    """A part has broken its protocol. The message goes after the part's name."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise BreachError(fault)


class Call(NamedTuple):
    method: str
    arguments: tuple[Any, ...]
    answer: Any
    state: Any  # what the call returned as its state


Inspector = Callable[[Call], None]


class Watched:
    """Shows the part only the knowledge that it declares.

    With `resuming`, each call is as if just after a checkpoint: a new copy of the part gets the state from a file.
    """

    def __init__(self, part: Any, inspect: Inspector, *, resuming: bool) -> None:
        self.__part, self.__inspect, self.__resuming = part, inspect, resuming
        self.needs = tuple(needs(part))
        self.answers: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in _UNWATCHED:
            raise AttributeError(name)
        found = getattr(self.__part, name)
        if name not in ("start", "vary", "sample", *_TAKE_STATE):
            return found
        watched: Any = functools.partial(self._call, name)
        watched.__name__ = name
        return watched

    def __call__(self, context: Context) -> Any:
        return self._call("__call__", context)

    def _call(self, method: str, *arguments: Any) -> Any:
        part = copy.deepcopy(self.__part) if self.__resuming else self.__part
        given = [self._narrowed(each) if isinstance(each, Context) else each for each in arguments]
        if self.__resuming and method in _TAKE_STATE:
            given[0] = round_trip(given[0])
        try:
            with np.errstate(invalid="raise"):
                returned = getattr(part, method)(*given)
        except MissingKnowledgeError as error:
            advice = f"list it in `needs`, which is {self.needs}; before generation 1 there is none at all"
            raise BreachError(f"reads {str(error).partition(';')[0]} in {method}: {advice}") from error
        except FloatingPointError as error:
            advice = "failed points have infinite F and violation, and a range may be 0"
            raise BreachError(f"computes NaN in {method} ({error}): {advice}") from error

        answer, state = _answer_and_state(method, returned, is_step=not callable(getattr(part, "population", None)))
        try:
            round_trip(state)
        except InputError as error:
            raise BreachError(f"returns a state from {method} that no checkpoint can hold: {error}") from None
        self.__inspect(Call(method, tuple(given), answer, state))
        self.answers.append(as_plain(answer))
        return returned

    def _narrowed(self, context: Context) -> Context:
        declared = {name: context.knowledge[name] for name in self.needs if name in context.knowledge}
        return attrs.evolve(context, knowledge=Knowledge(declared))


def _answer_and_state(method: str, returned: Any, *, is_step: bool) -> tuple[Any, Any]:
    if method not in _RETURN_PAIR and not (is_step and method == "tell"):
        return (None, returned) if method in _RETURN_STATE else (returned, None)
    is_pair = type(returned) is tuple and len(returned) == 2
    require(is_pair, f"must return its answer and its state from {method}, as a pair, not {returned!r}")
    return returned[0], returned[1]


def as_plain(value: Any) -> Any:
    """A copy of an answer or a state, as lists of numbers, text and bytes that compare with `==`."""
    if isinstance(value, Population):
        return value.table.tobytes()
    if isinstance(value, Rule):
        return [
            value.epsilon,
            value.skip_probability,
            value.penalty,
            value.count_violated,
            value.violation_as_objective,
        ]
    if isinstance(value, np.ndarray | np.generic):
        return as_plain(value.tolist())
    if isinstance(value, State):
        return as_plain(vars(value))
    if hasattr(value, "items"):
        return as_plain(list(value.items()))
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    return "NaN" if value != value else value


def holds(plain: Any, wanted: tuple[Any, ...]) -> bool:
    """Whether one of `wanted` is anywhere in what `as_plain` gave."""
    return any(holds(item, wanted) for item in plain) if isinstance(plain, list) else plain in wanted
