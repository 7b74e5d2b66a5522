"""Asking the search engine for a batch of children and giving it their values, also with asynchronous workers.

Usually one batch is being evaluated, and the engine's `ask` and `tell` take turns. But asynchronous workers may want
more points before that batch is back. There are then two cases:

- An engine whose `save_batch` returns something is simply asked again. Each batch is restored just before it is told.
- Any other engine keeps waiting for its one batch. A copy of its state breeds extra children for the idle workers.

Evaluated points that the engine is not waiting for, such as those extra children, are queued in `state.unasked`.
The engine selects among them as soon as it is not waiting.
"""

import copy
from typing import Any, NamedTuple

from ppskit._basics.arrays import Floats
from ppskit._core.batch import Batch
from ppskit._core.calls import checked_pair, checked_points
from ppskit._core.context import Context
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.protocols import SearchEngine
from ppskit._core.rule import Rule
from ppskit._core.trials import ENGINE

# An engine that waits for a slow evaluation holds up all other results. It stops waiting when their number is this
# multiple of its batch's size plus the number of running evaluations. Chosen by experiment with asynchronous workers.
_PATIENCE = 2


class Children(NamedTuple):
    """Points from the engine, and how they are to be given back to it."""

    X: Floats
    saved: Any = None  # what the engine's `save_batch` returned
    are_extra: bool = False  # whether a copy of the state bred them, so that the engine does not wait for them


def ask_engine(engine: SearchEngine, state: Any, rule: Rule, context: Context, count: int) -> tuple[Floats, Any]:
    """Calls the engine's `ask`, and checks the answer."""
    X, state = checked_pair(engine, "ask", engine.ask(state, rule, context, count))
    advice = "; check its variation operator"
    return checked_points(engine, "ask", X, least=1, most=count, context=context, advice=advice), state


def ask_while_busy(
    engine: SearchEngine, state: LoopState, rule: Rule, context: Context, count: int, full_count: int
) -> Children:
    """Returns up to `count` children, while other points are being evaluated.

    Args:
        full_count: The size of a whole generation. An engine that cannot save its batch is asked for that many.
    """
    for batch in _own_batches(state):
        _prepare_for_overlap(engine, state, batch)
    if is_waiting(state):
        return Children(_extra_children(engine, state.engine, rule, context, count), are_extra=True)
    can_save = engine.save_batch(state.engine) is not None
    if not can_save:
        count = max(count, full_count)
    X, state.engine = ask_engine(engine, state.engine, rule, context, count)
    return Children(X, saved=engine.save_batch(state.engine))


def is_waiting(state: LoopState) -> bool:
    """Returns whether the engine must get the batch that it last asked for, before it gets anything else."""
    return any(batch.saved is None for batch in _own_batches(state))


def tell_engine(
    engine: SearchEngine, state: LoopState, rule: Rule, context: Context, batch: Batch, children: Population
) -> bool:
    """Gives the engine the batch that it asked for.

    Returns False if the engine can no longer take the batch as its own. The caller then queues it as unasked.
    """
    engine_state = state.engine
    if batch.saved is not None:
        if is_waiting(state):  # Since this batch was saved, an engine that cannot save has taken over.
            return False
        engine_state = engine.restore_batch(engine_state, batch.saved)
        if engine_state is None:
            return False
    _, state.engine = engine.receive_values(engine_state, rule, context, children)  # This calls its `tell`.
    return True


def offer_unasked(engine: SearchEngine, state: LoopState, rule: Rule, context: Context) -> None:
    """Lets the engine select among the points that it did not ask for, unless it is waiting for a batch."""
    if not state.unasked or is_waiting(state):
        return
    points = joined(state.unasked)
    state.unasked = []
    state.engine = engine.select_among(state.engine, rule, context, points)


def _extra_children(engine: SearchEngine, state: Any, rule: Rule, context: Context, count: int) -> Floats:
    """Breeds at most `count` children, and leaves the state as it is."""
    # It breeds a whole generation and picks at random. Otherwise an engine that visits its members in order would
    # always breed from the first ones.
    X, _ = ask_engine(engine, copy.deepcopy(state), rule, context, max(count, context.population_size))
    return X[context.random.permutation(len(X))[:count]]


def _prepare_for_overlap(engine: SearchEngine, state: LoopState, batch: Batch) -> None:
    """Saves a batch that is under way, and makes sure that one slow trial does not hold up its other values."""
    if batch.saved is None:
        batch.saved = engine.save_batch(state.engine)
    if batch.saved is not None:
        n_asked_since = state.next_id - batch.first_id - len(batch.X)
        is_partly_known = batch.n_missing > 0 and len(batch.known) > 0
        if is_partly_known and n_asked_since >= len(batch.X):
            # A whole newer batch has been asked for. This one is split up, and its points reach the engine singly.
            state.detach(batch)
    else:
        n_held_up = sum(map(len, state.unasked))
        if n_held_up >= _PATIENCE * (len(batch.X) + state.n_under_way):
            # The engine gets its batch now, with the slow points marked as failed. Their values follow as unasked.
            state.stop_waiting(batch)


def _own_batches(state: LoopState) -> list[Batch]:
    """Returns the batches under way that the engine expects to get back."""
    return [batch for batch in state.batches if batch.proposer == ENGINE and not batch.is_detached]
