"""`NoRepeats` keeps a run from evaluating a point twice.

It is a step: a repair that runs beside the main algorithm. Every point passes through the step before it is evaluated,
and is added to a memory. A point that is in the memory already is a "repeat". It is replaced by a new point, if
possible by a near neighbour. The step also keeps one new point in reserve. When it can find no such point, the space is
exhausted, and the run ends.
"""

from typing import ClassVar

import numpy as np

from ppskit import Context, Problem, Step
from ppskit.parts import Count, Floats, Ints, State, part
from ppskit.steps._repeats.candidates import (
    NewPointSearch,
    candidate_batches,
    find_unseen_point,
    neighbours,
    new_search,
)
from ppskit.steps._repeats.point_memory import PointMemory

# Neighbours are sought in rounds, each with this many extra moves. One round is not enough, because two repeats may
# find the same neighbour, and the user's repair function may undo a move. Chosen by experiment.
_EXTRA_MOVES_BY_ROUND = (0, 0, 1, 2, 3)


class NoRepeatsState(State):
    """The state of the `NoRepeats` step.

    Attributes:
        memory: The points that have passed through the step, and those that were evaluated before the run.
        search: The state of the search for new points.
        exhausted: Whether no new point is left.
    """

    memory: PointMemory
    search: NewPointSearch
    exhausted: bool = False


@part
class NoRepeats(Step[NoRepeatsState]):
    """Replaces a point that was evaluated before with a near neighbour that was not.

    It belongs last among the steps. When no new point is left, the run ends as "exhausted". That is certain in a space
    of up to a million points, because such a space is enumerated. A repair function may map a larger space to few
    points. There "exhausted" means that long random walks found no new point. The step does nothing if the problem is
    `noisy`.

    Args:
        memory: No point repeats within the first 2 × `memory` evaluations, and later none repeats one of the last
            `memory`. Points are kept as hashes, which by default take at most 4 MB, also in a checkpoint.
    """

    memory: Count = 200_000

    # The replacements lie within the bounds and have passed the user's repair, so the run need not repeat that.
    keeps_legal: ClassVar = True

    def start(self, context: Context) -> NoRepeatsState:
        """Remembers the points that were evaluated before the run."""
        known = np.array(context.offspring.X)
        memory = PointMemory.empty()
        memory.make_room(len(known), self.memory)
        memory.add(known, len(known))
        return NoRepeatsState(memory=memory, search=new_search(context.problem))

    def repair_points(self, state: NoRepeatsState, X: Floats, context: Context) -> tuple[Floats, NoRepeatsState]:
        """Returns `X` with new points in place of the repeats. It has fewer rows only if the space is exhausted."""
        problem = context.problem
        if problem.noisy or not len(X):
            return X, state
        state = NoRepeatsState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        memory = state.memory
        search = state.search

        memory.make_room(len(X), self.memory)
        is_new = memory.add(X, len(X))
        repaired = X
        (repeats,) = np.logical_not(is_new).nonzero()
        if len(repeats):
            repaired = _replace_repeats(state, X, repeats, problem)

        if search.unseen_point is None or memory.holds(search.unseen_point):
            search.unseen_point = find_unseen_point(search, memory, X, problem)
            state.exhausted = search.unseen_point is None
        return repaired, state

    mend = repair_points  # The method's name in release 0.2.0. A subclass may override either name.

    def is_exhausted(self, state: NoRepeatsState) -> bool:
        """Returns whether no new point is left."""
        return NoRepeatsState.of(state).exhausted


def _replace_repeats(state: NoRepeatsState, X: Floats, repeats: Ints, problem: Problem) -> Floats:
    """Writes new points into the rows `repeats` of `X`, and returns `X` without the rows for which none was left."""
    for extra_moves in _EXTRA_MOVES_BY_ROUND:
        candidates = neighbours(state.search, state.memory, X[repeats], extra_moves, problem)
        is_new = state.memory.add(candidates, len(repeats))
        X[repeats[is_new]] = candidates[is_new]
        repeats = repeats[~is_new]
        if not len(repeats):
            return X

    # The neighbourhood is exhausted, so any new point will do.
    for candidates in candidate_batches(state.search, state.memory, X, problem):
        new_points = candidates[state.memory.add(candidates, len(repeats))]
        X[repeats[: len(new_points)]] = new_points
        repeats = repeats[len(new_points) :]
        if not len(repeats):
            break
    return np.delete(X, repeats, axis=0)
