"""`Projection` moves infeasible children onto the constraints. It runs beside the engine, which is the main algorithm.

Each of its turns is one *repair* of many children. A repair may begin by measuring a new Jacobian, for which it
evaluates points called probes. Then all its children take Newton steps together, one batch for each round. A child
stops when it is feasible, when a step has not cut its distance to the constraints by 40%, or after the last round.

In a turn the run calls `ask` and `tell` again and again, until `ask` returns no points. The evaluated points are
called trials. The `rule` says how the engine handles constraints: it treats a violation up to `rule.epsilon` as none.
In this file a "step" is always a Newton step. The base class `Step` stands for anything that runs beside the engine.
"""

from abc import abstractmethod
from typing import Annotated, TypeVar

import attrs
import numpy as np

from ppskit import Context, Population, Problem, Rule, Step
from ppskit.parts import Claim, Count, Floats, Ints, State, Within, part
from ppskit.selection import nearest_rows
from ppskit.steps._gradients.finite_differences import estimate_jacobian, probe_offsets, probe_points
from ppskit.steps._gradients.jacobian_cache import LARGEST_JACOBIAN, JacobianCache
from ppskit.steps._gradients.projection import newton_steps
from ppskit.steps._real_variables import RealVariables

# All these numbers were chosen by experiment.

# A child takes further steps while each leaves less than this share of its distance to the constraints.
_CONTRACTION = 0.6

# A new Jacobian is needed if more than this share of a repair's children stays infeasible.
_LARGEST_STUCK_SHARE = 0.2
# A new Jacobian is also needed if a repair takes more than this many evaluations per child.
_LARGEST_COST_PER_CHILD = 4
# For every so many evaluations that repairs spend, one probe of a further Jacobian is earned.
_EVALUATIONS_PER_PROBE = 3


class NewtonRepair(State):
    """The repair of some children of one generation.

    Attributes:
        points: The present points of the children that still take steps.
        n_children: How many children there were at the start.
        jacobian_point: Where to measure a Jacobian before the first step. It is None if none is to be measured.
        improved: The final points of the children whose last step lowered their violation.
        stuck: The final points of the children that have stayed infeasible.
        spent: The evaluations so far, including the probes.
        n_rounds: How many batches of Newton steps have been evaluated.
        offsets: The step sizes of the finite differences, one for each variable.
        nearest_jacobians: For each of `points`, the index of the Jacobian that gave its latest step.
        asked_rows: The rows of `points` that have a step in the latest batch.
    """

    points: Population
    n_children: int
    jacobian_point: Population | None
    improved: Population
    stuck: Population
    spent: int = 0
    n_rounds: int = 0
    offsets: Floats = attrs.field(factory=lambda: np.empty(0))
    nearest_jacobians: Ints = attrs.field(factory=lambda: np.empty(0, np.int64))
    asked_rows: Ints = attrs.field(factory=lambda: np.empty(0, np.int64))

    @property
    def needs_jacobian(self) -> bool:
        """Whether a Jacobian must be measured before the children take their first step."""
        return self.jacobian_point is not None


class ProjectionState(State):
    """The state of `Projection`.

    Attributes:
        jacobians: The latest Jacobians of the constraints.
        jacobian_credit: The evaluations that may be spent on a further Jacobian.
        generation: The generation in which the last turn began.
        n_gradient_failures: How often finite differences have failed. After each failure another offset is tried.
        next_jacobian_point: Where to measure the next Jacobian. It is None if the last repair went well.
        repair: The repair that is running, if any.
    """

    jacobians: JacobianCache
    jacobian_credit: float = 0.0
    generation: int = 0
    n_gradient_failures: int = 0
    next_jacobian_point: Population | None = None
    repair: NewtonRepair | None = None


S = TypeVar("S", bound=ProjectionState)


