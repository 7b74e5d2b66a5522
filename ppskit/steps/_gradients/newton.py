"""The `Newton` step, which moves infeasible children onto the constraints.

In each generation the step earns credit, in proportion to the engine's evaluations. When it has enough, it starts a
repair of some infeasible children. A repair may begin by measuring a new Jacobian. Then all its children take Newton
steps together, one batch for each round, until each is feasible or no longer gets closer. Afterwards the step compares
the repair's success with the engine's, and adapts the rate at which it earns credit.
"""

from typing import Annotated

import attrs
import numpy as np

from ppskit import Context, Population, Rule, Step
from ppskit.parts import Count, Floats, Ints, State, Within, part
from ppskit.selection import feasible_front, nearest_rows
from ppskit.steps._gradients.finite_differences import effort_factor, estimate_jacobian, probe_offsets, probe_points
from ppskit.steps._gradients.jacobian_cache import LARGEST_JACOBIAN, JacobianCache
from ppskit.steps._gradients.projection import newton_steps
from ppskit.steps._real_variables import RealVariables

# All these numbers were chosen by experiment.

# The effort is the number of evaluations that the step earns for each of the engine's.
_FIRST_EFFORT = 0.3
_LEAST_EFFORT = 0.002
# It is multiplied by the first factor after a repair that was more successful than the engine, and else by the second.
_FACTOR_AFTER_SUCCESS = 1.5
_FACTOR_AFTER_FAILURE = 0.6
# When finite differences fail it is divided by this number, and may then fall below its usual limit.
_DIVISOR_WITHOUT_GRADIENTS = 3
_LEAST_EFFORT_WITHOUT_GRADIENTS = _LEAST_EFFORT / 10

# The evaluations that a child is expected to take, before any has been repaired.
_FIRST_COST_PER_CHILD = 2.0
# A child takes further steps while each leaves less than this share of its distance to the constraints.
_CONTRACTION = 0.6

# A repair calls for a new Jacobian if a larger share of its children stays infeasible, or a child costs more.
_LARGEST_STUCK_SHARE = 0.2
_LARGEST_COST_PER_CHILD = 4
# Repairs must spend this many evaluations for each that goes into a further Jacobian.
_EVALUATIONS_PER_PROBE = 3


