"""`minimize`, the one call that solves a problem.

It checks its arguments, locks the checkpoint, and puts three things together. A `Run` holds the search, and says which
points to evaluate. A backend calls the problem's function, in this process or in workers. A `Driver` passes
points and values between the two until the run ends.
"""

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
from ppskit._running.evaluation.backends import delete_crash_record, open_backend
from ppskit._running.evaluation.evaluator import Evaluator
from ppskit._running.evaluation.executors import checked_timeout, checked_workers
from ppskit._running.progress import progress_bar
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit._running.run_end import release_trials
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
    """Searches for the feasible, non-dominated solutions of `problem`.

    Ctrl-C ends the run early. It then warns, and returns what it has found; `stop_reason` on the result says so.
    SIGTERM and SIGHUP also end the run early, but then raise `SystemExit`. That exception, and any error that ends a
    run, has an attribute `result` with what was found until then.

    Args:
        problem: A `Problem`, or a name for `get_problem`.
        algorithm: An `Algorithm`, or a recipe's name.
        evaluations: The budget, which is met exactly. Switches and schedules are paced by it.
            With neither this nor `seconds`, the run goes on until its front has converged.
        seed: The same seed gives exactly the same result. Without one, a seed is drawn and recorded in the result.
        workers: A number of local processes, any `concurrent.futures.Executor`, or a Dask client.
            It does not change the result, unless the problem says `costly=True`: each round then has a point for
            each worker. Built-in problems stay in this process, where they are faster.
        asynchronous: A worker that finishes gets a new point at once, and does not wait for the rest of its batch.
            The run then depends on timing, so its seed does not repeat it.
        checkpoint: A file in which the run is saved. If it exists, the run resumes from it. It is written every
            `checkpoint_seconds`, on an error, on Ctrl-C and at the end. A slow evaluation is added to it as soon as
            it finishes.
        seconds: Stop after this long. Without `evaluations` the clock paces the run, which is then not repeatable.
        timeout: The seconds that one evaluation may take. One that takes longer is ended, with the processes that it
            has started, and is an error at that point. The function then runs in a worker process, even with one
            worker.
        on_error: "continue" counts a point as failed where the function raises, returns no numbers, times out or
            kills its worker. The run then also goes on if its whole first population fails.
        initial_population: Points to start from, or a text file of them. Random points fill up the population.
        evaluated: Points with their values, which cost no budget: records, a DataFrame, a CSV file, an Excel
            workbook, a `Result`, a checkpoint or a `Population`, or a list of such.
            The best of them start the population, and any of them may be among the solutions.
        observers: Functions of the context, called after each generation, which stop the run by
            returning True; or objects with the methods of the observation hooks.
        snapshot_every: Keep the population and the front once in this many generations.
        keep_trials: How many of the latest evaluations `Result.trials` keeps. By default it is 100,000, or as many
            as fit in 1 GiB if that is fewer.
        progress: Show a progress bar, in a terminal or a notebook.

    Example:
        >>> result = minimize("bnh", evaluations=2000, seed=1)
        >>> result.feasible, result.evaluations
        (True, 2000)
    """
    workers = checked_workers(workers)
    timeout = checked_timeout(timeout)
    checkpoint_seconds = conform("checkpoint_seconds", NonNegative, checkpoint_seconds)
    tolerates_errors = continues_on_error(on_error)
    asynchronous = conform("asynchronous", bool, asynchronous)

    with sole_writer(checkpoint), contextlib.ExitStack() as cleanup:
        if conform("progress", bool, progress):
            bar = cleanup.enter_context(progress_bar(is_budget_exact=evaluations is not None))
            observers = [*observers, bar]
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
        cleanup.callback(release_trials, run)

        evaluator = Evaluator(
            function=run.problem._callable(),
            reader=run.problem._reader,
            vectorized=run.problem.vectorized,
            tolerates_errors=tolerates_errors,
            encoding=run.problem._named,
            cheap=run.problem._cheap_function,
        )
        with open_backend(evaluator, workers, timeout, checkpoint) as backend:
            driver = Driver(run, evaluator, backend, checkpoint_seconds)
            is_parallel = workers != 1 and backend is not evaluator  # a built-in problem does not use its workers
            if is_parallel and not asynchronous and driver.trials_per_round() is None:
                driver.idle_monitor.check_engine(run.loop.parts.engine)
            # With one worker nothing waits for a batch, so the run stays repeatable even if `asynchronous` is set.
            result = driver.run_to_end(asynchronous=asynchronous and is_parallel)

        if checkpoint is not None and run.done:
            delete_crash_record(checkpoint)
        return result


def continues_on_error(on_error: OnError) -> bool:
    """Checks the argument `on_error`, and returns whether it asks the run to go on after failures."""
    checked: OnError = conform("on_error", OnError, on_error)
    return checked == "continue"
