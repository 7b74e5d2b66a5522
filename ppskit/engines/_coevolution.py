"""The combinator that runs several sub-populations, the *islands*, side by side. _island_engine.py does the work."""

import functools
from collections.abc import Sequence
from typing import Annotated

from ppskit import Allocation, Context, InputError, Problem, Rule
from ppskit.engines._island import Island, IslandParts
from ppskit.engines._island_engine import CoevolutionState, IslandEngine
from ppskit.engines._sizes import size_for_generations
from ppskit.handlers import CDP
from ppskit.parts import PopulationSize, Whole, Within, adapt, part

# A generation may have k times its usual children after this many times k × N evaluations. Chosen by experiment.
_GENERATIONS_PER_GROWTH = 100


@part
class Coevolution(IslandEngine):
    """Several islands share the evaluations. Each has its own engine and handler, and receives the others' children.

    The first island is the run's population. Islands select in their order, each seeing the earlier ones' new members.

    Args:
        population_size: N, which the islands' sizes are multiples of. None lets the budget decide.
        islands: The sub-populations. With the usual sizes and engines, a generation costs N times the sum of their
            shares. By default one island follows the algorithm's stages, and one puts feasibility first.
        separate_starts: Each island gets a first population of its own, not the same one.
        allocation: Chooses the shares as the run goes on. With None each island has its fixed `share`.
        generations_per_variable: If the budget decides N, N is reduced to allow this many generations for each real
            variable, but not below 30. It is not reduced with equalities, which need a large population. 0 turns
            this off.
        largest_generation: Late in a long run, a generation has up to this multiple of its usual children. The members
            then change slowly, so selecting less often saves time and loses little.

    Example:
        >>> from ppskit.handlers import Ignore
        >>> engine = Coevolution(100, [Island("main", handler=CDP()), Island("helper", handler=Ignore())])

    Source: after CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 300
    islands: tuple[Island, ...] = (Island("explorer"), Island("keeper", handler=CDP()))
    separate_starts: bool = False
    allocation: Allocation | None = None
    generations_per_variable: Whole = 0
    largest_generation: Annotated[int, Within(1, 10)] = 1

    def __attrs_post_init__(self) -> None:
        names = [parts.settings.name for parts in self._islands]
        if len(set(names)) < len(names):
            raise InputError(f"Coevolution.islands need different names, but are {names}")
        if not any(island.share for island in self.islands):
            raise InputError(f"one of Coevolution.islands needs a share above 0, but none of {names} has one")
        first = self._islands[0]
        if not first.has_population or first.has_copies or first.until is not None:
            raise InputError(
                f"the first island, {names[0]!r}, is the run's population: it needs an engine, "
                "and can have neither `until` nor `for_each_constraint` nor `for_each_choice`"
            )

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        usual = super().choose_size(usual, problem, budget)
        return size_for_generations(usual, self.generations_per_variable, problem, budget)

    def count_children(self, rule: Rule, context: Context) -> int:
        return super().count_children(rule, context) * self._growth(context)

    def begin_generation(self, state: CoevolutionState, rule: Rule, context: Context) -> tuple[int, CoevolutionState]:
        count, state = super().begin_generation(state, rule, context)
        return count * self._growth(context), state

    def _growth(self, context: Context) -> int:
        """Returns the multiple of its usual children that this generation has."""
        allowed = context.evaluations // (_GENERATIONS_PER_GROWTH * context.population_size)
        return max(1, min(self.largest_generation, allowed))

    def ignored_settings(self) -> dict[str, str]:
        ignored = {}
        for place, parts in enumerate(self._islands):
            if parts.has_population and parts.engine.population_size != self.population_size:
                ignored[f"islands.{place}.engine.population_size"] = "an island's size is N times its `size`"
        return ignored

    @functools.cached_property
    def _islands(self) -> Sequence[IslandParts]:
        return tuple(IslandParts.of(island) for island in self.islands)

    @functools.cached_property
    def _allocation(self) -> Allocation | None:
        return None if self.allocation is None else adapt(self.allocation, Allocation)

    @property
    def _starts_apart(self) -> bool:
        return self.separate_starts
