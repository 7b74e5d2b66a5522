"""Checks that the call which resumes a checkpoint is the same as the call that wrote it.

The problem, the algorithm and the seed must be the same, and the budget must not shrink. The user's function and repair
may have been edited, since a user often corrects a mistake and then resumes. If their code has changed, they are tried
on stored points, and must give the stored results. Any other difference raises a `FileError` that names it.
"""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, warn
from ppskit._compat.earlier_recipes import earlier_forms, with_new_defaults
from ppskit._core import best_so_far
from ppskit._core.loop_state import LoopState
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import PathLike
from ppskit._registry.descriptions import describe, describe_problem
from ppskit._registry.differences import first_difference
from ppskit._running.checkpoint.journal import Asked
from ppskit._running.checkpoint.saved_run import SavedRun
from ppskit._running.repair_guard import RepairGuard, are_same_points
from ppskit.recipes._algorithm import Algorithm
from ppskit.variables._encoding import name_points

if TYPE_CHECKING:
    from ppskit._running.run import Run

# These keys of a problem's description only name things, so they may change between two calls.
_LABEL_KEYS = ("variable_names", "objective_names", "constraint_names")

# Two values of the function agree if they differ by no more than rounding could explain. That is this share of them,
_RELATIVE_TOLERANCE = 1e-6
# plus this share of the output's usual size, for values near 0. Both were chosen by judgement.
_USUAL_SIZE_TOLERANCE = 1e-12

# A changed `cheap_outputs` is tried on this many stored points. Chosen by judgement.
_N_CHEAP_CHECKS = 100


def algorithm_to_resume(
    path: PathLike, saved: SavedRun, problem: Problem, algorithm: Algorithm, seed: int | None, budget: int | None
) -> Algorithm:
    """Returns the algorithm that wrote the checkpoint. Raises if the checkpoint belongs to a different run.

    Usually that is `algorithm`. But a recipe such as `auto` changes between releases, and the run then resumes with
    what the same call meant when it wrote the file.
    """
    content = saved.content
    saved_problem = {key: value for key, value in content["problem"].items() if key not in _LABEL_KEYS}
    difference = first_difference(saved_problem, describe_problem(problem))
    if difference:
        raise _other_run_error(path, f"a different problem, {content['problem']['name']!r}: {difference}")

    written_with = _form_with_settings(algorithm, content["settings"])
    if written_with is None:
        difference = _settings_difference(content["settings"], algorithm)
        raise _other_run_error(path, f"a different algorithm, {content['algorithm']!r}: {difference}")

    if seed is not None and seed != content["seed"]:
        raise _other_run_error(path, f"seed {content['seed']}, not {seed}")
    if budget is not None:
        _check_budget(path, saved, budget)

    if written_with is not algorithm:
        warn(f"{path} was written when {algorithm.name!r} was {written_with.name!r}, and resumes with that")
    return written_with


def check_repair(
    path: PathLike, problem: Problem, state: LoopState, guard: RepairGuard, has_code_changed: bool
) -> None:
    """Raises if the problem's repair no longer treats the stored points as before.

    If its code has changed but it treats them as before, it may have been corrected. That gives only a warning.
    """
    if guard.repairs_examples_differently():
        change = "repairs points in another way" if problem.has_repair else "is gone"
        raise _other_problem_error(path, f"its repair has changed, and {change}")
    if not has_code_changed:
        return
    X = _latest_repaired_points(state, guard)
    if X is not None and not are_same_points(problem.legal(X), X, problem):
        raise _other_problem_error(path, "its repair has changed, and would move the stored points")
    warn(f"the repair has changed since {path} was written. It accepts the latest points, so the run goes on")


def check_function(run: "Run", evaluate: Callable[[Floats], Floats]) -> None:
    """Raises if the problem's function has changed since the checkpoint, and gives other values at a stored point.

    A changed function may have been corrected, or it may be another problem's. A noisy function cannot be judged,
    and gives only a warning.

    Args:
        evaluate: Returns the objectives and constraints of one point, side by side.
    """
    if not run.function_changed or run.checkpoint is None:
        return
    check_cheap_outputs(run.checkpoint.path, run)
    stored = run.result("unfinished").least_violating
    if not len(stored):
        return
    cheap = run.problem._cheap
    if cheap is not None and not cheap.region.allows(np.array(stored.X)).all():  # It may come from `evaluated`.
        return
    stored_values = np.hstack([stored.F, stored.G, stored.H])
    new_values = evaluate(stored.X)
    if _values_agree(new_values, stored_values, run):
        return

    path = run.checkpoint.path
    change = f"the function of {run.problem.name!r} has changed"
    is_repeatable = _values_agree(new_values, evaluate(stored.X), run)
    if is_repeatable:
        point = name_points(stored.X, run.problem._named)
        raise _other_problem_error(path, f"{change}, and gives other values at {point}")
    warn(f"{change} since {path} was written. It is noisy, so it is taken to be the same problem")


