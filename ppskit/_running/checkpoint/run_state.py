"""From a run to the content of its checkpoint, and back."""

import array
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ppskit._core.loop import Loop
from ppskit._core.loop_state import LoopState
from ppskit._core.trials import TrialTable
from ppskit._registry.descriptions import describe_problem
from ppskit._running import pacing
from ppskit._running.checkpoint.file import Checkpoint, Saved, damaged
from ppskit._running.checkpoint.replay import adopt, replay
from ppskit._running.checkpoint.resume_checks import algorithm_to_resume, check_repair
from ppskit._running.convergence import Course
from ppskit._running.repair_guard import Mender
from ppskit._running.result.fields import Snapshot
from ppskit.compiled._clock import Stopwatch

if TYPE_CHECKING:
    from ppskit._running.run import Run


def content_of(run: "Run") -> dict[str, Any]:
    pacer = run.pacer
    state = run.loop.state.content()
    run.loop.trials.prune(state)
    return {
        "problem": describe_problem(run.problem),
        "terms": run.problem._reader.describe_terms(),
        "function": run.fingerprint.record(),
        "algorithm": run.label,
        "settings": run.settings,
        "seed": run.seed,
        "repair": run.repair_fingerprint.record(),
        "mender": run.mender.content(),
        "budget": run.loop.budget,
        "paced_by": pacer.paced_by,
        "deadline": pacer.deadline,
        "asynchronous": run.is_asynchronous,
        "uses_ids": run.uses_ids,
        "course": attrs.asdict(pacer.course, recurse=False),
        "horizon": attrs.asdict(pacer.horizon, recurse=False),
        "trials": run.loop.trials.content(),
        "keep_trials": run.keep_trials,
        "evaluated": run.n_earlier,
        "size": run.loop.size,
        "seconds": pacer.stopwatch.seconds,
        "random": run.loop.random.bit_generator.state,
        "state": state,
        "history": np.array(run.loop.history),
        "snapshots": [attrs.asdict(snapshot, recurse=False) for snapshot in run.snapshots],
    }


def resume(run: "Run", file: Checkpoint, seed: int | None, budget: int | None, allowed: float) -> None:
    """Brings a new run to where its checkpoint ends, and then gives it the limits of this call."""
    saved = file.read()
    content = saved.content
    try:
        if budget is None and content["paced_by"] == "evaluations":
            budget = content["budget"]
        if run.keep_trials is None:
            run.keep_trials = content["keep_trials"]
        run.algorithm = algorithm_to_resume(file.path, saved, run.problem, run.algorithm, seed, budget)
        run.function_changed = not run.fingerprint.matches(content["function"])
        _restore(run, saved)
    except (KeyError, TypeError, AttributeError) as error:
        raise damaged(file.path, error) from None
    is_rewritten = content["repair"] is not None and not run.repair_fingerprint.matches(content["repair"])
    check_repair(file.path, run.problem, run.loop.state, run.mender, is_rewritten)
    if not replay(run, saved.events):
        saved = file.read()  # anew, since the parts have changed the states that were read
        _restore(run, saved)
        adopt(run, saved.events)
        file.needs_state = True
    plan = run.pacer.paced_by, run.loop.budget, run.keep_trials
    _change_limits(run, budget, allowed, saved.seconds)
    is_same_call = plan == (run.pacer.paced_by, run.loop.budget, content["keep_trials"])
    if run.function_changed or is_rewritten or not is_same_call or run.pacer.paced_by == "seconds":
        file.needs_state = True


def _restore(run: "Run", saved: Saved) -> None:
    """Takes over the state, under the limits that the checkpoint was written with."""
    content = saved.content
    budget = content["budget"] if content["paced_by"] == "evaluations" else None
    run.pacer = pacing.Pacer(budget, content["deadline"], content["seconds"])
    run.pacer.course = Course(**content["course"])
    run.pacer.horizon = pacing.Horizon(**content["horizon"])
    run.seed = content["seed"]
    run.n_earlier = content["evaluated"]
    run.is_asynchronous = content["asynchronous"]
    run.uses_ids = content["uses_ids"]
    run.snapshots = [Snapshot(**snapshot) for snapshot in content["snapshots"]]
    run.mender = Mender(run.problem, **content["mender"])
    random = np.random.default_rng()
    random.bit_generator.state = content["random"]
    table = TrialTable.from_content(content["trials"], run.keep_trials)
    run.loop = Loop(run.mender.problem, run.algorithm._parts, content["budget"], int(content["size"]), random, table)
    run.loop.is_budget_firm = budget is not None
    run.loop.restore(LoopState.from_content(content["state"]), array.array("d", content["history"].tobytes()))


def _change_limits(run: "Run", budget: int | None, allowed: float, spent: float) -> None:
    """The clock that paces a run goes on over resumptions. One that only limits it starts anew."""
    pacer = run.pacer
    pacer.budget = budget
    pacer.deadline = allowed + spent if budget else allowed
    pacer.stopwatch = Stopwatch(spent)
    pacer.now = spent
    run.loop.is_budget_firm = budget is not None
    run.loop.pace(budget or run.loop.budget)
    if run.loop.between_generations:
        pacer.renew_budget(run.loop)
    has_values = run.loop.state.evaluations + run.loop.state.n_told > 0
    run.is_late = pacer.paced_by == "seconds" and has_values and spent >= pacer.deadline
