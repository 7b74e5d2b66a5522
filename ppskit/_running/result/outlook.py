"""Judges from a run's trials whether its front is still improving.

The *gain* of a late part of the run is the share of the final hypervolume that this part has added. A front that still
gained in the last fifth is improving. A small gain there proves little, because a search often rests and then jumps.
So the front counts as *stalled* only if none of several *doubts* applies. Each doubt has a function here, which returns
its sentence, or "" if it does not apply.

All this is worked out when the user asks for it, so it costs a run no time.
"""

from collections.abc import Sequence
from typing import Literal, Self

import attrs
import numpy as np

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import counted
from ppskit._core.trials import Trials
from ppskit._indicators import objective_signs
from ppskit._running.convergence import REFERENCE_PROGRESS, ConvergenceTracker, negligible_extent
from ppskit._running.result.columns import encoding_of
from ppskit._running.result.fields import ResultFields
from ppskit._running.result.volume import relative_volume
from ppskit._running.result.wording import short_list
from ppskit.variables import Choice
from ppskit.variables._encoding import Encoding

# The values below were chosen with tests/benchmarks/summary.py, and the manual states them.

# A front is improving if the last fifth of the run gained more than this.
_IMPROVING_GAIN = 0.005
# It has not stalled if the second half gained more than this.
_STALLED_GAIN = 0.02
# Nor has it if two neighbouring solutions are further apart than this share of an objective's range.
_WIDE_GAP = 0.2
# Nor if the run made fewer evaluations than this for each variable.
_EVALUATIONS_PER_VARIABLE = 100
# Without the early trials there are no gains. The front may then move by at most this share of its extent.
_STALLED_MOVEMENT = 5e-4

# The values below were chosen by judgement.

# A front that has moved by more than this share of its extent in the last fifth is improving, whatever its gain.
_IMPROVING_MOVEMENT = 5e-3
# A choice is neglected if it is in no solution, and got less than this part of an equal share of the evaluations.
_NEGLECTED_SHARE = 0.5
_MAX_NAMED_CHOICES = 3
# So many of the first trials show how widely the objectives vary.
_FIRST_TRIALS = 100


@attrs.frozen
class Outlook:
    """Whether a longer run is likely to find better solutions.

    Attributes:
        verdict: "improving", "unknown", "stalled", or "complete" if every point has been tried.
        reason: The evidence for it, in one or more sentences.
    """

    verdict: Literal["improving", "unknown", "stalled", "complete"]
    reason: str


@attrs.frozen(eq=False)
class _Objectives:
    """The objectives of all trials with the user's signs, and their status. Points from before the run come first."""

    F: Floats
    feasible: Bools
    failed: Bools

    @classmethod
    def of(cls, blocks: Sequence[Trials]) -> Self:
        order = np.argsort(np.concatenate([block.ids for block in blocks]))
        F = np.concatenate([block.points.F for block in blocks])
        feasible = np.concatenate([block.points.feasible for block in blocks])
        failed = np.concatenate([block.points.failed for block in blocks])
        return cls(F[order], feasible[order], failed[order])


def judge_outlook(result: ResultFields, blocks: Sequence[Trials], placeholders: Ints) -> Outlook:
    """Returns the verdict on a run.

    Args:
        blocks: The blocks of the table of trials. They are not joined, since a table can be very large.
        placeholders: The rows of the solutions that have a huge number which stands for "failed".
    """
    if result.stop_reason == "exhausted" and result.is_space_listed and not result.cancelled:
        return Outlook("complete", "Every point has been tried.")
    F = np.delete(result.F, placeholders, axis=0)
    if not len(F):
        return Outlook("unknown", "No usable solution has been found yet.")

    if result.noisy:  # The gains below are those of the measured values, which luck alone keeps raising.
        return Outlook("unknown", "The function is noisy, so lucky values can hide progress, or look like it.")

    trials = _Objectives.of(blocks)
    trend = _judge_trend(result, trials, F)
    if trend.verdict == "improving":
        return trend

    doubts = [
        _few_evaluations(result),
        trend.reason if trend.verdict == "unknown" else "",
        _no_variety(trials),
        _neglected_choices(result, blocks),
    ]
    reason = " ".join(doubt for doubt in doubts if doubt)
    # These apply to nearly every short run, so they are worth a sentence only if all else looks well.
    reason = reason or _early_stop(result) or _wide_gap(result, F)
    if reason:
        return Outlook("unknown", reason)
    return trend


def _judge_trend(result: ResultFields, trials: _Objectives, F: Floats) -> Outlook:
    """Judges by the gains if the trials are all there, and otherwise by the movement."""
    if result.omitted_trials:
        return _judge_by_movement(result)
    trend = _judge_by_gains(result, trials, F)
    # With many objectives, a few stray solutions widen the scale so much that the hypervolume hides an advance.
    is_moving = result.movement is not None and result.movement > _IMPROVING_MOVEMENT
    if is_moving and trend.verdict != "improving":
        return _judge_by_movement(result)
    return trend


