"""No point is evaluated twice."""

from collections.abc import Iterator
from typing import ClassVar, TypedDict

import numpy as np

from ppskit import Context, Problem
from ppskit.compiled import Box, Stream, below, copy_into, kernel
from ppskit.parts import Bools, Count, Floats, Ints, part
from ppskit.steps._listing import count_points, listed_points
from ppskit.steps._memory import Keys, Memory, holds, key_of, note
from ppskit.steps._moves import movable_columns, move

_TRIES, _TRIES_A_MOVE = 32, 8  # for a neighbour: 8 tries with one move, 8 with two, …
_ROUNDS = 4  # a repair may undo a move, and two repeats may find the same neighbour
_WALKERS = 128
_STEPS_A_POINT, _LEAST_STEPS = 30, 20_000  # a walk that finds nothing new in so many steps gives up


class State(TypedDict):
    memory: tuple[Keys, Keys, Ints]
    stream: Stream
    spare: Floats | None  # a point that is still new, as proof that one is left
    listed: int  # how far a listing of the space has found nothing new
    exhausted: bool


@part
class NoRepeats:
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
        known = np.array(context.offspring.X)  # evaluated before the run
        memory = Memory.empty()
        if len(known):
            memory = memory.with_room(len(known), self.memory)
            note(*memory, known, len(known), np.empty(len(known), bool))
        return State(memory=memory[:], stream=np.zeros(1, np.uint64), spare=None, listed=0, exhausted=False)

    def mend(self, state: State, X: Floats, context: Context) -> tuple[Floats, State]:
        problem = context.problem
        if problem.noisy or not len(X):
            return X, state
        state["memory"] = Memory(*state["memory"]).with_room(len(X), self.memory)[:]
        if not state["stream"][0]:  # not from the run's generator, so a run without repeats keeps its bits
            state["stream"][0] = key_of(X[0])
        is_new = np.empty(len(X), bool)
        mended = X if note(*state["memory"], X, len(X), is_new) == len(X) else _renewed(state, X, is_new, problem)
        if state["spare"] is None or holds(*state["memory"][:2], state["spare"]):
            state["spare"] = next((x for rows in _far_and_wide(state, X, problem) for x in _unseen(state, rows)), None)
            state["exhausted"] = state["spare"] is None
        return mended, state

    def is_exhausted(self, state: State) -> bool:
        return state["exhausted"]


def _renewed(state: State, X: Floats, is_new: Bools, problem: Problem) -> Floats:
    """`X` with a new point in the place of each repeat, as long as there are any."""
    repeats = np.flatnonzero(~is_new)
    for reach in range(_ROUNDS):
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
        yield state["spare"][None]
    yield _neighbours(state, X[:1], 0, problem)  # nearly always enough, and spares a costly repair the rest
    total, walkers = count_points(problem), X[np.arange(_WALKERS) % len(X)]
    patience = _ROUNDS if total else (_LEAST_STEPS + _STEPS_A_POINT * int(state["memory"][2][0])) // _WALKERS
    for reach in range(patience):
        walkers = _neighbours(state, walkers, reach % 8, problem)
        yield walkers
    while total and state["listed"] < total:
        stop = min(total, state["listed"] + 8 * _WALKERS)
        yield problem.legal(listed_points(problem, state["listed"], stop))
        state["listed"] = stop  # only now is it certain that the caller left none of them


def _noted(state: State, X: Floats, most: int) -> Bools:
    is_new = np.empty(len(X), bool)
    note(*state["memory"], X, most, is_new)
    return is_new


def _unseen(state: State, X: Floats) -> Iterator[Floats]:
    return (x.copy() for x in X if not holds(*state["memory"][:2], x))


def _neighbours(state: State, X: Floats, reach: int, problem: Problem) -> Floats:
    moved, columns = X.copy(), movable_columns(problem)
    if len(columns):
        _move_to_new(X, moved, reach, *state["memory"][:2], columns, problem.search_space.box, state["stream"])
    return np.ascontiguousarray(problem.legal(moved))


@kernel
def _move_to_new(
    X: Floats, moved: Floats, reach: int, recent: Keys, older: Keys, columns: Ints, box: Box, stream: Stream
) -> None:
    for row in range(len(X)):
        for attempt in range(_TRIES):
            copy_into(moved[row], X[row])
            for _ in range(1 + reach + attempt // _TRIES_A_MOVE):
                move(moved[row], columns[below(stream, len(columns))], box, stream)
            if not holds(recent, older, moved[row]):
                break
