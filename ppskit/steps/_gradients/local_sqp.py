"""`SQP` and `MultiStart` run local searches by sequential quadratic programming. `sqp.py` has the search itself.

Each is a step: a local search that runs beside the engine, which is the main algorithm. A turn of a step is one whole
search, in which the run calls `ask` and `tell` until `ask` returns no points. The evaluated points are called trials.
"""

from typing import Annotated

import numpy as np

from ppskit import Context, InputError, Population, Rule, Step
from ppskit.parts import Claim, Count, Floats, NonNegative, Share, State, Within, part
from ppskit.steps._gradients.descent_starts import Start, choose_start
from ppskit.steps._gradients.sqp import SQPSearch, advance, iteration_cost, most_evaluations, next_points, suits_sqp
from ppskit.steps._real_variables import RealVariables

# A search starts only if it can afford more iterations than this.
_MIN_ITERATIONS = 3


class SQPState(State):
    """The state of the `SQP` step.

    Attributes:
        search: The search that is running, if any.
        generation: The generation in which the last turn began.
        n_searches: How many searches have started. They take the kinds of start in turn.
        n_gradient_failures: It rises when finite differences fail, so that later searches try another step size.
        n_asked: How many points the search is waiting for.
    """

    search: SQPSearch | None = None
    generation: int = 0
    n_searches: int = 0
    n_gradient_failures: int = 0
    n_asked: int = 0


@part
class SQP(Step[SQPState]):
    """Improves the front by sequential quadratic programming, with gradients from finite differences.

    Each search minimises the largest of some scaled objectives, subject to the constraints. The step does nothing if
    the problem is noisy, or has no real variables or more than 400.

    Args:
        starts: The kinds of start, which take turns. "end" improves the best point in one objective, and "gap" aims
            between two neighbours on the front. "member" starts from any member of the run's population. "pushed" does
            too, but first descends without the constraints, which finds the best of many feasible regions.
        share: The evaluations that it claims for each of the engine's. The algorithm's `allocation` adjusts that.
        share_with_equalities: Its claim if the problem has equalities. The engine's children then hardly ever meet
            the constraints, so it has no back-off.
        backoff: After each search that gains little, the pause before the next is longer by this factor.
        longest: The largest share of the budget that one search may use.
        most_objectives: With more objectives it runs only if there are equalities. A few points then improve little
            of the front, but can draw the population onto a local one.
        precision: A search ends when its steps improve by less than this share of the front's extent.

    Source: Powell 1978; the goals are Pascoletti & Serafini's 1984.
    """

    starts: tuple[Start, ...] = ("end", "gap")
    share: Annotated[float, Within(0, 100)] = 0.05
    share_with_equalities: Annotated[float, Within(0, 100)] = 0.05
    backoff: Annotated[float, Within(1, 100)] = 2.0
    longest: Share = 0.08
    most_objectives: Count = 3
    precision: NonNegative = 1e-4

    def __attrs_post_init__(self) -> None:
        if not self.starts:
            raise InputError("SQP.starts is empty")

    def claim(self, context: Context) -> Claim:
        if not self.share or not suits_sqp(context.problem):
            return Claim(0)
        first_cost = iteration_cost(len(RealVariables.of(context.problem).columns))
        if context.problem.n_equalities:
            return Claim(self.share_with_equalities, first_cost)
        if context.problem.n_objectives > self.most_objectives:
            return Claim(0)
        return Claim(self.share, first_cost, self.backoff)

    def start(self, context: Context) -> SQPState:
        return SQPState()

    def ask(self, state: SQPState, rule: Rule, context: Context, count: int) -> tuple[Floats, SQPState]:
        """Returns the search's next points. The run has `count` evaluations left."""
        if state.generation != context.generation:  # A new turn begins.
            state.generation = context.generation
            state.search = self._new_search(state, context, count)
            state.n_searches += state.search is not None
        if state.search is None:
            return np.empty((0, 0)), state
        X = next_points(state.search, RealVariables.of(context.problem), context.random)
        state.n_asked = len(X)
        return X[:count], state

    def tell(self, state: SQPState, rule: Rule, context: Context, trials: Population) -> tuple[Population, SQPState]:
        """Gives the search its values. Once it has ended, its final point is returned."""
        search = state.search
        assert search is not None
        if len(trials) < state.n_asked:  # The budget is used up.
            state.search = None
            return trials[:0], state
        advance(search, trials, RealVariables.of(context.problem))
        if search.phase != "done":
            return trials[:0], state

        state.search = None
        if not search.has_gradients:  # The search has not left its start.
            state.n_gradient_failures += 1
            return trials[:0], state
        return search.point, state

    def _new_search(self, state: SQPState, context: Context, budget_left: int) -> SQPSearch | None:
        """Returns a search from the next kind of start, or None if the budget is too small for one."""
        n_variables = len(RealVariables.of(context.problem).columns)
        # A search checks its budget only between iterations, and then returns to the constraints.
        reserve = iteration_cost(n_variables)
        budget = int(min(self.longest * context.budget, most_evaluations(n_variables), budget_left - 2 * reserve))
        if not suits_sqp(context.problem) or budget <= _MIN_ITERATIONS * iteration_cost(n_variables):
            return None
        n_rounds, place = divmod(state.n_searches, len(self.starts))
        kind = self.starts[place]
        point, goals = choose_start(kind, n_rounds % context.problem.n_objectives, context)
        if not RealVariables.of(context.problem).active(point.X).any():
            state.n_searches += 1  # The next kind of start may find a point at which some real variable counts.
            return None
        return SQPSearch(
            point=point,
            goals=goals,
            precision=self.precision,
            budget=budget,
            ignores_constraints=kind == "pushed",
            n_gradient_failures=state.n_gradient_failures,
        )


@part
class MultiStart(SQP):
    """Looks for other basins and other parts of the feasible set, by `sqp` searches from any member.

    It has the settings of `sqp`. As a step of its own it earns its own share, since its searches are longer and
    succeed less often. Equalities often split the feasible set into many parts, so it then claims much more.
    """

    starts: tuple[Start, ...] = ("pushed", "member")
    share: Annotated[float, Within(0, 100)] = 0.02
    share_with_equalities: Annotated[float, Within(0, 100)] = 0.7
