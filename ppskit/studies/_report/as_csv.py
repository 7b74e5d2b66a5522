"""A report's numbers at full precision, as CSV."""

import itertools
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppskit._files.spreadsheets import write_csv
from ppskit.studies._analysis.comparing import Comparisons
from ppskit.studies._analysis.measuring import Measurements
from ppskit.studies._analysis.ranking import SUMMARIES, rank_by_suite
from ppskit.studies._analysis.statistics import mean_and_std, median_and_iqr
from ppskit.studies._definition.indicators import RUN_FACTS, RUN_HEADS, SECONDS, Indicator

_SUMMARY = (
    *("problem", "algorithm", "indicator", "runs", "feasible", "failed", "mean", "std", "median", "iqr"),
    *("front", "reference_point", "feasible_rate"),
)
_COMPARISON = ("problem", "algorithm", "against", "indicator", "p", "holm_p", "delta", "delta_low", "delta_high")
_RANK = ("suite", "problems", "indicator", "by", "algorithm", "rank", "p")


def run_columns(measured: Measurements) -> list[str]:
    return [*RUN_HEADS, *(indicator.key for indicator in measured.indicators), *RUN_FACTS]


def run_rows(measured: Measurements) -> Iterator[dict[str, Any]]:
    blank = dict.fromkeys(run_columns(measured))
    for sample in measured.samples:
        for run in sample.runs:
            yield blank | {
                "problem": sample.problem.name,
                "algorithm": sample.algorithm.name,
                "seed": run.seed,
                "status": "failed" if run.error is not None else "feasible" if run.front_size else "infeasible",
                **run.values,
                "evaluations": None if sample.algorithm.ran_elsewhere else sample.problem.evaluations,
                "front_size": run.front_size,
                "switch_generation": run.switch_generation,
                "front": sample.front_source,
                "reference_point": sample.reference_point,
                "error": run.error and run.error.splitlines()[0],
            }


def rank_rows(measured: Measurements) -> Iterator[dict[str, Any]]:
    for indicator, by in itertools.product(measured.indicators, SUMMARIES):
        for suite, ranking in rank_by_suite(measured, indicator, by).items():
            for algorithm, rank in zip(measured.plan.algorithms, ranking.ranks.tolist(), strict=True):
                row = suite, ranking.problems, indicator.key, by, algorithm.name, rank, ranking.p
                yield dict(zip(_RANK, row, strict=True))


def write_spreadsheets(folder: Path, measured: Measurements, comparisons: dict[Indicator, Comparisons]) -> None:
    write_csv(folder / "runs.csv", run_columns(measured), (_cells(*row.values()) for row in run_rows(measured)))
    write_csv(folder / "summary.csv", _SUMMARY, _summary_rows(measured))
    write_csv(folder / "comparisons.csv", _COMPARISON, _comparison_rows(measured, comparisons))
    write_csv(folder / "ranks.csv", _RANK, (_cells(*row.values()) for row in rank_rows(measured)))
    write_csv(folder / "convergence.csv", (*RUN_HEADS[:3], "evaluations", measured.lead.key), _curve_rows(measured))


def _summary_rows(measured: Measurements) -> Iterator[list[Any]]:
    for indicator, sample in itertools.product((*measured.indicators, SECONDS), measured.samples):
        if len(values := sample.values(indicator)):
            yield _cells(
                *(sample.problem.name, sample.algorithm.name, indicator.key),
                *(len(sample.runs), sample.feasible, sample.failed, *mean_and_std(values), *median_and_iqr(values)),
                *(sample.front_source, sample.reference_point, sample.feasible / len(sample.runs)),
            )


def _curve_rows(measured: Measurements) -> Iterator[list[Any]]:
    for sample in measured.samples:
        for run in sample.runs:
            yield from ([sample.problem.name, sample.algorithm.name, run.seed, *stop] for stop in run.curve.items())


def _comparison_rows(measured: Measurements, comparisons: dict[Indicator, Comparisons]) -> Iterator[list[Any]]:
    problems, algorithms = measured.plan.problems, measured.plan.algorithms
    for indicator, found in comparisons.items():
        for (i, j), test in found.items():
            names = problems[i].name, algorithms[j].name, algorithms[0].name
            yield _cells(*names, indicator.key, test.p, test.holm_p, *test.delta)


def _cells(*values: Any) -> list[Any]:
    return [
        json.dumps(value)
        if isinstance(value, list)
        else None
        if isinstance(value, float) and math.isnan(value)
        else value
        for value in values
    ]
