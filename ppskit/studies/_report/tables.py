"""The tables and notes of a report."""

import collections
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import counted
from ppskit.studies._analysis.comparing import INFERIOR, SUPERIOR, Comparisons, Effect, tally
from ppskit.studies._analysis.measuring import HYPERVOLUME, SECONDS, Indicator, Measurements, Sample, Yardstick
from ppskit.studies._analysis.statistics import LEVEL, Estimate, friedman, mean_and_std, median_and_iqr
from ppskit.studies._definition.reference_fronts import POOLED
from ppskit.studies._report.document import Cell, Document, Table

Summary = Callable[[Floats], tuple[float, float]]

_SUMMARIES: dict[str, Summary] = {"mean (std)": mean_and_std, "median (IQR)": median_and_iqr}
_MARKS = {SUPERIOR: "†", INFERIOR: "‡"}
_NOTHING = "–"
_MOST_FAILURES = 20
_FEWEST_RUNS = 4  # with fewer, no rank-sum test reaches the level


def compose(measured: Measurements, comparisons: dict[Indicator, Comparisons], effects: list[Effect]) -> Document:
    lead = measured.indicators[0]
    tables = [
        _effect_table(measured, comparisons[lead], effects),
        *(
            _indicator_table(measured, indicator, summary, comparisons.get(indicator, {}))
            for indicator in (*measured.indicators, SECONDS)
            for summary in _SUMMARIES
        ),
        _feasibility_table(measured),
        _failure_table(measured),
        _problem_table(measured),
        _algorithm_table(measured),
    ]
    versions = ", ".join(f"{name} {' and '.join(sorted(found))}" for name, found in measured.versions.items())
    subtitle = f"{measured.plan.shape}." + (f" Run with {versions}." if versions else "")
    return Document(measured.plan.title, subtitle, list(_notes(measured)), [table for table in tables if table.rows])


def _notes(measured: Measurements) -> Iterator[str]:
    plan, samples = measured.plan, measured.samples
    if missing := plan.size - sum(len(sample.runs) for sample in samples):
        yield f"The study is unfinished: {missing:,} of {plan.size:,} runs are missing."
    if failed := sum(sample.failed for sample in samples):
        yield f"{counted(failed, 'run')} failed. Failures count as the worst; running the study again retries them."
    if infeasible := sum(sample.infeasible for sample in samples):
        yield f"{counted(infeasible, 'run')} found nothing feasible. That counts as the worst: IGD ∞, hypervolume 0."
    pairs = list(zip(plan.problems, measured.yardsticks, strict=True))
    if pooled := [problem.name for problem, yardstick in pairs if yardstick.source == POOLED]:
        yield (
            f"No true front is known for {', '.join(pooled)}. One reference front was made from the non-dominated "
            "solutions of all runs, so these values compare only within this report."
        )
    if estimated := [problem.name for problem, yardstick in pairs if not yardstick.is_exact]:
        yield f"The hypervolume on {', '.join(estimated)} is an estimate: the exact one would take too long."
    if mixed := [name for name, found in measured.versions.items() if len(found) > 1]:
        yield f"The runs were made with different versions of {', '.join(mixed)}."
    if len(plan.algorithms) > 1 and len(plan.seeds) < _FEWEST_RUNS:
        yield f"With fewer than {_FEWEST_RUNS} runs the tests can hardly find a difference."


def _indicator_table(measured: Measurements, indicator: Indicator, summary: str, comparisons: Comparisons) -> Table:
    summarise, rows, centres = _SUMMARIES[summary], [], []
    for i, samples in enumerate(measured.grid):
        values = [sample.values(indicator) for sample in samples]
        summaries = [summarise(each) if len(each) else (math.nan, math.nan) for each in values]
        scores = np.array([indicator.sign * centre for centre, _ in summaries])
        best = np.fmin.reduce(scores) if len(set(scores[~np.isnan(scores)])) > 1 else None
        cells = [
            Cell(
                _number(centre),
                spread="" if math.isnan(spread) else f"({_number(spread, digits=2)})",
                mark=_MARKS.get(comparisons[i, j].verdict(), "") if (i, j) in comparisons else "",
                warning=_shortfall(samples[j]) if indicator is not SECONDS else "",
                is_best=scores[j] == best,
            )
            for j, (centre, spread) in enumerate(summaries)
        ]
        rows.append([Cell(samples[0].problem.name), *cells])
        centres += [] if np.isnan(scores).any() else [scores]
    footer, legend = _tests(measured, comparisons, centres)
    return Table(
        f"{indicator.label}: {summary}",
        _header(measured),
        rows,
        footer,
        f"{'Lower' if indicator.sign > 0 else 'Higher'} is better, and the best is bold.{legend}",
        is_stacked=True,
        is_headline=summarise is mean_and_std and indicator in (measured.indicators[0], HYPERVOLUME),
    )


