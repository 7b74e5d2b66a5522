"""An island of a coevolution: its settings, and its parts as the coevolution calls them."""

from typing import Annotated, Any

import attrs

from ppskit import (
    ConstraintHandler,
    Context,
    InputError,
    Migration,
    Population,
    Problem,
    Proposer,
    Rule,
    Sampling,
    SearchEngine,
    StageSwitch,
)
from ppskit.engines._backbones import NSGA2
from ppskit.engines._branches import Branch, branches_of
from ppskit.engines._without_population import WithoutPopulation
from ppskit.parts import State, Within, adapt, kind_of, part

# No built-in engine works with fewer members.
_SMALLEST_SIZE = 4


@part
class Island:
    """One member of a coevolution: usually a population with its own engine and handler.

    Args:
        name: Operators, extractors and archives find it by this name in `context.populations`, and overrides use it.
        engine: Any engine; its own `population_size` is not used. It can also be a proposer without a population,
            such as a sampling or a local search. That sees the first island's members, and the other islands
            receive what it finds.
        handler: Its own, for the whole run. With None it follows the algorithm's stages. It gets this
            island as `context.population`, but the run's knowledge.
        share: How many children it breeds in a generation, as a multiple of those that its engine would breed
            alone. For most engines that is the island's size.
        takes_others: Whether it also selects among the other islands' children, if its engine can.
        size: How many members it has, as a multiple of N.
        migration: Chooses the points that it receives, in the place of `takes_others`.
        until: Once this switch fires, the island neither breeds nor selects. Its members stay visible.
        for_each_constraint: Make one such island for each of the problem's constraints, in which only that
            constraint counts. Their names end in "_0", "_1" and so on.
        for_each_choice: Make one such island for each value of each unordered `Choice`. It holds only points with that
            value, so a value that is slow to tune does not die out. They divide the `share` among them, and take
            their children from the other islands, so a generation does not grow. Their names end in the variable's
            column and the value's index. With over 12 values in all, none is made.
    """

    name: str
    engine: Proposer | Sampling = NSGA2(None)  # A sampling that is a plain class has no `ask` of its own.
    handler: ConstraintHandler | None = None
    share: Annotated[float, Within(0, 100)] = 0.5
    takes_others: bool = True
    size: Annotated[float, Within(0.01, 100)] = 1.0
    migration: Migration | None = None
    until: StageSwitch | None = None
    for_each_constraint: bool = False
    for_each_choice: bool = False

    def __attrs_post_init__(self) -> None:
        if self.for_each_constraint and self.for_each_choice:
            raise InputError(f"the island {self.name!r} can be made for each constraint or each choice, but not both")


class IslandState(State):
    """The state of one island.

    Attributes:
        place: The island's place in the settings. Islands that are made for each constraint or choice share one.
        constraint: The only constraint that counts here, if the island was made for one.
        branch: The only points that count here, if the island was made for a choice.
        share_divisor: The island has its `share` divided by this number.
        rule: The handler's rule for this generation. A checkpoint cannot hold a rule that has a verdict function.
            This is then None, and the handler is asked again whenever the rule is needed.
        handler: The handler's state before this generation.
        next_handler: The handler's state after this generation.
        n_children: How many children the engine would breed alone in this generation. None stands for its size.
        n_asked: How many points of the last batch are this island's.
        owed: The fraction of a child that the island is behind its share.
    """

    place: int
    engine: Any
    constraint: int | None = None
    branch: Branch | None = None
    share_divisor: int = 1
    rule: Rule | None = None
    handler: Any = None
    next_handler: Any = None
    migration: Any = None
    until: Any = None
    has_retired: bool = False
    n_children: int | None = None
    n_asked: int = 0
    owed: float = 0.0

    def seen(self, points: Population) -> Population:
        """Returns the points as the island's engine gets them."""
        return points if self.branch is None else self.branch.others_failed(points)


@attrs.frozen
class IslandParts:
    """An island's settings, and its parts after `adapt`, which fills in their optional methods."""

    settings: Island
    engine: SearchEngine
    has_population: bool
    handler: ConstraintHandler | None
    migration: Migration | None
    until: StageSwitch | None

    @classmethod
    def of(cls, island: Island) -> "IslandParts":
        if not isinstance(island, Island):
            raise InputError(f"each of Coevolution.islands must be an Island(name, engine), not {island!r}")
        has_population = kind_of(island.engine) is SearchEngine
        engine: Any = adapt(island.engine, SearchEngine) if has_population else WithoutPopulation(island.engine)
        return cls(
            settings=island,
            engine=engine,
            has_population=has_population,
            handler=None if island.handler is None else adapt(island.handler, ConstraintHandler),
            migration=None if island.migration is None else adapt(island.migration, Migration),
            until=None if island.until is None else adapt(island.until, StageSwitch),
        )

    @property
    def has_copies(self) -> bool:
        """Whether the problem decides how many such islands there are."""
        return self.settings.for_each_constraint or self.settings.for_each_choice

    def new_states(self, place: int, problem: Problem) -> list[IslandState]:
        """Returns a state, without that of the engine, for each island that these settings make."""
        if self.settings.for_each_constraint:
            n_constraints = problem.n_inequalities + problem.n_equalities
            return [IslandState(place, engine=None, constraint=index) for index in range(n_constraints)]
        if self.settings.for_each_choice:
            branches = branches_of(problem)
            return [IslandState(place, engine=None, branch=each, share_divisor=len(branches)) for each in branches]
        return [IslandState(place, engine=None)]

    def share(self, state: IslandState) -> float:
        """Returns the share that the settings give to this one island."""
        return self.settings.share / state.share_divisor

    def name(self, state: IslandState) -> str:
        if state.constraint is not None:
            return f"{self.settings.name}_{state.constraint}"
        if state.branch is not None:
            return f"{self.settings.name}_{state.branch.column}_{state.branch.value}"
        return self.settings.name

    def context(self, state: IslandState, whole: Context) -> Context:
        """Returns the context that the island's parts get, from the coevolution's."""
        name = self.name(state)
        size = self.size(whole.population_size)
        return Context.derive(whole, population=whole.populations[name], population_size=size, island=name)

    def size(self, whole_size: int) -> int:
        """Returns the number of members if N is `whole_size`."""
        if self.settings.size == 1:
            return whole_size
        return max(_SMALLEST_SIZE, round(self.settings.size * whole_size))

    def count_first(self, whole_size: int) -> int:
        """Returns how many points the island needs to start from, if N is `whole_size`."""
        return self.engine.count_first(self.size(whole_size))
