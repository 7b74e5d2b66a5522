"""The protocols of the parts that propose points.

There is one way to propose: a `Proposer` asks for a batch of points, and later receives the values of that batch.
The other three protocols are proposers with more to them. A `SearchEngine` keeps a population. A `Step` spends
evaluations beside an engine, or repairs points. A `Sampling` needs no values at all.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.attribute import attribute
from ppskit._basics.errors import InputError
from ppskit._core.calls import checked_pair
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols.part import Part, S
from ppskit._core.rule import Rule
from ppskit.compiled import CompiledFunction

CompiledGeneration = Callable[[Rule, int, int], Population | None]
"""`generation(rule, left, most)` makes about `most` of the `left` children of a generation, and returns them."""


class Proposer(Part, Protocol[S]):
    """Asks for points, and receives their values. Any proposer can be an island of a `Coevolution`.

    Example:
        >>> import ppskit
        >>> from ppskit.engines import Coevolution, Island
        >>> class NearTheMembers(ppskit.Proposer):
        ...     def ask(self, state, rule, context, count):
        ...         return context.random.normal(context.population.X[:count], 0.01), state
        >>> engine = Coevolution(20, [Island("main"), Island("noise", NearTheMembers(), share=0.1)])
        >>> ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=200, seed=1).feasible
        True
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state. The default is None."""
        return cast(S, None)

    @abstractmethod
    def ask(self, state: S, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, S]:
        """Returns at most `count` points to evaluate, one a row. The loop clips them to the box and rounds integers."""

    def receive_values(self, state: S, rule: Rule, context: Context, points: Population) -> tuple[Population | None, S]:
        """Takes the batch that was last asked for, with its values. Returns the points to offer to the engine, if any.

        The default offers all of them.
        """
        return points, state


class SearchEngine(Proposer[S], Protocol[S]):
    """Keeps a population: it proposes children, and selects the survivors under the rule.

    An engine needs `start`, `ask`, `tell` and `population`, and a setting `population_size`. The rest is optional.
    An engine that holds other engines must pass all of it on; `ppskit.testing.check_wrapper` tests that.

    Example:
        >>> import ppskit
        >>> class RandomSearch(ppskit.SearchEngine):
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

    __slots__ = ()

    @abstractmethod
    def start(self, context: Context) -> S:
        """Returns the first state, whose members are `context.population`."""

    @abstractmethod
    def ask(self, state: S, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, S]:
        """Returns from 1 to `count` children, one a row. `count` is how many the generation still lacks."""

    @abstractmethod
    def tell(self, state: S, rule: Rule, context: Context, offspring: Population) -> S:
        """Selects the survivors among the members and `offspring`, the children that were last asked for."""

    @abstractmethod
    def population(self, state: S) -> Population:
        """Returns the members."""

    def receive_values(self, state: S, rule: Rule, context: Context, points: Population) -> tuple[Population | None, S]:
        """Calls `tell`. An engine does not override this."""
        return None, self.tell(state, rule, context, points)

    # Sizes.

    @attribute
    def population_size(self) -> int | None:
        """N. With None the budget decides."""
        return None

    @attribute
    def batch_size(self) -> int | None:
        """The most children that `ask` returns, if the engine has such a limit. With 1, workers are left idle."""
        return None

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        """Returns N if the budget decides it. The default is the `usual` size for that budget."""
        return usual

    def count_first(self, size: int) -> int:
        """Returns how many points `start` needs if N is `size`. The default is N."""
        return size

    def count_children(self, rule: Rule, context: Context) -> int:
        """Returns how many children a generation has. The default is N."""
        return context.population_size

    def begin_generation(self, state: S, rule: Rule, context: Context) -> tuple[int, S]:
        """Prepares a generation, and returns how many children it has. The default asks `count_children`."""
        return self.count_children(rule, context), state

    # Several populations.

    def named_populations(self, state: S) -> dict[str, Population]:
        """Returns all populations by name, the main one first. The default is empty, which means that there is one."""
        return {}

    # Points that the engine did not ask for: other islands' children, migrants, and what steps have found.

    @attribute
    def takes_any_offspring(self) -> bool:
        """Whether `tell` also accepts points that the engine did not ask for. `context.own` then marks its own."""
        return False

    def select_among(self, state: S, rule: Rule, context: Context, points: Population) -> S:
        """Selects the survivors among the members and some points that the engine did not ask for.

        Unless the engine `takes_any_offspring`, the default asks it for children and tells it these points instead.
        """
        if self.takes_any_offspring:
            return self.tell(state, rule, Context.derive(context, own=slice(0)), points)
        context = Context.derive(context, own=slice(None))
        while len(points):
            unused, state = self.ask(state, rule, context, min(len(points), context.population_size))
            count = len(np.asarray(unused))
            state = self.tell(state, rule, context, points[:count])
            points = points[count:]
        return state

    # Several batches at once, for asynchronous workers.

    def save_batch(self, state: S) -> Any:
        """Returns what `tell` needs to know about the last `ask`, built of the same things as a state.

        The engine can then be asked again before it is told. The default is None, which means that it cannot.
        """
        return None

    def restore_batch(self, state: S, saved: Any) -> S | None:
        """Returns the state in which a saved batch can be told, or None if the engine can no longer take it."""
        return state

    # A whole generation as machine code.

    def compile_generation(self, state: S, problem: Problem, function: CompiledFunction) -> CompiledGeneration | None:
        """Returns a function that breeds, evaluates and selects in compiled code, and changes `state` in place.

        That function may return None, having done nothing; `ask` and `tell` are then used. The default is to have
        no such function, and the engine is then not asked for one again.
        """
        return None

    def warn_not_compiled(self, cause: str, remedy: str) -> None:
        """Tells the user why `compile_generation` cannot be used, if that matters. The default says nothing."""
        return


