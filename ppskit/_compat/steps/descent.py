"""Decides when local searches by sequential quadratic programming (SQP) run. The class that does so is `Descent`.

`Descent` is a step: a local search that runs beside the engine, which is the main algorithm. Its searches extend the
ends of the front, fill its gaps, and look for other regions of the feasible set. `sqp.py` has the search itself.

Each kind of start has an account of evaluations. A search is charged to its account when it ends, and the debt is paid
off in the following generations, at a rate called the effort. The next search of that kind starts when no debt is left.
The effort rises after a search with a gain, which is an improvement of the front, and falls after one without.

After each generation the run calls `ask` and `tell` in turn, until `ask` returns no points. The evaluated points are
called trials. The `rule` says how the engine handles constraints: it treats a violation up to `rule.epsilon` as none.
"""

from typing import Annotated

import attrs
import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit._compat.steps.effort import effort_factor
from ppskit.parts import Floats, Share, State, Within, part
from ppskit.steps._front_gain import front_of, gain_of, gain_threshold
from ppskit.steps._gradients.descent_starts import EXPLORING_STARTS, Start, choose_start
from ppskit.steps._gradients.sqp import SQPSearch, advance, iteration_cost, most_evaluations, next_points, suits_sqp
from ppskit.steps._real_variables import RealVariables

# All numbers from here on were chosen by experiment.

# The precision of a search, as a share of the front's extent.
_PRECISION = 1e-4

# An effort is the number of evaluations that an account earns for each of the engine's.
_FIRST_EFFORT = 0.1
# On a problem with equalities, the exploring starts are kept near this effort. That does not depend on how many of the
# engine's children are feasible.
_EXPLORING_EFFORT = 0.35
# When a search ends, the effort of its kind is multiplied by one of these factors.
_FACTOR_AFTER_GAIN = 3.0
_FACTOR_WITHOUT_GAIN = 0.05
_FACTOR_WITHOUT_GAIN_UNDER_EQUALITIES = 0.5
_FACTOR_WITHOUT_GRADIENTS = 0.3
_FACTOR_BELOW_EXPLORING_EFFORT = 1.5
_FACTOR_ABOVE_EXPLORING_EFFORT = 0.8

# Each account starts with a debt of this many iterations.
_FIRST_DEBT_IN_ITERATIONS = 5.0
# A search starts only if it can afford more iterations than this.
_MIN_ITERATIONS = 3
# One search may take this share of the whole budget.
_LARGEST_SHARE_OF_BUDGET = 0.08
# The searches of one generation may together take this share of what is left of the budget.
_LARGEST_SHARE_OF_BUDGET_LEFT = 0.8


class DescentState(State):
    """The state of the `Descent` step. The arrays have an entry for each of the step's `starts`.

    Attributes:
        efforts: The evaluations that each account earns for each of the engine's.
        credits: The balance of each account, which is never positive. A search starts when it reaches 0.
        generation: The generation in which the step was last asked for points.
        n_gradient_failures: It rises when finite differences fail, so that later searches try another step size.
        n_end_searches: How many searches have started at an end of the front. They take the objectives in turn.
        searches: The searches that are running. The label of each is the index of its account.
        batch_sizes: How many points of the latest batch belong to each search.
    """

    efforts: Floats
    credits: Floats
    generation: int = 0
    n_gradient_failures: int = 0
    n_end_searches: int = 0
    searches: list[SQPSearch] = attrs.field(factory=list)
    batch_sizes: list[int] = attrs.field(factory=list)


