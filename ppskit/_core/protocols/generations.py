"""The protocols of the two halves of a generational engine: who mates, and who survives.

`ppskit.engines.Evolution` takes one part of each kind, and is then a whole engine.
"""

from abc import abstractmethod
from typing import Any, Protocol, cast

import attrs
from typing_extensions import TypeVar

from ppskit._basics.arrays import Ints
from ppskit._core.context import Context
from ppskit._core.part_state import State
from ppskit._core.population import Population
from ppskit._core.protocols.part import Part
from ppskit._core.rule import Rule


class Survivors(State):
    """The state of a generational engine. A survival that must remember more derives a class from it.

    Attributes:
        members: The population. A survival that has an order of merit lists the best first.
        last_parents: For each child that was last asked for, the rows of its parents. The engine sets it.
        breeding: The state of the engine's operators. The engine sets it.
    """

    members: Population
    last_parents: Ints | None = attrs.field(default=None, kw_only=True)
    breeding: Any = attrs.field(default=None, kw_only=True)


Kept = TypeVar("Kept", bound=Survivors, default=Any)


class ParentSelection(Part, Protocol):
    """Chooses the parents of each child.

    Example:
        >>> import ppskit
        >>> class BestHalf(ppskit.ParentSelection):
        ...     def select(self, survivors, rule, context, count, n_parents):
        ...         return context.random.integers(len(survivors.members) // 2, size=(count, n_parents))
        >>> engine = ppskit.engines.Evolution(20, mating=BestHalf())
        >>> ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=200, seed=1).feasible
        True
    """

    __slots__ = ()

    def pool(self, survivors: Survivors, context: Context) -> Population:
        """Returns the points that may become parents. The default is the members; another island's can be added."""
        return survivors.members

    @abstractmethod
    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        """Returns rows of the `pool`, in the shape (count, n_parents). A child's first parent is its base."""


class Survival(Part, Protocol[Kept]):
    """Chooses the next population from the members and the children.

    Example:
        >>> import ppskit
        >>> class LeastBeaten(ppskit.Survival):
        ...     def select(self, survivors, rule, context, candidates):
        ...         defeats = rule.dominance(candidates, context.random).sum(axis=0)
        ...         return survivors.replace(members=candidates[defeats.argsort()[: len(survivors.members)]])
        >>> engine = ppskit.engines.Evolution(20, survival=LeastBeaten())
        >>> ppskit.minimize("bnh", ppskit.Algorithm(engine=engine), evaluations=200, seed=1).feasible
        True
    """

    __slots__ = ()

    def start(self, context: Context) -> Kept:
        """Returns the first state. The default is `Survivors` that hold the first population."""
        return cast(Kept, Survivors(context.population))

    @abstractmethod
    def select(self, survivors: Kept, rule: Rule, context: Context, candidates: Population) -> Kept:
        """Returns the next state. The `candidates` are the new points, followed by the present members.

        Among the new points, `context.own` marks the engine's own children.
        """

    def rank_members(self, survivors: Kept) -> Ints | None:
        """Returns each member's place, from 0 for the best. With None, the default, operators rank them by front."""
        return None
