"""The tables of a report."""

import collections
import math
from collections.abc import Sequence

import attrs
import numpy as np

from ppskit._basics.errors import counted
from ppskit.studies._analysis.comparing import INFERIOR, SIMILAR, SUPERIOR, Comparisons, Effect, tally
from ppskit.studies._analysis.measuring import Measurements, Sample
from ppskit.studies._analysis.ranking import SUMMARIES, rank, rank_by_suite
from ppskit.studies._analysis.statistics import LEVEL, Estimate
from ppskit.studies._definition.indicators import SECONDS, Indicator
from ppskit.studies._report.document import Cell, Document, Table
from ppskit.studies._report.findings import alike, conclusion, notes

_SPREADS = {"mean": "std", "median": "IQR"}
_NOTHING = "–"
_MOST_FAILURES = 20


@attrs.frozen
class _Notation:
    """How the verdicts on the first algorithm are written."""

    marks: dict[str, str]  # in the order of a tally
    separator: str
    tally_name: str
    marks_mean: str
    tally_means: str

    def tally_legend(self, first: str, comparisons: Comparisons) -> str:
        tests = counted(len(comparisons), "test")
        return f"{self.tally_name}: {self.tally_means.format(first=first)}; Holm corrects for the {tests}."

    def tallies(self, comparisons: Comparisons, column: int) -> list[str]:
        counts = (tally(comparisons, column, corrected=corrected) for corrected in (False, True))
        return [self.separator.join(str(each[verdict]) for verdict in self.marks) for each in counts]

    @property
    def tally_names(self) -> list[str]:
        return [self.tally_name, f"{self.tally_name}, Holm"]


_NOTATIONS = {
    "daggers": _Notation(
        {SUPERIOR: "†", SIMILAR: "", INFERIOR: "‡"},
        "-",
        "S-D-I",
        "† and ‡: significantly worse and better than {first}",
        "on how many problems {first} is superior, not significantly different and inferior",
    ),
    "signs": _Notation(
        {INFERIOR: "+", SUPERIOR: "−", SIMILAR: "≈"},
        "/",
        "+/−/≈",
        "+, − and ≈: significantly better than {first}, significantly worse, and neither",
        "on how many problems the algorithm is better than {first}, worse, and not significantly different",
    ),
}


def compose(measured: Measurements, comparisons: dict[Indicator, Comparisons], effects: list[Effect]) -> Document:
    leading = comparisons[measured.lead]
    tables = [
        _effect_table(measured, leading, effects),
        _suite_table(measured),
        *(
            _indicator_table(measured, indicator, by, comparisons.get(indicator, {}))
            for indicator in (*measured.indicators, SECONDS)
            for by in SUMMARIES
        ),
        _feasibility_table(measured),
        _failure_table(measured),
        _problem_table(measured),
        _algorithm_table(measured),
    ]
    versions = ", ".join(f"{name} {' and '.join(sorted(found))}" for name, found in measured.versions.items())
    return Document(
        title=measured.plan.title,
        conclusion=conclusion(measured, leading),
        subtitle=f"{measured.plan.shape}." + (f" Run with {versions}." if versions else ""),
        notes=list(notes(measured, leading)),
        tables=[table for table in tables if table.rows],
    )


def _indicator_table(measured: Measurements, indicator: Indicator, by: str, comparisons: Comparisons) -> Table:
    marks, rows = _NOTATIONS[measured.plan.style.marks].marks, []
    for i, samples in enumerate(measured.grid):
        values = [sample.values(indicator) for sample in samples]
        summaries = [SUMMARIES[by](each) if len(each) else (math.nan, math.nan) for each in values]
        scores = np.array([indicator.sign * centre for centre, _ in summaries])
        best = np.fmin.reduce(scores) if len(set(scores[~np.isnan(scores)])) > 1 else None
        cells = [
            Cell(
                _number(centre),
                spread="" if math.isnan(spread) else f"({_number(spread, digits=2)})",
                mark=marks[comparisons[i, j].verdict()] if (i, j) in comparisons else "",
                warning=_shortfall(samples[j]) if indicator is not SECONDS else "",
                is_best=scores[j] == best,
            )
            for j, (centre, spread) in enumerate(summaries)
        ]
        rows.append([Cell(samples[0].problem.label), *cells])
    footer, legend = _tests(measured, comparisons, indicator, by)
    return Table(
        f"{indicator.label}: {by} ({_SPREADS[by]})",
        _header(measured),
        rows,
        footer,
        f"{'Lower' if indicator.sign > 0 else 'Higher'} is better, and the best is bold.{legend}",
        is_stacked=True,
        is_headline=by == "mean" and indicator in measured.headliners,
    )


def _tests(
    measured: Measurements, comparisons: Comparisons, indicator: Indicator, by: str
) -> tuple[list[list[Cell]], str]:
    """The rows under a table, and their explanation."""
    if not comparisons:
        return [], ""
    notation, algorithms = _NOTATIONS[measured.plan.style.marks], measured.plan.algorithms
    tallies = (notation.tallies(comparisons, j) for j in range(1, len(algorithms)))
    footer = [_cells(*row) for row in zip(notation.tally_names, [_NOTHING] * 2, *tallies, strict=True)]
    first = algorithms[0].name
    legend = f" {notation.marks_mean.format(first=first)}, by Wilcoxon's rank-sum test at {LEVEL}."
    legend += f" {notation.tally_legend(first, comparisons)}"
    if ranking := rank(measured.grid, indicator, by):
        footer.append(_cells("Friedman rank", *(f"{each:.2f}" for each in ranking.ranks)))
        legend += "" if ranking.p is None else f" Friedman's test: p = {ranking.p:.2g}."
    return footer, legend