def _judge_by_gains(result: ResultFields, trials: _Objectives, F: Floats) -> Outlook:
    """Judges by what the last fifth and the second half of the trials have added."""
    signs = objective_signs(F.shape[1], result.problem["maximize"])
    front = F * signs
    first_F = trials.F[~trials.failed][:_FIRST_TRIALS]
    extent = ConvergenceTracker(least_extent=negligible_extent(first_F)).extent(front)

    def feasible_until(progress: float) -> Floats:
        end = len(trials.F) - round((1 - progress) * result.evaluations)
        return trials.F[:end][trials.feasible[:end]] * signs

    def volume_until(progress: float) -> float:
        with np.errstate(over="ignore"):
            return relative_volume((feasible_until(progress) - front.min(axis=0)) / extent)

    def describe(gain: float, progress: float, part: str) -> str:
        earlier = feasible_until(progress)
        if not len(earlier):
            return f"The first feasible point came in the {part} of the run"
        if len(signs) > 1:
            return f"The {part} of the run added {gain:.1%} of the front's hypervolume"
        name = result.problem["objective_names"][0]
        improvement = earlier.min() - front.min()
        if improvement <= 0:
            return f"The {part} of the run found no better {name}"
        return f"The {part} of the run improved {name} by {improvement:.3g}"

    final_volume = volume_until(1.0)
    if not final_volume:  # an archive from a plugin may return values that no trial has
        return _judge_by_movement(result)
    late_gain = 1 - volume_until(REFERENCE_PROGRESS) / final_volume
    if late_gain > _IMPROVING_GAIN:
        return Outlook("improving", describe(late_gain, REFERENCE_PROGRESS, "last fifth") + ".")
    half_gain = 1 - volume_until(0.5) / final_volume
    evidence = describe(half_gain, 0.5, "second half")
    if half_gain > _STALLED_GAIN:
        return Outlook("unknown", f"{evidence}, and progress has slowed only near the end.")
    return Outlook("stalled", f"{evidence}.")


def _judge_by_movement(result: ResultFields) -> Outlook:
    """Judges by how far the front has moved in the last fifth. See `convergence.py`."""
    movement = result.movement
    if movement is None:
        return Outlook("unknown", "The result has no record of how the front has moved.")
    if movement > 1:
        return Outlook("improving", "The front moved by more than its size in the last fifth of the run.")
    evidence = f"The front moved by {movement:.2%} of its size in the last fifth of the run"
    if movement > _IMPROVING_MOVEMENT:
        return Outlook("improving", f"{evidence}.")
    if movement > _STALLED_MOVEMENT:
        return Outlook("unknown", f"{evidence}, which is slow but not at rest.")
    return Outlook("stalled", f"{evidence}.")


def _few_evaluations(result: ResultFields) -> str:
    n_evaluations = result.evaluations + result.evaluated
    n_variables = result.X.shape[1]
    if n_evaluations >= _EVALUATIONS_PER_VARIABLE * n_variables:
        return ""
    return f"With {counted(n_variables, 'variable')}, a run of {counted(n_evaluations, 'evaluation')} is too short."


def _early_stop(result: ResultFields) -> str:
    if result.movement is not None:  # it is measured from the start of the last fifth
        return ""
    return "The front is at rest, but the run has not reached the end of its budget, where the search refines it."


def _no_variety(trials: _Objectives) -> str:
    """Notices a function that has given nothing but one value, which may well stand for "failed"."""
    F = trials.F[trials.feasible]
    if len(F) < 2 or (F[0] != F).any():
        return ""
    return "All feasible points have the same objective values, so the search had nothing to follow."


def _neglected_choices(result: ResultFields, blocks: Sequence[Trials]) -> str:
    """Names the values of a `Choice` that are in no solution, and had little chance to show what they can do."""
    if result.omitted_trials == result.evaluations:  # there is nothing to count
        return ""
    encoding = encoding_of(result.problem)
    neglected = []
    for name, variable in encoding.variables.items():
        # In an ordered list, the neighbours of a choice tell much about it.
        if not isinstance(variable, Choice) or variable.ordered or variable.size is not None:
            continue
        n_choices = len(variable.choices)
        tried = np.concatenate([_active_values(encoding, name, block.points.X) for block in blocks])
        counts = np.bincount(tried.astype(int), minlength=n_choices)
        is_rare = counts < _NEGLECTED_SHARE * len(tried) / n_choices
        is_rare[_active_values(encoding, name, result.X).astype(int)] = False
        for index in np.flatnonzero(is_rare):
            neglected.append(f"{name} = {variable.choices[index]!r} ({counts[index] / len(tried):.0%})")
    if not neglected:
        return ""
    named = short_list(neglected, _MAX_NAMED_CHOICES)
    return (
        f"These choices are in no solution, but got only a small share of the evaluations: {named}. "
        "To be sure of one, run it alone."
    )


def _active_values(encoding: Encoding, name: str, X: Floats) -> Floats:
    """Returns a variable's column of `X`, without the rows in which the variable is inactive."""
    values = X[:, encoding.places[name]]
    if encoding.conditions is None or name not in encoding.conditions.names:
        return values
    return values[encoding.conditions.active_rows(name, X)]


def _wide_gap(result: ResultFields, F: Floats) -> str:
    """Notices a front with a wide gap. A run cannot know whether solutions exist there."""
    if F.shape[1] == 1:
        return ""
    if len(F) == 1:
        return "The front is at rest, but it is a single point. Either the objectives agree, or the rest is missing."
    ordered = np.sort(F, axis=0)
    ranges = ordered[-1] - ordered[0]
    gaps = np.diff(ordered, axis=0) / np.where(ranges > 0, ranges, 1)
    row, column = np.unravel_index(gaps.argmax(), gaps.shape)
    if gaps[row, column] <= _WIDE_GAP:
        return ""
    name = result.problem["objective_names"][column]
    return (
        f"The front is at rest, but no solution has {name} between {ordered[row, column]:.4g} and "
        f"{ordered[row + 1, column]:.4g}. That gap may be real, or a part of the front may be missing."
    )
