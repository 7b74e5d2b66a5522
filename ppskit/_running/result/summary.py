"""Describes a result in plain words.

The summary has one line per topic, such as why the run stopped or which constraints bind. Each topic has a function
here, which returns its sentence, or "" if there is nothing to say about this run. `summarise` joins the sentences.

It is written for someone who has a problem to solve, and knows nothing of the algorithm. A constraint *binds* if
solutions lie on its boundary. A *placeholder* is a huge number that the function returns to mean "failed".
"""

import numpy as np

from ppskit._basics.arrays import Bools
from ppskit._basics.errors import counted
from ppskit._running.result.fields import ResultFields
from ppskit._running.result.outlook import Outlook
from ppskit._running.result.stage_details import stage_details
from ppskit._running.result.wording import short_list
from ppskit.surrogates._estimates import CONFIDENCE

# A constraint is named as binding if at least this share of the solutions lies on its boundary. The value is a
# matter of judgement that the manual states.
_BINDING_SHARE = 0.05

# A sentence lists at most this many items, so that it stays short.
_MAX_VIOLATED_CONSTRAINTS = 3
_MAX_BINDING_CONSTRAINTS = 5
_MAX_PLACEHOLDER_ROWS = 5
_MAX_ERRORS = 5

# A run that has simply used its budget needs no sentence. "converged" and "exhausted" have functions of their own.
_STOP_SENTENCES = {
    "seconds": "Stopped at the time limit.",
    "observer": "Stopped by an observer.",
    "interrupt": "Stopped by Ctrl-C or a signal.",
    "error": "Stopped by an error.",
    "unfinished": "The run is not finished.",
}


_VERDICT_SENTENCES = {
    "improving": "Still improving. {reason} A longer run should find better solutions.",
    "unknown": "Cannot tell whether better solutions exist. {reason}",
    "stalled": "Has stopped improving. {reason} That is no proof that nothing better exists.",
    "complete": "No better solution exists.",
}


def summarise(result: ResultFields, outlook: Outlook, is_placeholder: Bools, *, details: bool) -> str:
    """Returns the text of `Result.summary`. `is_placeholder` marks entries of the solutions' objectives."""
    lines = [
        _title(result),
        _models(result),
        _earlier_points(result),
        _why_stopped(result),
        *_why_not_repeatable(result),
        _solutions(result),
        _estimates(result),
        _placeholders(result, is_placeholder),
        _failures(result),
        _partial_table(result),
        _verdict(result, outlook),
        _late_feasibility(result),
        _binding_constraints(result),
    ]
    if details:
        lines += stage_details(result)
    return "\n".join(line for line in lines if line)


def why_infeasible(result: ResultFields) -> str:
    """Says that nothing feasible was found, and which constraints the least violating point misses most."""
    point = result.least_violating
    if len(point) == 0:
        return "No feasible solution was found: no evaluation succeeded."
    if result.noisy and point.feasible[0]:
        return (
            f"No solution is feasible with a confidence of {CONFIDENCE:.0%}. Some evaluations met all constraints, "
            "but the function is noisy, and that may have been luck. More evaluations would tell."
        )
    violations = np.concatenate([point.G[0], abs(point.H[0]) - result.equality_tolerance])
    names = result.problem["constraint_names"]
    worst = np.argsort(-violations)[:_MAX_VIOLATED_CONSTRAINTS]
    missed = ", ".join(f"{names[i]} by {violations[i]:.3g}" for i in worst if violations[i] > 0)
    return f"No feasible solution was found. The nearest point, least_violating, misses {missed}."


def _title(result: ResultFields) -> str:
    effort = f"{counted(result.evaluations, 'evaluation')} in {result.seconds:.2f} s"
    return f"{result.problem['name']} by {result.algorithm}: {effort}, seed {result.seed}."


def _models(result: ResultFields) -> str:
    if not result.costly:
        return ""
    return "The points were chosen with learnt models of the function."


def _estimates(result: ResultFields) -> str:
    if result.standard_errors is None or not result.feasible:
        return ""
    names = result.problem["objective_names"]
    errors = np.median(result.standard_errors, axis=0)
    if not np.isfinite(errors).all():
        return "The function is noisy, and there are too few evaluations to say how far the values can be trusted."
    listed = short_list([f"{error:.2g} in {name}" for name, error in zip(names, errors, strict=False)], _MAX_ERRORS)
    sentence = f"The function is noisy, so the values are estimates, with standard errors of about {listed}."
    if result.problem["constraint_names"]:
        sentence += f" Each solution is feasible with a confidence of {CONFIDENCE:.0%}."
    return sentence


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
        return "Stopped by itself, as the front had hardly moved in the last fifth of the run."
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


def _placeholders(result: ResultFields, is_placeholder: Bools) -> str:
    rows, columns = is_placeholder.nonzero()
    if not len(rows):
        return ""
    example = f"{result.problem['objective_names'][columns[0]]} = {result.F[rows[0], columns[0]]:g}"
    distinct_rows = [str(row) for row in np.unique(rows)]
    if len(distinct_rows) == 1:
        finding = f"The solution in row {rows[0]} has {example}"
    else:
        listed = short_list(distinct_rows, _MAX_PLACEHOLDER_ROWS)
        finding = f"The solutions in rows {listed} have a huge number such as {example}"
    return f'{finding}, which seems to stand for "failed". If it does, return NaN instead. See placeholder_rows.'


def _verdict(result: ResultFields, outlook: Outlook) -> str:
    if not result.feasible:  # another line says so, and that is warning enough
        return ""
    return _VERDICT_SENTENCES[outlook.verdict].format(reason=outlook.reason)


def _failures(result: ResultFields) -> str:
    if not result.failed:
        return ""
    return f"{counted(result.failed, 'evaluation')} failed."


def _partial_table(result: ResultFields) -> str:
    n_kept = result.evaluations - result.omitted_trials
    if result.omitted_trials == 0 or n_kept == 0:
        return ""
    return f"The table of trials is partial: it has only the latest {n_kept:,}. See keep_trials."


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
    return f"Constraints that bind: {short_list(items, _MAX_BINDING_CONSTRAINTS)}."