def _effect_table(measured: Measurements, comparisons: Comparisons, effects: list[Effect]) -> Table:
    first, lead, notation = measured.plan.algorithms[0].name, measured.lead, _NOTATIONS[measured.plan.style.marks]
    twins = next((names for names in alike(measured.grid) if first in names), ())
    rows = [
        [
            Cell(effect.name),
            Cell("identical runs") if effect.name in twins else _interval(effect.delta, "+z.2f"),
            Cell(_NOTHING) if effect.name in twins else _interval(effect.ratio, ".3g"),
            *_cells(*notation.tallies(comparisons, effect.column)),
        ]
        for effect in effects
    ]
    legend = (
        f"Cliff's δ is the chance that a run of {first} beats one of the algorithm, less the chance that it loses,"
        f" as a mean over the problems. The ratio is the algorithm's median ÷ that of {first}, as a geometric mean."
        f" So δ above 0 and a ratio {'above' if lead.sign > 0 else 'below'} 1 favour {first}."
        f" Brackets hold 95% confidence intervals, for these problems. {notation.tally_legend(first, comparisons)}"
    )
    header = _cells("Algorithm", "Cliff's δ", f"{lead.label} ratio", *notation.tally_names)
    return Table(f"Effects on {lead.label}, against {first}", header, rows, legend=legend, is_headline=True)


def _suite_table(measured: Measurements) -> Table:
    rankings = rank_by_suite(measured, measured.lead)
    rows = [
        [Cell(f"{suite} ({of.problems})"), *(Cell(f"{each:.2f}", is_best=each == of.ranks.min()) for each in of.ranks)]
        for suite, of in rankings.items()
        if len(rankings) > 1
    ]
    legend = "The mean rank over a suite's problems, whose number is in brackets. The best is bold."
    title = f"Friedman ranks by mean {measured.lead.label}"
    return Table(title, _header(measured, "Suite"), rows, legend=legend, is_stacked=True, is_headline=True)


def _feasibility_table(measured: Measurements) -> Table:
    def share(sample: Sample) -> Cell:
        count = len(sample.runs)
        return Cell(f"{sample.feasible / count:.0%}", f"({sample.feasible}/{count})") if count else Cell(_NOTHING)

    rows = [[Cell(row[0].problem.label), *map(share, row)] for row in measured.grid]
    title = "Feasible rate"
    matters = any(sample.infeasible for sample in measured.samples)
    legend = "The share of runs that found a feasible solution."
    return Table(title, _header(measured), rows, legend=legend, is_stacked=True, is_headline=matters)


def _failure_table(measured: Measurements) -> Table:
    rows = []
    for sample in measured.samples:
        if failed := [run for run in sample.runs if run.error is not None]:
            error = collections.Counter(str(run.error).splitlines()[0] for run in failed).most_common(1)[0][0]
            seeds = ", ".join(str(run.seed) for run in failed[:5]) + (
                f" and {len(failed) - 5} more" * (len(failed) > 5)
            )
            rows.append(_cells(sample.problem.label, sample.algorithm.name, seeds, error))
    legend = "runs.csv has every error, and failures.txt the tracebacks."
    header = _cells("Problem", "Algorithm", "Seeds", "Error")
    return Table("Failed runs", header, rows[:_MOST_FAILURES], legend=legend, is_prose=True, is_headline=True)


def _problem_table(measured: Measurements) -> Table:
    rows = [
        _cells(each.problem.label, f"{each.problem.evaluations:,}", _front(each), _point(each.reference_point))
        for each, *_ in measured.grid
    ]
    header = _cells("Problem", "Evaluations", "Reference front", "Hypervolume's reference point")
    limits = sorted({problem.max_points for problem in measured.plan.problems if problem.max_points})
    legend = f"Runs are thinned to at most {' or '.join(map(str, limits))} points to be scored." * bool(limits)
    return Table("Problems", header, rows, legend=legend, is_prose=True)


def _algorithm_table(measured: Measurements) -> Table:
    rows = [_cells(algorithm.name, algorithm.origin) for algorithm in measured.plan.algorithms]
    return Table("Algorithms", _cells("Algorithm", "Made from"), rows, is_prose=True)


def _header(measured: Measurements, corner: str = "Problem") -> list[Cell]:
    return _cells(corner, *(algorithm.name for algorithm in measured.plan.algorithms))


def _cells(*texts: str) -> list[Cell]:
    return [Cell(text) for text in texts]


def _shortfall(sample: Sample) -> str:
    counts = {"infeasible": sample.infeasible, "failed": sample.failed}
    return ", ".join(f"{count} {what}" for what, count in counts.items() if count)


def _front(sample: Sample) -> str:
    return f"{sample.front_source} ({counted(len(sample.yardstick.front), 'point')})" if sample.yardstick else _NOTHING


def _point(point: Sequence[float] | None) -> str:
    return _NOTHING if point is None else f"({', '.join(f'{value:.6g}' for value in point)})"


def _interval(estimate: Estimate, form: str) -> Cell:
    value, low, high = (_formatted(each, form) for each in estimate)
    return Cell(value, f"[{low}, {high}]")


def _number(value: float, digits: int = 4) -> str:
    return _formatted(value, f".{digits - 1}e")


def _formatted(value: float, form: str) -> str:
    return _NOTHING if math.isnan(value) else "−" * (value < 0) + "∞" if math.isinf(value) else format(value, form)