def _tests(measured: Measurements, comparisons: Comparisons, centres: list[Floats]) -> tuple[list[list[Cell]], str]:
    """The rows under a table, and their explanation."""
    if not comparisons:
        return [], ""
    first, others = measured.plan.algorithms[0].name, range(1, len(measured.plan.algorithms))
    footer = [
        _cells("S-D-I", _NOTHING, *(tally(comparisons, j) for j in others)),
        _cells("S-D-I, Holm", _NOTHING, *(tally(comparisons, j, corrected=True) for j in others)),
    ]
    legend = (
        f" † and ‡: significantly worse and better than {first}, by Wilcoxon's rank-sum test at {LEVEL}."
        f" S-D-I: on how many problems {first} is superior, not significantly different and inferior;"
        f" Holm corrects for the table's {counted(len(comparisons), 'test')}."
    )
    if centres:
        ranks, p = friedman(np.array(centres))
        footer.append(_cells("Friedman rank", *(f"{rank:.2f}" for rank in ranks)))
        legend += "" if p is None else f" Friedman's test: p = {p:.2g}."
    return footer, legend


def _effect_table(measured: Measurements, comparisons: Comparisons, effects: list[Effect]) -> Table:
    first, label = measured.plan.algorithms[0].name, measured.indicators[0].label
    rows = [
        [
            Cell(effect.name),
            _interval(effect.delta, "+z.2f"),
            _interval(effect.ratio, ".3g"),
            *_cells(tally(comparisons, effect.column), tally(comparisons, effect.column, corrected=True)),
        ]
        for effect in effects
    ]
    legend = (
        f"Cliff's δ is the chance that a run of {first} beats one of the algorithm, less the chance that it loses,"
        f" as a mean over the problems. The ratio is the algorithm's median ÷ that of {first}, as a geometric mean."
        f" So δ above 0 and a ratio above 1 favour {first}. Brackets hold 95% confidence intervals, for these problems."
    )
    header = _cells("Algorithm", "Cliff's δ", f"{label} ratio", "S-D-I", "S-D-I, Holm")
    return Table(f"Effects on {label}, against {first}", header, rows, legend=legend, is_headline=True)


def _feasibility_table(measured: Measurements) -> Table:
    def share(sample: Sample) -> Cell:
        count = len(sample.runs)
        return Cell(f"{sample.feasible / count:.0%}", f"({sample.feasible}/{count})") if count else Cell(_NOTHING)

    rows = [[Cell(row[0].problem.name), *map(share, row)] for row in measured.grid]
    return Table("Share of runs that found a feasible solution", _header(measured), rows, is_stacked=True)


def _failure_table(measured: Measurements) -> Table:
    rows = []
    for sample in measured.samples:
        if failed := [run for run in sample.runs if run.error is not None]:
            error = collections.Counter(str(run.error).splitlines()[0] for run in failed).most_common(1)[0][0]
            seeds = ", ".join(str(run.seed) for run in failed[:5]) + (
                f" and {len(failed) - 5} more" * (len(failed) > 5)
            )
            rows.append(_cells(sample.problem.name, sample.algorithm.name, seeds, error))
    legend = "runs.csv has every error, and failures.txt the tracebacks."
    header = _cells("Problem", "Algorithm", "Seeds", "Error")
    return Table("Failed runs", header, rows[:_MOST_FAILURES], legend=legend, is_prose=True, is_headline=True)


def _problem_table(measured: Measurements) -> Table:
    rows = [
        _cells(problem.name, f"{problem.evaluations:,}", _front(yardstick), _point(yardstick.reference_point))
        for problem, yardstick in zip(measured.plan.problems, measured.yardsticks, strict=True)
    ]
    header = _cells("Problem", "Evaluations", "Reference front", "Hypervolume's reference point")
    return Table("Problems", header, rows, is_prose=True)


def _algorithm_table(measured: Measurements) -> Table:
    rows = [_cells(algorithm.name, algorithm.origin) for algorithm in measured.plan.algorithms]
    return Table("Algorithms", _cells("Algorithm", "Made from"), rows, is_prose=True)


def _header(measured: Measurements) -> list[Cell]:
    return _cells("Problem", *(algorithm.name for algorithm in measured.plan.algorithms))


def _cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


def _shortfall(sample: Sample) -> str:
    counts = {"infeasible": sample.infeasible, "failed": sample.failed}
    return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


def _front(yardstick: Yardstick) -> str:
    return _NOTHING if yardstick.front is None else f"{yardstick.source} ({counted(len(yardstick.front), 'point')})"


def _point(point: Sequence[float] | None) -> str:
    return _NOTHING if point is None else f"({', '.join(f'{value:.6g}' for value in point)})"


def _interval(estimate: Estimate, form: str) -> Cell:
    value, low, high = (_formatted(each, form) for each in estimate)
    return Cell(value, f"[{low}, {high}]")


def _number(value: float, digits: int = 4) -> str:
    return _formatted(value, f".{digits - 1}e")


def _formatted(value: float, form: str) -> str:
    return _NOTHING if math.isnan(value) else "∞" if math.isinf(value) else format(value, form)
