"""The four protocols of PPS, and the three smaller ones that their parts use.

A part holds only settings. What changes during a run is its *state*, which `start(context)` makes and
each call takes and hands back. A state is built of numbers, text, None, arrays, `Population`s, lists, tuples and
dicts with text keys, so that a checkpoint can hold it. Without a `start` the first state is None.

Any part may list the knowledge that it reads in an attribute `needs`.
"""

import dataclasses
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import attrs
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._core.context import Context, ScheduleContext
from ppskit._core.population import Population
from ppskit._core.rule import Rule

State = Any

CompiledGeneration = Callable[[Rule, int], Population | None]
"""Breeds, evaluates and places that many children, and returns them; or returns None, having done nothing."""


class SearchEngine(Protocol):
    """Which points next, and who survives under this rule?

    An engine has a setting `population_size`; None there lets the budget decide.
    """

    @abstractmethod
    def start(self, context: Context) -> State:
        """Take over the first population, `context.population`."""

    @abstractmethod
    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, State]:
        """From 1 to `count` points to evaluate, one a row. `count` is what the generation has left.

        The loop clips them to the box and rounds integers.
        """

    @abstractmethod
    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        """Select among the population and `offspring`, the points just asked for."""

    @abstractmethod
    def population(self, state: State) -> Population:
        """The current population."""


class KnowledgeExtractor(Protocol):
    """What has the search learnt?

    An extractor lists the names that it writes in an attribute `provides`.
    """

    @abstractmethod
    def extract(self, state: State, context: Context) -> tuple[Mapping[str, Any], State]:
        """Findings by name, made of the same things as a state. One that is left out keeps its last value."""


class StageSwitch(Protocol):
    """Is the push stage over?"""

    @abstractmethod
    def decide(self, state: State, context: Context) -> tuple[bool, State]:
        """Asked before each generation, until it first says True."""


class ConstraintHandler(Protocol):
    """How much do constraints count now?

    A handler's `start` is called when its stage begins, so a pull handler sees what the push stage learnt.
    """

    @abstractmethod
    def rule(self, state: State, context: Context) -> tuple[Rule, State]:
        """The rule for this generation."""


class Schedule(Protocol):
    """ε for this generation. Any function of the context will do."""

    @abstractmethod
    def __call__(self, context: ScheduleContext, /) -> float: ...


class Variation(Protocol):
    """Children from parents. An operator says how many parents a child takes in `n_parents`."""

    @property
    @abstractmethod
    def n_parents(self) -> int: ...

    @abstractmethod
    def vary(self, parents: Floats, context: Context) -> ArrayLike:
        """From shape (children, n_parents, variables) to (children, variables). Parent 0 is the base."""


class Archive(Protocol):
    """Which feasible solutions does the run return?"""

    @abstractmethod
    def add(self, state: State, context: Context) -> State:
        """Called after every generation, the first population included."""

    @abstractmethod
    def front(self, state: State, context: Context) -> Population:
        """Feasible, non-dominated solutions. Must leave the state as it is, and draw no random numbers."""


def start(part: object, context: Context) -> State:
    """A part's first state."""
    return part.start(context) if hasattr(part, "start") else None


def needs(part: object) -> frozenset[str]:
    """The knowledge that a part reads, with that of the parts among its settings."""
    inner: tuple[Any, ...] = ()
    if isinstance(part, tuple | list):
        inner = tuple(part)
    elif attrs.has(type(part)):
        inner = attrs.astuple(part, recurse=False)  # type: ignore[arg-type]
    elif dataclasses.is_dataclass(type(part)):
        inner = tuple(getattr(part, field.name, None) for field in dataclasses.fields(part))  # type: ignore[arg-type]
    return frozenset(names(getattr(part, "needs", ()))).union(*map(needs, inner))


def provides(extractor: object) -> tuple[str, ...]:
    return names(getattr(extractor, "provides", ()))


def names(declared: Any) -> tuple[str, ...]:
    return (declared,) if isinstance(declared, str) else tuple(declared)
