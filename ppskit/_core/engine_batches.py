"""Asking the engine for children, and telling it their values, also while other trials are under way.

Usually one batch is under way, and the engine's `ask` and `tell` take turns. More points may be wanted before that
batch is back. An engine that keeps notes is then asked again, and recalls each batch when it returns. Any other
engine keeps waiting for its one batch. A copy of its state breeds the spare points, which it later gets as newcomers.
"""

import copy
from typing import Any

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.batch import Batch
from ppskit._core.context import Context
from ppskit._core.loop_state import LoopState, joined
from ppskit._core.population import Population
from ppskit._core.protocols import SearchEngine, State, answer_and_state, checked_points, note_of
from ppskit._core.rule import Rule
from ppskit._core.trials import ENGINE

# An engine stops waiting for a slow trial after this many times as many results as there are trials under way.
_PATIENCE = 2


def ask_engine(engine: SearchEngine, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
    X, state = answer_and_state(engine, "ask", state, rule, context, count)
    return checked_points(engine, "ask", X, 1, count, context, "; check its variation operator"), state


def ask_overlapping(
    engine: SearchEngine, state: LoopState, rule: Rule, context: Context, count: int, full_count: int
) -> tuple[Floats, Any, bool]:
    """Returns about `count` children, the engine's note on them, and whether they are spare ones.

    Args:
        full_count: An engine that can have only one batch under way is asked for this many, if they are more.
    """
    _prepare_overlap(engine, state)
    if is_waiting(state):
        return _spare_children(engine, state.engine, rule, context, count), None, True
    if note_of(engine, state.engine) is None:
        count = max(count, full_count)
    X, state.engine = ask_engine(engine, state.engine, rule, context, count)
    return X, note_of(engine, state.engine), False


def _spare_children(engine: SearchEngine, state: State, rule: Rule, context: Context, count: int) -> Floats:
    """Breeds at most `count` children, and leaves the state as it is."""
    # They are drawn from a whole generation, or an engine that goes through its members would always take the first.
    X, _ = ask_engine(engine, copy.deepcopy(state), rule, context, max(count, context.population_size))
    return X[context.random.permutation(len(X))[:count]]


def _prepare_overlap(engine: SearchEngine, state: LoopState) -> None:
    """Gets the engine's batches ready for another `ask`."""
    for batch in _own_batches(state):
        if batch.note is None:
            batch.note = note_of(engine, state.engine)
        # One slow trial must not keep the other values of its batch from the engine for long.
        is_overtaken = state.next_id - batch.first_id >= 2 * len(batch.X)
        if batch.note is not None and is_overtaken and batch.n_missing and batch.known:
            state.detach(batch)
        n_under_way = state.committed - state.evaluations - state.n_told
        if batch.note is None and sum(map(len, state.newcomers)) >= _PATIENCE * (len(batch.X) + n_under_way):
            state.stop_waiting(batch)


def is_waiting(state: LoopState) -> bool:
    """Whether the engine must get the batch that it last asked for, before anything else."""
    return any(batch.note is None for batch in _own_batches(state))


def tell_engine(
    engine: SearchEngine, state: LoopState, rule: Rule, context: Context, batch: Batch, children: Population
) -> bool:
    """Gives the engine the batch that it asked for. Returns False if it can no longer take the batch as its own."""
    engine_state = state.engine
    if batch.note is not None:
        if is_waiting(state):
            return False
        engine_state = engine.recall(engine_state, batch.note)  # type: ignore[attr-defined]
        if engine_state is None:
            return False
    state.engine = engine.tell(engine_state, rule, context, children)
    return True


def admit_newcomers(engine: SearchEngine, state: LoopState, rule: Rule, context: Context) -> None:
    """Lets the engine select among the points that it did not ask for, unless it is waiting for a batch."""
    if not state.newcomers or is_waiting(state):
        return
    newcomers = joined(state.newcomers)
    state.newcomers = []
    if getattr(engine, "takes_any_offspring", False):
        state.engine = engine.tell(state.engine, rule, Context.derive(context, own=slice(0)), newcomers)
        return
    # An engine that takes only what it asks for gets them in the place of some children.
    while len(newcomers):
        X, state.engine = engine.ask(state.engine, rule, context, min(len(newcomers), context.population_size))
        count = len(np.asarray(X))
        state.engine = engine.tell(state.engine, rule, context, newcomers[:count])
        newcomers = newcomers[count:]


def _own_batches(state: LoopState) -> list[Batch]:
    return [batch for batch in state.batches if batch.proposer == ENGINE and not batch.is_detached]
