"""What has happened to a run since its state was last written: the events, and their form in a file."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.problem.outputs import Answer, WithOutputs, storable_outputs


class Asked(NamedTuple):
    """Trials were handed out. The first two fields are the arguments of `Run.take`."""

    wanted: int | None
    together: bool
    clock: float  # the run's seconds
    time: float  # the calendar's
    ids: list[int]
    X: Floats


class Cancelled(NamedTuple):
    ids: list[int]


class Advanced(NamedTuple):
    """The batches that were complete went back to their parts."""

    clock: float


Event = Asked | Answer | Cancelled | Advanced


def encode(events: Iterable[Event], clock: float) -> dict[str, Any]:
    """Returns one record of the journal, as data that JSON can hold."""
    entries: list[dict[str, Any]] = []
    for event in events:
        match event:
            case Asked():
                entries.append({"event": "asked", **event._asdict(), "X": event.X.tolist()})
            case Answer():
                entries += map(_encode_answer, event.split())
            case Cancelled():
                entries.append({"event": "cancelled", **event._asdict()})
            case Advanced():
                entries.append({"event": "advanced", **event._asdict()})
    return {"clock": clock, "events": entries}


def decode(records: Iterable[dict[str, Any]]) -> list[Event]:
    return [_decode_event(dict(entry)) for record in records for entry in record["events"]]


def _encode_answer(answer: Answer) -> dict[str, Any]:
    outputs = answer.values.outputs if isinstance(answer.values, WithOutputs) else None
    return {
        "event": "told",
        "trial": answer.ids,
        "values": np.asarray(answer.values, dtype=float).tolist(),
        "outputs": outputs and storable_outputs(outputs),
        "seconds": answer.seconds,
        "error": answer.error,
    }


def _decode_event(entry: dict[str, Any]) -> Event:
    match entry.pop("event"):
        case "asked":
            entry["X"] = np.array(entry["X"], dtype=float)
            return Asked(**entry)
        case "cancelled":
            return Cancelled(**entry)
        case "advanced":
            return Advanced(**entry)
    values = entry["values"]
    if entry["outputs"] is not None:
        values = WithOutputs(values)
        values.outputs = entry["outputs"]
    return Answer(entry["trial"], values, entry["seconds"], entry["error"])
