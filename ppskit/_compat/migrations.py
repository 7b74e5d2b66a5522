"""From the content of older files to today's. The container has already refused newer ones."""

import math
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._compat.dict_states import with_typed_states
from ppskit._compat.dict_states.engines import has_relay
from ppskit._core.history import stage_names
from ppskit._core.population import Population
from ppskit._core.trial_table import TrialTable, leaves
from ppskit._core.trials import ENGINE, SAMPLING, Trials, row_bytes
from ppskit._indicators import objective_signs
from ppskit.compiled import Layout

_STATES_OF_OTHER_PARTS = ("switches", "handler", "extractors", "steps", "archive")


def current_result(content: dict[str, Any]) -> dict[str, Any]:
    history = content["history"]
    if "stage" not in history:  # version 1
        history["stage"] = stage_names(_two_stages(content["switch_generation"]), np.asarray(history["generation"]))
    if "trials" not in content:  # versions 1 and 2
        solutions = Population(*(content[name] for name in "XFGH"))
        points = Population.join(solutions, content["population"], content["least_violating"])
        content["trials"] = _table_from_ledger(content.pop("ledger", None), points)
        content["omitted_trials"] = content["evaluations"]
        snapshots = [snapshot.population for snapshot in content["snapshots"]]
        _add_tolerances([content["population"], content["least_violating"], snapshots], content["problem"])
    return content


def current_checkpoint(content: dict[str, Any]) -> dict[str, Any]:
    state = content["state"]
    if "stages" not in state:  # version 1
        switched, switch = state.pop("switch_generation"), state.pop("switch")
        state["stages"], state["switches"] = _two_stages(switched), [] if switched else [switch]
    if "trials" not in content:  # versions 1 and 2
        _add_trials(content)
        _update_states(content)
    defaults = {
        "paced_by": "evaluations",
        "deadline": math.inf,
        "asynchronous": False,
        "uses_ids": False,
        "repair": None,
        "mender": {},
        "course": {},
        "horizon": {},
        "evaluated": 0,
        "keep_trials": None,
        "terms": [],
    }
    return defaults | content


def held_points(content: dict[str, Any]) -> Population:
    """Returns the points in a checkpoint's populations that have not failed, in the user's signs."""
    layout = content["state"]["population"].layout
    held = [leaf for leaf in leaves(content["state"]) if isinstance(leaf, Population) and leaf.layout == layout]
    points = Population.join(*held)
    points = points[~points.failed]
    points.table[:, layout.f : layout.g] *= objective_signs(layout.g - layout.f, content["problem"]["maximize"])
    return points


def _update_states(content: dict[str, Any]) -> None:
    """Gives the built-in parts their typed states, and each population the tolerances of the equalities."""
    state = content["state"]
    _add_tolerances(state, content["problem"])
    state["engine"] = with_typed_states(state["engine"], has_relay=has_relay(content["settings"]))
    for name in _STATES_OF_OTHER_PARTS:
        if name in state:
            state[name] = with_typed_states(state[name])


def _add_tolerances(holder: Any, problem: dict[str, Any]) -> None:
    for leaf in leaves(holder):
        if isinstance(leaf, Population):
            leaf.tolerances = _tolerances(leaf.layout, problem)


def _tolerances(layout: Layout, problem: dict[str, Any]) -> Floats | None:
    if layout.end - layout.h != problem["n_equalities"]:  # A part has made this population for its own use.
        return None
    tolerances = np.zeros(layout.end - layout.g)
    tolerances[layout.h - layout.g :] = problem["equality_tolerance"]
    return tolerances


def _add_trials(content: dict[str, Any]) -> None:
    """Gives ids to the one batch that was under way. The evaluations before it were not kept."""
    state = content["state"]
    content["trials"] = _table_from_ledger(content.pop("ledger", None), held_points(content))
    n_told = state["evaluations"] + state["n_told"]
    asked = state.pop("asked")
    filled = content.pop("batch")
    found = state.pop("found", [])
    state["turns"] = [None] * len(state.get("steps", []))
    state["missed"] = [[] for _ in state["turns"]]
    proposer = ENGINE if len(content["history"]) else SAMPLING
    if state.get("children") is not None:
        proposer = state["step"]
        state["turns"][proposer] = {"generation": state["generation"], "children": state["children"], "found": found}
    count = 0 if asked is None else len(asked)
    state["next_id"] = n_told + count
    state["first_count"] = len(state["population"]) + state["n_told"] + count
    state["batches"] = []
    if asked is None:
        return
    layout = state["population"].layout
    known = filled["known"] if filled else np.zeros(count, dtype=bool)
    values = np.full((count, layout.end - layout.f), np.nan)
    if filled:
        values[known] = filled["values"][known]
    batch = {
        "first_id": n_told,
        "proposer": proposer,
        "X": asked,
        "values": values,
        "known": np.flatnonzero(known).tolist(),
        "seconds": [math.nan] * count,
        "outputs": (filled or {}).get("outputs", [None] * count),
        "errors": [None] * count,
        "sent_at": [math.nan] * count if filled else [],
        "cancelled": [],
    }
    state["batches"].append(batch)


def _table_from_ledger(ledger: dict[str, Any] | None, points: Population) -> dict[str, Any]:
    """Version 2 kept the outputs of some points, each under the point's X and abs(F). Version 1 kept none."""
    table = TrialTable.empty(points)
    if ledger and ledger["outputs"]:
        known = dict(zip(row_bytes(ledger["keys"]), ledger["outputs"], strict=True))
        outputs = [known.get(key) for key in row_bytes(np.hstack([points.X, abs(points.F)]))]
        table.set_aside.append(Trials(points, np.full(len(points), -1), outputs=outputs))
    return table.content()


def _two_stages(switch_generation: int | None) -> list[tuple[int, str]]:
    return [(0, "push")] + ([] if switch_generation is None else [(switch_generation, "pull")])
