"""Making the result of a run, at any moment of it."""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._core import best_so_far
from ppskit._core.history import HISTORY_COLUMNS, series_columns, stage_names
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._core.trials import TrialTable
from ppskit._registry.descriptions import describe, describe_problem, packages_of
from ppskit._running.result.fields import StopReason
from ppskit._running.result.result import Result
from ppskit.selection import non_dominated
from ppskit.steps._repeats.enumeration import count_points

if TYPE_CHECKING:
    from ppskit._running.run import Run

_WHOLE_COLUMNS = ("generation", "evaluations", "failed")


def result_of(run: "Run", stop_reason: StopReason) -> Result:
    loop = run.loop
    state = loop.state
    problem = run.problem
    table = loop.trials.copy()
    for trials in best_so_far.undelivered(loop):
        table.add(trials)
    unfinished = best_so_far.unfinished(loop)
    members = state.population
    if not loop.has_started:
        members = Population.join(members, *state.near_misses, unfinished)
    try:
        best, nearest = best_so_far.best_points(loop, is_final=True)
    except Exception:
        if stop_reason != "error":
            raise
        best, nearest = _standing_of(table, loop)  # the archive may be the very part that has raised
    table.prune([best, nearest, members, [snapshot.population for snapshot in run.snapshots]])
    front = problem._for_user(best)
    origin = {problem._origin["package"]: problem._origin["version"]} if problem._origin else {}
    evaluations = state.evaluations + len(unfinished)
    return Result(
        X=front.X.copy(),
        F=front.F.copy(),
        G=front.G.copy(),
        H=front.H.copy(),
        least_violating=problem._for_user(nearest),
        population=problem._for_user(members),
        evaluations=evaluations,
        failed=state.failed + int(unfinished.failed.sum()),
        cancelled=state.next_id - state.committed,
        omitted_trials=max(0, evaluations - len(table)),
        seed=run.seed,
        stop_reason=stop_reason,
        seconds=run.pacer.stopwatch.seconds,
        history=_history(loop),
        snapshots=tuple(run.snapshots),
        switch_generation=state.switch_generation,
        learnt=dict(state.learnt),
        problem=describe_problem(problem),
        algorithm=run.label,
        settings=describe(run.algorithm),
        packages=packages_of(run.algorithm) | origin,
        paced_by=run.pacer.paced_by,
        asynchronous=run.is_asynchronous,
        is_space_listed=not loop.exhausted or count_points(problem) is not None,
        evaluated=run.n_earlier,
        movement=run.pacer.course.movement(best.F),
        binding=run.pacer.course.binding(best, loop),
        table=table,
        terms=problem._reader.describe_terms(),
        encoding=problem._named,
    )


def _history(loop: Loop) -> dict[str, np.ndarray]:
    rows = np.array(loop.history).reshape(-1, len(HISTORY_COLUMNS))
    history = {
        name: column.astype(np.int64 if name in _WHOLE_COLUMNS else float)
        for name, column in zip(HISTORY_COLUMNS, rows.T, strict=True)
    }
    history["stage"] = stage_names(loop.state.stages, history["generation"])
    return history | series_columns(loop.state.series, len(rows))


def _standing_of(table: TrialTable, loop: Loop) -> tuple[Population, Population]:
    """Returns the front and the least violating point of the trials alone."""
    points = loop.problem._from_user(Population.join(*(block.points for block in table.blocks)))
    points = points[~points.failed]
    feasible = points[points.feasible]
    return feasible[non_dominated(np.array(feasible.F))], points[np.argsort(points.violation)[:1]]
