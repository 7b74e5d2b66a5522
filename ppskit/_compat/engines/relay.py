"""A short form for two engines, of which the second takes over for the end of the budget or for larger problems."""

import functools
from collections.abc import Mapping

from ppskit import Context, InputError, Problem, SearchEngine, Stage
from ppskit.engines._backbones import NSGA2, Sectors
from ppskit.engines._by_problem import Case
from ppskit.engines._switching import SubEngine, SwitchingEngine, SwitchingState
from ppskit.parts import Count, PopulationSize, Whole, adapt, part


@part
class Relay(SwitchingEngine):
    """The first engine runs within some limits, and hands its members over to the other beyond them.

    A problem or a budget that is beyond them from the start gets only the other. `Sequence` and `ByProblem` are the
    general forms.

    Args:
        population_size: N. None lets the budget decide. That of the two engines is not used.
        reserve: The last `reserve` × N evaluations are the second engine's. The first sees a budget that is
            shorter by them, so that its schedules end in time.
        most_objectives: The first engine runs only with at most this many objectives.
        most_equalities: The first engine runs only with at most this many equalities.

    Example:
        >>> engine = Relay(100, Sectors(None), NSGA2(None), reserve=20)
    """

    population_size: PopulationSize | None = 300
    first: SearchEngine = Sectors(None)
    then: SearchEngine = NSGA2(None)
    reserve: Whole = 0
    most_objectives: Count | None = None
    most_equalities: Whole | None = None

    def __attrs_post_init__(self) -> None:
        for each in self._sub_engines.values():
            if not each.engine.takes_any_offspring:
                name = type(each.engine).__name__
                raise InputError(f"Relay's engines must take any offspring, as the built-in ones do; {name} does not")

    def ignored_settings(self) -> dict[str, str]:
        return {f"{name}.population_size": "both have the relay's size" for name in self._sub_engines}

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        name = "first" if self._suits_first(problem) else "then"
        return self._sub_engines[name].engine.choose_size(usual, problem, budget)

    @functools.cached_property
    def _sub_engines(self) -> Mapping[str, SubEngine]:
        return {"first": SubEngine(adapt(self.first, SearchEngine)), "then": SubEngine(adapt(self.then, SearchEngine))}

    def _first_name(self, context: Context) -> str:
        if self._suits_first(context.problem) and not self._is_in_reserve(context):
            return "first"
        return "then"

    def _next_stage(self, state: SwitchingState, context: Context) -> Stage | None:
        if state.name == "first" and self._is_in_reserve(context):
            return Stage("then")
        return None

    def _context_for(self, name: str, context: Context) -> Context:
        if name == "then" or not self.reserve:
            return context
        budget = max(context.budget - self.reserve * context.population_size, context.evaluations, 1)
        return Context.derive(context, budget=budget)

    def _suits_first(self, problem: Problem) -> bool:
        return Case("first", most_objectives=self.most_objectives, most_equalities=self.most_equalities).fits(problem)

    def _is_in_reserve(self, context: Context) -> bool:
        return self.reserve > 0 and context.evaluations >= context.budget - self.reserve * context.population_size
