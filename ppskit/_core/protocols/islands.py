"""The protocols of the parts that steer a coevolution: who breeds how much, and who receives which points."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Protocol, cast

import attrs

from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.protocols.part import Part, S
from ppskit._core.rule import Rule


@attrs.frozen
class Exchange:
    """What the islands have when their children come back with values. Each dict has every island's name.

    Attributes:
        children: The children that each island has just bred.
        members: Each island's members before it selects among those children.
        n_evaluations: How many evaluations each island has just used. A local search may offer fewer points.
    """

    children: Mapping[str, Population]
    members: Mapping[str, Population]
    n_evaluations: Mapping[str, int]


class Migration(Part, Protocol[S]):
    """Chooses the points that an island receives from the others.

    Example:
        >>> import ppskit
        >>> from ppskit.engines import Coevolution, Island
        >>> class FeasibleChildren(ppskit.Migration):
        ...     def migrants(self, state, rule, context, exchange):
        ...         children = exchange.children["helper"]
        ...         return children[children.feasible], state
        >>> engine = Coevolution(20, [Island("main", migration=FeasibleChildren()), Island("helper")])
        >>> ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=200, seed=1).feasible
        True
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state. The default is None."""
        return cast(S, None)

    @abstractmethod
    def migrants(self, state: S, rule: Rule, context: Context, exchange: Exchange) -> tuple[Population, S]:
        """Returns the points that the island selects among, beside its members and its own children.

        It is called whenever children come back, which for most engines is once a generation. `rule` and
        `context.population` are those of the receiving island, and `context.island` is its name. Islands select in
        their order, so `context.populations` already holds the new members of the earlier ones.
        """


class Allocation(Part, Protocol[S]):
    """Chooses how many children each island breeds.

    As an algorithm's `allocation` it chooses the evaluations of the steps instead. The names are then "engine" and
    the class names of the steps, and each exchange has only the one that has just had its turn.

    Example:
        >>> import ppskit
        >>> from ppskit.engines import Coevolution, Island
        >>> class FadingHelper(ppskit.Allocation):
        ...     def shares(self, state, rule, context, declared):
        ...         return {"main": context.progress, "helper": 1 - context.progress}
        >>> engine = Coevolution(20, [Island("main"), Island("helper")], allocation=FadingHelper())
        >>> ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=200, seed=1).feasible
        True
    """

    __slots__ = ()

    def start(self, context: Context) -> S:
        """Returns the first state. The default is None."""
        return cast(S, None)

    @abstractmethod
    def shares(self, state: S, rule: Rule, context: Context, declared: Mapping[str, float]) -> Mapping[str, float]:
        """Returns each island's share by name, in the sense of `Island.share`. One that is left out breeds nothing.

        `declared` holds the shares that the settings give to the islands that have not retired. It is called several
        times in a generation, so it should draw no random numbers.
        """

    def learn(self, state: S, rule: Rule, context: Context, exchange: Exchange) -> S:
        """Returns the next state, after all islands have selected. `context.populations` holds their new members."""
        return state
