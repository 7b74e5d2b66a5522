"""A result in plain words."""

import numpy as np

from ppskit._basics.errors import counted
from ppskit._running.record import Record

_STOPS = {
    "exhausted": "Every point has been tried.",
    "seconds": "Stopped at the time limit.",
    "observer": "Stopped by an observer.",
    "interrupt": "Stopped by Ctrl-C.",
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
        _STOPS.get(result.stop_reason, ""),
        f"{counted(len(result.F), 'feasible, non-dominated solution')}." if result.feasible else why_infeasible(result),
        f"{counted(result.failed, 'evaluation')} failed." if result.failed else "",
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


def _stages(result: Record) -> str:
    if result.switch_generation is None:
        return "" if set(result.history["stage"]) - {"push"} else "The run ended in the push stage."
    if result.switch_generation == 1:
        return "There was no push stage."
    text = f"The push stage ended at generation {result.switch_generation}"
    if relation := _RELATIONS.get(result.learnt.get("front_relation", "")):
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
