"""The four protocols of PPS, and the smaller ones around them.

A part holds only settings. What changes during a run is its *state*, which `start(context)` makes and
each call takes and hands back. A state is built of numbers, text, None, arrays, `Population`s, lists, tuples and
dicts with text keys, so that a checkpoint can hold it. Without a `start` the first state is None.

Any part may list the knowledge that it reads in an attribute `needs`.
"""

import copy
import dataclasses
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Protocol

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.context import Context, ScheduleContext
from ppskit._core.population import Population
from ppskit._core.rule import Rule

State = Any


class SearchEngine(Protocol):
    """Which points next, and who survives under this rule?

    An engine has a setting `population_size`; None there lets the budget decide. It may also have:

    - `takes_any_offspring = True`, if `tell` accepts points that it did not ask for; `context.own` marks its own.
    - `note(state)` and `recall(state, note)`, so that several of its batches can be under way at once. `note`
      returns what `tell` needs to know about the last `ask`, or None if that cannot be said. `recall` returns the
      state in which that batch can be told, or None if it no longer can.
    - `choose_size(usual, problem, budget)`: N where the budget decides, if not the `usual` one.
    - `count_first(n)` and `count_children(rule, context)`: the size of the first population and of a generation.
    - `named_populations(state)`: all its populations by name, the main one first.
    - `compile_generation(state, problem, function)`: None, or a function `(rule, left, most)` that breeds,
      evaluates and places children in compiled code, changes `state` in place, and returns them: about `most`
      of the generation's `left`. It may also return None, having done nothing.
    - `warn_of_python(cause, remedy)`: called once if another part rules that compiled code out.
    - `ignored_settings()`, as any part may: the settings that it does not read, each with the reason.

    Example:
        >>> import ppskit
        >>> class RandomSearch:
        ...     population_size = 20
        ...     def start(self, context):
        ...         return context.population
        ...     def ask(self, members, rule, context, count):
        ...         box = context.problem
        ...         return context.random.uniform(box.lower, box.upper, (count, box.n_variables)), members
        ...     def tell(self, members, rule, context, offspring):
        ...         both = ppskit.Population.join(members, offspring)
        ...         return both[ppskit.selection.ranks(both, rule, context.random).argsort()[:20]]
        ...     def population(self, members):
        ...         return members
        >>> algorithm = ppskit.Algorithm(engine=RandomSearch())
        >>> ppskit.minimize("bnh", algorithm, evaluations=200, seed=1).feasible
        True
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

    Example:
        >>> import ppskit
        >>> class Failures:
        ...     provides = ("failures",)
        ...     def extract(self, state, context):
        ...         return {"failures": int(context.population.failed.sum())}, state
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"extractors": [Failures()]})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).learnt
        {'failures': 0}
    """

    @abstractmethod
    def extract(self, state: State, context: Context) -> tuple[Mapping[str, Any], State]:
        """Findings by name, made of the same things as a state. One that is left out keeps its last value."""


class StageSwitch(Protocol):
    """Is this stage over?

    Example:
        >>> import ppskit
        >>> class AtTheSecond:
        ...     def decide(self, state, context):
        ...         return context.generation >= 2, state
        >>> algorithm = ppskit.Algorithm(switch=AtTheSecond())
        >>> ppskit.minimize("bnh", algorithm, evaluations=900, seed=1).switch_generation
        2
    """

    @abstractmethod
    def decide(self, state: State, context: Context) -> tuple[bool, State]:
        """Asked before each generation, until it first says True."""


class ConstraintHandler(Protocol):
    """How much do constraints count now?

    A handler's `start` is called when its stage begins, so a pull handler sees what the push stage learnt.

    Example:
        >>> import ppskit
        >>> class Fading:
        ...     def rule(self, state, context):
        ...         return ppskit.Rule(epsilon=1 - context.progress), state
        >>> algorithm = ppskit.Algorithm(push=Fading())
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).history["epsilon"][-1].item()
        0.5
    """

    @abstractmethod
    def rule(self, state: State, context: Context) -> tuple[Rule, State]:
        """The rule for this generation."""


class Schedule(Protocol):
    """ε for this generation. Any function of the context will do.

    Example:
        >>> import ppskit
        >>> def halving(context):
        ...     return context.previous / 2
        >>> algorithm = ppskit.get_algorithm("moead-epsilon", {"pull.schedule": halving, "pull.initial": 8})
        >>> ppskit.minimize("bnh", algorithm, evaluations=1200, seed=1).history["epsilon"][1:]
        array([4., 2., 1.])
    """

    @abstractmethod
    def __call__(self, context: ScheduleContext, /) -> float: ...


class Variation(Protocol):
    """Children from parents. An operator says how many parents a child takes in `n_parents`.

    Example:
        >>> import ppskit
        >>> class Midpoint:
        ...     n_parents = 2
        ...     def vary(self, parents, context):
        ...         return parents.mean(axis=1)
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.variation": Midpoint()})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True
    """

    @property
    @abstractmethod
    def n_parents(self) -> int: ...

    @abstractmethod
    def vary(self, parents: Floats, context: Context) -> ArrayLike:
        """From shape (children, n_parents, variables) to (children, variables). Parent 0 is the base."""