class Claim(NamedTuple):
    """What a step asks of the budget. The algorithm's `allocation` grants more or less, by what the step gains.

    Attributes:
        share: The step's evaluations for each of the engine's. With 0 the step never has a turn.
        first_cost: The first turn comes when the step has earned this many evaluations.
        backoff: After each turn that gains little, the pause before the next is longer by this factor.
    """

    share: float
    first_cost: float = 0.0
    backoff: float = 1.0


class Step(Proposer[S], Protocol[S]):
    """Improves or repairs points beside the engine. A step has `ask` and `tell`, or `repair_points`, or all three.

    Example:
        >>> import ppskit
        >>> class OnAGrid(ppskit.Step):
        ...     def repair_points(self, state, X, context):
        ...         return X.round(), state
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"steps": [OnAGrid()]})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).X[:2]
        array([[0., 0.],
               [1., 0.]])
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state, before the first population is evaluated. The default is None.

        `context.offspring` holds the points from before the run, if the user gave any.
        """
        return cast(S, None)

    # Spending evaluations.

    @attribute
    def proposes_points(self) -> bool:
        """Whether the step ever asks for points. By default that is so if it has its own `ask`."""
        return _is_replaced(self.ask, Step.ask)

    def claim(self, context: Context) -> Claim | None:
        """Returns what the step asks of the budget. It then has a turn only when it has earned one.

        With None, the default, it has a turn after every generation. The answer may depend only on the problem.
        """
        return None

    def ask(self, state: S, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, S]:
        """Returns points to evaluate. It is called when a turn begins, and after each `tell`, until it returns none.

        `context.offspring` holds the generation's children, and `count` is what the budget has left.
        """
        return np.empty(0), state

    def tell(self, state: S, rule: Rule, context: Context, trials: Population) -> tuple[Population, S]:
        """Takes the values, and returns the points that the engine should select among. The archive sees all trials."""
        return trials, state

    def receive_values(self, state: S, rule: Rule, context: Context, points: Population) -> tuple[Population | None, S]:
        """Calls `tell`, and checks what it returns. A step does not override this."""
        found, state = checked_pair(self, "tell", self.tell(state, rule, context, points))
        if not isinstance(found, Population):
            raise InputError(f"{type(self).__name__}.tell must return a Population and its state, not {found!r}")
        return found, state

    # Changing points before they are evaluated.

    @attribute
    def repairs_points(self) -> bool:
        """Whether the step ever changes points. By default that is so if it has its own `repair_points`."""
        return _is_replaced(self.repair_points, Step.repair_points)

    @attribute
    def keeps_legal(self) -> bool:
        """Whether `repair_points` returns only legal points. If not, those that it changes are made legal again."""
        return False

    def repair_points(self, state: S, X: Floats, context: Context) -> tuple[ArrayLike, S]:
        """Returns the points to evaluate in the place of `X`.

        It gets the first population, the engine's children, and what earlier steps ask for.
        """
        return X, state

    def is_exhausted(self, state: S) -> bool:
        """Returns whether no other point is left, which ends the run. Only then may a repair return fewer rows."""
        return False


class Sampling(Proposer[None], Protocol):
    """Draws points without knowing any values: the first population, and that of a restart.

    Example:
        >>> import ppskit
        >>> class Diagonal(ppskit.Sampling):
        ...     def sample(self, count, context):
        ...         box = context.problem
        ...         return box.lower + context.random.random((count, 1)) * (box.upper - box.lower)
        >>> algorithm = ppskit.Algorithm(sampling=Diagonal())
        >>> X = ppskit.minimize("tnk", algorithm, evaluations=300, seed=1).population.X
        >>> bool((X[:, 0] == X[:, 1]).all())
        True
    """

    __slots__ = ()

    @abstractmethod
    def sample(self, count: int, context: Context) -> ArrayLike:
        """Returns `count` points, one a row. For the first population, the context's population is still empty."""

    def ask(self, state: None, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, None]:
        """Calls `sample`. As an island, a sampling so supplies random immigrants."""
        return self.sample(count, context), None


def _is_replaced(method: Any, default: Any) -> bool:
    return getattr(method, "__func__", None) is not default