@part
class Descent(Step[DescentState]):
    """The form that `sqp` had in 0.2.0: a few local searches at a time, each with its own account of evaluations.

    Each search minimises the largest of some scaled objectives, subject to the constraints, in at most 400 real
    variables. Each kind of start has an effort: the evaluations that it may spend for each of the engine's. The effort
    triples when a search improves the front by more than the spacing of the front's points. Otherwise it falls to a
    twentieth, so that little is spent on rugged, stepped or noisy functions. On a problem with equalities it only
    halves, and "member" and "pushed" searches keep starting for as long as they end far from the front.

    Args:
        starts: The kinds of start. "end" improves the best point in one objective, and "gap" aims between two
            neighbours on the front. "member" starts from any member of the run's population. "pushed" does too, but
            first descends without the constraints, which finds the best region of a feasible set that has many.
        most_effort: The most evaluations to spend on each kind for each of the engine's. The limit is lower the more
            of the engine's children are feasible.
        wait: On a problem without equalities, the share of the budget that is used before the step starts. An early
            local optimum would draw the population into its basin.

    Source: Powell 1978; the goals are Pascoletti & Serafini's 1984.
    """

    starts: tuple[Start, ...] = ("end", "gap", "member", "pushed")
    most_effort: Annotated[float, Within(0, 100)] = 1.0
    wait: Share = 0.0

    def start(self, context: Context) -> DescentState:
        """Opens the accounts. If the problem does not suit the step their effort is 0, so no search starts."""
        n = len(RealVariables.of(context.problem).columns)
        first_effort = _FIRST_EFFORT if suits_sqp(context.problem) else 0.0
        first_debt = _FIRST_DEBT_IN_ITERATIONS * iteration_cost(n)
        n_accounts = len(self.starts)
        return DescentState(efforts=np.full(n_accounts, first_effort), credits=np.full(n_accounts, -first_debt))

    def ask(self, state: DescentState, rule: Rule, context: Context, count: int) -> tuple[Floats, DescentState]:
        """Returns the next points of all running searches as one batch. The run has `count` evaluations left."""
        state = DescentState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        if state.generation != context.generation:  # This is the generation's first call.
            state.generation = context.generation
            state.searches = []
            if self._is_active(rule, context):
                self._earn_credit(state, context)
                self._start_searches(state, context, count)
        if not state.searches:
            return np.empty((0, 0)), state
        variables = RealVariables.of(context.problem)
        batches = [next_points(search, variables, context.random) for search in state.searches]
        state.batch_sizes = [len(batch) for batch in batches]
        return np.concatenate(batches)[:count], state

    def tell(
        self, state: DescentState, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, DescentState]:
        """Gives each search its values, and returns the final points of the searches that have ended."""
        state = DescentState.of(state)
        found = trials[:0]
        if len(trials) < sum(state.batch_sizes):  # The budget is used up.
            return found, state
        variables = RealVariables.of(context.problem)
        first_row = 0
        for search, size in zip(state.searches, state.batch_sizes, strict=True):
            advance(search, trials[first_row : first_row + size], variables)
            first_row += size
            if search.phase == "done":
                self._charge(state, search, context)
                if search.has_gradients:  # Without gradients, the search has not left its start.
                    found = Population.join(found, search.point)
        state.searches = [search for search in state.searches if search.phase != "done"]
        return found, state

    def _is_active(self, rule: Rule, context: Context) -> bool:
        """Returns whether the step works in this generation."""
        has_one_population = not context.populations  # It is filled only if the engine has several.
        ignores_constraints = not rule.epsilon < np.inf
        if has_one_population and ignores_constraints:  # Its selection would drop what the searches find.
            return False
        return context.problem.n_equalities > 0 or context.progress >= self.wait

    def _earn_credit(self, state: DescentState, context: Context) -> None:
        """Pays off a part of each account's debt."""
        factor = effort_factor(context.offspring)
        if context.problem.n_equalities:
            factor = max(factor, _EXPLORING_EFFORT)
        efforts = np.minimum(state.efforts, self.most_effort * factor)
        state.credits = np.minimum(state.credits + efforts * len(context.offspring), 0)

    def _start_searches(self, state: DescentState, context: Context, budget_left: int) -> None:
        """Starts a search for each account without debt, unless the budget is too small for them."""
        accounts = np.flatnonzero(state.credits == 0)
        if not len(accounts):
            return
        n = len(RealVariables.of(context.problem).columns)
        budget = min(
            _LARGEST_SHARE_OF_BUDGET * context.budget,
            most_evaluations(n),
            _LARGEST_SHARE_OF_BUDGET_LEFT * budget_left / len(accounts),
        )
        if int(budget) <= _MIN_ITERATIONS * iteration_cost(n):
            return
        for account in accounts.tolist():
            kind = self.starts[account]
            if kind == "end" or (kind == "gap" and len(front_of(context.members)) < 2):
                state.n_end_searches += 1
            point, goals = choose_start(kind, state.n_end_searches % context.problem.n_objectives, context)
            search = SQPSearch(
                point=point,
                goals=goals,
                precision=_PRECISION,
                budget=int(budget),
                ignores_constraints=kind == "pushed",
                n_gradient_failures=state.n_gradient_failures,
                label=account,
            )
            state.searches.append(search)

    def _charge(self, state: DescentState, search: SQPSearch, context: Context) -> None:
        """Charges a search that has ended to its account, and adapts the account's effort to the result."""
        account = search.label
        if not search.has_gradients:  # The finite differences failed, so later searches try another size.
            state.n_gradient_failures = search.n_gradient_failures + 1
            factor = _FACTOR_WITHOUT_GRADIENTS
        else:
            gain = gain_of(search.point, context.members)
            factor = _factor_for_gain(gain, self.starts[account], state.efforts[account], context)
        state.efforts[account] = min(state.efforts[account] * factor, self.most_effort)
        state.credits[account] -= search.spent


def _factor_for_gain(gain: float, kind: Start, effort: float, context: Context) -> float:
    """Returns the factor for an account's effort, after one of its searches has ended with this gain."""
    threshold = gain_threshold(context)
    if gain > threshold:
        return _FACTOR_AFTER_GAIN
    if not context.problem.n_equalities:
        return _FACTOR_WITHOUT_GAIN
    # Equalities may split the feasible set into many branches. A search that ends at a clearly dominated point may have
    # found another branch, so exploring continues for as long as that happens.
    if kind in EXPLORING_STARTS and gain < -threshold:
        return _FACTOR_BELOW_EXPLORING_EFFORT if effort < _EXPLORING_EFFORT else _FACTOR_ABOVE_EXPLORING_EFFORT
    return _FACTOR_WITHOUT_GAIN_UNDER_EQUALITIES
