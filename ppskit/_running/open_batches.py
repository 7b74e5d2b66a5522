"""Finds trials in the batches that are under way, and stores their values there.

A *batch* holds the points that one part of the search, such as the engine, has asked for in one call. It is *open*
until its values have gone back to that part. Each of its points is a *trial* with an id, and is *pending* from when it
is handed out until its values arrive. The loop keeps its open batches in the order of their ids, and the trials of
a batch have consecutive ids. So a binary search finds the batch of any trial.
"""

import bisect
import operator

import numpy as np

from ppskit._core.batch import Batch, Points
from ppskit._core.loop import Loop
from ppskit._core.problem.outputs import Answer

_first_id_of = operator.attrgetter("first_id")


def batch_of(loop: Loop, trial: int) -> Batch | None:
    """Returns the open batch that holds a trial, or None if there is none."""
    batches = loop.state.batches
    index = bisect.bisect_right(batches, trial, key=_first_id_of) - 1
    if index < 0:
        return None
    batch = batches[index]
    if trial < batch.first_id + len(batch.X):
        return batch
    return None


def batch_of_pending(loop: Loop, trial: int) -> Batch:
    """Returns the batch of a trial that is known to be pending."""
    batch = batch_of(loop, trial)
    assert batch is not None
    return batch


def first_complete(loop: Loop) -> Batch | None:
    """Returns the first batch in which no value is missing. Once the loop is done, it returns None."""
    if loop.done:
        return None
    for batch in loop.state.batches:
        if not batch.n_missing:
            return batch
    return None


def pending_trials(loop: Loop) -> Points:
    """Returns the trials that were handed out and await their values, in the order of their ids."""
    pieces = []
    for batch in loop.state.batches:
        rows = batch.pending_rows()
        ids = [batch.first_id + row for row in rows]
        pieces.append(Points(ids, batch.X[rows]))
    return join_trials(pieces, loop)


def join_trials(pieces: list[Points], loop: Loop) -> Points:
    """Returns the trials of all `pieces` together. Even without any, X has a column for each variable."""
    if len(pieces) == 1:
        return pieces[0]
    ids = []
    blocks = [np.empty((0, loop.problem.n_variables))]
    for piece in pieces:
        ids.extend(piece.ids)
        blocks.append(piece.X)
    return Points(ids, np.concatenate(blocks))


def fill(loop: Loop, answer: Answer) -> None:
    """Stores the values of an answer in the batch, or the batches, that hold its trials."""
    ids = answer.ids
    first_trial = ids if isinstance(ids, int) else ids[0]
    batch = batch_of_pending(loop, first_trial)
    is_within_batch = isinstance(ids, int) or ids[-1] < batch.first_id + len(batch.X)
    if is_within_batch:
        batch.fill(answer)
        return
    for single in answer.split():
        assert isinstance(single.ids, int)
        batch_of_pending(loop, single.ids).fill(single)