class NewtonRepair(State):
    """The repair of some children of one generation.

    Attributes:
        points: The present points of the children that still take steps.
        n_children: How many children there were at the start.
        jacobian_point: Where to measure a Jacobian before the first step. It is None if none is to be measured.
        improved: The final points of the children whose last step lowered their violation.
        stuck: The final points of the children that have stayed infeasible.
        spent: The evaluations so far.
        n_rounds: How many batches of Newton steps have been evaluated.
        offsets: Those of the finite differences.
        nearest_jacobians: For each of `points`, the Jacobian that gave its latest step.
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


class NewtonState(State):
    """The state of the `Newton` step.

    Attributes:
        effort: The evaluations that the step earns for each of the engine's. It is 0 if the problem does not suit.
        jacobians: The latest Jacobians of the constraints.
        credit: The evaluations that it has earned and not yet spent.
        jacobian_credit: The evaluations that it may spend on a further Jacobian.
        cost_per_child: The evaluations that the last repair took for each child.
        generation: The generation in which it was last asked for points.
        n_gradient_failures: How often finite differences have failed. It selects their size; see `probe_offsets`.
        next_jacobian_point: A point at which the Jacobians served the last repair poorly, if there was one.
        repair: The repair that is running, if any.
    """

    effort: float
    jacobians: JacobianCache
    credit: float = 0.0
    jacobian_credit: float = 0.0
    cost_per_child: float = _FIRST_COST_PER_CHILD
    generation: int = 0
    n_gradient_failures: int = 0
    next_jacobian_point: Population | None = None
    repair: NewtonRepair | None = None


@part
class Newton(Step[NewtonState]):
    """Moves infeasible children back onto the constraints by Newton steps, many children at a time.

    A step is x ← x − J⁺ c(x), over the equalities and the violated inequalities. Variables are held at the bounds that
    they reach. J is the nearest of a few Jacobians from finite differences, and another is measured where repairs fail.
    The effort rises while repaired children reach the front for fewer evaluations than the engine's own children do,
    and otherwise it falls.

    Args:
        rounds: The most steps for one child.
        most_effort: The most evaluations to spend for each of the engine's. The limit is lower the more of the engine's
            children are feasible.

    Source: after gradient-based repair (Chootinan & Chen 2006).
    """

    rounds: Count = 6
    most_effort: Annotated[float, Within(0, 100)] = 3.0

    def start(self, context: Context) -> NewtonState:
        """Returns a state without Jacobians, and decides whether the problem suits the step."""
        problem = context.problem
        n_variables = len(RealVariables.of(problem).columns)
        n_constraints = len(problem.search_space.weights)
        is_suitable = 0 < n_variables * n_constraints <= LARGEST_JACOBIAN and not problem.noisy
        return NewtonState(
            effort=_FIRST_EFFORT if is_suitable else 0.0,
            jacobians=JacobianCache.empty(n_variables, n_constraints),
        )

    def ask(self, state: NewtonState, rule: Rule, context: Context, count: int) -> tuple[Floats, NewtonState]:
        """Returns the probes for a new Jacobian, or the children after their next steps, or no points."""
        state = NewtonState.of(state)  # A subclass may have copied it into a dict.
        if state.generation != context.generation:
            state.generation = context.generation
            self._earn_credit(state, context.offspring)
            state.repair = _new_repair(state, rule, context, count)
        repair = state.repair
        if repair is None:
            return np.empty((0, 0)), state

        variables = RealVariables.of(context.problem)
        if repair.jacobian_point is not None:
            x = repair.jacobian_point.X[0]
            repair.offsets = probe_offsets(variables.position(x), state.n_gradient_failures, context.random)
            return probe_points(x, repair.offsets, variables)[:count], state

        X = _stepped_points(repair, state.jacobians, variables, count)
        if not len(X):
            self._end_repair(state, repair, context)
        return X, state

    def tell(
        self, state: NewtonState, rule: Rule, context: Context, trials: Population
    ) -> tuple[Population, NewtonState]:
        """Takes the values of a batch, and returns the children that have finished with a step that improved them."""
        state = NewtonState.of(state)
        repair = state.repair
        assert repair is not None
        state.credit -= len(trials)
        repair.spent += len(trials)
        if repair.jacobian_point is not None:
            _receive_probes(state, repair, trials, RealVariables.of(context.problem))
            return trials[:0], state

        improved = self._receive_steps(repair, state.jacobians, trials)
        if not len(repair.points):
            self._end_repair(state, repair, context)
        return improved, state

    def _earn_credit(self, state: NewtonState, children: Population) -> None:
        """Adds this generation's credit. The step can save up only about twice what one repair needs."""
        n_variables = state.jacobians.positions.shape[1]
        effort = min(state.effort, self.most_effort * effort_factor(children))
        earned = effort * len(children)
        most_credit = 2 * (earned + len(children) + n_variables)
        state.credit = min(state.credit + earned, most_credit)

    def _receive_steps(self, repair: NewtonRepair, jacobians: JacobianCache, trials: Population) -> Population:
        """Decides which children take another step. Returns those of the others whose violation has fallen."""
        before = repair.points[repair.asked_rows]
        which = repair.nearest_jacobians[repair.asked_rows]
        distances_before = jacobians.largest_distances(before, which)
        distances_after = jacobians.largest_distances(trials, which)
        repair.n_rounds += 1
        is_converging = distances_after < _CONTRACTION * distances_before
        continues = ~trials.feasible & is_converging & (repair.n_rounds < self.rounds)

        improved = trials[~continues & (trials.violation < before.violation)]
        stuck = trials[~continues & ~trials.feasible & ~trials.failed]
        repair.points = trials[continues]
        repair.improved = Population.join(repair.improved, improved)
        repair.stuck = Population.join(repair.stuck, stuck)
        return improved

    def _end_repair(self, state: NewtonState, repair: NewtonRepair, context: Context) -> None:
        """Ends a repair, and learns from it what a child costs, where a Jacobian is missing, and what effort pays."""
        state.repair = None
        spent = max(repair.spent, 1)
        state.cost_per_child = max(1.0, spent / repair.n_children)
        state.jacobian_credit += spent / _EVALUATIONS_PER_PROBE
        state.next_jacobian_point = _next_jacobian_point(repair, state.cost_per_child, context.random)

        success_rate = _count_on_front(repair.improved, context) / spent
        engine_success_rate = _count_on_front(context.offspring, context) / len(context.offspring)
        factor = _FACTOR_AFTER_SUCCESS if success_rate > engine_success_rate else _FACTOR_AFTER_FAILURE
        state.effort = min(max(state.effort * factor, _LEAST_EFFORT), self.most_effort)

        if not repair.spent:  # No child had a step. With its credit kept, the step would try again in each generation.
            state.credit = min(state.credit, 0.0)


