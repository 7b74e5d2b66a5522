"""Two common kinds of migration: of some islands' children, and of their best members."""

import math
from collections.abc import Mapping

from ppskit import Context, Migration, Population, Rule
from ppskit.parts import Count, Exchange, Share, part
from ppskit.selection import crowded_order, ranks


@part
class ChildrenOf(Migration[None]):
    """The island receives all children of some other islands.

    Args:
        islands: Their names. With None they are all the others.
    """

    islands: tuple[str, ...] | None = None

    def migrants(self, state: None, rule: Rule, context: Context, exchange: Exchange) -> tuple[Population, None]:
        return _from_islands(exchange.children, self.islands, context), None


@part
class BestMembers(Migration[int]):
    """Every few generations, the island receives the members of other islands that are best under its own rule.

    Args:
        islands: Their names. With None they are all the others.
        share: How many migrate, as a share of the receiving island's size.
        every: The number of generations from one migration to the next.

    Source: the island model (Whitley, Rana & Heckendorn 1999).
    """

    islands: tuple[str, ...] | None = None
    share: Share = 0.1
    every: Count = 10

    def start(self, context: Context) -> int:
        """The state is the generation of the last migration."""
        return context.generation

    def migrants(self, state: int, rule: Rule, context: Context, exchange: Exchange) -> tuple[Population, int]:
        if context.generation < state + self.every:
            return context.population[:0], state
        donors = _from_islands(exchange.members, self.islands, context)
        if len(donors):
            order, _ = crowded_order(rule.objectives(donors), ranks(donors, rule, context.random))
            donors = donors[order[: math.ceil(self.share * context.population_size)]]
        return donors, context.generation


def _from_islands(points: Mapping[str, Population], names: tuple[str, ...] | None, context: Context) -> Population:
    """Returns the points of the named islands, or of all but the receiving one."""
    if names is None:
        names = tuple(name for name in points if name != context.island)
    for name in names:
        context.population_named(name)  # It raises a clear error for an unknown name.
    return Population.join(context.population[:0], *(points[name] for name in names))
