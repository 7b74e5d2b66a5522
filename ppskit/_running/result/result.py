"""`Result`: what a run has found, with the methods to read, save and load it.

A result holds the solutions as arrays, some facts about the run, and the table of *trials*, with a row for each
evaluation. It does not hold the problem's function, only a description of the problem, so a saved result opens without
the user's code. The *outputs* of a solution, which its function returned by name, are not stored beside it. `records`
looks them up in the table of trials.
"""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import FileError, InputError, warn
from ppskit._compat.migrations import current_result
from ppskit._core.population import Population
from ppskit._core.problem.output_reader import Reader
from ppskit._core.problem.return_values import as_numbers
from ppskit._core.trial_table import TrialTable
from ppskit._core.trials import Trials
from ppskit._files import container
from ppskit._files.atomic import PathLike
from ppskit._files.spreadsheets import write_csv
from ppskit._indicators import objective_signs
from ppskit._running.result import columns, trial_records
from ppskit._running.result.fields import ResultFields, Snapshot
from ppskit._running.result.notebook import as_html
from ppskit._running.result.outlook import Outlook, judge_outlook
from ppskit._running.result.placeholders import placeholder_entries
from ppskit._running.result.summary import summarise
from ppskit.selection._spacing import scaled
from ppskit.variables._encoding import Encoding


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Result(ResultFields):
    """The feasible, non-dominated solutions of a run, and how it went. Objectives have your own sign.

    Attributes:
        X: The solutions, one per row. F, G and H hold their objectives, inequalities and equalities. All four have no
            rows if nothing was feasible.
        least_violating: The one point of the whole run that came nearest to being feasible.
        population: The last population, feasible or not.
        evaluations: How many evaluations were made.
        failed: How many of them gave NaN, an infinity or a tolerated error.
        cancelled: How many trials were given up through `Optimizer.cancel`.
        omitted_trials: How many evaluations `trials` lacks. It is 0 unless the run was longer than `keep_trials`.
        seed: The seed that was given or drawn. The same seed repeats the run.
        stop_reason: "evaluations" if the budget was used. Otherwise it is "converged", "exhausted", "seconds",
            "observer", "interrupt", "error", or "unfinished" from an `Optimizer` that is not done.
        seconds: The time spent, summed over all resumptions. Compiling is not counted.
        history: Arrays with one entry per generation: "generation", "stage", "evaluations", "epsilon" and
            "feasible_ratio", and, for the run so far, "least_violation" and "failed".
        snapshots: The population and the front at some generations. It is empty unless snapshots were asked for.
        switch_generation: The first generation of the pull stage, if there was one.
        learnt: The extractors' knowledge at the switch, with all objectives minimised.
        problem: The problem's name, bounds, sizes and column names.
        algorithm: The algorithm's name. For a recipe, it also says what was changed.
        settings: Every part and setting of the algorithm.
        packages: The packages that made the result, with their versions.
        paced_by: "evaluations", "seconds" or "convergence". A run that the clock paced cannot be repeated.
        asynchronous: Whether the workers did not wait for each other. Such a run cannot be repeated either.
        is_space_listed: False if an "exhausted" space was too large to list, so that a new point may still exist.
        noisy: Whether the problem was declared as noisy. F, G and H are then estimates of the true values, and each
            solution is feasible with a confidence of 98%.
        standard_errors: Those of the estimates: a row for each solution, with the columns of F, G and H side by side.
            It is None unless the problem is noisy.
        measured: The solutions with the values that one evaluation gave. It is None unless the problem is noisy.
        costly: Whether the search ran on learnt models of the function.
        evaluated: How many points from before the run it took in.
        movement: How far the front advanced in the last fifth of the budget, as a share of its extent.
            It is None if that is not known.
        binding: For each inequality, the share of the solutions that lie on its boundary. It is None if that is not
            known.

    Example:
        >>> import ppskit
        >>> result = ppskit.minimize("bnh", evaluations=500, seed=1)
        >>> result.feasible, result.stop_reason
        (True, 'evaluations')
        >>> list(result.records()[result.compromise()])
        ['x1', 'x2', 'f1', 'f2', 'g1', 'g2']
    """

    _table: TrialTable = attrs.Factory(lambda self: TrialTable.empty(self.population), takes_self=True)
    # How the outputs of a named problem become F, G and H. It is what `Reader.describe_terms` returns.
    _terms: list[tuple[Any, ...]] = attrs.Factory(list)
    # The variables of a named problem, with the user's own objects as choices. A file has only the names of those.
    _encoding: Encoding | None = None

    def summary(self, *, details: bool = False) -> str:
        """Returns a few plain sentences on what was found, and on whether a longer run would find more.

        Args:
            details: Also say how the algorithm went: its stages, and what the push stage learnt.
        """
        return summarise(self, self.outlook, self._placeholder_entries(), details=details)

    @property
    def outlook(self) -> Outlook:
        """Whether a longer run is likely to find better solutions: a `verdict`, and its `reason` in words.

        The verdict is "improving", "unknown", "stalled", or "complete" if every point has been tried. "stalled" is no
        proof that nothing better exists.
        """
        return judge_outlook(self, self._table.blocks, self.placeholder_rows)

    @property
    def placeholder_rows(self) -> Ints:
        """The rows of the solutions with a huge objective value, such as 1e10, that seems to stand for "failed"."""
        return np.flatnonzero(self._placeholder_entries().any(axis=1))

    def records(self, points: Population | None = None) -> list[dict[str, Any]]:
        """Returns a dict for each solution, with its variables and all its outputs. `pandas.DataFrame` takes the list.

        Args:
            points: Other points of this run, such as `population` or `least_violating`, in the place of the solutions.
        """
        return self._records(points, self._users_encoding())

    def trials(self, *, earlier: bool = False) -> list[dict[str, Any]]:
        """Returns a dict for each evaluation, in the order in which they were asked for.

        It has the variables and outputs as in `records`, and `trial` (the id), `status` ("feasible", "infeasible" or
        "failed"), `error` (why it failed, or None) and `seconds`. A name of yours that is one of those four gets
        " (variable)" or " (output)" added. There is a warning if the table is partial.

        Args:
            earlier: Put first the points that the run was given as `evaluated`. Their ids are negative.
        """
        return self._trial_records(earlier, self._users_encoding())

    def trials_to_csv(self, path: PathLike, *, earlier: bool = False) -> None:
        """Writes `trials` to a CSV file, at full precision. Another run can read the file as `evaluated=`."""
        encoding = columns.encoding_of(self.problem)
        records = self._trial_records(earlier, encoding)
        trial_records.write(path, records, self.problem, encoding)

    def columns(self) -> dict[str, np.ndarray]:
        """Returns the variables and outputs of the solutions as arrays by name. A vector has an array per entry."""
        encoding = columns.encoding_of(self.problem)
        return columns.as_columns(self._records(None, encoding), self.problem, encoding)

    def to_csv(self, path: PathLike) -> None:
        """Writes `columns` to a CSV file, at full precision."""
        encoding = columns.encoding_of(self.problem)
        # The cells come from rows, since an array would turn the 10 of Choice([2.5, 10]) into 10.0.
        rows = columns.as_rows(self._records(None, encoding), encoding)
        names = list(columns.header_of(rows, self.problem, encoding))
        lines = ([row.get(name) for name in names] for row in rows)
        write_csv(path, names, lines)

    def compromise(self, weights: ArrayLike | None = None) -> int:
        """Returns the row of the solution whose worst weighted objective is best.

        Each objective is first scaled to [0, 1] over the front. The weighted sum decides a tie. The
        `placeholder_rows` are left out, unless there are no others.

        Args:
            weights: How much each objective matters. By default all matter equally.
        """
        n_objectives = self.F.shape[1]
        importance = np.ones(n_objectives) if weights is None else as_numbers("weights", weights)
        are_valid = np.isfinite(importance) & (importance >= 0)
        if importance.shape != (n_objectives,) or not are_valid.all() or not importance.any():
            raise InputError(f"weights must be {n_objectives} numbers ≥ 0, not all 0, but is {weights!r}")
        if not self.feasible:
            raise InputError("nothing feasible was found, so there is no compromise; see least_violating")

        rows = np.delete(np.arange(len(self.F)), self.placeholder_rows)
        if not len(rows):
            rows = np.arange(len(self.F))
        minimised = self.F[rows] * objective_signs(n_objectives, self.problem["maximize"])
        weighted = scaled(minimised) * importance
        ranking = np.lexsort((weighted.sum(axis=1), weighted.max(axis=1)))  # the last key decides first
        return int(rows[ranking[0]])

    def save(self, path: PathLike) -> None:
        """Writes the whole result to exactly `path`. The write is atomic, so it never leaves half a file."""
        content = {field.name: getattr(self, field.name) for field in attrs.fields(ResultFields)}
        content["snapshots"] = [attrs.asdict(snapshot, recurse=False) for snapshot in self.snapshots]
        content["trials"] = self._table.content()
        content["terms"] = self._terms
        container.save(path, "result", content)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Reads what `save` wrote. No code in the file is run."""
        content = container.load(path, "result")
        try:
            content["snapshots"] = tuple(Snapshot(**snapshot) for snapshot in content["snapshots"])
            content = current_result(content)
            # With this limit, the table drops none of the stored trials.
            content["table"] = TrialTable.from_content(content.pop("trials"), limit=content["evaluations"])
            return cls(**content)
        except (KeyError, TypeError) as error:
            raise FileError(f"{path} is a damaged ppskit result ({error})") from None

    def _users_encoding(self) -> Encoding:
        """Returns the variables. Their choices are the user's own objects, unless the result comes from a file."""
        if self._encoding is not None:
            return self._encoding
        return columns.encoding_of(self.problem)

    def _placeholder_entries(self) -> Bools:
        """Marks the entries of `F` that seem to stand for "failed"."""
        trial_F = [block.points.F[~block.points.failed] for block in self._table.blocks]
        return placeholder_entries(self.F, np.vstack(trial_F))

    def _records(self, points: Population | None, encoding: Encoding) -> list[dict[str, Any]]:
        """Returns the records of `points`, or of the solutions if that is None."""
        if points is None and self.measured is not None and self.standard_errors is not None:
            return self._estimated_records(self.measured, self.standard_errors, encoding)
        if points is None:
            points = Population(self.X, self.F, self.G, self.H)
        points, known_outputs = self._table.look_up(points)
        outputs = Reader.from_described_terms(self._terms).complete_outputs(points, known_outputs)
        return columns.as_records(points, outputs, self.problem, encoding)

    def _estimated_records(self, measured: Population, errors: Floats, encoding: Encoding) -> list[dict[str, Any]]:
        """Returns the records of a noisy run's solutions. An output that is no goal and has no limit is as measured."""
        points = Population(self.X, self.F, self.G, self.H)
        reader = Reader.from_described_terms(self._terms)
        names = self.problem["objective_names"] + self.problem["constraint_names"]
        # An error is a size, so it has neither the limit nor the sign of its term.
        error_terms = [(term.output, (0.0,) * term.size if term.is_vector else 0.0) for term in reader.terms]
        error_reader = Reader.from_described_terms(error_terms or [(name,) for name in names])

        all_outputs = []
        estimates = reader.complete_outputs(points, [None] * len(points))
        for known, estimated, row in zip(self._table.look_up(measured)[1], estimates, errors, strict=True):
            outputs = {name: value for name, value in (known or {}).items() if name not in names} | estimated
            for name, error in error_reader.reconstruct_outputs(row).items():
                outputs[f"{name} (standard error)"] = error
            all_outputs.append(outputs)
        return columns.as_records(points, all_outputs, self.problem, encoding)

    def _trial_records(self, with_earlier: bool, encoding: Encoding) -> list[dict[str, Any]]:
        if self.omitted_trials:
            warn(f"the table of trials is partial: it lacks {self.omitted_trials:,} of the evaluations")
        trials = self._table.latest()
        if with_earlier:
            trials = Trials.join([self._table.earlier, trials])
        return trial_records.records_of(trials, Reader.from_described_terms(self._terms), self.problem, encoding)

    def _repr_html_(self) -> str:
        """Returns what a Jupyter notebook shows."""
        return as_html(self.summary(), self.columns(), self.problem["objective_names"], self.F)

    def __repr__(self) -> str:
        return (
            f"Result({len(self.F)} solutions of {self.problem['name']!r} by {self.algorithm!r}, "
            f"evaluations={self.evaluations}, seed={self.seed})"
        )
