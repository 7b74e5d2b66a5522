"""Proposes candidates to replace a point that has been evaluated before.

`neighbours` tries a few random moves from given points, which is nearly always enough. `candidate_batches` is for a
space that is nearly exhausted. It continues with random walks. Then it enumerates the whole space if that is small
enough, and otherwise samples points near the bounds.

A point is "new" if the `PointMemory` does not hold it, and otherwise "known". All candidates are "legal": they lie
within the bounds, each variable has a value of its type, and they have passed through the user's repair function, if
the problem has one. They need not be feasible. The repair may turn a new point into a known one, so the caller must
check each candidate.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ppskit import Problem
from ppskit.compiled import Stream, below, copy_into, kernel
from ppskit.parts import Floats, Ints, State
from ppskit.steps._neighbour_moves import bounds_of, movable_columns, move
from ppskit.steps._repeats.enumeration import count_points, listed_points
from ppskit.steps._repeats.point_memory import Keys, PointMemory, key_of, tables_hold

# A new neighbour is sought in this many tries. Chosen by experiment.
_TRIES = 32
# The first 8 tries make one move, the next 8 make two, and so on. Chosen by experiment.
_TRIES_PER_DISTANCE = 8

# This many random walks run together. Each step of the walks gives one batch of candidates. Chosen by experiment.
_N_WALKS = 128
# The extra moves in successive steps of a walk: mostly none, and now and then a jump. Chosen by experiment.
_EXTRA_MOVES_OF_WALKS = (0, 0, 0, 1, 0, 0, 1, 7)
# One in so many walks lets the problem move a point that breaks a limit on a cheap output, which is slow. The others
# reject such a move. Some must accept it, since no single move may keep to an equality. Chosen by judgement.
_WALKS_PER_MOVED_WALK = 16
# If the space can be enumerated the walks are short, since enumeration finds all that they miss. Chosen by experiment.
_WALK_LENGTH_BEFORE_ENUMERATION = 5
# In a larger space, the walks end after a total number of steps. It grows with the number of points in the memory's
# recent table, which holds all known points unless the run is very long. Chosen by experiment.
_MIN_WALK_STEPS = 20_000
_WALK_STEPS_PER_KNOWN_POINT = 300
_MAX_WALK_STEPS = 3_000_000

# After the walks, this many batches of points near the bounds are tried. Chosen by experiment.
_BATCHES_NEAR_BOUNDS = 20
# Each of these batches has this many points, as many as a batch of the walks.
_BATCH_SIZE_NEAR_BOUNDS = _N_WALKS
# The points' distances from a bound span this many powers of ten, which is most of a float's precision.
_DECADES_NEAR_BOUNDS = 12

# A space is enumerated in batches of this many points, so that enumeration can stop soon after a new point.
_ENUMERATION_BATCH_SIZE = 1024


class NewPointSearch(State):
    """What the search for new points keeps between calls.

    Attributes:
        columns: A row for each variable that is not fixed, from `movable_columns`.
        bounds: The problem's bounds, from `bounds_of`.
        stream: The state of a separate random generator. The run's generator is never used, so a run without repeats
            has exactly the same result with and without `NoRepeats`.
        unseen_point: A point that was new when it was last checked. It proves that the space is not exhausted.
        n_listed: How many points have been enumerated. None of them is still new.
    """

    columns: Ints
    bounds: Floats
    stream: Stream
    unseen_point: Floats | None = None
    n_listed: int = 0


def new_search(problem: Problem) -> NewPointSearch:
    """Returns the first state of the search."""
    return NewPointSearch(columns=movable_columns(problem), bounds=bounds_of(problem), stream=np.zeros(1, np.uint64))


def neighbours(search: NewPointSearch, memory: PointMemory, X: Floats, extra_moves: int, problem: Problem) -> Floats:
    """Returns a legal neighbour of each row of `X`, if possible a new one. `extra_moves` makes it more distant."""
    moved = _moved(search, memory, X, extra_moves, problem)
    return np.ascontiguousarray(problem.legal(moved))


def candidate_batches(search: NewPointSearch, memory: PointMemory, X: Floats, problem: Problem) -> Iterator[Floats]:
    """Yields batches of legal points, the cheapest to find first. Walks start from the rows of `X`.

    If the space can be enumerated, every new point is in one of the batches. A caller must take all new points of a
    batch before it asks for the next.
    """
    if search.unseen_point is not None:
        # If the user's repair raised an error when this point was found, the point was kept without it. So the repair
        # gets another try.
        yield problem.legal(search.unseen_point[None])
    # Try one neighbour first. It is nearly always enough, and avoids many calls of a repair function that may be slow.
    yield neighbours(search, memory, X[:1], 0, problem)

    n_points = count_points(problem)
    if n_points is None:
        n_steps = min(_MAX_WALK_STEPS, _MIN_WALK_STEPS + _WALK_STEPS_PER_KNOWN_POINT * memory.n_recent)
        yield from _random_walks(search, X, n_steps // _N_WALKS, problem)
        for seed in range(_BATCHES_NEAR_BOUNDS):
            yield problem.legal(_near_bounds(X, _BATCH_SIZE_NEAR_BOUNDS, problem, seed))
    else:
        yield from _random_walks(search, X, _WALK_LENGTH_BEFORE_ENUMERATION, problem)
        yield from _rest_of_enumeration(search, n_points, problem)


def find_unseen_point(search: NewPointSearch, memory: PointMemory, X: Floats, problem: Problem) -> Floats | None:
    """Returns a legal point that is not in the memory, or None if none can be found."""
    for batch in candidate_batches(search, memory, X, problem):
        for x in batch:
            if not memory.holds(x):
                return np.array(x)
    return None


def _random_walks(search: NewPointSearch, X: Floats, length: int, problem: Problem) -> Iterator[Floats]:
    """Yields the legal points that the walks reach, one batch for each of `length` steps.

    Every second walk rejects a move that the repair changes. So these walks do not drift to the points that the
    repair favours.
    """
    walks = np.arange(_N_WALKS)
    current = X[walks % len(X)]
    accepts_repairs = walks % 2 == 0
    no_memory = PointMemory.empty()  # A walk must be able to pass through known points.
    for extra_moves in itertools.islice(itertools.cycle(_EXTRA_MOVES_OF_WALKS), length):
        moved = _moved(search, no_memory, current, extra_moves, problem)
        reached, is_allowed = problem.screened(moved)
        if not is_allowed.all():
            is_moved = ~is_allowed & (walks % _WALKS_PER_MOVED_WALK == 0)
            reached[~is_allowed] = current[~is_allowed]
            reached[is_moved] = problem.legal(moved[is_moved])
        reached = np.ascontiguousarray(reached)
        yield reached
        accepts = (reached == moved).all(axis=1) | accepts_repairs
        current[accepts] = reached[accepts]


def _rest_of_enumeration(search: NewPointSearch, n_points: int, problem: Problem) -> Iterator[Floats]:
    """Yields the points of the space that have not been enumerated yet."""
    while search.n_listed < n_points:
        stop = min(n_points, search.n_listed + _ENUMERATION_BATCH_SIZE)
        # A point that breaks a cheap limit need not be moved, since every point that it could go to is listed too.
        points, is_allowed = problem.screened(listed_points(problem, search.n_listed, stop))
        if is_allowed.any():
            yield points[is_allowed]
        search.n_listed = stop  # Only now is it certain that the caller has left no new point in the batch.


def _near_bounds(X: Floats, count: int, problem: Problem, seed: int) -> Floats:
    """Returns `count` copies of rows of `X`, each with one variable at a log-uniform distance from a bound.

    If the repair rounds to a series such as 1, 2, 5, 10, …, most allowed values lie very near the lower bound. The
    random walks miss them.
    """
    random = np.random.default_rng(seed)
    points = X[random.integers(len(X), size=count)]
    columns = random.integers(problem.n_variables, size=count)
    lower = problem.lower[columns]
    upper = problem.upper[columns]
    distances = (upper - lower) * 10 ** random.uniform(-_DECADES_NEAR_BOUNDS, 0, count)
    is_near_lower = random.random(count) < 0.5
    points[np.arange(count), columns] = np.where(is_near_lower, lower + distances, upper - distances)
    return points


def _moved(search: NewPointSearch, avoided: PointMemory, X: Floats, extra_moves: int, problem: Problem) -> Floats:
    """Returns a neighbour of each row of `X`, before the problem's repair."""
    moved = X.copy()
    # Blocks are the variables that are not numbers. With None in place of False, numba does not compile their moves.
    has_blocks = True if problem.blocks else None
    origin = np.empty(X.shape[1])
    _move_rows(
        moved,
        extra_moves,
        avoided.recent,
        avoided.older,
        search.columns,
        search.bounds,
        search.stream,
        has_blocks,
        origin,
    )
    return moved


@kernel
def _move_rows(
    X: Floats,
    extra_moves: int,
    recent: Keys,
    older: Keys,
    columns: Ints,
    bounds: Floats,
    stream: Stream,
    has_blocks: bool | None,
    origin: Floats,
) -> None:
    """Moves each row of `X` to a new neighbour, or else to the last neighbour that was tried. numba compiles this.

    `recent` and `older` are the two hash tables in which a `PointMemory` keeps the known points. `origin` is working
    space for one point.
    """
    if len(columns) == 0:
        return
    for row in range(len(X)):
        # The generator starts from 0 in every run. Mixing in the point's hash makes its numbers differ between runs.
        stream[0] ^= key_of(X[row])
        copy_into(origin, X[row])
        for attempt in range(_TRIES):
            copy_into(X[row], origin)
            n_moves = 1 + extra_moves + attempt // _TRIES_PER_DISTANCE
            for _ in range(n_moves):
                column = columns[below(stream, len(columns))]  # a random variable
                move(X[row], column, bounds, stream, has_blocks)
            if not tables_hold(recent, older, X[row]):
                break
