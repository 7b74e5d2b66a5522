"""A result in plain words."""

import numpy as np

from ppskit._basics.errors import counted
from ppskit._running.result.fields import Record

_STILL_MOVING = 5e-3
_OFTEN = 0.05
_STOPS = {
    "seconds": "Stopped at the time limit.",
    "observer": "Stopped by an observer.",
    "interrupt": "Stopped by Ctrl-C or a signal.",
    "error": "Stopped by an error.",
    "unfinished": "The run is not finished.",
}
_RELATIONS = {
    "feasible": "the unconstrained front is feasible, so constraints only stood in the way",
    "partly feasible": "the unconstrained front is partly feasible ({share:.0%} of it), so constraints cut it",
    "infeasible": "the unconstrained front is infeasible, so the solutions lie on the constraints' edges",
}


def summarise(result: Record) -> str:
    run = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.2f} s, seed {result.seed}"
    lines = [
        f"{result.problem['name']} by {result.algorithm}: {run}.",
        f"It began with {counted(result.evaluated, 'point')} evaluated before." if result.evaluated else "",
        _why_stopped(result),
        "The workers were asynchronous, so this run is not repeatable, even with its seed." * result.asynchronous,
        "The clock paced this run, so it is not repeatable, even with its seed." * (result.paced_by == "seconds"),
        f"{counted(len(result.F), 'feasible, non-dominated solution')}." if result.feasible else why_infeasible(result),
        f"{counted(result.failed, 'evaluation')} failed." if result.failed else "",
        _partial_table(result),
        _still_moving(result),
        _late_feasibility(result),
        _binding(result),
        _stages(result),
        _further_stages(result),
    ]
    return "\n".join(filter(None, lines))


def why_infeasible(result: Record) -> str:
    point = result.least_violating
    if not len(point):
        return "No feasible solution was found: no evaluation succeeded."
    excess = np.concatenate([point.G[0], abs(point.H[0]) - result.equality_tolerance])
    worst = [i for i in np.argsort(-excess)[:3] if excess[i] > 0]
    missed = ", ".join(f"{result.problem['constraint_names'][i]} by {excess[i]:.3g}" for i in worst)
    return f"No feasible solution was found. The nearest point, least_violating, misses {missed}."


def _why_stopped(result: Record) -> str:
    if result.stop_reason == "converged":
        return _converged(result)
    if result.stop_reason != "exhausted":
        return _STOPS.get(result.stop_reason, "")
    if not result.is_space_listed:
        return "Stopped because a long search found no point that had not been tried."
    if result.cancelled:
        return "Every point has been tried or cancelled."
    return "Every point has been tried."


def _partial_table(result: Record) -> str:
    n_kept = result.evaluations - result.omitted_trials
    if not result.omitted_trials or not n_kept:
        return ""
    return f"The table of trials is partial: it has only the latest {n_kept:,}. See keep_trials."


def _converged(result: Record) -> str:
    if result.feasible:
        return "Stopped as the front had converged."
    if not len(result.least_violating):
        return "Gave up, as every evaluation had failed. Each trial has its error."
    return (
        "Gave up: no point met all the constraints, and the least violation had ceased to fall. "
        "They may be impossible to meet together within the bounds; if not, give a large budget of evaluations."
    )


def _still_moving(result: Record) -> str:
    if result.movement is None or not _STILL_MOVING < result.movement < np.inf:
        return ""
    how_far = "more than its extent" if result.movement > 1 else f"{result.movement:.1%} of its extent"
    by = f", by {how_far}" if len(result.F) > 1 else ""
    return f"The front was still moving in the last fifth of the run{by}: a longer run should find a better one."


def _late_feasibility(result: Record) -> str:
    counts = result.history["evaluations"][result.history["least_violation"] == 0]
    first = int(counts[0]) if len(counts) else result.evaluations
    if not result.feasible or 2 * first <= result.evaluations or not result.history["least_violation"][:1].any():
        return ""
    return (
        f"Feasibility came late, after {first:,} of {result.evaluations:,} evaluations, "
        "so the solutions have had little time to improve."
    )


def _binding(result: Record) -> str:
    shares, names = result.binding, result.problem["constraint_names"]
    if shares is None or not len(shares):
        return ""
    order = [i for i in np.argsort(-shares, kind="stable") if shares[i] >= _OFTEN]
    if not order:
        return "" if shares.any() else "No inequality binds at these solutions."
    listed = [f"{names[i]} at about {shares[i]:.0%}" if len(result.F) > 1 else names[i] for i in order[:5]]
    listed[0] += " of the solutions" * (len(result.F) > 1)
    return f"Constraints that bind: {', '.join(listed)}{f' and {len(order) - 5} more' if len(order) > 5 else ''}."


def _stages(result: Record) -> str:
    if result.switch_generation is None:
        return "" if set(result.history["stage"]) - {"push"} else "The run ended in the push stage."
    if result.switch_generation == 1:
        return "There was no push stage."
    text = f"The push stage ended at generation {result.switch_generation}"
    relation = _RELATIONS.get(result.learnt.get("front_relation", ""))
    if relation and result.feasible and result.problem["constraint_names"]:  # each speaks of solutions and constraints
        text += f"; as far as it saw, {relation.format(share=result.learnt.get('front_feasible_share', 0))}"
    shares = result.learnt.get("constraint_violated_share")
    if shares is not None and np.any(shares):
        name = result.problem["constraint_names"][np.argmax(shares)]
        text += f". The constraint most in the way was {name}, violated by {np.max(shares):.0%} of the population"
    return f"{text}."


def _further_stages(result: Record) -> str:
    spans = result.stages
    if [name for name, _ in spans] in ([], ["push"], ["push", "pull"]):
        return ""
    listed = ", ".join(f"{name} from {first}" for name, first in spans[:8])
    return f"The stages, by generation: {listed}{f' and {len(spans) - 8} more' if len(spans) > 8 else ''}."
