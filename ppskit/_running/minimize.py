"""The one call that solves a problem."""

import concurrent.futures
import contextlib
from collections.abc import Iterable
from typing import Any, Literal

from numpy.typing import ArrayLike

from ppskit._basics.errors import suggests_keywords, warn
from ppskit._basics.settings import NonNegative, conform
from ppskit._core.problem import Problem
from ppskit._files.atomic import PathLike
from ppskit._files.locks import sole_writer
from ppskit._running.driver import Driver
from ppskit._running.evaluated import Evaluated
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.executors import checked_timeout, checked_workers
from ppskit._running.evaluation.sources import forget_crashes, open_source
from ppskit._running.progress import progress_bar
from ppskit._running.result import Result
from ppskit._running.run import Run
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
    checkpoint: PathLike | None = None,
    checkpoint_seconds: float = 30.0,
    seconds: float | None = None,
    timeout: float | None = None,
    on_error: OnError = "raise",
    initial_population: ArrayLike | PathLike | None = None,
    evaluated: Evaluated = None,
    observers: Iterable[Any] = (),
    snapshot_every: int | None = None,
    progress: bool = False,
) -> Result:
    """Search for the feasible, non-dominated solutions of `problem`.

    Ctrl-C ends the run early and returns what it has, with a warning; `stop_reason` on the result says so.

    Args:
        problem: A `Problem`, or a name for `get_problem`.
        algorithm: An `Algorithm`, or a recipe's name.
        evaluations: The budget, which is met exactly. Switches and schedules are paced by it.
            With neither this nor `seconds`, the run goes on until its front has converged.
        seed: The same seed gives the same bits. Without one, it is drawn and recorded.
        workers: A number of local processes, any `concurrent.futures.Executor`, or a Dask client.
            It never changes the result. Built-in problems are faster in place, and stay there.
        checkpoint: A file that is resumed from if it exists, and written every `checkpoint_seconds`,
            on an error, on Ctrl-C and at the end.
        seconds: Stop after this long. Without `evaluations` the clock paces the run, which is then not repeatable.
        timeout: The seconds that one evaluation may take. Past them it is ended, with the processes that it has
            started, and is an error at that point. The function then runs in a worker process, even with one worker.
        on_error: "continue" counts a point as failed where the function raises, times out or kills its worker.
        initial_population: Points to start from, or a text file of them. Random ones fill up the rest.
        evaluated: Points with their values, which cost no budget: records, a DataFrame, a CSV file, a `Result`
            or a `Population`, or a list of such. The best start the population, and any may be among the solutions.
        observers: Functions of the context, called after each generation, which stop the run by
            returning True; or objects with the methods of the observation hooks.
        snapshot_every: Keep the population and the front of every so many generations.
        progress: Show a bar, in a terminal or a notebook.

    Example:
        >>> result = minimize("bnh", evaluations=2000, seed=1)
        >>> result.feasible, result.evaluations
        (True, 2000)
    """
    pool, timeout = checked_workers(workers), checked_timeout(timeout)
    checkpoint_seconds = conform("checkpoint_seconds", NonNegative, checkpoint_seconds)
    tolerates_errors = conform("on_error", OnError, on_error) == "continue"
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
        )
        model = run.problem
        evaluator = Evaluator(model._callable(), model._reader, model.vectorized, tolerates_errors, model._named)
        with open_source(evaluator, pool, timeout, checkpoint) as source:
            if pool != 1 and source is not evaluator:
                _warn_of_single_points(run.algorithm.engine)
            result = Driver(run, evaluator, source, checkpoint_seconds).finish()
        if checkpoint is not None and run.done:
            forget_crashes(checkpoint)
        return result


def _warn_of_single_points(engine: object) -> None:
    if getattr(engine, "batch_size", None) == 1:
        advice = "set engine.batch_size (30 does as well as 1), or use the recipe 'auto'"
        warn(f"{type(engine).__name__} breeds one child at a time, which keeps one worker busy; {advice}")
