"""`Newton` moves infeasible children onto the constraints. It runs beside the engine, which is the main algorithm.

In each generation `Newton` earns credit, in proportion to the engine's evaluations. When it has enough, it starts a
repair of some infeasible children. A repair may begin by measuring a new Jacobian, for which it evaluates points called
probes. Then all its children take Newton steps together, one batch for each round. A child stops when it is feasible,
when a step has not cut its distance to the constraints by 40%, or after the last round. Afterwards `Newton` compares
the repair's success with the engine's, and adapts its effort, the rate at which it earns credit.

After each generation the run calls `ask` and `tell` in turn, until `ask` returns no points. The evaluated points are
called trials. The `rule` says how the engine handles constraints: it treats a violation up to `rule.epsilon` as none.
In this file a "step" is always a Newton step. The base class `Step` stands for anything that runs beside the engine.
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

# The effort is the number of evaluations that `Newton` earns for each of the engine's.
_FIRST_EFFORT = 0.3
_MIN_EFFORT = 0.002
# The effort is multiplied by this after a repair that put more points on the front per evaluation than the engine did.
_FACTOR_AFTER_SUCCESS = 1.5
# After any other repair, the effort is multiplied by this.
_FACTOR_AFTER_FAILURE = 0.6
# When finite differences fail, the effort is divided by this number, and may fall below `_MIN_EFFORT`. The usual limit
# applies again after the next repair that has a Jacobian to work with, even if that repair has no success.
_DIVISOR_WITHOUT_GRADIENTS = 3
_MIN_EFFORT_WITHOUT_GRADIENTS = _MIN_EFFORT / 10

# The evaluations that a child is expected to take, before any has been repaired.
_FIRST_COST_PER_CHILD = 2.0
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


class NewtonState(State):
    """The state of `Newton`.

    Attributes:
        effort: The evaluations that `Newton` earns for each of the engine's. It is 0 on an unsuitable problem.
        jacobians: The latest Jacobians of the constraints.
        credit: The evaluations that `Newton` has earned and not yet spent.
        jacobian_credit: The evaluations that `Newton` may spend on a further Jacobian.
        cost_per_child: The evaluations that the last repair took per child, including the probes.
        generation: The generation in which `Newton` was last asked for points.
        n_gradient_failures: How often finite differences have failed. After each failure another offset is tried.
        next_jacobian_point: Where to measure the next Jacobian. It is None if the last repair went well.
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

    A step is x ← x − J⁺ c(x), where c holds the equalities and the violated inequalities, and J⁺ is the pseudo-inverse
    of their Jacobian. Variables are held at the bounds that they reach. J is the nearest of a few Jacobians from finite
    differences, and another is measured where repairs fail. More evaluations go into repairs while repaired children
    reach the front at a lower cost than the engine's children do, and otherwise fewer.

    Args:
        rounds: The most steps for one child.
        most_effort: The most evaluations to spend for each of the engine's. The limit is lower the more of the engine's
            children are feasible.

    Source: after gradient-based repair (Chootinan & Chen 2006).
    """

    rounds: Count = 6
    most_effort: Annotated[float, Within(0, 100)] = 3.0

    def start(self, context: Context) -> NewtonState:
        """Returns a state without Jacobians, and decides whether the problem suits `Newton`."""
        problem = context.problem
        n_variables = len(RealVariables.of(problem).columns)
        n_constraints = problem.n_inequalities + problem.n_equalities
        is_suitable = 0 < n_variables * n_constraints <= LARGEST_JACOBIAN and not problem.noisy
        return NewtonState(
            effort=_FIRST_EFFORT if is_suitable else 0.0,
            jacobians=JacobianCache.empty(n_variables, n_constraints),
        )

    def ask(self, state: NewtonState, rule: Rule, context: Context, count: int) -> tuple[Floats, NewtonState]:
        """Returns the probes for a new Jacobian, or the children after their next steps, or no points.

        `count` is the number of evaluations that the run has left.
        """
        state = NewtonState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        if state.generation != context.generation:  # This is the generation's first call.
            state.generation = context.generation
            self._earn_credit(state, context.offspring)
            state.repair = _new_repair(state, rule, context, count)
        repair = state.repair
        if repair is None:
            return np.empty((0, 0)), state

        variables = RealVariables.of(context.problem)
        if repair.needs_jacobian:
            assert repair.jacobian_point is not None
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
        if repair.needs_jacobian:
            _receive_probes(state, repair, trials, RealVariables.of(context.problem))
            return trials[:0], state

        improved = self._receive_steps(repair, state.jacobians, trials)
        if not len(repair.points):
            self._end_repair(state, repair, context)
        return improved, state

    def _earn_credit(self, state: NewtonState, children: Population) -> None:
        """Adds this generation's credit, up to a limit.

        The limit is twice the sum of this generation's earnings, one evaluation per child, and the cost of a Jacobian.
        """
        n_variables = state.jacobians.positions.shape[1]
        effort = min(state.effort, self.most_effort * effort_factor(children))
        earned = effort * len(children)
        max_credit = 2 * (earned + len(children) + n_variables)
        state.credit = min(state.credit + earned, max_credit)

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

    def _end_repair(self, state: NewtonState, repair: NewtonRepair, context: Context) -> None:
        """Ends a repair, and updates the cost per child, the point for the next Jacobian, and the effort."""
        state.repair = None
        spent = max(repair.spent, 1)
        state.cost_per_child = max(1.0, spent / repair.n_children)
        state.jacobian_credit += spent / _EVALUATIONS_PER_PROBE
        state.next_jacobian_point = _next_jacobian_point(repair, state.cost_per_child, context.random)

        success_rate = _count_on_front(repair.improved, context) / spent
        engine_success_rate = _count_on_front(context.offspring, context) / len(context.offspring)
        factor = _FACTOR_AFTER_SUCCESS if success_rate > engine_success_rate else _FACTOR_AFTER_FAILURE
        state.effort = min(max(state.effort * factor, _MIN_EFFORT), self.most_effort)

        if not repair.spent:  # No child had a step. If the credit were kept, this would repeat in every generation.
            state.credit = min(state.credit, 0.0)


def _new_repair(state: NewtonState, rule: Rule, context: Context, budget_left: int) -> NewtonRepair | None:
    """Returns a repair of as many random infeasible children as the credit pays for, or None if none can start."""
    children = context.offspring
    n_jacobians, n_variables = state.jacobians.positions.shape
    needed_credit = len(children) / 2  # Credit is saved for a batch of a useful size.
    if not n_jacobians:
        needed_credit += n_variables
    if state.credit < needed_credit:
        return None

    # With one population, a violation within ε needs no repair, because selection already treats it as none.
    # With several populations, any violation is repaired.
    has_one_population = not context.populations  # It is filled only if the engine has several.
    tolerated = rule.epsilon if has_one_population else 0.0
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
        state.effort = max(state.effort / _DIVISOR_WITHOUT_GRADIENTS, _MIN_EFFORT_WITHOUT_GRADIENTS)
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


def _count_on_front(points: Population, context: Context) -> int:
    """Returns how many of the points would be on the feasible front if they joined the engine's populations."""
    rows, _ = feasible_front(points, context.members)
    return int(np.count_nonzero(rows < len(points)))
