"""The base class of `Coevolution`: it runs several sub-populations, the *islands*, that share the evaluations.

`ask` divides the children among the islands, and joins them into one batch. `tell` lets each island select among its
own children and what it receives from the others (see _island_selection.py). Each island works under its own *rule*,
which its constraint handler gives and which says how constraints count when two points are compared.

An island's *share* is a setting. Multiplied by the island's size it becomes a *weight*, the weights are scaled to
*fractions* that sum to 1, and these give each island's *quota* of children in one `ask`. What rounding takes from a
quota is *owed* to the island, and added to its next one.

Below, `island` is an island's state, and `parts` holds its settings, its engine and its handler.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import attrs
import numpy as np

from ppskit import Allocation, Context, Population, Problem, Rule, SearchEngine
from ppskit.compiled import CompiledFunction
from ppskit.engines._island import IslandParts, IslandState
from ppskit.engines._island_selection import select_on_islands
from ppskit.engines._sizes import resized
from ppskit.parts import Floats, State, checked_shares, rule_of


class CoevolutionState(State):
    """The states of the islands and of the allocation, and the last generation that they were prepared for."""

    islands: list[IslandState]
    allocation: Any = None
    generation: int = 0


class IslandEngine(SearchEngine[CoevolutionState]):
    """Runs islands, and changes its state in place. A subclass says which they are, and how they share."""

    __slots__ = ()

    takes_any_offspring: ClassVar = True

    @property
    @abstractmethod
    def _islands(self) -> Sequence[IslandParts]: ...

    @property
    @abstractmethod
    def _allocation(self) -> Allocation | None: ...

    @property
    def _starts_apart(self) -> bool:
        """Whether each island gets a first population of its own."""
        return False

    # Starting.

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return self._islands[0].engine.choose_size(usual, problem, budget)

    def count_first(self, size: int) -> int:
        largest = max(parts.count_first(size) for parts in self._islands)
        if not self._starts_apart:
            return largest
        return max(largest, sum(self._own_first_counts(size)))

    def start(self, context: Context) -> CoevolutionState:
        islands = []
        for place, (parts, first) in enumerate(zip(self._islands, self._first_populations(context), strict=True)):
            for island in parts.new_states(place, context.problem):
                _start_island(parts, island, first, context)
                islands.append(island)
        allocation = None if self._allocation is None else self._allocation.start(context)
        return CoevolutionState(islands, allocation)

    def _own_first_counts(self, size: int) -> list[int]:
        """Returns the size of each island's own first population.

        Islands that are made for each constraint or choice get 0, and start from the others' points. Their number
        depends on the problem, which `count_first` does not know.
        """
        return [0 if parts.has_copies else parts.count_first(size) for parts in self._islands]

    def _first_populations(self, context: Context) -> list[Population]:
        first = context.population
        size = min(context.population_size, len(first))
        own_counts = self._own_first_counts(size)
        is_split = self._starts_apart and len(first) >= sum(own_counts)
        populations = []
        offset = 0
        for parts, own_count in zip(self._islands, own_counts, strict=True):
            own = first[offset : offset + own_count]
            offset += own_count
            if not is_split or own.failed.all():
                count = parts.count_first(size) if parts.has_population else size  # A local search only looks at them.
                own = resized(first, count)
            populations.append(own)
        return populations

    # A generation.

    def count_children(self, rule: Rule, context: Context) -> int:
        """Returns the count that the settings give. Only `begin_generation` knows retired islands and chosen shares."""
        total = 0.0
        for parts in self._islands:
            own_context = Context.derive(context, population_size=parts.size(context.population_size))
            n_copies = sum(island.branch is None for island in parts.new_states(0, context.problem))
            total += n_copies * parts.settings.share * parts.engine.count_children(rule, own_context)
        return max(1, round(total))

    def begin_generation(self, state: CoevolutionState, rule: Rule, context: Context) -> tuple[int, CoevolutionState]:
        context = self._prepare(state, rule, context)
        total_weight = sum(self._weights(state, rule, context))
        for island in state.islands:
            if island.branch is not None and not island.has_retired:  # It takes its children from the other islands.
                total_weight -= self._islands[island.place].share(island)
        return max(1, round(context.population_size * total_weight)), state

    def ask(self, state: CoevolutionState, rule: Rule, context: Context, count: int) -> tuple[Floats, CoevolutionState]:
        context = self._prepare(state, rule, context)
        fractions = _as_fractions(self._weights(state, rule, context))
        quotas = _quotas(state.islands, fractions, count)
        first = state.islands[0]
        batches = []
        for index, island in enumerate(state.islands):
            quota = quotas[index]
            if index and first.n_asked < quotas[0]:
                # The first island has bred less than its quota, as MOEA/D does, which breeds one child at a time.
                # The others then breed only as many as keep their ratio to it.
                first_fraction = 1 - sum(fractions[1:])
                due = (island.owed + fractions[index] * first.n_asked) / (first_fraction or 1)
                quota = min(quota, math.floor(due))
            batches += self._ask_island(island, context, quota)
        if not batches:  # Only local searches had a quota, and they wanted no points.
            batches = self._ask_island(first, context, count)

        n_asked = sum(map(len, batches))
        for island, fraction in zip(state.islands, fractions, strict=True):
            is_resting = island.n_children == 0 or island.has_retired
            island.owed = 0.0 if is_resting else max(0.0, island.owed + fraction * n_asked - island.n_asked)
        return np.concatenate(batches), state

    def tell(self, state: CoevolutionState, rule: Rule, context: Context, offspring: Population) -> CoevolutionState:
        context = self._prepare(state, rule, context)
        wants_exchange = self._allocation is not None
        context, exchange = select_on_islands(self._islands, state.islands, context, offspring, wants_exchange)
        if self._allocation is not None and exchange is not None:
            state.allocation = self._allocation.learn(state.allocation, rule, context, exchange)
        return state

    def _prepare(self, state: CoevolutionState, rule: Rule, context: Context) -> Context:
        """Returns the context with all islands' populations and rules.

        The first call in a generation also begins that generation on each island.
        """
        rules: dict[str, Rule] = {}
        context = Context.derive(context, populations=self.named_populations(state), rules=rules)
        is_new_generation = state.generation != context.generation
        for island in state.islands:
            parts = self._islands[island.place]
            if is_new_generation:
                _advance_handler_and_switch(parts, island, context, is_first=state.generation == 0)
            rules[parts.name(island)] = _rule_of_island(parts, island, rule, context)
        if is_new_generation:
            state.generation = context.generation
            for island in state.islands:
                if not island.has_retired:
                    parts = self._islands[island.place]
                    own = parts.context(island, context)
                    island.n_children, island.engine = parts.engine.begin_generation(
                        island.engine, rules[own.island], own
                    )
        return context

    def _weights(self, state: CoevolutionState, rule: Rule, context: Context) -> list[float]:
        """Returns how many children each island breeds in this generation, as a multiple of N."""
        shares = self._shares(state, rule, context)
        size = context.population_size
        weights = []
        for island in state.islands:
            parts = self._islands[island.place]
            n_alone = parts.size(size) if island.n_children is None else island.n_children
            if island.branch is not None and n_alone:  # Its share does not depend on its size.
                n_alone = size
            share = 0.0 if island.has_retired else shares.get(parts.name(island), 0.0)
            weights.append(share * (n_alone / size))
        return weights

    def _shares(self, state: CoevolutionState, rule: Rule, context: Context) -> Mapping[str, float]:
        declared = {}
        for island in state.islands:
            if not island.has_retired:
                parts = self._islands[island.place]
                declared[parts.name(island)] = parts.share(island)
        if self._allocation is None:
            return declared
        shares = self._allocation.shares(state.allocation, rule, context, declared)
        for name, share in checked_shares(self._allocation, shares, context.rules).items():
            context.record(f"share.{name}", share)
        return shares

    def _ask_island(self, island: IslandState, context: Context, quota: int) -> list[Floats]:
        """Returns a list with the island's batch, or an empty list if it has none."""
        island.n_asked = 0
        if not quota:
            return []
        parts = self._islands[island.place]
        own = parts.context(island, context)
        X, island.engine = parts.engine.ask(island.engine, own.rules[own.island], own, quota)
        points = np.asarray(X)
        island.n_asked = len(points)
        if not len(points):  # A local search has nothing to do. It rests for the remainder of this generation.
            island.n_children = 0
            return []
        if island.branch is not None:
            points = island.branch.moved_in(points)
        return [points]

    # What is passed on to the islands' engines.

    def population(self, state: CoevolutionState) -> Population:
        return self._islands[0].engine.population(state.islands[0].engine)

    def named_populations(self, state: CoevolutionState) -> dict[str, Population]:
        named = {}
        for island in state.islands:
            parts = self._islands[island.place]
            name = parts.name(island)
            named[name] = parts.engine.population(island.engine)
            inner = parts.engine.named_populations(island.engine)
            for inner_name in list(inner)[1:]:  # The first is the island's population itself.
                named[f"{name}.{inner_name}"] = inner[inner_name]
        return named

    def save_batch(self, state: CoevolutionState) -> Any:
        saved = []
        for island in state.islands:
            own = self._islands[island.place].engine.save_batch(island.engine)
            if own is None:
                return None
            saved.append((island.n_asked, own))
        return saved

    def restore_batch(self, state: CoevolutionState, saved: Any) -> CoevolutionState | None:
        islands = []
        for island, (n_asked, own) in zip(state.islands, saved, strict=True):
            engine = island.engine
            if n_asked:
                engine = self._islands[island.place].engine.restore_batch(engine, own)
                if engine is None:
                    return None
            islands.append(island.replace(engine=engine, n_asked=n_asked))
        return state.replace(islands=islands)

    def compile_generation(self, state: CoevolutionState, problem: Problem, function: CompiledFunction) -> None:
        """Islands take their turns in Python, so there is no compiled generation."""
        self.warn_not_compiled("is one of several populations", "run it alone")

    def warn_not_compiled(self, cause: str, remedy: str) -> None:
        for parts in self._islands:
            parts.engine.warn_not_compiled(cause, remedy)


