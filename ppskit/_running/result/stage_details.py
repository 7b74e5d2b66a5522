"""Describes the stages of a run for a researcher. These are the lines that `summary(details=True)` adds.

The *push stage* is the first stage of the search, which ignores the constraints. The *pull stage* then meets them.
"""

import numpy as np

from ppskit._running.result.fields import ResultFields
from ppskit._running.result.wording import short_list

# A sentence lists at most this many stages, so that it stays short.
_MAX_STAGES = 8

# The keys are the values of "front_relation", which says how feasible the push stage's last front was.
_FRONT_RELATIONS = {
    "feasible": "the unconstrained front is feasible, so constraints only stood in the way",
    "partly feasible": "the unconstrained front is partly feasible ({share:.0%} of it), so constraints cut it",
    "infeasible": "the unconstrained front is infeasible, so the solutions lie on the constraints' edges",
}


def stage_details(result: ResultFields) -> list[str]:
    """Returns a sentence for each topic, or "" if there is nothing to say about it."""
    return [_push_stage(result), _other_stages(result)]


def _push_stage(result: ResultFields) -> str:
    """Says when the push stage ended, and what it had learnt about the constraints."""
    if result.costly:
        return "The stages were those of the inner search, which ran anew for each point."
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
    return f"The stages, by generation: {short_list(items, _MAX_STAGES)}."
