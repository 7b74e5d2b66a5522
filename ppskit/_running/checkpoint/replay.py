"""Brings a run from the state in its checkpoint to the end of the journal.

The *journal* lists the events since the state was written: which points were handed out, and which values came back.
A *trial* is one such point, with an id. The journal has a separate `Answer` for each trial.

The usual way is `replay`. The search is deterministic, so it asks for the same points again, and their values come
from the journal. The run then goes on exactly as if it had never stopped.

The repeated search may ask for different points if the machine or the versions of packages have changed, or if a repair
draws random numbers. Then `adopt_trials` is used instead. The search then differs, but no evaluation is lost.
"""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._core.problem.outputs import Answer
from ppskit._running.checkpoint.journal import Asked, Cancelled, Event

if TYPE_CHECKING:
    from ppskit._running.run import Run


def replay(run: "Run", events: list[Event]) -> bool:
    """Repeats the events. Returns False, and leaves the run unusable, if the search asks for other points or raises."""
    try:
        for event in events:
            if not isinstance(event, Asked):
                run.apply(event)
                continue
            points = run.hand_out(event.wanted, together=event.together, repeating=event)
            if points.ids != event.ids or not np.array_equal(points.X.ravel(), event.X.ravel()):
                return False
    except Exception:  # if the cause remains, the error is raised again when the run goes on, and is reported then
        return False
    return True


def adopt_trials(run: "Run", events: list[Event]) -> None:
    """Adds the journal's trials to the run without repeating the search.

    The engine gets them later, as points that it has not asked for.
    """
    # The random numbers that would come next have been used for these trials, so the generator jumps far ahead.
    generator = run.loop.random.bit_generator
    generator.state = generator.jumped().state  # type: ignore[attr-defined]

    for event in events:
        if isinstance(event, Asked):
            _adopt_asked(run, event)
        elif isinstance(event, Cancelled):
            still_pending = [trial for trial in event.ids if run.is_pending(trial)]
            run.apply(Cancelled(still_pending))
        elif isinstance(event, Answer) and isinstance(event.ids, int) and run.is_pending(event.ids):
            run.apply(event)


def _adopt_asked(run: "Run", event: Asked) -> None:
    """Makes the event's trials pending."""
    if event.wanted is not None:
        run.uses_ids = True
    for trial, x in zip(event.ids, event.X, strict=True):
        batch = run.batch_of(trial)
        if batch is None:  # the point was proposed after the state was written
            batch = run.loop.adopt(trial, x[None])
        batch.send(1, event.time)
