"""A report's numbers at full precision, as CSV."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ppskit._files.spreadsheets import write_csv
from ppskit.studies._analysis.comparing import Comparisons
from ppskit.studies._analysis.measuring import SECONDS, Indicator, Measurements, Yardstick
from ppskit.studies._analysis.statistics import mean_and_std, median_and_iqr

_YARDSTICK = ("front", "reference_point")
_SUMMARY = ("problem", "algorithm", "indicator", "runs", "feasible", "failed", "mean", "std", "median", "iqr")
_COMPARISON = ("problem", "algorithm", "against", "indicator", "p", "holm_p", "delta", "delta_low", "delta_high")


def run_columns(measured: Measurements) -> list[str]:
    measures = [indicator.key for indicator in (*measured.indicators, SECONDS)]
    facts = ["evaluations", "front_size", "switch_generation"]
    return ["problem", "algorithm", "seed", "status", *measures, *facts, *_YARDSTICK, "error"]


def run_rows(measured: Measurements) -> Iterator[dict[str, Any]]:
    blank = dict.fromkeys(run_columns(measured))
    for row, yardstick in zip(measured.grid, measured.yardsticks, strict=True):
        for sample in row:
            for run in sample.runs:
                yield blank | {
                    "problem": sample.problem.name,
                    "algorithm": sample.algorithm.name,
                    "seed": run.seed,
                    "status": "failed" if run.error is not None else "feasible" if run.front_size else "infeasible",
                    **run.values,
                    "evaluations": sample.problem.evaluations,
                    "front_size": run.front_size,
                    "switch_generation": run.switch_generation,
                    "front": yardstick.source,
                    "reference_point": yardstick.reference_point,
                    "error": run.error and run.error.splitlines()[0],
                }


def write_spreadsheets(folder: Path, measured: Measurements, comparisons: dict[Indicator, Comparisons]) -> None:
    write_csv(folder / "runs.csv", run_columns(measured), (_cells(*row.values()) for row in run_rows(measured)))
    write_csv(folder / "summary.csv", (*_SUMMARY, *_YARDSTICK), _summary_rows(measured))
    write_csv(folder / "comparisons.csv", _COMPARISON, _comparison_rows(measured, comparisons))


def _summary_rows(measured: Measurements) -> Iterator[list[Any]]:
    for indicator in (*measured.indicators, SECONDS):
        for row, yardstick in zip(measured.grid, measured.yardsticks, strict=True):
            for sample in row:
                if len(values := sample.values(indicator)):
                    yield _cells(
                        *(sample.problem.name, sample.algorithm.name, indicator.key),
                        *(len(sample.runs), sample.feasible, sample.failed),
                        *(*mean_and_std(values), *median_and_iqr(values), *_against(yardstick)),
                    )


def _comparison_rows(measured: Measurements, comparisons: dict[Indicator, Comparisons]) -> Iterator[list[Any]]:
    problems, algorithms = measured.plan.problems, measured.plan.algorithms
    for indicator, found in comparisons.items():
        for (i, j), test in found.items():
            names = problems[i].name, algorithms[j].name, algorithms[0].name
            yield _cells(*names, indicator.key, test.p, test.holm_p, *test.delta)


def _against(yardstick: Yardstick) -> tuple[str, list[float] | None]:
    return yardstick.source, yardstick.reference_point


def _cells(*values: Any) -> list[Any]:
    return [
        json.dumps(value)
        if isinstance(value, list)
        else None
        if isinstance(value, float) and math.isnan(value)
        else value
        for value in values
    ]
