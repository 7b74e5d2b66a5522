"""All the evaluations that a result or a checkpoint holds, so that another run can start from them."""

from typing import Any, NamedTuple

from ppskit._compat.migrations import held_points
from ppskit._core.population import Population
from ppskit._core.problem.outputs import Reader
from ppskit._core.trials import Trials, TrialTable
from ppskit._files.atomic import PathLike
from ppskit._running.checkpoint.file import Checkpoint, damaged
from ppskit._running.checkpoint.saved_run import trials_outside_table
from ppskit._running.result import columns, trial_records
from ppskit._running.result.result import Result
from ppskit.variables._encoding import Encoding


class Stored(NamedTuple):
    """Trials, with what is needed to put them into their owner's words. Some may be there twice."""

    trials: Trials
    problem: columns.Described
    terms: list[tuple[Any, ...]]
    encoding: Encoding

    @classmethod
    def of_result(cls, result: Result) -> "Stored":
        solutions = Population(result.X, result.F, result.G, result.H, equality_tolerance=result.equality_tolerance)
        points = Population.join(solutions, result.population, result.least_violating)
        encoding = result._encoding or columns.encoding_of(result.problem)
        return cls(_all_trials(result._table, points), result.problem, result._terms, encoding)

    @classmethod
    def of_checkpoint(cls, path: PathLike) -> "Stored":
        saved = Checkpoint(path).read()
        content = saved.content
        try:
            table = TrialTable.from_content(content["trials"], limit=content["state"]["next_id"])
            trials = Trials.join([_all_trials(table, held_points(content)), *trials_outside_table(saved)])
            return cls(trials, content["problem"], content["terms"], columns.encoding_of(content["problem"]))
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(path, error) from None

    def records(self) -> list[dict[str, Any]]:
        reader = Reader.of_terms(self.terms)
        return trial_records.records_of(self.trials, reader, self.problem, self.encoding)


def _all_trials(table: TrialTable, points: Population) -> Trials:
    """A partial table may lack the best points of its run, so those are added."""
    points, outputs = table.look_up(points[~points.failed])
    return Trials.join([table.earlier, table.latest(), Trials(points, range(len(points)), outputs=outputs)])