def _new_repair(state: NewtonState, rule: Rule, context: Context, budget_left: int) -> NewtonRepair | None:
    """Returns a repair of as many random infeasible children as the credit pays for, or None if it is not worth one."""
    children = context.offspring
    n_jacobians, n_variables = state.jacobians.positions.shape
    needed_credit = len(children) / 2  # The step saves up for a batch of a useful size.
    if not n_jacobians:
        needed_credit += n_variables
    if state.credit < needed_credit:
        return None

    # A single population does not value the repair of a violation that its rule tolerates.
    tolerated = 0.0 if context.populations else rule.epsilon
    rows = np.flatnonzero((children.violation > tolerated) & ~children.failed)
    if not len(rows):
        return None
    n_affordable = 1 + int(state.credit / state.cost_per_child)
    points = children[context.random.permutation(rows)[:n_affordable]]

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


def _receive_probes(state: NewtonState, repair: NewtonRepair, probes: Population, variables: RealVariables) -> None:
    """Adds the Jacobian that the probes give. If they give none, the repair is cancelled and the effort falls."""
    centre = repair.jacobian_point
    assert centre is not None
    repair.jacobian_point = None
    state.jacobian_credit = 0.0
    jacobian = estimate_jacobian(centre, probes, repair.offsets)
    if jacobian is None:
        state.n_gradient_failures += 1
        state.effort = max(state.effort / _DIVISOR_WITHOUT_GRADIENTS, _LEAST_EFFORT_WITHOUT_GRADIENTS)
        state.repair = None
        return
    n_objectives = centre.F.shape[1]
    state.jacobians.add(variables.position(centre.X[0]), jacobian[:, n_objectives:])


def _stepped_points(repair: NewtonRepair, jacobians: JacobianCache, variables: RealVariables, most: int) -> Floats:
    """Returns at most `most` children after one more Newton step. A child without a usable step is left out."""
    points = repair.points
    positions = variables.position(points.X)
    which = nearest_rows(positions, jacobians.positions)
    steps = newton_steps(positions, jacobians.distances(points, which), jacobians.normals, which, points.G.shape[1])
    is_usable = steps.any(axis=1) & np.isfinite(steps).all(axis=1)
    rows = np.flatnonzero(is_usable)[:most]
    repair.nearest_jacobians = which
    repair.asked_rows = rows
    return variables.moved(points.X[rows], steps[rows])


def _next_jacobian_point(repair: NewtonRepair, cost_per_child: float, random: np.random.Generator) -> Population | None:
    """Returns where to measure the next Jacobian, or None if the present ones have served the repair well.

    It is a random point from the least violating quarter of the stuck children, or else of the improved ones.
    """
    are_many_stuck = len(repair.stuck) > _LARGEST_STUCK_SHARE * repair.n_children
    if not are_many_stuck and cost_per_child <= _LARGEST_COST_PER_CHILD:
        return None
    candidates = repair.stuck if len(repair.stuck) else repair.improved
    if not len(candidates):
        return None
    rank = random.integers(1 + len(candidates) // 4)
    return candidates[int(np.argsort(candidates.violation)[rank])]


def _count_on_front(points: Population, context: Context) -> int:
    """Returns how many of the points would be on the feasible front if they joined the members."""
    rows, _ = feasible_front(points, context.members)
    return int(np.count_nonzero(rows < len(points)))
