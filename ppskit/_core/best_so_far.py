"""What a run has found so far, at any moment. Nothing here changes the run.

In the middle of a generation, some evaluated points have not reached the archive yet. A result must include them, so
they are added to a copy of the archive.
"""

import copy
from typing import TYPE_CHECKING

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.context import Context
from ppskit._core.final_front import without_dominated
from ppskit._core.population import Population
from ppskit._core.trials import Trials

if TYPE_CHECKING:
    from ppskit._core.loop import Loop


def unfinished(loop: "Loop") -> Population:
    """Returns the evaluated points that no finished generation has counted."""
    state = loop.state
    known = [trials.points for trials in undelivered(loop)]
    as_searched = [loop.problem._from_user(points) for points in known]
    return Population.join(state.population[:0], *state.told, *state.told_to_steps, *as_searched)


def undelivered(loop: "Loop") -> list[Trials]:
    """Returns the finished trials that are not in the table yet, since their batches are still under way."""
    return [
        batch.known_trials(loop.problem._for_search(batch.X, batch.values), loop.problem)
        for batch in loop.state.batches
        if batch.known
    ]


def best_points(loop: "Loop", *, is_final: bool) -> tuple[Population, Population]:
    """Returns the front and the least violating point, an unfinished generation's evaluations included."""
    state = loop.state
    archive = loop.parts.archive
    context = loop.context
    # Until the first population is complete, `offspring` holds the points from before the run.
    earlier = state.offspring[:0] if loop.has_started else state.offspring
    recent = Population.join(earlier, unfinished(loop))
    archived = state.archive
    if not recent.failed.all():
        population = Population.join(state.population, recent)
        # With a generator and a record of its own, this extra call of the archive leaves no trace in the run.
        random = np.random.default_rng(0)
        context = Context.derive(context, population=population, offspring=recent, random=random, _recorded={})
        archived = copy.deepcopy(archived) if loop.has_started else archive.start(context)
        archived = archive.add(archived, context)
    elif not loop.has_started:
        return recent[:0], recent[:0]
    candidates = Population.join(state.least_violating, recent)
    least_violating = candidates[int(np.argmin(candidates.violation))]
    front = archive.front(archived, loop.context if loop.has_started else context)
    if not len(front):  # the paper's archive sees survivors only, and can miss a feasible child of the push stage
        front = least_violating[least_violating.feasible]
    elif is_final and archive.checks_trials:
        front = without_dominated(front, loop.trials, loop.problem)
    return front, least_violating


def all_trials(loop: "Loop") -> Population:
    """Returns the earlier points and the table's latest trials, as a run sees them."""
    return loop.problem._from_user(Population.join(loop.trials.earlier.points, loop.trials.latest().points))


def outside_trials(loop: "Loop") -> Population:
    """Returns the earlier points that lie a little outside the bounds, as a run sees them."""
    return loop.problem._from_user(loop.trials.outside.points)


def pending_points(loop: "Loop") -> Floats:
    """Returns the points of all batches that are under way."""
    blocks = [np.delete(batch.X, batch.cancelled, axis=0) for batch in loop.state.batches]
    return np.concatenate([np.empty((0, loop.problem.n_variables)), *blocks])
