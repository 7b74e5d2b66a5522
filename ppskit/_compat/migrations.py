"""From the content of older files to today's. The container has already refused newer ones."""

import math
from typing import Any

import numpy as np

from ppskit._compat.dict_states import with_typed_states
from ppskit._core.history import stage_names
from ppskit._core.population import Population
from ppskit._core.trials import ENGINE, SAMPLING, Trials, TrialTable, leaves, row_bytes
from ppskit._indicators import objective_signs

_STATES_OF_PARTS = ("engine", "switches", "handler", "extractors", "steps", "archive")
_TANDEM_V1 = {"explorer", "keeper", "explored", "owed"}


def current_result(content: dict[str, Any]) -> dict[str, Any]:
    history = content["history"]
    if "stage" not in history:  # version 1
        history["stage"] = stage_names(_two_stages(content["switch_generation"]), np.asarray(history["generation"]))
    if "trials" not in content:  # versions 1 and 2
        solutions = Population(*(content[name] for name in "XFGH"))
        points = Population.join(solutions, content["population"], content["least_violating"])
        content["trials"] = _table_from_ledger(content.pop("ledger", None), points)
        content["omitted_trials"] = content["evaluations"]
    return content


def current_checkpoint(content: dict[str, Any]) -> dict[str, Any]:
    state = content["state"]
    if "stages" not in state:  # version 1
        switched, switch = state.pop("switch_generation"), state.pop("switch")
        state["stages"], state["switches"] = _two_stages(switched), [] if switched else [switch]
        state["engine"] = _with_tandems_as_coevolutions(state["engine"])
    if "trials" not in content:  # versions 1 and 2
        _add_trials(content)
        for name in _STATES_OF_PARTS:
            if name in state:
                state[name] = with_typed_states(state[name])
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
        table.older.append(Trials(points, np.full(len(points), -1), outputs=outputs))
    return table.content()


def _two_stages(switch_generation: int | None) -> list[tuple[int, str]]:
    return [(0, "push")] + ([] if switch_generation is None else [(switch_generation, "pull")])


def _with_tandems_as_coevolutions(state: Any) -> Any:
    """At any depth, since a user's engine may hold one."""
    if type(state) in (list, tuple):
        return type(state)(map(_with_tandems_as_coevolutions, state))
    if not isinstance(state, dict):
        return state
    state = {key: _with_tandems_as_coevolutions(value) for key, value in state.items()}
    if set(state) != _TANDEM_V1:
        return state
    return {
        "engines": [state["explorer"], state["keeper"]],
        "handlers": [None, None],
        "next_handlers": [None, None],
        "generation": 0,
        "bred": [state["explored"], 2**31],  # the keeper has the rest
        "owed": [0.0, state["owed"]],
    }
