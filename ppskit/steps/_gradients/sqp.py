"""One local search by sequential quadratic programming (SQP), after Powell (1978).

The search never calls the function. Its caller repeats `next_points` and `advance`, so that several searches can share
a batch, and a checkpoint can hold a search at any moment. The phase says what the next points are for:

- "gradients": finite differences at the present point. The quadratic subproblem then gives a step.
- "line search": first the full step, and if that fails, several shorter ones at once. The best of them becomes the
  present point if it lowers the merit function, and the next iteration begins.
- "restoration": Newton steps onto the constraints, if the iterations have ended at an infeasible point.
- "done": there are no more points.

A search may first run without the constraints, and then start again with them from the point that it has reached.

The search minimises the largest of its goals, which are weighted sums of the objectives F, subject to the inequalities
G and the equalities H. The merit function is that largest goal plus penalties on the violations. A trial is an
evaluated point, and a probe is a trial for a finite difference. Steps are measured in the unit box, in which each real
variable runs from 0 to 1.
"""

from typing import Literal

import attrs
import numpy as np

from ppskit import Population, Problem
from ppskit.parts import Floats, State
from ppskit.steps._gradients.bfgs import first_hessian, updated_hessian
from ppskit.steps._gradients.finite_differences import estimate_jacobian, probe_offsets, probe_points
from ppskit.steps._gradients.projection import newton_steps, normalised
from ppskit.steps._gradients.sqp_scaling import Scalarisation, ScaledProblem, scaled_problem
from ppskit.steps._gradients.sqp_subproblem import solve_subproblem
from ppskit.steps._outputs import constraints_of
from ppskit.steps._real_variables import RealVariables

Phase = Literal["gradients", "line search", "restoration", "done"]

# The subproblem is dense, and its time grows with the cube of the number of variables.
_MAX_VARIABLES = 400
# With n variables, a search may take 20 + 2n iterations. Chosen by experiment.
_BASE_ITERATIONS = 20
_ITERATIONS_PER_VARIABLE = 2

# After the full step has failed, these multiples of it are tried together. Chosen by experiment.
_STEP_SHARES = np.array([1, 0.4, 0.12, 0.03, 0.004])
# A step that moves no variable further than this, in the unit box, is lost in rounding errors.
_SHORTEST_STEP = 1e-12
# The iterations end after this many consecutive small steps; see `SQPSearch.precision`. Chosen by experiment.
_MAX_SMALL_STEPS = 2
# The most Newton steps of the restoration. Chosen by experiment.
_MAX_RESTORATION_STEPS = 8

# Without the constraints the precision is finer by this factor, because the goals' scale was then measured at points
# far from the front. Chosen by experiment.
_UNCONSTRAINED_PRECISION_FACTOR = 0.01
# The share of its evaluations that a search may spend without the constraints. Chosen by experiment.
_UNCONSTRAINED_BUDGET_SHARE = 0.5

# A constraint's penalty must exceed its multiplier, and does so at least by this factor. Chosen by experiment.
_PENALTY_MARGIN = 1.2
# This is added to every penalty, so that no violation is free.
_SMALLEST_PENALTY = 1e-6


class SQPModel(State):
    """What a search has learnt about its problem. It starts afresh when the constraints are switched on.

    Attributes:
        problem: The scaled goals and constraints.
        hessian: The estimate of the Lagrangian's Hessian.
        penalties: The weight of each constraint's violation in the merit function.
        n_updates: How often `hessian` has been updated.
    """

    problem: ScaledProblem
    hessian: Floats
    penalties: Floats
    n_updates: int = 0


class SQPIteration(State):
    """What was known when the latest step was computed. The line search and the next BFGS update need it.

    Attributes:
        position: The point from which the step starts, in the unit box.
        gradients: The gradients there of the scaled goals and constraints.
        multipliers: Their Lagrange multipliers in the subproblem.
        merit: The merit of that point, which the line search must beat.
        is_relaxed: Whether the step removes only a share of the violations.
    """

    position: Floats
    gradients: Floats
    multipliers: Floats
    merit: float
    is_relaxed: bool


