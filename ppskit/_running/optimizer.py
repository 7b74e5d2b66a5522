"""Ask and tell."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords
from ppskit._core.problem import Problem
from ppskit._core.returns import batch_values
from ppskit._files.atomic import PathLike
from ppskit._files.locks import sole_writer
from ppskit._running.evaluated import Evaluated
from ppskit._running.result import Result
from ppskit._running.run import Run
from ppskit.recipes._algorithm import Algorithm


class Optimizer:
    """A run in which you do the evaluating. Given the same values, it ends with the bits of `minimize`.

    The arguments are those of `minimize`. A `checkpoint` is written at every `ask` and `tell`, and
    resumed from if it exists, so the process may end while points are being evaluated. It is locked only
    during those calls, which raise a `FileError` rather than undo what another run has written. `seconds`
    counts the time for which an `Optimizer` of this run is open.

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
        initial_population: ArrayLike | PathLike | None = None,
        evaluated: Evaluated = None,
        observers: Iterable[Any] = (),
        snapshot_every: int | None = None,
    ) -> None:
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
        )
        self._final: Result | None = None
        if self._run.batch is not None and self._run.batch.known.all():  # `minimize` may save just before it tells
            self._run.tell()

    @property
    def done(self) -> bool:
        """Whether the run has ended. Only `tell` changes it."""
        return self._run.done

    def ask(self) -> Floats:
        """The next points to evaluate, one a row. Until `tell`, asking again gives the same."""
        if self.done:
            raise InputError("ask was called after the run was done; take its result()")
        with sole_writer(self._run.checkpoint):
            batch = self._run.ask()
            self._run.save()
        return batch.X[batch.missing()]

    def ask_records(self) -> list[dict[str, Any]]:
        """As `ask`, but each point is a dict of its variables, as a named function gets them."""
        return self._run.problem.decode(self.ask())

    def tell(self, F: Any, G: ArrayLike | None = None, H: ArrayLike | None = None) -> None:
        """The values of the points last asked for, in their order and your own sign. NaN marks a failure.

        Args:
            F: The objectives; or all outputs by name, as a dict for each point or a table.
        """
        batch = self._run.batch
        if batch is None:
            raise InputError("tell was called out of turn: each tell must follow an ask")
        rows = batch.missing()
        values = self._values({"F": F, "G": G, "H": H}, len(rows))
        with sole_writer(self._run.checkpoint):  # before any change, so that a refused call can be made again
            batch.fill(rows, values)
            try:
                self._run.tell()
            except Exception:  # not Ctrl-C, which may land between two changes of the state
                self._run.save()
                raise
            self._run.save()

    def _values(self, given: dict[str, Any], count: int) -> Any:
        reader = self._run.problem._reader
        if given["G"] is None and given["H"] is None and reader.is_by_name(given["F"]):
            return reader.batch(given["F"], count)
        declared = [group.letter for group in reader.groups]
        for letter, values in given.items():
            if letter in declared and values is None:
                raise InputError(f"tell needs {letter}, which the problem declares")
            if letter not in declared and values is not None and np.size(values):
                raise InputError(f"tell got {letter} of shape {np.shape(values)}, but the problem declares none")
        return batch_values([given[letter] for letter in declared], reader.groups, count)

    def result(self) -> Result:
        """What has been found so far. It may be called at any time."""
        if not self.done:
            return self._run.result("unfinished")
        self._final = self._final or self._run.finish()
        return self._final
