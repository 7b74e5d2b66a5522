"""From the content of older files to today's. The container has already refused newer ones."""

from typing import Any

import numpy as np

from ppskit._core.state import stage_names

_TANDEM_V1 = {"explorer", "keeper", "explored", "owed"}


def current_result(content: dict[str, Any]) -> dict[str, Any]:
    history = content["history"]
    if "stage" not in history:  # version 1
        history["stage"] = stage_names(_two_stages(content["switch_generation"]), np.asarray(history["generation"]))
    return content


def current_checkpoint(content: dict[str, Any]) -> dict[str, Any]:
    state = content["state"]
    if "stages" not in state:  # version 1
        switched, switch = state.pop("switch_generation"), state.pop("switch")
        state["stages"], state["switches"] = _two_stages(switched), [] if switched else [switch]
        state["engine"] = _with_tandems_as_coevolutions(state["engine"])
    empty = {"keys": np.empty((0, 0)), "outputs": []}
    return {
        "paced_by": "evaluations",
        "repair": None,
        "course": {},
        "horizon": {},
        "ledger": empty,
        "evaluated": 0,
    } | content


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
