"""Converts the state of a run to the content of its checkpoint, and back.

The content is a dict of plain values, arrays and populations. `content_of` makes it, and `restore_state` is its
inverse. The keys are part of the file format, so some differ from the names in the code. Some entries only describe
the run, and are not restored: `resume_checks.py` compares them with the call that resumes.
"""

import array
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ppskit._core.loop import Loop
from ppskit._core.loop_state import LoopState
from ppskit._core.trial_table import TrialTable
from ppskit._registry.descriptions import describe_problem
from ppskit._running.convergence import ConvergenceTracker
from ppskit._running.growing_budget import GrowingBudget
from ppskit._running.pacing import Pacer
from ppskit._running.repair_guard import RepairGuard
from ppskit._running.result.fields import Snapshot

if TYPE_CHECKING:
    from ppskit._running.run import Run


def content_of(run: "Run") -> dict[str, Any]:
    """Returns all that is needed to resume the run. It first drops old trials that the search no longer refers to."""
    pacer = run.pacer
    loop = run.loop
    state = loop.state.content()
    loop.trials.prune(state)
    return {
        # Which run this is.
        "problem": describe_problem(run.problem),
        "terms": run.problem._reader.describe_terms(),
        "function": run.fingerprint.record(),
        "algorithm": run.label,
        "settings": run.settings,
        "seed": run.seed,
        "repair": run.repair_fingerprint.record(),
        "mender": run.repair_guard.content(),  # the state of the `RepairGuard`
        # Its limits, and how it is driven.
        "budget": loop.budget,
        "paced_by": pacer.paced_by,
        "deadline": pacer.deadline,
        "asynchronous": run.is_asynchronous,
        "uses_ids": run.uses_ids,
        "costly": run.is_costly,
        "course": pacer.convergence.content(),
        "horizon": pacer.growing_budget.content(),
        # Its evaluations.
        "trials": loop.trials.content(),
        "keep_trials": run.keep_trials,
        "evaluated": run.n_earlier,
        # Where the search stands.
        "size": loop.size,
        "seconds": pacer.stopwatch.seconds,
        "random": loop.random.bit_generator.state,
        "state": state,
        "history": np.array(loop.history),
        "snapshots": [attrs.asdict(snapshot, recurse=False) for snapshot in run.snapshots],
    }


def restore_state(run: "Run", content: dict[str, Any]) -> None:
    """Gives the run the saved state, under the limits that the checkpoint was written with."""
    run.pacer = Pacer(given_budget(content), content["deadline"], content["seconds"])
    run.pacer.convergence = ConvergenceTracker.from_content(content["course"])
    run.pacer.growing_budget = GrowingBudget.from_content(content["horizon"])
    run.seed = content["seed"]
    run.n_earlier = content["evaluated"]
    run.is_asynchronous = content["asynchronous"]
    run.uses_ids = content["uses_ids"]
    run.is_costly = content.get("costly", False)
    run.snapshots = [Snapshot(**snapshot) for snapshot in content["snapshots"]]
    run.repair_guard = RepairGuard.from_content(content["mender"], run.problem)

    random = np.random.default_rng()
    random.bit_generator.state = content["random"]
    table = TrialTable.from_content(content["trials"], run.keep_trials)
    problem = run.repair_guard.guarded_problem
    run.loop = Loop(problem, run.parts, content["budget"], int(content["size"]), random, table)
    run.loop.is_budget_firm = run.pacer.budget is not None
    state = LoopState.from_content(content["state"])
    history = array.array("d", content["history"].tobytes())
    run.loop.restore(state, history)


def given_budget(content: dict[str, Any]) -> int | None:
    """Returns the budget that the user gave the saved run, or None if its budget was only an estimate."""
    if content["paced_by"] != "evaluations":
        return None
    budget: int = content["budget"]
    return budget
