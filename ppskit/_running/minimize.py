"""The one call that solves a problem."""

import concurrent.futures
import contextlib
from collections.abc import Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from ppskit._basics.errors import suggests_keywords
from ppskit._basics.settings import NonNegative, conform
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import PathLike
from ppskit._files.locks import sole_writer
from ppskit._running.driver import Driver
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.executors import checked_timeout, checked_workers
from ppskit._running.evaluation.sources import forget_crashes, open_source
from ppskit._running.progress import progress_bar
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit._running.user_data.earlier_points import Evaluated
from ppskit.recipes._algorithm import Algorithm

OnError = Literal["raise", "continue"]


@suggests_keywords
def minimize(
    problem: Problem | str,
    algorithm: Algorithm | str = "auto",
    *,
    evaluations: int | None = None,
    seed: int | None = None,
    workers: int | concurrent.futures.Executor = 1,
    asynchronous: bool = False,
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float = 30.0,
    seconds: float | None = None,
    timeout: float | None = None,
    on_error: OnError = "raise",
    initial_population: ArrayLike | PathLike | None = None,
    evaluated: Evaluated = None,
    observers: Iterable[Any] = (),
    snapshot_every: int | None = None,
    keep_trials: int | None = None,
    progress: bool = False,
) -> Result:
    """Search for the feasible, non-dominated solutions of `problem`.

    Ctrl-C ends the run early and returns what it has, with a warning; `stop_reason` on the result says so.
    SIGTERM and SIGHUP do the same, but then raise `SystemExit`. That, and any error that ends a run, has what was
    found until then as its attribute `result`.

    Args:
        problem: A `Problem`, or a name for `get_problem`.
        algorithm: An `Algorithm`, or a recipe's name.
        evaluations: The budget, which is met exactly. Switches and schedules are paced by it.
            With neither this nor `seconds`, the run goes on until its front has converged.
        seed: The same seed gives the same bits. Without one, it is drawn and recorded.
        workers: A number of local processes, any `concurrent.futures.Executor`, or a Dask client.
            It does not change the result. Built-in problems are faster in place, and stay there.
        asynchronous: A worker that finishes gets a new point at once, and does not wait for the rest of its batch.
            The run then depends on timing, so its seed does not repeat it.
        checkpoint: A file that is resumed from if it exists, and written every `checkpoint_seconds`,
            on an error, on Ctrl-C and at the end. A slow evaluation is added to it as soon as it finishes.
        seconds: Stop after this long. Without `evaluations` the clock paces the run, which is then not repeatable.
        timeout: The seconds that one evaluation may take. Past them it is ended, with the processes that it has
            started, and is an error at that point. The function then runs in a worker process, even with one worker.
        on_error: "continue" counts a point as failed where the function raises, returns no numbers, times out or
            kills its worker. The run then also goes on if its whole first population fails.
        initial_population: Points to start from, or a text file of them. Random ones fill up the rest.
        evaluated: Points with their values, which cost no budget: records, a DataFrame, a CSV file, an Excel
            workbook, a `Result`, a checkpoint or a `Population`, or a list of such.
            The best start the population, and any may be among the solutions.
        observers: Functions of the context, called after each generation, which stop the run by
            returning True; or objects with the methods of the observation hooks.
        snapshot_every: Keep the population and the front of every so many generations.
        keep_trials: How many of the latest evaluations `Result.trials` keeps. By default it is 100,000, or as many
            as fit in 1 GiB if that is fewer.
        progress: Show a bar, in a terminal or a notebook.

    Example:
        >>> result = minimize("bnh", evaluations=2000, seed=1)
        >>> result.feasible, result.evaluations
        (True, 2000)
    """
    pool, timeout = checked_workers(workers), checked_timeout(timeout)
    checkpoint_seconds = conform("checkpoint_seconds", NonNegative, checkpoint_seconds)
    tolerates_errors = conform("on_error", OnError, on_error) == "continue"
    asynchronous = conform("asynchronous", bool, asynchronous)
    with sole_writer(checkpoint), contextlib.ExitStack() as stack:
        if conform("progress", bool, progress):
            observers = [*observers, stack.enter_context(progress_bar(is_exact=evaluations is not None))]
        run = Run(
            problem,
            algorithm,
            evaluations=evaluations,
            seconds=seconds,
            evaluated=evaluated,
            seed=seed,
            initial_population=initial_population,
            observers=observers,
            snapshot_every=snapshot_every,
            checkpoint=checkpoint,
            keep_trials=keep_trials,
            warns_of_failures=tolerates_errors,
        )
        stack.callback(run.release_trials)
        model = run.problem
        evaluator = Evaluator(model._callable(), model._reader, model.vectorized, tolerates_errors, model._named)
        with open_source(evaluator, pool, timeout, checkpoint) as source:
            driver = Driver(run, evaluator, source, checkpoint_seconds)
            has_workers = pool != 1 and source is not evaluator
            if has_workers and not asynchronous:
                driver.warn_of_single_points()
            result = driver.finish(asynchronous=asynchronous and has_workers)
        if checkpoint is not None and run.done:
            forget_crashes(checkpoint)
        return result