class RepairingStep(Step[S]):
    """Runs one repair in each turn. A subclass says which children it repairs."""

    __slots__ = ()

    rounds: int

    @abstractmethod
    def _children_to_repair(self, state: S, rule: Rule, context: Context) -> Population:
        """Returns the infeasible children of this turn's repair."""

    def ask(self, state: S, rule: Rule, context: Context, count: int) -> tuple[Floats, S]:
        """Returns the probes for a new Jacobian, or the children after their next steps, or no points.

        `count` is the number of evaluations that the run has left.
        """
        if state.generation != context.generation:  # A new turn begins.
            state.generation = context.generation
            state.repair = _new_repair(state, self._children_to_repair(state, rule, context), count)
        repair = state.repair
        if repair is None:
            return np.empty((0, 0)), state

        variables = RealVariables.of(context.problem)
        if repair.needs_jacobian:
            assert repair.jacobian_point is not None
            x = repair.jacobian_point.X[0]
            offsets = probe_offsets(variables.position(x), state.n_gradient_failures, context.random)
            repair.offsets = variables.zero_where_inactive(x[None], offsets[None])[0]
            return probe_points(x, repair.offsets, variables)[:count], state

        X = _stepped_points(repair, state.jacobians, variables, count)
        if not len(X):
            self._end_repair(state, repair, context)
        return X, state

    def tell(self, state: S, rule: Rule, context: Context, trials: Population) -> tuple[Population, S]:
        """Takes the values of a batch, and returns the children that have finished with a step that improved them."""
        repair = state.repair
        assert repair is not None
        repair.spent += len(trials)
        if repair.needs_jacobian:
            _receive_probes(state, repair, trials, RealVariables.of(context.problem))
            return trials[:0], state

        improved = self._receive_steps(repair, state.jacobians, trials)
        if not len(repair.points):
            self._end_repair(state, repair, context)
        return improved, state

    def _receive_steps(self, repair: NewtonRepair, jacobians: JacobianCache, trials: Population) -> Population:
        """Decides which children take another step. Returns the children that stop and whose last step improved them.

        A child whose last step did not lower its violation is not offered to the engine, even if earlier steps did. The
        run's archive still sees every trial.
        """
        before = repair.points[repair.asked_rows]
        jacobian_indices = repair.nearest_jacobians[repair.asked_rows]
        distances_before = jacobians.largest_distances(before, jacobian_indices)
        distances_after = jacobians.largest_distances(trials, jacobian_indices)
        repair.n_rounds += 1
        is_converging = distances_after < _CONTRACTION * distances_before
        continues = ~trials.feasible & is_converging & (repair.n_rounds < self.rounds)

        improved = trials[~continues & (trials.violation < before.violation)]
        stuck = trials[~continues & ~trials.feasible & ~trials.failed]
        repair.points = trials[continues]
        repair.improved = Population.join(repair.improved, improved)
        repair.stuck = Population.join(repair.stuck, stuck)
        return improved

    def _end_repair(self, state: S, repair: NewtonRepair, context: Context) -> None:
        """Ends a repair, and chooses the point for the next Jacobian."""
        state.repair = None
        spent = max(repair.spent, 1)
        state.jacobian_credit += spent / _EVALUATIONS_PER_PROBE
        state.next_jacobian_point = _next_jacobian_point(repair, spent / repair.n_children, context.random)


@part
class Projection(RepairingStep[ProjectionState]):
    """Moves a generation's infeasible children onto the constraints by Newton steps, all at the same time.

    A step is x ← x − J⁺ c(x), where c holds the equalities and the violated inequalities, and J⁺ is the pseudo-inverse
    of their Jacobian. Variables are held at the bounds that they reach. J is the nearest of a few Jacobians from finite
    differences, and another is measured where repairs fail. It does nothing if the problem is noisy.

    Args:
        rounds: The most steps for one child.
        share: The evaluations that it claims for each of the engine's. The algorithm's `allocation` adjusts that.
        share_with_equalities: Its claim if the problem has equalities. Hardly any child meets those unless it is
            repaired, so it then has no back-off.
        backoff: After each repair that gains little, the pause before the next is longer by this factor.

    Source: after gradient-based repair (Chootinan & Chen 2006).
    """

    rounds: Count = 6
    share: Annotated[float, Within(0, 100)] = 0.05
    share_with_equalities: Annotated[float, Within(0, 100)] = 1.0
    backoff: Annotated[float, Within(1, 100)] = 2.0

    def claim(self, context: Context) -> Claim:
        if not self.share or not suits_newton(context.problem):
            return Claim(0)
        jacobian_cost = len(RealVariables.of(context.problem).columns)
        if context.problem.n_equalities:
            return Claim(self.share_with_equalities, jacobian_cost)
        return Claim(self.share, jacobian_cost, self.backoff)

    def start(self, context: Context) -> ProjectionState:
        return ProjectionState(no_jacobians(context.problem))

    def _children_to_repair(self, state: ProjectionState, rule: Rule, context: Context) -> Population:
        if not suits_newton(context.problem):
            return context.offspring[:0]
        return context.offspring[rows_to_repair(rule, context)]


