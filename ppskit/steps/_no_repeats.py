"""No point is evaluated twice."""

import itertools
from collections.abc import Iterator
from typing import ClassVar, TypedDict

import numpy as np

from ppskit import Context, Problem, Step
from ppskit.compiled import Stream, below, copy_into, kernel
from ppskit.parts import Bools, Count, Floats, Ints, part
from ppskit.steps._listing import count_points, listed_points
from ppskit.steps._memory import Keys, Memory, holds, key_of, note
from ppskit.steps._moves import bounds_of, movable_columns, move, near_bounds

_TRIES, _TRIES_A_MOVE = 32, 8  # for a neighbour: 8 tries with one move, 8 with two, …
_REACHES = 0, 0, 1, 2, 3  # in rounds: two repeats may find the same neighbour, and a repair may undo a move
_WALKERS = 128
_BATCHES_NEAR_BOUNDS = 20
_STEPS_A_POINT, _FEWEST_STEPS, _MOST_STEPS = 300, 20_000, 3_000_000  # after which walks that find nothing give up


class State(TypedDict):
    memory: tuple[Keys, Keys, Ints]
    moves: tuple[Ints, Floats, Stream]  # the movable columns, the bounds, and random numbers
    spare: Floats | None  # a point that is still new, as proof that one is left
    listed: int  # how far a listing of the space has found nothing new
    exhausted: bool


@part
class NoRepeats(Step):
    """A point that was evaluated before becomes a near neighbour that was not. It belongs last among the steps.

    When no new point is left, the run ends as "exhausted". That is certain in a space of up to a million points,
    which is listed. In a larger one that a repair shrinks, it means that long random walks found none.
    The step does nothing if the problem is `noisy`.

    Args:
        memory: No point repeats within twice this many evaluations, and later none repeats one of the last
            `memory`. Points are kept as hashes: by default at most 4 MB, in a checkpoint too.
    """

    memory: Count = 200_000

    keeps_legal: ClassVar = True

    def start(self, context: Context) -> State:
        known, problem = np.array(context.offspring.X), context.problem  # evaluated before the run
        memory = Memory.empty().with_room(len(known), self.memory)
        note(*memory, known, len(known), np.empty(len(known), np.uint64))
        moves = movable_columns(problem), bounds_of(problem), np.zeros(1, np.uint64)
        return State(memory=memory[:], moves=moves, spare=None, listed=0, exhausted=False)

    def repair_points(self, state: State, X: Floats, context: Context) -> tuple[Floats, State]:
        problem = context.problem
        if problem.noisy or not len(X):
            return X, state
        state["memory"] = Memory(*state["memory"]).with_room(len(X), self.memory)[:]
        is_new = _noted(state, X, len(X))
        mended = X if is_new.all() else _renewed(state, X, np.flatnonzero(~is_new), problem)
        if state["spare"] is None or holds(*state["memory"][:2], state["spare"]):
            state["spare"] = next((x for rows in _far_and_wide(state, X, problem) for x in _unseen(state, rows)), None)
            state["exhausted"] = state["spare"] is None
        return mended, state

    mend = repair_points  # its name in release 0.2.0

    def is_exhausted(self, state: State) -> bool:
        return state["exhausted"]


def _renewed(state: State, X: Floats, repeats: Ints, problem: Problem) -> Floats:
    """`X` with a new point in the place of each repeat, as long as there are any."""
    for reach in _REACHES:
        neighbours = _neighbours(state, X[repeats], reach, problem)
        found = _noted(state, neighbours, len(repeats))
        X[repeats[found]], repeats = neighbours[found], repeats[~found]
        if not len(repeats):
            return X
    for candidates in _far_and_wide(state, X, problem):
        new = candidates[_noted(state, candidates, len(repeats))]
        X[repeats[: len(new)]], repeats = new, repeats[len(new) :]
        if not len(repeats):
            break
    return np.delete(X, repeats, axis=0)


def _far_and_wide(state: State, X: Floats, problem: Problem) -> Iterator[Floats]:
    """Batches of legal points, among which is every new one: from walks that start at `X`, and then from a list."""
    if state["spare"] is not None:
        yield problem.legal(state["spare"][None])  # it may date from a moment at which the repair was raising
    yield _neighbours(state, X[:1], 0, problem)  # nearly always enough, and spares a costly repair the rest
    total = count_points(problem)
    patience = min(_MOST_STEPS, _FEWEST_STEPS + _STEPS_A_POINT * int(state["memory"][2][0])) // _WALKERS
    yield from itertools.islice(_walks(state, X, problem), len(_REACHES) if total else patience)
    if not total:
        yield from (problem.legal(near_bounds(X, _WALKERS, problem, seed)) for seed in range(_BATCHES_NEAR_BOUNDS))
    while total and state["listed"] < total:
        stop = min(total, state["listed"] + 8 * _WALKERS)
        yield problem.legal(listed_points(problem, state["listed"], stop))
        state["listed"] = stop  # only now is it certain that the caller left none of them


def _walks(state: State, X: Floats, problem: Problem) -> Iterator[Floats]:
    """Every other walker refuses a move that is repaired, and so does not drift to what the repair favours."""
    walkers, nothing_seen = X[np.arange(_WALKERS) % len(X)], Memory.empty()
    for reach in itertools.cycle((0, 0, 0, 1, 0, 0, 1, 7)):
        moved = _moved(state, walkers, reach, nothing_seen, problem)
        yield (reached := np.ascontiguousarray(problem.legal(moved)))
        accepts = (reached == moved).all(axis=1) | (np.arange(_WALKERS) % 2 == 0)
        walkers[accepts] = reached[accepts]


def _noted(state: State, X: Floats, most: int) -> Bools:
    keys = np.empty(len(X), np.uint64)
    note(*state["memory"], X, most, keys)
    return keys.astype(bool)


def _unseen(state: State, X: Floats) -> Iterator[Floats]:
    return (x.copy() for x in X if not holds(*state["memory"][:2], x))


def _neighbours(state: State, X: Floats, reach: int, problem: Problem) -> Floats:
    return np.ascontiguousarray(problem.legal(_moved(state, X, reach, state["memory"], problem)))


def _moved(state: State, X: Floats, reach: int, seen: tuple[Keys, Keys, Ints], problem: Problem) -> Floats:
    moved = X.copy()
    _move_all(moved, reach, seen[0], seen[1], *state["moves"], bool(problem.blocks) or None, np.empty(X.shape[1]))
    return moved


@kernel
def _move_all(
    X: Floats,
    reach: int,
    recent: Keys,
    older: Keys,
    columns: Ints,
    bounds: Floats,
    stream: Stream,
    has_blocks: bool | None,
    origin: Floats,
) -> None:
    """Each row to a new neighbour, if a few tries find one."""
    for row in range(len(X) if len(columns) else 0):
        stream[0] ^= key_of(X[row])  # not the run's generator, so a run without repeats keeps its bits
        copy_into(origin, X[row])
        for attempt in range(_TRIES):
            copy_into(X[row], origin)
            for _ in range(1 + reach + attempt // _TRIES_A_MOVE):
                move(X[row], columns[below(stream, len(columns))], bounds, stream, has_blocks)
            if not holds(recent, older, X[row]):
                break
