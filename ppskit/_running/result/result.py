"""What a run found."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.errors import FileError, InputError, warn
from ppskit._compat.migrations import current_result
from ppskit._core.population import Population
from ppskit._core.problem.outputs import Reader
from ppskit._core.problem.return_values import as_numbers
from ppskit._core.trials import Trials, TrialTable
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.spreadsheets import write_csv
from ppskit._indicators import objective_signs
from ppskit._running.result import columns, trial_records
from ppskit._running.result.fields import Record, Snapshot
from ppskit._running.result.notebook import as_html
from ppskit._running.result.summary import summarise
from ppskit.selection._spacing import scaled
from ppskit.variables._encoding import Encoding


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Result(Record):
    """The feasible, non-dominated solutions of a run, and how it went. Objectives have your own sign.

    Attributes:
        X: The solutions, one a row. Like F, G and H it has no rows if nothing was feasible.
        least_violating: The one point of the whole run that came nearest to feasible.
        population: The last population, feasible or not.
        evaluations: How many were made; `failed` of them gave NaN, an infinity or a tolerated error.
        cancelled: How many trials were given up through `Optimizer.cancel`.
        omitted_trials: How many evaluations `trials` lacks. It is 0 unless the run was longer than `keep_trials`.
        seed: The given or drawn seed. It repeats the run.
        stop_reason: "evaluations" if the budget was used; else "converged", "exhausted", "seconds", "observer",
            "interrupt", "error", or "unfinished" from an `Optimizer` that is not done.
        seconds: The time spent, summed over resumptions, and less that of compiling.
        history: One entry a generation in each of "generation", "stage", "evaluations", "epsilon",
            "feasible_ratio", and, for the run so far, "least_violation" and "failed".
        snapshots: Only if they were asked for.
        switch_generation: The first generation of the pull stage, if there was one.
        learnt: The extractors' knowledge at the switch, with all objectives minimised.
        problem: The problem's name, bounds, sizes and column names.
        algorithm: The algorithm's name, with what was changed if that is a recipe's.
        settings: Every part and setting of the algorithm.
        packages: The packages that made the result, with their versions.
        paced_by: "evaluations", "seconds" or "convergence". A run that the clock paced cannot be repeated.
        asynchronous: Whether its workers did not wait for each other. Such a run cannot be repeated either.
        is_space_listed: False if an "exhausted" space was too large to list, so that a new point may still exist.
        evaluated: How many points from before the run it took in.
        movement: How far the front advanced in the last fifth of the budget, as a share of its extent.
            None if that is not known.
        binding: For each inequality, the share of the solutions that lie at its edge. Likewise.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("bnh", evaluations=500, seed=1)
        >>> result.feasible, result.stop_reason
        (True, 'evaluations')
        >>> list(result.records()[result.compromise()])
        ['x1', 'x2', 'f1', 'f2', 'g1', 'g2']
    """

    _table: TrialTable = attrs.Factory(lambda self: TrialTable.empty(self.population), takes_self=True)
    _terms: list[tuple[Any, ...]] = attrs.Factory(list)  # how a named problem's outputs become F, G and H
    _encoding: Encoding | None = None  # with the choices themselves, where a file has only their names

    def summary(self) -> str:
        """What was found and what the push stage learnt, in plain words."""
        return summarise(self)

    def records(self, points: Population | None = None) -> list[dict[str, Any]]:
        """A dict for each solution, with its variables and all its outputs; `pandas.DataFrame` takes them.

        Args:
            points: Other points of this run, such as `population` or `least_violating`, in the place of the solutions.
        """
        return self._records(points, self._encoding or columns.encoding_of(self.problem))

    def trials(self, *, earlier: bool = False) -> list[dict[str, Any]]:
        """A dict for each evaluation, in the order in which they were asked for.

        It has the variables and outputs as in `records`, and `trial` (the id), `status` ("feasible", "infeasible" or
        "failed"), `error` (why it failed, or None) and `seconds`. A name of yours that is one of those four gets
        " (variable)" or " (output)" added. There is a warning if the table is partial.

        Args:
            earlier: Put first the points that the run was given as `evaluated`. Their ids are negative.
        """
        return self._trial_records(self._listed(earlier), self._encoding or columns.encoding_of(self.problem))

    def trials_to_csv(self, path: PathLike, *, earlier: bool = False) -> None:
        """Write `trials` at full precision. `evaluated=` reads the file."""
        encoding = columns.encoding_of(self.problem)
        trial_records.write(path, self._trial_records(self._listed(earlier), encoding), self.problem, encoding)

    def columns(self) -> dict[str, np.ndarray]:
        """The same by column, with one for each entry of a vector."""
        encoding = columns.encoding_of(self.problem)
        return columns.as_columns(self._records(None, encoding), self.problem, encoding)

    def to_csv(self, path: PathLike) -> None:
        """Write `columns` at full precision."""
        encoding = columns.encoding_of(self.problem)
        rows = columns.as_rows(self._records(None, encoding), encoding)
        names = list(columns.header_of(rows, self.problem, encoding))
        # From the rows, as an array would turn the 10 of Choice([2.5, 10]) into 10.0.
        write_csv(path, names, ([row.get(name) for name in names] for row in rows))

    def compromise(self, weights: ArrayLike | None = None) -> int:
        """The row of the solution whose worst weighted objective is best, each scaled to [0, 1] over the front.

        Args:
            weights: How much each objective matters; by default all equally.
        """
        m = self.F.shape[1]
        importance = np.ones(m) if weights is None else as_numbers("weights", weights)
        if importance.shape != (m,) or not (np.isfinite(importance) & (importance >= 0)).all() or not importance.any():
            raise InputError(f"weights must be {m} numbers ≥ 0, not all 0, but is {weights!r}")
        if not self.feasible:
            raise InputError("nothing feasible was found, so there is no compromise; see least_violating")
        regret = scaled(self.F * objective_signs(m, self.problem["maximize"])) * importance
        return int(np.lexsort((regret.sum(axis=1), regret.max(axis=1)))[0])

    def save(self, path: PathLike) -> None:
        """Write everything, atomically, to exactly `path`."""
        snapshots = [attrs.asdict(snapshot, recurse=False) for snapshot in self.snapshots]
        content = {field.name: getattr(self, field.name) for field in attrs.fields(Record)}
        content |= {"snapshots": snapshots, "trials": self._table.content(), "terms": self._terms}
        container.save(path, "result", content)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read what `save` wrote. No code in the file is run."""
        content = container.load(path, "result")
        try:
            content["snapshots"] = tuple(Snapshot(**snapshot) for snapshot in content["snapshots"])
            content = current_result(content)
            content["table"] = TrialTable.from_content(content.pop("trials"), limit=content["evaluations"])
            return cls(**content)
        except (KeyError, TypeError) as error:
            raise FileError(f"{path} is a damaged ppskit result ({error})") from None

    def _records(self, points: Population | None, encoding: Encoding) -> list[dict[str, Any]]:
        points = Population(self.X, self.F, self.G, self.H) if points is None else points
        points, outputs = self._table.look_up(points)
        return columns.as_records(
            points, Reader.of_terms(self._terms).completed(points, outputs), self.problem, encoding
        )

    def _listed(self, earlier: bool) -> Trials:
        if self.omitted_trials:
            warn(f"the table of trials is partial: it lacks {self.omitted_trials:,} of the evaluations")
        latest = self._table.latest()
        return Trials.join([self._table.earlier, latest]) if earlier else latest

    def _trial_records(self, trials: Trials, encoding: Encoding) -> list[dict[str, Any]]:
        return trial_records.records_of(trials, Reader.of_terms(self._terms), self.problem, encoding)

    def _repr_html_(self) -> str:
        return as_html(self.summary(), self.columns(), self.problem["objective_names"], self.F)

    def __repr__(self) -> str:
        return (
            f"Result({len(self.F)} solutions of {self.problem['name']!r} by {self.algorithm!r}, "
            f"evaluations={self.evaluations}, seed={self.seed})"
        )
