"""Describes a result in plain words.

The summary has one line per topic, such as why the run stopped or which constraints bind. Each topic has a function
here, which returns its sentence, or "" if there is nothing to say about this run. `summarise` joins the sentences.

The *push stage* is the first stage of the search, which ignores the constraints. The *pull stage* then meets them.
A constraint *binds* if solutions lie on its boundary. The *extent* of a front is its range in each objective.
"""

from collections.abc import Sequence

import numpy as np

from ppskit._basics.errors import counted
from ppskit._running.result.fields import ResultFields

# The front counts as still moving if it advanced by more than this share of its extent in the last fifth of the run.
# The value is a matter of judgement, and the manual states it.
_MOVING_SHARE = 5e-3

# A constraint is named as binding if at least this share of the solutions lies on its boundary. This value too is a
# matter of judgement that the manual states.
_BINDING_SHARE = 0.05

# A sentence lists at most this many items, so that it stays short.
_MAX_VIOLATED_CONSTRAINTS = 3
_MAX_BINDING_CONSTRAINTS = 5
_MAX_STAGES = 8

# A run that has simply used its budget needs no sentence. "converged" and "exhausted" have functions of their own.
_STOP_SENTENCES = {
    "seconds": "Stopped at the time limit.",
    "observer": "Stopped by an observer.",
    "interrupt": "Stopped by Ctrl-C or a signal.",
    "error": "Stopped by an error.",
    "unfinished": "The run is not finished.",
}

# The keys are the values of "front_relation", which says how feasible the push stage's last front was.
_FRONT_RELATIONS = {
    "feasible": "the unconstrained front is feasible, so constraints only stood in the way",
    "partly feasible": "the unconstrained front is partly feasible ({share:.0%} of it), so constraints cut it",
    "infeasible": "the unconstrained front is infeasible, so the solutions lie on the constraints' edges",
}


def summarise(result: ResultFields) -> str:
    """Returns the text of `Result.summary`."""
    lines = [
        _title(result),
        _earlier_points(result),
        _why_stopped(result),
        *_why_not_repeatable(result),
        _solutions(result),
        _failures(result),
        _partial_table(result),
        _still_moving(result),
        _late_feasibility(result),
        _binding_constraints(result),
        _push_stage(result),
        _other_stages(result),
    ]
    return "\n".join(line for line in lines if line)


def why_infeasible(result: ResultFields) -> str:
    """Says that nothing feasible was found, and which constraints the least violating point misses most."""
    point = result.least_violating
    if len(point) == 0:
        return "No feasible solution was found: no evaluation succeeded."
    violations = np.concatenate([point.G[0], abs(point.H[0]) - result.equality_tolerance])
    names = result.problem["constraint_names"]
    worst = np.argsort(-violations)[:_MAX_VIOLATED_CONSTRAINTS]
    missed = ", ".join(f"{names[i]} by {violations[i]:.3g}" for i in worst if violations[i] > 0)
    return f"No feasible solution was found. The nearest point, least_violating, misses {missed}."


def _title(result: ResultFields) -> str:
    effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.2f} s"
    return f"{result.problem['name']} by {result.algorithm}: {effort}, seed {result.seed}."


def _earlier_points(result: ResultFields) -> str:
    if not result.evaluated:
        return ""
    return f"It began with {counted(result.evaluated, 'point')} evaluated before."


def _why_stopped(result: ResultFields) -> str:
    if result.stop_reason == "converged":
        return _why_converged(result)
    if result.stop_reason == "exhausted":
        return _why_exhausted(result)
    return _STOP_SENTENCES.get(result.stop_reason, "")


def _why_converged(result: ResultFields) -> str:
    """Explains the end of a run without a budget, which stops when it makes no more progress."""
    if result.feasible:
        return "Stopped as the front had converged."
    if len(result.least_violating) == 0:
        return "Gave up, as every evaluation had failed. Each trial has its error."
    return (
        "Gave up: no point met all the constraints, and the least violation had ceased to fall. "
        "They may be impossible to meet together within the bounds; if not, give a large budget of evaluations."
    )


def _why_exhausted(result: ResultFields) -> str:
    """Explains the end of a run that found no new point to evaluate."""
    if not result.is_space_listed:
        return "Stopped because a long search found no point that had not been tried."
    if result.cancelled:
        return "Every point has been tried or cancelled."
    return "Every point has been tried."


def _why_not_repeatable(result: ResultFields) -> list[str]:
    """Returns a sentence for each way in which the run depended on timing."""
    sentences = []
    if result.asynchronous:
        sentences.append("The workers were asynchronous, so this run is not repeatable, even with its seed.")
    if result.paced_by == "seconds":
        sentences.append("The clock paced this run, so it is not repeatable, even with its seed.")
    return sentences


