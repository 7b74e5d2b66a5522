"""Several populations side by side."""

import itertools
import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar, NotRequired, TypedDict

import numpy as np

from ppskit import ConstraintHandler, Context, InputError, Population, Problem, Rule, SearchEngine
from ppskit.compiled import CompiledFunction
from ppskit.engines._nsga2 import NSGA2
from ppskit.handlers import CDP
from ppskit.parts import Floats, PopulationSize, Within, adapt, part, rule_of, start


@part
class Island:
    """One population of a coevolution.

    Args:
        name: By which operators, extractors and archives find it in `context.populations`.
        engine: Any engine. Its own `population_size` is not used.
        handler: Its own, for the whole run. With None it follows the algorithm's stages. It gets this
            island as `context.population`, but the run's knowledge.
        share: The children that it breeds in a generation, as a multiple of N.
        takes_others: Whether it also selects among the other islands' children, if its engine can.
    """

    name: str
    engine: SearchEngine = NSGA2(None)
    handler: ConstraintHandler | None = None
    share: Annotated[float, Within(0, 100)] = 0.5
    takes_others: bool = True


class State(TypedDict):
    engines: list[Any]
    handlers: list[Any]  # their states before this generation,
    next_handlers: list[Any]  # and after it
    generation: int
    bred: list[int]  # how many of the points last asked for are each island's
    owed: list[float]  # the fraction of a child that each is behind its share
    reach: NotRequired[float]  # of a tandem's explorer


class Archipelago(SearchEngine):
    """The engine that runs `islands`."""

    __slots__ = ()

    takes_any_offspring: ClassVar = True

    @property
    def _islands(self) -> Sequence[Island]:
        raise NotImplementedError

    def _shares(self, state: State, rule: Rule) -> list[float]:
        """Each island's part of a generation."""
        raise NotImplementedError

    def start(self, context: Context) -> State:
        count, size, first = len(self._islands), context.population_size, context.population
        starts = [first[i * size : (i + 1) * size] if len(first) == count * size else first for i in range(count)]
        soundest = first[np.argsort(first.failed, kind="stable")[:size]]
        engines = [
            island.engine.start(Context.derive(context, population=soundest if own.failed.all() else own))
            for island, own in zip(self._islands, starts, strict=True)
        ]
        nothing = [None] * count
        return State(
            engines=engines, handlers=nothing, next_handlers=nothing, generation=0, bred=[0] * count, owed=[0.0] * count
        )

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        state, context = self._with_rules(state, rule, context)
        shares, points = self._shares(state, rule), []
        quotas = [0] * len(shares)
        for i in range(1, len(shares)):
            quotas[i] = min(count - sum(quotas), math.floor(state["owed"][i] + shares[i] * count))
        quotas[0] = count - sum(quotas)
        for i, island in enumerate(self._islands):
            if i and state["bred"][0] < quotas[0]:  # the first breeds in smaller batches, and the others keep step
                due = (state["owed"][i] + shares[i] * state["bred"][0]) / (1 - sum(shares[1:]) or 1)
                quotas[i] = min(quotas[i], math.floor(due))
            if quotas[i]:
                own = Context.derive(context, population=context.populations[island.name])
                X, state["engines"][i] = island.engine.ask(state["engines"][i], own.rules[island.name], own, quotas[i])
                points.append(np.asarray(X))
                state["bred"][i] = len(points[-1])
        accounts, total = zip(state["owed"], shares, state["bred"], strict=True), sum(state["bred"])
        state["owed"] = [max(0.0, owed + share * total - bred) for owed, share, bred in accounts]
        return np.concatenate(points), state

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        ours = range(len(offspring))[context.own]
        edges = [ours.start + min(edge, len(ours)) for edge in itertools.accumulate(state["bred"], initial=0)]
        state, context = self._with_rules(state, rule, context)
        populations = dict(context.populations)
        for i, island in enumerate(self._islands):
            seen, own = offspring, slice(edges[i], edges[i + 1])
            if not (island.takes_others and getattr(island.engine, "takes_any_offspring", False)):
                # What a step has found is nobody's child, and is offered to all that can take it.
                is_offered = not ours and getattr(island.engine, "takes_any_offspring", False)
                seen, own = (seen, own) if is_offered else (offspring[own], slice(None))
            if len(seen):
                inner = Context.derive(context, population=populations[island.name], populations=populations, own=own)
                state["engines"][i] = island.engine.tell(state["engines"][i], inner.rules[island.name], inner, seen)
                populations = populations | {island.name: island.engine.population(state["engines"][i])}
        return state

    def save_batch(self, state: State) -> dict[str, Any] | None:
        notes = [
            adapt(island.engine, SearchEngine).save_batch(own)
            for island, own in zip(self._islands, state["engines"], strict=True)
        ]
        if any(note is None for note in notes):
            return None
        return {"bred": list(state["bred"]), "notes": notes}

    def restore_batch(self, state: State, note: dict[str, Any]) -> State | None:
        recalled = state.copy()
        recalled["bred"] = note["bred"]
        recalled["engines"] = list(state["engines"])
        for i, island in enumerate(self._islands):
            if note["bred"][i]:
                engine: Any = island.engine
                recalled["engines"][i] = engine.restore_batch(state["engines"][i], note["notes"][i])
                if recalled["engines"][i] is None:
                    return None
        return recalled

    def population(self, state: State) -> Population:
        return self._islands[0].engine.population(state["engines"][0])

    def named_populations(self, state: State) -> dict[str, Population]:
        named = {}
        for island, own in zip(self._islands, state["engines"], strict=True):
            named[island.name] = island.engine.population(own)
            if inner := getattr(island.engine, "named_populations", None):
                named |= {f"{island.name}.{name}": members for name, members in list(inner(own).items())[1:]}
        return named

    def compile_generation(self, state: State, problem: Problem, function: CompiledFunction) -> None:
        """Islands take their turns in Python, which one that breeds a child at a time should warn of."""
        for island in self._islands:
            if hasattr(island.engine, "warn_of_python"):
                island.engine.warn_of_python("is one of several populations", "run it alone")

    def _with_rules(self, state: State, rule: Rule, context: Context) -> tuple[State, Context]:
        """A state to change, and a context with all populations and rules. A state cannot hold a rule."""
        populations, rules = self.named_populations(state), {}
        before = list(state["handlers" if state["generation"] == context.generation else "next_handlers"])
        after = list(before)
        for i, island in enumerate(self._islands):
            rules[island.name] = rule
            if island.handler is not None:
                own = Context.derive(context, population=populations[island.name])
                before[i] = before[i] if state["generation"] else start(island.handler, own)
                rules[island.name], after[i] = rule_of(island.handler, before[i], own)
        fresh = state.copy()
        fresh["engines"], fresh["handlers"], fresh["next_handlers"] = list(state["engines"]), before, after
        fresh["generation"], fresh["bred"] = context.generation, [0] * len(before)
        return fresh, Context.derive(context, populations=populations, rules=rules)


