"""The paper's archive, and none."""

from ppskit import Archive, Context, InputError, Population
from ppskit.parts import Count, Name, part
from ppskit.selection import feasible_front, gather, least_crowded


@part
class Crowding(Archive[Population]):
    """The paper's archive: feasible members join it each generation, and the most crowded leave.

    NS = NDSelect(NS ∪ P): keep the non-dominated, then drop the least crowding distance, one at a time.

    Args:
        size: The most solutions to keep; by default the population's size.

    Source: Fan et al. 2019 (PPS), Algorithm 3; crowding distance from Deb et al. 2002.
    """

    size: Count | None = None

    def start(self, context: Context) -> Population:
        return context.population[:0]

    def add(self, state: Population, context: Context) -> Population:
        return _best(state, context.members, self.size or context.population_size)

    def front(self, state: Population, context: Context) -> Population:
        return state


@part
class NoArchive(Archive[None]):
    """No memory: the feasible, non-dominated members of the last population.

    Args:
        population: Of several, the one to return. By default all count, and the least crowded N come back.
    """

    population: Name | None = None

    def add(self, state: None, context: Context) -> None:
        return None

    def front(self, state: None, context: Context) -> Population:
        if self.population is not None and context.populations and self.population not in context.populations:
            raise InputError(f"there is no population {self.population!r}, only {list(context.populations)}")
        members = context.populations.get(self.population or "", context.members)
        return _best(members[:0], members, context.population_size if context.populations else len(members))


def _best(first: Population, second: Population, size: int) -> Population:
    rows, F = feasible_front(first, second)
    return gather(first, second, rows if len(rows) <= size else rows.take(least_crowded(F, size)))