def _start_island(parts: IslandParts, island: IslandState, first: Population, context: Context) -> None:
    """Starts an island from `first`, or from the population of its name that an earlier engine has handed over."""
    name = parts.name(island)
    inherited = context.handed_over.get(name)
    if inherited is not None and parts.has_population and not inherited.failed.all():
        first = resized(inherited, len(first))
    prefix = f"{name}."
    inner = {key.removeprefix(prefix): each for key, each in context.handed_over.items() if key.startswith(prefix)}
    size = parts.size(context.population_size)
    own = Context.derive(context, population=island.seen(first), population_size=size, island=name, handed_over=inner)
    island.engine = parts.engine.start(own)
    if parts.migration is not None:
        island.migration = parts.migration.start(own)


def _advance_handler_and_switch(parts: IslandParts, island: IslandState, context: Context, *, is_first: bool) -> None:
    """Moves the island's handler, and the switch that retires it, on to a new generation.

    Both start in the first generation, not with the island, because they may read what the extractors write then.
    """
    island.handler = island.next_handler
    island.rule = None
    if parts.handler is not None and is_first:
        island.handler = parts.handler.start(parts.context(island, context))
    if parts.until is not None and not island.has_retired:
        own = parts.context(island, context)
        if is_first:
            island.until = parts.until.start(own)
        fires, island.until = parts.until.decide(island.until, own)
        island.has_retired = bool(fires)


def _rule_of_island(parts: IslandParts, island: IslandState, rule: Rule, context: Context) -> Rule:
    """Returns the rule of the island's handler, or else the run's `rule`."""
    if island.rule is not None:
        rule = island.rule.for_problem(context.problem)
    elif parts.handler is not None:
        rule, island.next_handler = rule_of(parts.handler, island.handler, parts.context(island, context))
        island.rule = rule if rule.verdict is None else None
    if island.constraint is not None:
        rule = attrs.evolve(rule, constraints=(island.constraint,)).for_problem(context.problem)
    return rule


def _as_fractions(weights: list[float]) -> list[float]:
    """Scales the weights to a sum of 1. If all are 0, the first island gets everything."""
    total = sum(weights)
    if not total:
        return [1.0, *weights[1:]]
    return [weight / total for weight in weights]


def _quotas(islands: list[IslandState], fractions: list[float], count: int) -> list[int]:
    """Divides `count` children among the islands. The first gets what rounding down has left over."""
    quotas = [0] * len(islands)
    left = count
    for index in range(1, len(islands)):
        if fractions[index]:
            quotas[index] = min(left, math.floor(islands[index].owed + fractions[index] * count))
            left -= quotas[index]
    quotas[0] = left
    return quotas