def check_cheap_outputs(path: PathLike, run: "Run") -> None:
    """Raises if the problem's `cheap_outputs` gives other values than are stored for the latest points."""
    problem = run.problem
    columns = list(problem.cheap_columns)
    if not columns:
        return
    blocks = [run.loop.trials.latest(), *best_so_far.undelivered(run.loop)]
    stored = Population.join(*(block.points for block in blocks))
    stored = stored[~stored.failed][-_N_CHEAP_CHECKS:]
    stored_values = stored.table[:, stored.layout.f : stored.layout.end]
    cheap_values = problem.cheap_values(np.array(stored.X))
    assert cheap_values is not None
    new_values = stored_values.copy()
    new_values[:, columns] = cheap_values[:, columns]
    for row in range(len(stored)):
        if not _values_agree(new_values[row], stored_values[row], run):
            point = name_points(stored.X[row : row + 1], problem._named)
            raise _other_problem_error(path, f"its cheap_outputs has changed, and gives other values at {point}")


def _form_with_settings(algorithm: Algorithm, settings: dict[str, Any]) -> Algorithm | None:
    """Returns `algorithm` or its form in an earlier release, whichever has these settings, or else None."""
    for form in itertools.chain([algorithm], earlier_forms(algorithm)):
        if not _settings_difference(settings, form):
            return form
    return None


def _settings_difference(settings: dict[str, Any], algorithm: Algorithm) -> str | None:
    """Describes the first of the saved settings that differs from the algorithm's. Returns None if all agree."""
    return first_difference(with_new_defaults(settings, algorithm), describe(algorithm))


def _check_budget(path: PathLike, saved: SavedRun, budget: int) -> None:
    """Raises if `budget` is below the saved run's budget or, if it had none, below the evaluations it has begun."""
    if saved.content["paced_by"] == "evaluations":
        saved_budget = saved.content["budget"]
        if budget < saved_budget:
            cause = f"a budget of {saved_budget} evaluations, which can grow but not shrink to {budget}"
            raise _other_run_error(path, cause)
    else:
        n_begun = _count_begun(saved)
        if budget < n_begun:
            cause = f"up to {n_begun} evaluations made or begun, which evaluations={budget} does not cover"
            raise _other_run_error(path, cause)


def _count_begun(saved: SavedRun) -> int:
    """Returns how many trials have been given an id, in the state or in the journal."""
    count = saved.content["state"]["next_id"]
    for event in saved.events:
        if isinstance(event, Asked) and event.ids:
            count = max(count, event.ids[-1] + 1)
    return int(count)


def _latest_repaired_points(state: LoopState, guard: RepairGuard) -> Floats | None:
    """Returns the latest points that are known to have been through the repair, or None if there are none."""
    has_search_started = state.engine is not None
    if has_search_started:
        return state.offspring.X
    if state.batches and not guard.has_skipped_points:
        return np.concatenate([batch.X for batch in state.batches])
    return None


def _values_agree(first: Floats, second: Floats, run: "Run") -> bool:
    """Returns whether two rows of values are equal apart from rounding errors.

    A value near 0 may be nothing but a rounding error. So it is judged by the usual size of that output in the run.
    """
    known = Population.join(run.loop.state.population, best_so_far.unfinished(run.loop))
    values = known.table[~known.failed, known.layout.f : known.layout.end]
    usual_sizes = np.median(abs(values), axis=0) if len(values) else 0.0
    absolute_tolerance = _USUAL_SIZE_TOLERANCE * usual_sizes
    return np.allclose(first, second, rtol=_RELATIVE_TOLERANCE, atol=absolute_tolerance, equal_nan=True)


def _other_run_error(path: PathLike, cause: str) -> FileError:
    return FileError(f"{path} is the checkpoint of a run with {cause}. To start anew, give another path")


def _other_problem_error(path: PathLike, cause: str) -> FileError:
    return FileError(f"{path} is the checkpoint of a different problem: {cause}. To start anew, give another path")
