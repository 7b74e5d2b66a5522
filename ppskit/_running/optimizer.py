"""`Optimizer`, the ask-and-tell interface, for users who evaluate the points themselves.

It wraps the same `Run` that `minimize` uses. `ask` and `ask_trials` hand out *trials*, which are points with ids.
A trial is *pending* until `tell` gives its values, or `cancel` gives it up.

Each of these calls locks the checkpoint, changes the run, and saves the change before it returns. So the program may
end after any call, and another program can go on from the file.
"""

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
from ppskit._files.atomic import PathLike
from ppskit._files.locks import sole_writer
from ppskit._running.checkpoint.journal import Advanced, Cancelled, Event
from ppskit._running.failed_start import check_told_first_population
from ppskit._running.minimize import OnError, continues_on_error
from ppskit._running.result.result import Result
from ppskit._running.run import Run
from ppskit._running.run_end import attach_result, finish_run
from ppskit._running.user_data import told_values
from ppskit._running.user_data.earlier_points import Evaluated
from ppskit._running.user_data.trial_lookup import pending_ids
from ppskit.recipes._algorithm import Algorithm


@attrs.frozen
class Trial:
    """A point that awaits its values. Two trials are equal if they have the same id.

    Attributes:
        id: Identifies the trial in `Optimizer.tell`, `Optimizer.cancel` and `Result.trials`, also after a restart.
        x: The point as a row of X.
        variables: The point's variables by name, as the function of a named problem gets them.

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

    A `checkpoint` is written at every `ask`, `tell` and `cancel`, and the run resumes from it if it exists. So the
    process may end while points are being evaluated. The file is locked only during those calls. They raise a
    `FileError` rather than undo what another run has written. `seconds` counts the time for which an `Optimizer` of
    this run is open.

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
        self._tolerates_errors = continues_on_error(on_error)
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
        self._final_result: Result | None = None
        # A checkpoint of `minimize` may hold a batch that has all its values, but that the search has not received.
        if not self._run.has_pending:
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
        """Returns the next batch of points to evaluate, one per row. While trials are pending, it returns those."""
        run = self._run
        if self.done:
            raise InputError("ask was called after the run was done; take its result()")
        with self._saving_changes():
            points = run.pending() if run.has_pending else run.hand_out()
        return points.X.copy()

    def ask_records(self) -> list[dict[str, Any]]:
        """Returns the same points as `ask`, each as a dict of its variables, as a named function gets them."""
        return self._run.problem.decode(self.ask())

    def ask_trials(self, count: int = 1) -> list[Trial]:
        """Returns `count` new trials, however many are pending.

        They are fewer only if the budget is used up, or if a finite space has no new points left.
        """
        run = self._run
        count = conform("count", Whole, count)
        if self.done or count == 0:
            return []
        with self._saving_changes(must_be_only_writer=True):
            run.advance()
            if run.done:
                return []
            points = run.hand_out(count)
        return self._as_trials(points)

    def tell(self, F: Any, G: ArrayLike | None = None, H: ArrayLike | None = None, *, trials: Any = None) -> None:
        """Takes the values of pending trials, in your own sign. NaN marks a failure.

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
            check_told_first_population(self._run.loop, answers)
        self._end_trials(list(answers), len(answers))

    def cancel(self, trials: Any) -> None:
        """Gives up pending trials, named by their ids or as `Trial`s. Their budget goes to new trials."""
        ids = pending_ids(self._run, trials)
        self._end_trials([Cancelled(ids)], len(ids))

    def result(self) -> Result:
        """Returns what has been found so far. It may be called at any time."""
        if not self.done:
            return self._run.result("unfinished")
        if self._final_result is None:
            self._final_result = finish_run(self._run)
        return self._final_result

    def _end_trials(self, events: list[Event], n_trials: int) -> None:
        """Saves and applies the events that end `n_trials` pending trials, by giving values or by cancelling.

        The search advances only when the last pending trial ends, or at the next ask. So the order of the calls
        between two asks does not matter.
        """
        run = self._run
        ends_all_pending = n_trials == len(run.pending().ids)
        if ends_all_pending:
            events.append(Advanced(run.pacer.stopwatch.seconds))
        with self._saving_changes():
            self._final_result = None
            if run.checkpoint is not None and run.checkpoint.can_append:
                # The file is changed before the run, so that a call whose write fails can be made again.
                run.checkpoint.append(run.pacer.stopwatch.seconds, planned=events)
            for event in events:
                run.apply(event)

    @contextlib.contextmanager
    def _saving_changes(self, must_be_only_writer: bool = False) -> Iterator[None]:
        """Locks the checkpoint while the block changes the run, and then saves the changes.

        Args:
            must_be_only_writer: Refuse if another run has written the file, even if it has made just the same change.
                Both runs would otherwise hand out the same trials.
        """
        run = self._run
        path = None if run.checkpoint is None else run.checkpoint.path
        with sole_writer(path):
            self._prepare_checkpoint(must_be_only_writer)
            try:
                yield
            except Exception as error:  # not Ctrl-C, which may come between two changes of the state
                with contextlib.suppress(FileError):
                    run.save_events()
                attach_result(run, error)
                raise
            run.save_events()
            if run.done:
                # The journal holds everything, so this write may fail. It only lets a finished run open quickly.
                with contextlib.suppress(FileError):
                    run.save()

    def _prepare_checkpoint(self, must_be_only_writer: bool) -> None:
        """Writes the whole state if the journal is long, or cannot take the next events."""
        checkpoint = self._run.checkpoint
        if checkpoint is None:
            return
        if checkpoint.is_changed_by_another_run:
            if must_be_only_writer:
                raise checkpoint.conflict_error()
            return  # the save after the change refuses, unless the other run has made the same change
        if checkpoint.is_journal_long or not checkpoint.can_append:
            self._run.save()

    def _as_trials(self, points: Points) -> list[Trial]:
        if not points.ids:
            return []
        records = self._run.problem.decode(points.X)
        trials = []
        for trial_id, x, variables in zip(points.ids, points.X.copy(), records, strict=True):
            trials.append(Trial(trial_id, x, variables))
        return trials
