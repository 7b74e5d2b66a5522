"""Ends a run, whether it has finished, was interrupted or has raised an error.

A run that ends normally gives its result to the observers, and warns if the result may disappoint the user. An error
that ends a run gets the attribute `result`, so that no evaluation is lost.
"""

import contextlib

from ppskit._basics.errors import warn
from ppskit._core.trial_table import TrialTable
from ppskit._running.result.fields import StopReason
from ppskit._running.result.result import Result
from ppskit._running.result.summary import why_infeasible
from ppskit._running.run import Run


def finish_run(run: Run, stop_reason: StopReason | None = None, signal_name: str = "Ctrl-C") -> Result:
    """Returns the final result, after the observers have seen it.

    Args:
        stop_reason: Why the caller stops the run. It is None if the run is done.
        signal_name: What the warning calls the interrupt, if one has stopped the run.
    """
    if stop_reason is None:
        stop_reason = _why_done(run)
    result = run.result(stop_reason)
    assert run.observers is not None
    try:
        run.observers.notify_end(result)
        if result.stop_reason == "interrupt":  # the caller goes on, perhaps to compare this run with complete ones
            planned = f" of {run.pacer.budget:,}" if run.pacer.budget else ""
            warn(f"Stopped by {signal_name} after {result.evaluations:,}{planned} evaluations")
        if not result.feasible:
            warn(why_infeasible(result))
    except Exception as error:
        attach_result(run, error)
        raise
    return result


def attach_result(run: Run, error: BaseException) -> None:
    """Sets `error.result` to what the run has found, or to None if it has evaluated nothing."""
    with contextlib.suppress(Exception):  # some exceptions take no attributes, and `error` must not be hidden
        if getattr(error, "result", None) is None:
            result = run.result("error")
            error.result = result if result.evaluations else None  # type: ignore[attr-defined]


def release_trials(run: Run) -> None:
    """Drops the run's reference to its trials, so that their memory is freed together with the results.

    The loop and its context refer to each other, and so they live until the garbage collector finds them.
    """
    run.loop.trials = TrialTable.empty(run.loop.state.population)


def _why_done(run: Run) -> StopReason:
    if run.loop.done:
        if run.loop.exhausted:
            return "exhausted"
        if run.pacer.budget is not None:
            return "evaluations"
        return "converged"
    if run.is_stopped_by_observer:
        return "observer"
    return "seconds"