class Sampling(Protocol):
    """Where does the search start?

    Example:
        >>> import ppskit
        >>> class Diagonal:
        ...     def sample(self, count, context):
        ...         box = context.problem
        ...         return box.lower + context.random.random((count, 1)) * (box.upper - box.lower)
        >>> algorithm = ppskit.Algorithm(sampling=Diagonal())
        >>> X = ppskit.minimize("tnk", algorithm, evaluations=300, seed=1).population.X
        >>> bool((X[:, 0] == X[:, 1]).all())
        True
    """

    @abstractmethod
    def sample(self, count: int, context: Context) -> ArrayLike:
        """`count` points, one a row. The context's population is still empty."""


class Step(Protocol):
    """Can these points be mended or improved? A step has `mend`, or `ask` and `tell`, or all three.

    - `mend(state, X, context) -> X, state` changes points before they are evaluated: the first population, the
      engine's children, and what earlier steps ask for. So a step's `start` sees no full population, but as
      `context.offspring` whatever has been evaluated before.
      What it changes is made legal again, unless it says `keeps_legal = True`.
    - `is_exhausted(state)` says after a `mend` that no other point is left, which ends the run. Only then may
      `mend` return fewer rows.
    - `ask(state, rule, context, count) -> X, state` spends evaluations, once a generation's children are placed.
      `context.offspring` holds those children, and `count` is what the budget has left. It is asked again after
      each `tell`, until it returns no rows.
    - `tell(state, rule, context, trials) -> found, state` gets the values. The engine selects among what is
      `found`, and the archive sees all trials.

    Example:
        >>> import ppskit
        >>> class OnAGrid:
        ...     def mend(self, state, X, context):
        ...         return X.round(), state
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"steps": [OnAGrid()]})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).X[:2]
        array([[0., 0.],
               [1., 0.]])
    """


class Archive(Protocol):
    """Which feasible solutions does the run return?

    If it says `checks_trials = True`, each solution of a result that a trial dominates gives way to that trial.

    Example:
        >>> import ppskit
        >>> class LastFeasible:
        ...     def add(self, state, context):
        ...         return context.population[context.population.feasible]
        ...     def front(self, state, context):
        ...         return state[ppskit.selection.non_dominated(state.F)]
        >>> algorithm = ppskit.Algorithm(archive=LastFeasible())
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True
    """

    @abstractmethod
    def add(self, state: State, context: Context) -> State:
        """Called after every generation, the first population included."""

    @abstractmethod
    def front(self, state: State, context: Context) -> Population:
        """Feasible, non-dominated solutions. Must leave the state as it is, and draw no random numbers."""


def start(part: object, context: Context) -> State:
    """A part's first state."""
    return part.start(context) if hasattr(part, "start") else None


def named_populations(engine: object, state: State) -> dict[str, Population]:
    """Empty unless the engine has several."""
    named = getattr(engine, "named_populations", None)
    return dict(named(state)) if named else {}


def answer_and_state(part: object, method: str, *arguments: Any) -> tuple[Any, State]:
    """Call a method that must return both."""
    returned = getattr(part, method)(*arguments)
    if type(returned) is not tuple or len(returned) != 2:
        raise InputError(f"{type(part).__name__}.{method} must return its answer and its state, as a pair")
    return returned


def checked_points(
    part: object, method: str, points: Any, least: int, most: int, context: Context, advice: str = ""
) -> Floats:
    """What a part has returned, as a new array. `advice` follows a complaint about NaN."""
    X, n = np.array(points, dtype=float, order="C"), context.problem.n_variables
    if X.ndim != 2 or X.shape[1] != n or not least <= len(X) <= most:
        fault = f"shape {X.shape}, not {most if least == most else f'{least} to {most}'} rows of {n} variables"
    elif np.count_nonzero(np.isnan(X)):
        fault = f"NaN{advice}"
    else:
        return X
    raise InputError(f"{type(part).__name__}.{method} returned {fault}")


def note_of(engine: object, state: State) -> Any:
    """Returns what an engine's `tell` needs to know about its last `ask`, or None if the engine keeps no notes."""
    note = getattr(engine, "note", None)
    return note(state) if callable(note) else None


def rule_of(handler: ConstraintHandler, state: State, context: Context) -> tuple[Rule, State]:
    """A handler's rule and next state. `state` is left as it is, so that the handler can be asked again."""
    is_flat = type(state) is dict and {float, int}.issuperset(map(type, state.values()))
    spare = dict(state) if is_flat else state if state is None else copy.deepcopy(state)
    rule, state = answer_and_state(handler, "rule", spare, context)
    if not isinstance(rule, Rule):
        raise InputError(f"{type(handler).__name__}.rule must return a Rule and its state, not {rule!r}")
    return rule, state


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
