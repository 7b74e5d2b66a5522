"""Makes the `Result` of a run.

This can happen at any moment: at the end, after an error, or while an `Optimizer` still waits for values. A generation
may then be only partly evaluated. Its finished evaluations count too, so that none of them is lost. The result gets its
own copy of the table of trials (the record of all evaluations), so it does not change if the run goes on. The search
negates maximised objectives, and here they get their signs back.
"""

from typing import TYPE_CHECKING

import numpy as np

from ppskit._core import best_so_far
from ppskit._core.history import HISTORY_COLUMNS, series_columns, stage_names
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._core.trial_table import TrialTable
from ppskit._registry.descriptions import describe, describe_problem, packages_of
from ppskit._running.binding_constraints import binding_shares
from ppskit._running.noise import noisy_front
from ppskit._running.result.fields import StopReason
from ppskit._running.result.result import Result
from ppskit.selection import non_dominated
from ppskit.steps._repeats.enumeration import count_points
from ppskit.surrogates import ModelBased

if TYPE_CHECKING:
    from ppskit._running.run import Run

# The columns of the history that hold whole numbers.
_WHOLE_COLUMNS = ("generation", "evaluations", "failed")


def result_of(run: "Run", stop_reason: StopReason) -> Result:
    """Returns what the run has found so far."""
    loop = run.loop
    state = loop.state
    problem = run.problem

    # Some evaluations may belong to a generation that has not ended.
    table = loop.trials.copy()
    for trials in best_so_far.undelivered(loop):
        table.add(trials)
    unfinished = best_so_far.unfinished(loop)
    evaluations = state.evaluations + len(unfinished)

    population = state.population
    if not loop.has_started:  # the first population is not complete, so all points so far take its place
        population = Population.join(population, *state.near_misses, unfinished)

    try:
        front, least_violating = best_so_far.best_points(loop, is_final=True)
    except Exception:
        if stop_reason != "error":
            raise
        # The archive, which keeps the best points so far, may itself have raised the error that ended the run.
        front, least_violating = _best_points_of_trials(table, loop)

    movement = run.pacer.convergence.movement(front.F)
    binding = binding_shares(front, loop, run.pacer.convergence)
    measured = front
    standard_errors = None
    if problem.noisy:
        front, measured, standard_errors = noisy_front(loop, front)

    snapshot_populations = [snapshot.population for snapshot in run.snapshots]
    table.prune([measured, least_violating, population, snapshot_populations])

    solutions = problem._for_user(front)
    return Result(
        X=solutions.X.copy(),
        F=solutions.F.copy(),
        G=solutions.G.copy(),
        H=solutions.H.copy(),
        least_violating=problem._for_user(least_violating),
        population=problem._for_user(population),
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
        packages=_packages(run),
        paced_by=run.pacer.paced_by,
        asynchronous=run.is_asynchronous,
        is_space_listed=not loop.exhausted or count_points(problem) is not None,
        noisy=problem.noisy,
        evaluated=run.n_earlier,
        costly=isinstance(loop.parts.engine, ModelBased),
        standard_errors=standard_errors,
        measured=problem._for_user(measured) if problem.noisy else None,
        movement=movement,
        binding=binding,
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


def _packages(run: "Run") -> dict[str, str]:
    """Returns the version of each package that the algorithm or the problem comes from."""
    packages = packages_of(run.algorithm)
    origin = run.problem._origin
    if origin:
        packages[origin["package"]] = origin["version"]
    return packages


def _best_points_of_trials(table: TrialTable, loop: Loop) -> tuple[Population, Population]:
    """Returns the front and the least violating point among the trials, without any help from the archive."""
    all_points = Population.join(*(block.points for block in table.blocks))
    points = loop.problem._from_user(all_points)
    points = points[~points.failed]
    feasible = points[points.feasible]
    front = feasible[non_dominated(np.array(feasible.F))]
    least_violating = points[np.argsort(points.violation)[:1]]
    return front, least_violating
