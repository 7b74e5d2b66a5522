"""The events of a checkpoint's journal, and their form in the file.

The journal tells what has happened to a run since its state was last written. There are four kinds of event: *trials*
(points with ids) were handed out (`Asked`), their values arrived (`Answer`), they were given up (`Cancelled`), and the
search went on (`Advanced`). Each write adds one *record*, which holds a list of events as JSON. The names of the
events' fields are the keys in that JSON, so they are part of the file format.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.problem.outputs import Answer, WithOutputs, storable_outputs


class Asked(NamedTuple):
    """Trials were handed out.

    Attributes:
        wanted: The argument of that name to `Run.hand_out`: how many trials, or None for a batch.
        together: The argument of that name to `Run.hand_out`: whether their values come back together.
        clock: The seconds on the run's own clock.
        time: The calendar time, as `time.time()` gives it.
        ids: The ids of the trials.
        X: Their points, one per row.
    """

    wanted: int | None
    together: bool
    clock: float
    time: float
    ids: list[int]
    X: Floats


class Cancelled(NamedTuple):
    """Pending trials were given up."""

    ids: list[int]


class Advanced(NamedTuple):
    """The search received the batches of points that had all their values."""

    clock: float  # the seconds on the run's own clock


Event = Asked | Answer | Cancelled | Advanced


def encode(events: Iterable[Event], clock: float) -> dict[str, Any]:
    """Returns one record of the journal, as data that JSON can hold. An answer gets an entry for each of its trials."""
    entries: list[dict[str, Any]] = []
    for event in events:
        match event:
            case Asked():
                entries.append({"event": "asked", **event._asdict(), "X": event.X.tolist()})
            case Answer():
                for single in event.split():
                    entries.append(_encode_answer(single))
            case Cancelled():
                entries.append({"event": "cancelled", **event._asdict()})
            case Advanced():
                entries.append({"event": "advanced", **event._asdict()})
    return {"clock": clock, "events": entries}


def decode(records: Iterable[dict[str, Any]]) -> list[Event]:
    """Returns the events of all the records, in the order in which they happened."""
    events = []
    for record in records:
        for entry in record["events"]:
            events.append(_decode_event(entry))
    return events


def _decode_event(entry: dict[str, Any]) -> Event:
    fields = dict(entry)
    match fields.pop("event"):
        case "asked":
            fields["X"] = np.array(fields["X"], dtype=float)
            return Asked(**fields)
        case "cancelled":
            return Cancelled(**fields)
        case "advanced":
            return Advanced(**fields)
        case _:  # "told"
            return _decode_answer(fields)


def _encode_answer(answer: Answer) -> dict[str, Any]:
    """Returns the entry for the answer of one trial."""
    outputs = answer.values.outputs if isinstance(answer.values, WithOutputs) else None
    if outputs:
        outputs = storable_outputs(outputs)
    return {
        "event": "told",
        "trial": answer.ids,
        "values": np.asarray(answer.values, dtype=float).tolist(),
        "outputs": outputs,
        "seconds": answer.seconds,
        "error": answer.error,
    }


def _decode_answer(fields: dict[str, Any]) -> Answer:
    values = fields["values"]
    if fields["outputs"] is not None:
        values = WithOutputs(values)
        values.outputs = fields["outputs"]
    return Answer(fields["trial"], values, fields["seconds"], fields["error"])
