"""Resumes a run from its checkpoint.

A checkpoint holds a saved state, and a *journal* of the events since then. First the user's call is checked against the
one that wrote the file. Then the state is restored, and the events are repeated under the saved limits, so that they
have the same effect as before. Only then does the run get the limits of the new call, which may give it more
evaluations or more time.
"""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._running.checkpoint.file import Checkpoint, damaged
from ppskit._running.checkpoint.replay import adopt_trials, replay
from ppskit._running.checkpoint.resume_checks import algorithm_to_resume, check_cheap_outputs, check_repair
from ppskit._running.checkpoint.run_state import given_budget, restore_state
from ppskit.compiled._clock import Stopwatch

if TYPE_CHECKING:
    from ppskit._running.run import Run


def resume(run: "Run", checkpoint: Checkpoint, seed: int | None, budget: int | None, time_limit: float) -> None:
    """Brings a new run to where its checkpoint ends, and then gives it the limits of this call.

    Args:
        seed: The seed of this call. With None, any saved seed is accepted.
        budget: The evaluations of this call. With None, a budget that the user gave before still holds.
        time_limit: The seconds of this call. It is infinite if there is no limit.
    """
    saved = checkpoint.read()
    content = saved.content
    try:
        if budget is None:
            budget = given_budget(content)
        if run.keep_trials is None:
            run.keep_trials = content["keep_trials"]
        run.algorithm = algorithm_to_resume(checkpoint.path, saved, run.problem, run.algorithm, seed, budget)
        run.function_changed = not run.fingerprint.matches(content["function"])
        restore_state(run, content)
    except (KeyError, TypeError, AttributeError) as error:
        raise damaged(checkpoint.path, error) from None
    repair_changed = content["repair"] is not None and not run.repair_fingerprint.matches(content["repair"])
    check_repair(checkpoint.path, run.problem, run.loop.state, run.repair_guard, repair_changed)

    if not replay(run, saved.events):
        saved = checkpoint.read()  # anew, since the failed replay has changed the states that were read
        restore_state(run, saved.content)
        adopt_trials(run, saved.events)
        checkpoint.needs_state = True

    if run.function_changed and run.problem._cheap is not None:
        if run.problem.function is None:  # Otherwise `minimize` checks both functions together.
            check_cheap_outputs(checkpoint.path, run)
        _enforce_cheap_limits_on_unsent(run)

    saved_paced_by = run.pacer.paced_by
    saved_budget = run.loop.budget
    _set_limits(run, budget, time_limit, saved.seconds)

    # The journal has no event for new code or new limits, so only a write of the whole state can record them.
    is_same_call = (
        not run.function_changed
        and not repair_changed
        and run.pacer.paced_by == saved_paced_by
        and run.loop.budget == saved_budget
        and run.keep_trials == content["keep_trials"]
    )
    if not is_same_call or run.pacer.paced_by == "seconds":
        checkpoint.needs_state = True


def _enforce_cheap_limits_on_unsent(run: "Run") -> None:
    """Moves the points that wait to be handed out, if an edited `cheap_outputs` no longer allows them."""
    for batch in run.loop.state.batches:
        n_sent = len(batch.sent_at)
        batch.X = np.concatenate([batch.X[:n_sent], run.loop.problem.legal(batch.X[n_sent:])])


def _set_limits(run: "Run", budget: int | None, time_limit: float, spent_seconds: float) -> None:
    """Gives the run the budget and the time limit of the call that resumes it."""
    pacer = run.pacer
    loop = run.loop
    pacer.budget = budget
    pacer.stopwatch = Stopwatch(spent_seconds)
    pacer.now = spent_seconds
    loop.is_budget_firm = budget is not None
    if budget is None:
        pacer.deadline = time_limit  # the budget comes from the time, so the limit is for all calls together
        loop.pace(loop.budget)
    else:
        pacer.deadline = spent_seconds + time_limit  # the clock only ends this call, so the limit starts anew
        loop.pace(budget)
    if loop.between_generations:
        pacer.update_budget(loop)

    has_values = loop.state.evaluations + loop.state.n_told > 0
    run.is_out_of_time = pacer.paced_by == "seconds" and has_values and spent_seconds >= pacer.deadline
