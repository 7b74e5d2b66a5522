"""Whether a call is the one that wrote a checkpoint."""

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, warn
from ppskit._core import best_so_far
from ppskit._core.loop_state import LoopState
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import PathLike
from ppskit._registry.descriptions import describe, describe_problem, first_difference, with_new_defaults
from ppskit._registry.lookup import earlier_forms
from ppskit._running.checkpoint.file import Saved
from ppskit._running.checkpoint.journal import Asked
from ppskit._running.repair_guard import Mender, are_alike
from ppskit.recipes._algorithm import Algorithm
from ppskit.variables._encoding import name_points

if TYPE_CHECKING:
    from ppskit._running.run import Run

_LABELS = ("variable_names", "objective_names", "constraint_names")


def algorithm_to_resume(
    path: PathLike, file: Saved, problem: Problem, algorithm: Algorithm, seed: int | None, budget: int | None
) -> Algorithm:
    """`algorithm`, or what the same call meant when it wrote the checkpoint. Any other run is refused by name."""
    saved = file.content
    identity = {key: value for key, value in saved["problem"].items() if key not in _LABELS}
    forms = itertools.chain([algorithm], earlier_forms(algorithm))
    written_with = next((each for each in forms if not _difference(saved["settings"], each)), None)
    if difference := first_difference(identity, describe_problem(problem)):
        cause = f"a different problem, {saved['problem']['name']!r}: {difference}"
    elif written_with is None:
        cause = f"a different algorithm, {saved['algorithm']!r}: {_difference(saved['settings'], algorithm)}"
    elif seed not in (None, saved["seed"]):
        cause = f"seed {saved['seed']}, not {seed}"
    elif budget is not None and saved["paced_by"] != "evaluations" and budget < (begun := _begun(file)):
        cause = f"up to {begun} evaluations made or begun, which evaluations={budget} does not cover"
    elif budget is not None and saved["paced_by"] == "evaluations" and budget < saved["budget"]:
        cause = f"a budget of {saved['budget']} evaluations, which can grow but not shrink to {budget}"
    else:
        if written_with is not algorithm:
            warn(f"{path} was written when {algorithm.name!r} was {written_with.name!r}, and resumes with that")
        return written_with
    raise FileError(f"{path} is the checkpoint of a run with {cause}. To start anew, give another path")


def _begun(saved: Saved) -> int:
    last_ids = [event.ids[-1] for event in saved.events if isinstance(event, Asked) and event.ids]
    return int(max([saved.content["state"]["next_id"] - 1, *last_ids]) + 1)


def _difference(settings: dict[str, Any], algorithm: Algorithm) -> str | None:
    return first_difference(with_new_defaults(settings, algorithm), describe(algorithm))


def check_repair(path: PathLike, problem: Problem, state: LoopState, mender: Mender, is_rewritten: bool) -> None:
    """A repair whose code has changed may have been put right, if it treats the stored points as before."""
    X = None
    if state.engine is not None:
        X = state.offspring.X
    elif state.batches and not mender.is_behind:
        X = np.concatenate([batch.X for batch in state.batches])
    if mender.mends_otherwise():
        cause = "mends points in another way" if problem.has_repair else "is gone"
    elif is_rewritten and X is not None and not are_alike(problem.legal(X), X, problem):
        cause = "would move the stored points"
    else:
        if is_rewritten:
            warn(f"the repair has changed since {path} was written. It accepts the latest points, so the run goes on")
        return
    cause = f"its repair has changed, and {cause}"
    raise FileError(f"{path} is the checkpoint of a different problem: {cause}. To start anew, give another path")


def check_function(run: "Run", evaluate: Callable[[Floats], Floats]) -> None:
    """If the function differs from the checkpoint's, it may have been put right, or be another problem's."""
    if not run.function_changed or run.checkpoint is None:
        return
    stored = run.result("unfinished").least_violating
    if not len(stored):
        return
    values = evaluate(stored.X)
    if _agree(values, np.hstack([stored.F, stored.G, stored.H]), run):
        return
    path = run.checkpoint.path
    changed = f"the function of {run.problem.name!r} has changed"
    if _agree(values, evaluate(stored.X), run):
        raise FileError(
            f"{path} is the checkpoint of a different problem: {changed}, and gives other values at "
            f"{name_points(stored.X, run.problem._named)}. To start anew, give another path"
        )
    warn(f"{changed} since {path} was written. It is noisy, so it is taken to be the same problem")


def _agree(first: Floats, second: Floats, run: "Run") -> bool:
    """Values near 0 differ by their rounding errors, which are judged by the usual size of each output."""
    known = Population.join(run.loop.state.population, best_so_far.unfinished(run.loop))
    values = known.table[~known.failed, known.layout.f : known.layout.end]
    usual_sizes = np.median(abs(values), axis=0) if len(values) else 0.0
    return np.allclose(first, second, rtol=1e-6, atol=1e-12 * usual_sizes, equal_nan=True)
