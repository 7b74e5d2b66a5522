"""One backbone where it suits, and another where it does not."""

import math
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Rule, SearchEngine
from ppskit.engines._nsga2 import NSGA2
from ppskit.engines._sectors import Sectors
from ppskit.parts import Count, PopulationSize, Whole, adapt, part

State = tuple[bool, Any]  # whether `then` is in charge, and the state of the one that is


@part
class Relay(SearchEngine):
    """The first engine runs within some limits, and hands its members over to the other beyond them.

    A problem or a budget that is beyond them from the start gets only the other. Each counts as one population.

    Args:
        population_size: N. None lets the budget decide. The two engines' own is not used.
        reserve: The last `reserve` × N evaluations are the other's. The first paces itself to end before them.
        most_objectives: The most for which the first runs.
        most_equalities: Likewise.

    Example:
        Among many objectives nearly nothing is dominated, and crowding favours the points farthest from the front.

        >>> from ppskit.engines import NSGA3
        >>> engine = Relay(100, NSGA2(None), NSGA3(None), most_objectives=3)
    """

    population_size: PopulationSize | None = 300
    first: SearchEngine = Sectors(None)
    then: SearchEngine = NSGA2(None)
    reserve: Whole = 0
    most_objectives: Count | None = None
    most_equalities: Whole | None = None

    takes_any_offspring: ClassVar = True

    def __attrs_post_init__(self) -> None:
        for engine in (self.first, self.then):
            if not getattr(engine, "takes_any_offspring", False):
                name = type(engine).__name__
                raise InputError(f"Relay's engines must take any offspring, as the built-in ones do; {name} does not")

    def ignored_settings(self) -> dict[str, str]:
        return {f"{name}.population_size": "both have the relay's size" for name in ("first", "then")}

    def start(self, context: Context) -> State:
        problem = context.problem
        limits = (problem.n_objectives, self.most_objectives), (problem.n_equalities, self.most_equalities)
        if self._is_late(context) or any(count > (math.inf if most is None else most) for count, most in limits):
            return True, self.then.start(context)
        return False, self.first.start(self._shortened(context))

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, State]:
        if not state[0] and self._is_late(context):
            state = True, self.then.start(Context.derive(context, population=self.population(state)))
        engine, context = (self.then, context) if state[0] else (self.first, self._shortened(context))
        X, inner = engine.ask(state[1], rule, context, count)
        return X, (state[0], inner)

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        engine, context = (self.then, context) if state[0] else (self.first, self._shortened(context))
        return state[0], engine.tell(state[1], rule, context, offspring)

    def save_batch(self, state: State) -> State | None:
        has_handed_over, inner = state
        note = adapt(self.then if has_handed_over else self.first, SearchEngine).save_batch(inner)
        return None if note is None else (has_handed_over, note)

    def restore_batch(self, state: State, note: State) -> State | None:
        has_handed_over, inner = state
        if note[0] != has_handed_over:  # the engine that asked for the batch has stopped
            return None
        engine: Any = self.then if has_handed_over else self.first
        recalled = engine.restore_batch(inner, note[1])
        return None if recalled is None else (has_handed_over, recalled)

    def population(self, state: State) -> Population:
        return (self.then if state[0] else self.first).population(state[1])

    def _is_late(self, context: Context) -> bool:
        return self.reserve > 0 and context.evaluations >= context.budget - self.reserve * context.population_size

    def _shortened(self, context: Context) -> Context:
        budget = max(context.budget - self.reserve * context.population_size, context.evaluations, 1)
        return Context.derive(context, budget=budget) if self.reserve else context