def _solutions(result: ResultFields) -> str:
    if not result.feasible:
        return why_infeasible(result)
    return f"{counted(len(result.F), 'feasible, non-dominated solution')}."


def _failures(result: ResultFields) -> str:
    if not result.failed:
        return ""
    return f"{counted(result.failed, 'evaluation')} failed."


def _partial_table(result: ResultFields) -> str:
    n_kept = result.evaluations - result.omitted_trials
    if result.omitted_trials == 0 or n_kept == 0:
        return ""
    return f"The table of trials is partial: it has only the latest {n_kept:,}. See keep_trials."


def _still_moving(result: ResultFields) -> str:
    # The movement is infinite if there was no front yet when the last fifth began.
    if result.movement is None or not _MOVING_SHARE < result.movement < np.inf:
        return ""
    if len(result.F) <= 1:  # a single point has no extent
        how_far = ""
    elif result.movement > 1:
        how_far = ", by more than its extent"
    else:
        how_far = f", by {result.movement:.1%} of its extent"
    return f"The front was still moving in the last fifth of the run{how_far}: a longer run should find a better one."


def _late_feasibility(result: ResultFields) -> str:
    """Says so if more than half of the evaluations were spent before the first feasible point."""
    least_violations = result.history["least_violation"]
    began_infeasible = len(least_violations) > 0 and least_violations[0] != 0
    if not result.feasible or not began_infeasible:
        return ""
    evaluations_while_feasible = result.history["evaluations"][least_violations == 0]
    spent = result.evaluations  # if the first feasible point came in a generation that did not end
    if len(evaluations_while_feasible):
        spent = int(evaluations_while_feasible[0])
    if spent <= result.evaluations / 2:
        return ""
    return (
        f"Feasibility came late, after {spent:,} of {result.evaluations:,} evaluations, "
        "so the solutions have had little time to improve."
    )


def _binding_constraints(result: ResultFields) -> str:
    """Names the inequalities on whose boundaries the solutions lie, the most frequent first."""
    shares = result.binding
    if shares is None or len(shares) == 0:
        return ""
    if not shares.any():
        return "No inequality binds at these solutions."
    binding = [i for i in np.argsort(-shares, kind="stable") if shares[i] >= _BINDING_SHARE]
    if not binding:
        return ""

    names = result.problem["constraint_names"]
    if len(result.F) > 1:
        items = [f"{names[i]} at about {shares[i]:.0%}" for i in binding]
        items[0] += " of the solutions"
    else:
        items = [names[i] for i in binding]
    return f"Constraints that bind: {_short_list(items, _MAX_BINDING_CONSTRAINTS)}."


def _push_stage(result: ResultFields) -> str:
    """Says when the push stage ended, and what it had learnt about the constraints."""
    if result.switch_generation is None:
        has_other_stages = any(name != "push" for name, _ in result.stages)
        return "" if has_other_stages else "The run ended in the push stage."
    if result.switch_generation == 1:
        return "There was no push stage."

    text = f"The push stage ended at generation {result.switch_generation}"
    names = result.problem["constraint_names"]
    relation = _FRONT_RELATIONS.get(result.learnt.get("front_relation", ""))
    # Each of those texts speaks of solutions and of constraints, so the run must have both.
    if relation and result.feasible and names:
        feasible_share = result.learnt.get("front_feasible_share", 0)
        text += f"; as far as it saw, {relation.format(share=feasible_share)}"

    violated_shares = result.learnt.get("constraint_violated_share")
    if violated_shares is not None and np.any(violated_shares):
        name = names[np.argmax(violated_shares)]
        share = np.max(violated_shares)
        text += f". The constraint most in the way was {name}, violated by {share:.0%} of the population"
    return f"{text}."


def _other_stages(result: ResultFields) -> str:
    """Lists the stages, unless they are just the usual push and pull."""
    stages = result.stages
    names = [name for name, _ in stages]
    if names in ([], ["push"], ["push", "pull"]):
        return ""
    items = [f"{name} from {first_generation}" for name, first_generation in stages]
    return f"The stages, by generation: {_short_list(items, _MAX_STAGES)}."


def _short_list(items: Sequence[str], max_shown: int) -> str:
    """Returns text such as "a, b, c and 4 more"."""
    text = ", ".join(items[:max_shown])
    if len(items) > max_shown:
        text += f" and {len(items) - max_shown} more"
    return text
