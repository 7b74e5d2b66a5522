"""Ask and tell."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError, suggests_keywords
from ppskit._basics.settings import Whole, conform
from ppskit._core.batch import Points
from ppskit._core.problem.definition import Problem
from ppskit._core.problem.outputs import Answer
from ppskit._files.atomic import PathLike
from ppskit._files.locks import sole_writer
from ppskit._running.checkpoint.journal import Advanced, Cancelled, Event
from ppskit._running.failed_start import all_failed, has_failed
from ppskit._running.minimize import OnError
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit._running.user_data import told_values
from ppskit._running.user_data.earlier_points import Evaluated
from ppskit._running.user_data.trial_lookup import pending_ids
from ppskit.recipes._algorithm import Algorithm


@attrs.frozen
class Trial:
    """A point that awaits its values. Two trials are equal if they have the same id.

    Attributes:
        id: Names it in `Optimizer.tell`, `Optimizer.cancel` and `Result.trials`, also after a restart.
        x: The point as a row of X.
        variables: The same by name, as the function of a named problem gets them.

    Example:
        >>> (trial,) = Optimizer("bnh", evaluations=100, seed=1).ask_trials()
        >>> trial.id, list(trial.variables)
        (0, ['x1', 'x2'])
    """

    id: int
    x: Floats = attrs.field(eq=False, repr=False)
    variables: dict[str, Any] = attrs.field(eq=False)


class Optimizer:
    """A run in which you do the evaluating. Results may come back in any order.

    The arguments are those of `minimize`. If you tell all values before you ask for more points, it returns
    exactly the same result as `minimize`.

    A `checkpoint` is written at every `ask`, `tell` and `cancel`, and resumed from if it exists, so the process may
    end while points are being evaluated. It is locked only during those calls, which raise a `FileError` rather
    than undo what another run has written. `seconds` counts the time for which an `Optimizer` of this run is open.

    Example:
        >>> problem = Problem(None, lower=0, upper=[1, 1], n_objectives=2, n_inequalities=1)
        >>> optimizer = Optimizer(problem, evaluations=500, seed=1)
        >>> while not optimizer.done:
        ...     X = optimizer.ask()
        ...     optimizer.tell(F=X, G=1 - X.sum(axis=1))
        >>> optimizer.result().feasible
        True
    """

    @suggests_keywords
    def __init__(
        self,
        problem: Problem | str,
        algorithm: Algorithm | str = "auto",
        *,
        evaluations: int | None = None,
        seconds: float | None = None,
        seed: int | None = None,
        checkpoint: PathLike | None = None,
        on_error: OnError = "raise",
        initial_population: ArrayLike | PathLike | None = None,
        evaluated: Evaluated = None,
        observers: Iterable[Any] = (),
        snapshot_every: int | None = None,
        keep_trials: int | None = None,
    ) -> None:
        self._tolerates_errors = conform("on_error", OnError, on_error) == "continue"
        self._run = Run(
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
            warns_of_failures=True,
        )
        self._final: Result | None = None
        if not self._run.has_pending:  # `minimize` may have saved just before it went on
            self._run.advance()

    @property
    def done(self) -> bool:
        """Whether the run has ended."""
        return self._run.done

    @property
    def pending(self) -> list[Trial]:
        """The trials that await their values, in the order in which they were asked for."""
        return self._as_trials(self._run.pending())

    def ask(self) -> Floats:
        """The next batch of points to evaluate, one a row. While any trials are pending, it gives those again."""
        run = self._run
        if self.done:
            raise InputError("ask was called after the run was done; take its result()")
        with self._changing():
            points = run.pending() if run.has_pending else run.take()
        return points.X.copy()

    def ask_records(self) -> list[dict[str, Any]]:
        """As `ask`, but each point is a dict of its variables, as a named function gets them."""
        return self._run.problem.decode(self.ask())

    def ask_trials(self, count: int = 1) -> list[Trial]:
        """`count` new trials, however many are pending. They are fewer only where the budget or the space ends."""
        run = self._run
        count = conform("count", Whole, count)
        if self.done or not count:
            return []
        with self._changing(must_be_alone=True):
            run.advance()
            points = Points([], run.pending().X[:0]) if run.done else run.take(count)
        return self._as_trials(points)

    def tell(self, F: Any, G: ArrayLike | None = None, H: ArrayLike | None = None, *, trials: Any = None) -> None:
        """Give the values of pending trials, in your own sign. NaN marks a failure.

        Rows that hold their variables are matched with the trials by those, even if a spreadsheet has rounded them.
        Other rows belong to the `trials`, or without these to all pending trials in their order. A call that is
        refused changes nothing.

        Args:
            F: The objectives; or all outputs by name, as a dict for each point, a table, a CSV file or a workbook.
                An exception in the place of a dict marks a failure, and its message is kept.
            trials: The id, or the `Trial`, that each row belongs to.
        """
        answers = told_values.answers_of(self._run, F, G, H, trials)
        if trials is None and not self._tolerates_errors:
            self._refuse_failed_start(answers)
        self._resolve(list(answers), len(answers))

    def cancel(self, trials: Any) -> None:
        """Give up pending trials, named by their ids or as `Trial`s. Their budget goes to new ones."""
        ids = pending_ids(self._run, trials)
        self._resolve([Cancelled(ids)], len(ids))

    def result(self) -> Result:
        """What has been found so far. It may be called at any time."""
        if not self.done:
            return self._run.result("unfinished")
        self._final = self._final or self._run.finish()
        return self._final

    def _resolve(self, events: list[Event], n_trials: int) -> None:
        """Applies events that end some pending trials. The search goes on only at the next ask, or with the last.

        So the order of the calls between two asks does not matter.
        """
        run = self._run
        if n_trials == len(run.pending().ids):
            events.append(Advanced(run.pacer.stopwatch.seconds))
        with self._changing():
            self._final = None
            if run.checkpoint is not None and run.checkpoint.can_append:
                # The file comes first, so that a call whose write fails can be made again.
                run.checkpoint.append(run.pacer.stopwatch.seconds, planned=events)
            for event in events:
                run.apply(event)

    @contextlib.contextmanager
    def _changing(self, must_be_alone: bool = False) -> Iterator[None]:
        """Locks the checkpoint, and keeps it up to date.

        Args:
            must_be_alone: Refuse even if another run has made just the same change. It would have the same trials.
        """
        run = self._run
        file = run.checkpoint
        with sole_writer(file.path if file else None):
            if file is not None and not file.is_as_last_seen:
                if must_be_alone:
                    raise file.overtaken()
            elif file is not None and (file.is_journal_long or not file.can_append):
                run.save()
            try:
                yield
            except Exception as error:  # not Ctrl-C, which may land between two changes of the state
                with contextlib.suppress(FileError):
                    run.save_events()
                run.attach_result(error)
                raise
            run.save_events()
            if run.done:
                with contextlib.suppress(FileError):  # the journal holds all, but a finished run should open quickly
                    run.save()

    def _refuse_failed_start(self, answers: list[Answer]) -> None:
        """A first population that fails as a whole most often shows a mistake, which the user wants to put right."""
        loop = self._run.loop
        if loop.has_started or loop.state.evaluations or len(loop.state.population) or len(loop.state.batches) > 1:
            return
        if len(answers) == len(loop.state.batches[0].X) and all(map(has_failed, answers)):
            raise all_failed(self._run.pending().X, self._run.problem)

    def _as_trials(self, points: Points) -> list[Trial]:
        variables = self._run.problem.decode(points.X) if points.ids else []
        return [Trial(*trial) for trial in zip(points.ids, points.X.copy(), variables, strict=True)]