def suits_newton(problem: Problem) -> bool:
    """Returns whether children can be repaired: there is a Jacobian of moderate size, and no declared noise."""
    n_entries = len(RealVariables.of(problem).columns) * (problem.n_inequalities + problem.n_equalities)
    return 0 < n_entries <= LARGEST_JACOBIAN and not problem.noisy


def no_jacobians(problem: Problem) -> JacobianCache:
    """Returns an empty cache for the problem's Jacobians."""
    return JacobianCache.empty(len(RealVariables.of(problem).columns), problem.n_inequalities + problem.n_equalities)


def rows_to_repair(rule: Rule, context: Context) -> Ints:
    """Returns the rows of the generation's children that violate the constraints, and have not failed."""
    # With one population, a violation within ε needs no repair, because selection already treats it as none.
    # With several populations, any violation is repaired.
    has_one_population = not context.populations  # It is filled only if the engine has several.
    tolerated = rule.epsilon if has_one_population else 0.0
    children = context.offspring
    needs_repair = (children.violation > tolerated) & ~children.failed
    if context.problem.controlling_columns:  # A child cannot move if none of its real variables is active.
        needs_repair &= RealVariables.of(context.problem).active(children.X).any(axis=1)
    return np.flatnonzero(needs_repair)


def _new_repair(state: ProjectionState, points: Population, budget_left: int) -> NewtonRepair | None:
    """Returns a repair of the points, or None if there are none or no Jacobian can be paid for."""
    if not len(points):
        return None
    n_jacobians, n_variables = state.jacobians.positions.shape
    jacobian_point = None
    if budget_left > 2 * n_variables:  # With less, a Jacobian would leave too little for the steps.
        if not n_jacobians:
            jacobian_point = points[int(np.argmin(points.violation))]
        elif state.jacobian_credit >= n_variables:
            jacobian_point = state.next_jacobian_point
    if jacobian_point is None and not n_jacobians:
        return None
    no_points = points[:0]
    return NewtonRepair(points, len(points), jacobian_point, improved=no_points, stuck=no_points)


def _receive_probes(state: ProjectionState, repair: NewtonRepair, probes: Population, variables: RealVariables) -> None:
    """Adds the Jacobian that the probes give. If they give none, the repair is cancelled."""
    centre = repair.jacobian_point
    assert centre is not None
    repair.jacobian_point = None
    state.jacobian_credit = 0.0
    jacobian = estimate_jacobian(centre, probes, repair.offsets)
    if jacobian is None:
        state.n_gradient_failures += 1
        state.repair = None
        return
    n_objectives = centre.F.shape[1]
    state.jacobians.add(variables.position(centre.X[0]), jacobian[:, n_objectives:])


def _stepped_points(repair: NewtonRepair, jacobians: JacobianCache, variables: RealVariables, max_count: int) -> Floats:
    """Returns at most `max_count` children after one more Newton step. A child without a usable step is left out."""
    points = repair.points
    positions = variables.position(points.X)
    jacobian_indices = nearest_rows(positions, jacobians.positions)
    distances = jacobians.distances(points, jacobian_indices)
    n_inequalities = points.G.shape[1]
    steps = newton_steps(positions, distances, jacobians.normals, jacobian_indices, n_inequalities)
    steps = variables.zero_where_inactive(points.X, steps)
    is_usable = steps.any(axis=1) & np.isfinite(steps).all(axis=1)
    rows = np.flatnonzero(is_usable)[:max_count]
    repair.nearest_jacobians = jacobian_indices
    repair.asked_rows = rows
    return variables.moved(points.X[rows], steps[rows])


def _next_jacobian_point(repair: NewtonRepair, cost_per_child: float, random: np.random.Generator) -> Population | None:
    """Returns where to measure the next Jacobian, or None if the present ones have served the repair well.

    The candidates are the children that stayed infeasible or, if there are none, the improved children. The point is
    drawn from the quarter of them with the lowest violation.
    """
    are_many_stuck = len(repair.stuck) > _LARGEST_STUCK_SHARE * repair.n_children
    if not are_many_stuck and cost_per_child <= _LARGEST_COST_PER_CHILD:
        return None
    candidates = repair.stuck if len(repair.stuck) else repair.improved
    if not len(candidates):
        return None
    rank = random.integers(1 + len(candidates) // 4)
    return candidates[int(np.argsort(candidates.violation)[rank])]
