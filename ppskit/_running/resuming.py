"""Whether a call is the one that wrote a checkpoint."""

import itertools
from typing import Any

from ppskit._basics.errors import FileError, warn
from ppskit._core.problem import Problem
from ppskit._core.state import LoopState
from ppskit._files.atomic import PathLike
from ppskit._registry.descriptions import describe, describe_problem, first_difference, with_new_defaults
from ppskit._registry.lookup import earlier_forms
from ppskit._running.repairing import Mender, are_alike
from ppskit.recipes._algorithm import Algorithm

_LABELS = ("variable_names", "objective_names", "constraint_names")


def algorithm_to_resume(
    path: PathLike, saved: dict[str, Any], problem: Problem, algorithm: Algorithm, seed: int | None, budget: int | None
) -> Algorithm:
    """`algorithm`, or what the same call meant when it wrote the checkpoint. Any other run is refused by name."""
    identity = {key: value for key, value in saved["problem"].items() if key not in _LABELS}
    forms = itertools.chain([algorithm], earlier_forms(algorithm))
    written_with = next((each for each in forms if not _difference(saved["settings"], each)), None)
    if difference := first_difference(identity, describe_problem(problem)):
        cause = f"a different problem, {saved['problem']['name']!r}: {difference}"
    elif written_with is None:
        cause = f"a different algorithm, {saved['algorithm']!r}: {_difference(saved['settings'], algorithm)}"
    elif seed not in (None, saved["seed"]):
        cause = f"seed {saved['seed']}, not {seed}"
    elif budget is not None and saved["paced_by"] != "evaluations" and budget < (begun := _begun(saved)):
        cause = f"up to {begun} evaluations made or begun, which evaluations={budget} does not cover"
    elif budget is not None and saved["paced_by"] == "evaluations" and budget < saved["budget"]:
        cause = f"a budget of {saved['budget']} evaluations, which can grow but not shrink to {budget}"
    else:
        if written_with is not algorithm:
            warn(f"{path} was written when {algorithm.name!r} was {written_with.name!r}, and resumes with that")
        return written_with
    raise FileError(f"{path} is the checkpoint of a run with {cause}. To start anew, give another path")


def _begun(saved: dict[str, Any]) -> int:
    state = saved["state"]
    return int(state["evaluations"] + state["n_told"] + (0 if state["asked"] is None else len(state["asked"])))


def _difference(settings: dict[str, Any], algorithm: Algorithm) -> str | None:
    return first_difference(with_new_defaults(settings, algorithm), describe(algorithm))


def check_repair(path: PathLike, problem: Problem, state: LoopState, mender: Mender, is_rewritten: bool) -> None:
    """A repair whose code has changed may have been put right, if it treats the stored points as before."""
    X = state.offspring.X if state.evaluations else None if mender.is_behind else state.asked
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
