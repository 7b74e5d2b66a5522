"""Bringing a run from the state in its checkpoint to the end of the journal."""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._core.problem.outputs import Answer
from ppskit._running.checkpoint.journal import Asked, Cancelled, Event

if TYPE_CHECKING:
    from ppskit._running.run import Run


def replay(run: "Run", events: list[Event]) -> bool:
    """Repeats the events. Returns False, and leaves the run unusable, if the search now asks for other points.

    That can happen on another machine, with other versions, or with a repair that draws random numbers.
    """
    try:
        for event in events:
            if isinstance(event, Asked):
                points = run.take(event.wanted, together=event.together, repeating=event)
                if points.ids != event.ids or not np.array_equal(points.X.ravel(), event.X.ravel()):
                    return False
            else:
                run.apply(event)
    except Exception:  # an error that lasts comes again when the run goes on, and is reported then
        return False
    return True


def adopt(run: "Run", events: list[Event]) -> None:
    """Takes in the journal's trials without repeating the search. The engine gets them as newcomers."""
    loop = run.loop
    # The numbers that would come next have been used for these trials.
    loop.random.bit_generator.state = loop.random.bit_generator.jumped().state  # type: ignore[attr-defined]
    for event in events:
        if isinstance(event, Asked):
            run.uses_ids |= event.wanted is not None
            for trial, x in zip(event.ids, event.X, strict=True):
                batch = run.batch_of(trial) or loop.adopt(trial, x[None])
                batch.send(1, event.time)
        elif isinstance(event, Cancelled):
            run.apply(Cancelled([trial for trial in event.ids if run.is_pending(trial)]))
        elif isinstance(event, Answer) and isinstance(event.ids, int) and run.is_pending(event.ids):
            run.apply(event)
