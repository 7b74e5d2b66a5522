"""Friedman's mean ranks of the algorithms."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit.studies._analysis.measuring import Measurements, Sample
from ppskit.studies._analysis.statistics import friedman, mean_and_std, median_and_iqr
from ppskit.studies._definition.indicators import Indicator

ALL_PROBLEMS = "all problems"
SUMMARIES: dict[str, Callable[[Floats], tuple[float, float]]] = {"mean": mean_and_std, "median": median_and_iqr}


@attrs.frozen(eq=False)
class Ranking:
    ranks: Floats  # one an algorithm
    problems: int
    p: float | None


def rank(rows: Sequence[Sequence[Sample]], indicator: Indicator, by: str = "mean") -> Ranking | None:
    """Over those of the problems on which every algorithm has a run."""
    table = [
        [indicator.sign * SUMMARIES[by](sample.values(indicator))[0] for sample in row]
        for row in rows
        if len(row) > 1 and all(sample.runs for sample in row)
    ]
    if not table:
        return None
    ranks, p = friedman(np.array(table))
    return Ranking(ranks, len(table), p)


def rank_by_suite(measured: Measurements, indicator: Indicator, by: str = "mean") -> dict[str, Ranking]:
    """Over all problems, and then over each built-in suite that the study has some, but not all, of its problems in."""
    suites: dict[str | None, list[list[Sample]]] = {}
    for row in measured.grid:
        suites.setdefault(row[0].problem.suite, []).append(row)
    groups = {ALL_PROBLEMS: measured.grid} | {
        suite: rows for suite, rows in suites.items() if suite and 1 < len(rows) < len(measured.grid)
    }
    return {name: ranking for name, rows in groups.items() if (ranking := rank(rows, indicator, by))}