@part
class Coevolution(Archipelago):
    """Several populations, each under its own handler, that share their children.

    The first is the run's population. Islands select in their order, each seeing the earlier ones' new members.

    Args:
        population_size: N, for each island. None lets the budget decide.
        islands: A generation costs N times the sum of their shares.
        separate_starts: Each island gets a first population of its own, not the same one.

    Example:
        >>> from ppskit.handlers import Ignore
        >>> engine = Coevolution(100, [Island("main", handler=CDP()), Island("helper", handler=Ignore())])

    Source: after CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 300
    islands: tuple[Island, ...] = (Island("explorer"), Island("keeper", handler=CDP()))
    separate_starts: bool = False

    def __attrs_post_init__(self) -> None:
        if strangers := [each for each in self.islands if not isinstance(each, Island)]:
            raise InputError(f"each of Coevolution.islands must be an Island(name, engine), not {strangers[0]!r}")
        names = [island.name for island in self.islands]
        if len(set(names)) < len(names) or not self._total_share:
            raise InputError(f"Coevolution.islands need different names and a share above 0, but are {names}")

    def count_first(self, size: int) -> int:
        return size * len(self.islands) if self.separate_starts else size

    def count_children(self, rule: Rule, context: Context) -> int:
        return max(1, round(context.population_size * self._total_share))

    def ignored_settings(self) -> dict[str, str]:
        sizes = [getattr(island.engine, "population_size", None) for island in self.islands]
        places = [i for i, size in enumerate(sizes) if size != self.population_size]
        return {f"islands.{i}.engine.population_size": "all islands have the engine's size" for i in places}

    @property
    def _islands(self) -> Sequence[Island]:
        return self.islands

    @property
    def _total_share(self) -> float:
        return sum(island.share for island in self.islands)

    def _shares(self, state: State, rule: Rule) -> list[float]:
        return [island.share / self._total_share for island in self.islands]