class SQPSearch(State):
    """The state of one search. A new search needs the fields down to `n_gradient_failures`.

    Attributes:
        point: The present point, with its values.
        goals: What the search minimises.
        precision: A step counts as small if its predicted improvement is below this, in the units of the goals.
        budget: The iterations end once the search has spent more evaluations than this.
        ignores_constraints: Whether the search is in its first part, without the constraints.
        n_gradient_failures: How often finite differences failed before this search. That selects their step size.
        label: A number by which the caller knows the search.
        phase: What the next points are for.
        spent: The evaluations so far.
        offsets: The step sizes of the latest finite differences, one for each variable.
        steps: The steps from `point` to the next points, in the line search and the restoration.
        jacobian: The latest valid Jacobian of F, G and H, or None if there has been none.
        model: The scaled problem, its Hessian and its penalties. It is None until a Jacobian has given the scales.
        iteration: What was known when the latest step was computed. It is None before the first step.
        n_small_steps: How many steps in a row have been small.
        n_restoration_steps: How many Newton steps the restoration has taken.
    """

    point: Population
    goals: Scalarisation
    precision: float
    budget: int
    ignores_constraints: bool
    n_gradient_failures: int
    label: int = 0
    phase: Phase = "gradients"
    spent: int = 0
    offsets: Floats = attrs.field(factory=lambda: np.empty(0))
    steps: Floats = attrs.field(factory=lambda: np.empty(0))
    jacobian: Floats | None = None
    model: SQPModel | None = None
    iteration: SQPIteration | None = None
    n_small_steps: int = 0
    n_restoration_steps: int = 0

    @property
    def has_gradients(self) -> bool:
        """Whether finite differences have given a valid Jacobian at least once."""
        return self.jacobian is not None


def suits_sqp(problem: Problem) -> bool:
    """Returns whether a search can run: there are real variables, but not too many, and no declared noise."""
    return 0 < len(RealVariables.of(problem).columns) <= _MAX_VARIABLES and not problem.noisy


def iteration_cost(n_variables: int) -> int:
    """Returns an iteration's usual evaluations: one per variable, one to test the gradients, and the new point."""
    return n_variables + 2


def most_evaluations(n_variables: int) -> int:
    """Returns the evaluations after which a search is not worth continuing."""
    return iteration_cost(n_variables) * (_BASE_ITERATIONS + _ITERATIONS_PER_VARIABLE * n_variables)


def next_points(search: SQPSearch, variables: RealVariables, random: np.random.Generator) -> Floats:
    """Returns the points whose values the search needs next."""
    x = search.point.X[0]
    if search.phase == "gradients":
        offsets = probe_offsets(variables.position(x), search.n_gradient_failures, random)
        search.offsets = variables.zero_where_inactive(search.point.X, offsets[None])[0]
        return probe_points(x, search.offsets, variables)
    return variables.moved(x, search.steps)


def advance(search: SQPSearch, trials: Population, variables: RealVariables) -> None:
    """Takes the evaluated points of `next_points`, and moves the search on to its next phase."""
    search.spent += len(trials)
    with np.errstate(all="ignore"):  # An extreme value fails the tests that follow, and so ends the search.
        if search.phase == "gradients":
            _receive_probes(search, trials, variables)
        elif search.phase == "line search":
            _receive_line_search(search, trials, variables)
        else:
            _receive_restoration_step(search, trials, variables)


def _receive_probes(search: SQPSearch, probes: Population, variables: RealVariables) -> None:
    """Estimates the Jacobian, updates the model with it, and plans the next step."""
    jacobian = estimate_jacobian(search.point, probes, search.offsets)
    if jacobian is None:
        _end_iterations(search, variables)
        return
    search.jacobian = jacobian
    position = variables.position(search.point.X[0])

    model = search.model
    if model is None:
        problem = scaled_problem(search.goals, jacobian, search.point.G.shape[1], search.ignores_constraints)
        model = SQPModel(problem, first_hessian(len(position)), penalties=np.zeros(len(problem.constraint_scales)))
        search.model = model
        gradients = problem.scaled(jacobian)
    else:
        assert search.iteration is not None
        model.problem.fill_missing_scales(jacobian)
        gradients = model.problem.scaled(jacobian)
        _learn_curvature(model, search.iteration, position, gradients)

    if not _plan_step(search, model, position, gradients):
        _end_iterations(search, variables)


def _learn_curvature(model: SQPModel, last: SQPIteration, position: Floats, gradients: Floats) -> None:
    """Updates the Hessian with the change in the Lagrangian's gradient since the last iteration."""
    step = position - last.position
    gradient_change = (gradients - last.gradients) @ last.multipliers
    model.hessian = updated_hessian(model.hessian, step, gradient_change, is_first=model.n_updates == 0)
    model.n_updates += 1


