"""Collects all the evaluations in a result or a checkpoint, so that another run can start from them.

Most evaluations are in the run's table of *trials*, which has one row for each. But a long run drops its oldest trials,
and those may include its best points. So the solutions and the populations are added. A checkpoint also has finished
trials that are not in its table yet. Some points are therefore collected twice, and the caller removes the repeats.
"""

from typing import Any, NamedTuple

from ppskit._compat.migrations import held_points
from ppskit._core.population import Population
from ppskit._core.problem.output_reader import Reader
from ppskit._core.trial_table import TrialTable
from ppskit._core.trials import Trials
from ppskit._files.atomic import PathLike
from ppskit._running.checkpoint.file import Checkpoint, damaged
from ppskit._running.checkpoint.saved_run import trials_outside_table
from ppskit._running.result import trial_records
from ppskit._running.result.columns import ProblemDescription, encoding_of
from ppskit._running.result.result import Result
from ppskit._running.user_data.outside_rows import widened
from ppskit.variables._encoding import Encoding


class StoredTrials(NamedTuple):
    """The trials of another run, with what is needed to read them by name.

    Attributes:
        trials: The evaluations. Some may be there twice.
        problem: The description of that run's problem.
        terms: How its outputs became objectives and constraints, as `Reader.describe_terms` returns it.
        encoding: Its variables.
        outside: The trials that it was given, and that lie a little outside its bounds.
    """

    trials: Trials
    problem: ProblemDescription
    terms: list[tuple[Any, ...]]
    encoding: Encoding
    outside: Trials

    @classmethod
    def of_result(cls, result: Result) -> "StoredTrials":
        solutions = Population(result.X, result.F, result.G, result.H, equality_tolerance=result.equality_tolerance)
        points = Population.join(solutions, result.population, result.least_violating)
        trials = _table_and_points(result._table, points)
        return cls(trials, result.problem, result._terms, result._users_encoding(), result._table.outside)

    @classmethod
    def of_checkpoint(cls, path: PathLike) -> "StoredTrials":
        saved = Checkpoint(path).read()
        content = saved.content
        try:
            # With this limit, the table drops none of the stored trials.
            table = TrialTable.from_content(content["trials"], limit=content["state"]["next_id"])
            recorded = _table_and_points(table, held_points(content))
            trials = Trials.join([recorded, *trials_outside_table(saved)])
            problem = content["problem"]
            return cls(trials, problem, content["terms"], encoding_of(problem), table.outside)
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(path, error) from None

    def records(self) -> list[dict[str, Any]]:
        """Returns a dict for each trial, as `Result.trials` does."""
        reader = Reader.from_described_terms(self.terms)
        records = []
        if len(self.trials):
            records += trial_records.records_of(self.trials, reader, self.problem, self.encoding)
        if len(self.outside):  # Its own variables would clip a value on a log scale.
            records += trial_records.records_of(self.outside, reader, self.problem, widened(self.encoding))
        return records


def _table_and_points(table: TrialTable, points: Population) -> Trials:
    """Returns the trials of the table, followed by those of `points` that have not failed."""
    points, outputs = table.look_up(points[~points.failed])
    added = Trials(points, ids=range(len(points)), outputs=outputs)
    return Trials.join([table.earlier, table.latest(), added])
