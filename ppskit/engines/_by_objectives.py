"""One backbone for few objectives, and another for many."""

from typing import Any, ClassVar

from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Rule, SearchEngine
from ppskit.engines._nsga2 import NSGA2
from ppskit.engines._nsga3 import NSGA3
from ppskit.parts import Count, PopulationSize, part

State = tuple[bool, Any]  # whether the objectives are many, and that engine's state


@part
class ByObjectives:
    """The problem's number of objectives chooses between two engines.

    Among many objectives nearly nothing is dominated, and crowding favours the points farthest from the front.

    Args:
        population_size: N. None lets the budget decide. The two engines' own is not used.
        most_few: The most objectives for which `few` runs.
    """

    population_size: PopulationSize | None = 300
    few: SearchEngine = NSGA2(None)
    many: SearchEngine = NSGA3(None)
    most_few: Count = 3

    takes_any_offspring: ClassVar = True

    def __attrs_post_init__(self) -> None:
        for engine in (self.few, self.many):
            if not getattr(engine, "takes_any_offspring", False) or hasattr(engine, "named_populations"):
                name = type(engine).__name__
                raise InputError(f"ByObjectives needs engines of one population that take any offspring, not {name}")

    def ignored_settings(self) -> dict[str, str]:
        return {f"{name}.population_size": "both have the outer engine's size" for name in ("few", "many")}

    def start(self, context: Context) -> State:
        are_many = context.problem.n_objectives > self.most_few
        return are_many, self._engine(are_many).start(context)

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[ArrayLike, State]:
        X, inner = self._engine(state[0]).ask(state[1], rule, context, count)
        return X, (state[0], inner)

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        return state[0], self._engine(state[0]).tell(state[1], rule, context, offspring)

    def population(self, state: State) -> Population:
        return self._engine(state[0]).population(state[1])

    def _engine(self, are_many: bool) -> SearchEngine:
        return self.many if are_many else self.few