def _plan_step(search: SQPSearch, model: SQPModel, position: Floats, gradients: Floats) -> bool:
    """Solves the subproblem, and prepares the line search along its step. Returns whether there is a step to try."""
    problem = model.problem
    values = problem.values(search.point)[0]
    solution = solve_subproblem(position, values, gradients, model.hessian, problem.n_goals, problem.n_inequalities)
    if solution is None or not np.isfinite(solution.step).all():
        return False

    # Powell's rule for the penalties makes the step a descent direction of the merit function.
    multipliers = abs(solution.multipliers[problem.n_goals :])
    model.penalties = np.maximum(_PENALTY_MARGIN * multipliers, (model.penalties + multipliers) / 2) + _SMALLEST_PENALTY
    predicted_values = values + solution.step @ gradients
    merit, predicted_merit = problem.merits(np.array([values, predicted_values]), model.penalties)

    smallest_improvement = search.precision * problem.goal_scale
    if search.ignores_constraints:
        smallest_improvement *= _UNCONSTRAINED_PRECISION_FACTOR
    if merit - predicted_merit < smallest_improvement:
        search.n_small_steps += 1
    else:
        search.n_small_steps = 0

    search.iteration = SQPIteration(position, gradients, solution.multipliers, merit, is_relaxed=solution.share != 1)
    search.phase = "line search"
    search.steps = solution.step[None]
    return bool(abs(solution.step).max() > _SHORTEST_STEP)


def _receive_line_search(search: SQPSearch, trials: Population, variables: RealVariables) -> None:
    """Moves to the best trial if it lowers the merit. If not, it tries shorter steps once, and then gives up."""
    assert search.model is not None
    assert search.iteration is not None
    problem = search.model.problem
    merits = problem.merits(problem.values(trials), search.model.penalties)
    merits[trials.failed | np.isnan(merits)] = np.inf
    best = int(merits.argmin())

    if merits[best] < search.iteration.merit:
        search.point = trials[best]
        search.phase = "gradients"
        budget_share = _UNCONSTRAINED_BUDGET_SHARE if search.ignores_constraints else 1.0
        if search.n_small_steps >= _MAX_SMALL_STEPS or search.spent > budget_share * search.budget:
            _end_iterations(search, variables)
    elif len(trials) == 1:  # Only the full step has been tried.
        search.steps = _shorter_steps(search, search.iteration, trials, variables)
    else:
        _end_iterations(search, variables)


def _shorter_steps(search: SQPSearch, iteration: SQPIteration, trial: Population, variables: RealVariables) -> Floats:
    """Returns the steps to try after the full step, which led to `trial`, has failed.

    A straight step leaves a curved constraint, and may fail for that reason alone (Maratos 1978). So the steps lie on
    an arc that bends back to the constraints. This is known as a second-order correction.
    """
    if iteration.is_relaxed or search.ignores_constraints or trial.failed[0]:
        correction = 0 * search.steps
    else:
        correction = _newton_step(search, trial, variables)
    if not np.linalg.norm(correction) < np.linalg.norm(search.steps):  # Such a long correction is unreliable.
        correction *= 0

    shares = _STEP_SHARES[:, None]
    if not correction.any():  # The full step would be the same point again.
        shares = shares[1:]
    steps: Floats = shares * search.steps + shares**2 * correction
    return steps


def _end_iterations(search: SQPSearch, variables: RealVariables) -> None:
    """Starts the iterations again with the constraints if they were ignored, and otherwise starts the restoration."""
    if search.ignores_constraints and search.has_gradients:
        search.ignores_constraints = False
        search.phase = "gradients"
        search.model = None
        search.n_small_steps = 0
    else:
        _plan_restoration_step(search, variables)


def _plan_restoration_step(search: SQPSearch, variables: RealVariables) -> None:
    """Plans a Newton step onto the constraints. The search is done if it needs none, or none can be computed."""
    search.phase = "done"
    if not search.has_gradients or search.point.feasible[0]:
        return
    steps = _newton_step(search, search.point, variables)
    if steps.any():
        search.phase = "restoration"
        search.steps = steps


def _receive_restoration_step(search: SQPSearch, trial: Population, variables: RealVariables) -> None:
    """Moves to the trial if it lowers the violation, and then plans another step. Otherwise the search is done."""
    search.n_restoration_steps += 1
    search.phase = "done"
    if trial.violation[0] < search.point.violation[0]:
        search.point = trial
        if search.n_restoration_steps < _MAX_RESTORATION_STEPS:
            _plan_restoration_step(search, variables)


def _newton_step(search: SQPSearch, point: Population, variables: RealVariables) -> Floats:
    """Returns, as one row, the step from a point onto the constraints by the latest Jacobian. It is 0 if that fails."""
    assert search.jacobian is not None
    normals, scales = normalised(search.jacobian[:, point.F.shape[1] :])
    distances = constraints_of(point) * scales
    matrix_indices = np.zeros(1, dtype=np.int64)  # There is one point and one Jacobian.
    steps = newton_steps(variables.position(point.X), distances, normals[None], matrix_indices, point.G.shape[1])
    return steps if np.isfinite(steps).all() else np.zeros_like(steps)
