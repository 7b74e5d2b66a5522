"""Which figures a report has, and what each shows."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import attrs

import ppskit
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError
from ppskit._core.problem.definition import Problem
from ppskit._registry.lookup import get_problem
from ppskit.studies._analysis.comparing import Effect
from ppskit.studies._analysis.measuring import Measurements, Run, Sample
from ppskit.studies._analysis.ranking import ALL_PROBLEMS, rank_by_suite
from ppskit.studies._definition.entries import in_words
from ppskit.studies._definition.identity import digest
from ppskit.studies._definition.indicators import Indicator
from ppskit.studies._definition.plan import ProblemPlan
from ppskit.studies._execution.one_run import TRAIL_STOPS
from ppskit.studies._execution.store import Store
from ppskit.studies._report.document import Picture
from ppskit.studies._text import printable, slug

_MOST_BOXES, _MOST_PANELS, _MOST_CURVES = 60, 12, 8  # algorithms in one figure
_MOST_OVERLAID_RUNS = 100
_LARGEST_EFFECTS = 20  # shown where all would be too many
_PROBLEMS_FOR_RANKS = 5  # with fewer, a test of ranks tells next to nothing apart
_LEAST_PANEL_INCHES = 1.7

Kind = tuple[str, str, Callable[[], Any]]  # the end of a file's name, a caption, and what draws it


def pictures_of(store: Store, measured: Measurements, effects: list[Effect]) -> list[Picture]:
    """The first shows the report's conclusion."""
    ranks, deltas = list(_rank_pictures(measured)), list(_effect_pictures(measured, effects))
    pictures = ranks + deltas if len(measured.grid) >= _PROBLEMS_FOR_RANKS else deltas + ranks
    for place, row in enumerate(measured.grid, 1):
        if samples := [sample for sample in row if sample.runs]:
            pictures += _ProblemFigures(store, measured, samples, place).pictures()
    return pictures


def _rank_pictures(measured: Measurements) -> Iterator[Picture]:
    names, label = [printable(each.name) for each in measured.plan.algorithms], printable(measured.lead.label)
    for suite, ranking in rank_by_suite(measured, measured.lead).items():
        if ranking.problems > 1 and len(names) <= _MOST_BOXES:
            ranks = dict(zip(names, ranking.ranks.tolist(), strict=True))
            stem, title = ("", "") if suite == ALL_PROBLEMS else (f"-{slug(suite)}", suite)
            caption = (
                f"Friedman ranks by mean {label} over {ranking.problems} problems; 1 is the best. "
                "A bar joins algorithms that Nemenyi's test at 0.05 cannot tell apart."
            )
            draw = functools.partial(_critical_difference, ranks, ranking.problems, label, title)
            yield Picture(ALL_PROBLEMS, f"critical-difference{stem}", caption, digest([caption, ranks]), draw)


def _critical_difference(ranks: dict[str, float], problems: int, label: str, title: str) -> Any:
    return ppskit.plots.critical_difference(ranks, problems, label=f"mean rank in {label}", title=title)


def _effect_pictures(measured: Measurements, effects: list[Effect]) -> Iterator[Picture]:
    if not effects:
        return
    first, label = printable(measured.plan.algorithms[0].name), printable(measured.lead.label)
    caption = f"The effect on {label} against {first}, with its 95% confidence interval."
    if len(effects) > _MOST_BOXES:
        caption += f" These are the {_LARGEST_EFFECTS} largest of {len(effects)}, in either direction."
        largest = {each.column for each in sorted(effects, key=lambda each: -abs(each.delta.value))[:_LARGEST_EFFECTS]}
        effects = [each for each in effects if each.column in largest]
    names, deltas = [printable(effect.name) for effect in effects], [effect.delta for effect in effects]

    def draw() -> Any:
        return ppskit.plots.effects(
            names, *zip(*deltas, strict=True), label=f"Cliff's δ in {label}", title=f"Above 0, {first} is better"
        )

    yield Picture(ALL_PROBLEMS, "effects", caption, digest([caption, names, deltas]), draw)


@attrs.frozen
class _ProblemFigures:
    store: Store
    measured: Measurements
    samples: list[Sample]
    place: int

    def pictures(self) -> Iterator[Picture]:
        problem, content = self._problem, self._content()
        for is_wide, kinds in ((False, self._of_indicators()), (True, self._of_solutions())):
            for kind, caption, draw in kinds:
                stem = f"{self.place:02}-{slug(problem.name)}-{kind}"
                yield Picture(problem.label, stem, caption, content, draw, is_wide)

    def _of_indicators(self) -> Iterator[Kind]:
        families = dict.fromkeys(sample.algorithm.family for sample in self.samples if sample.algorithm.swept)
        endings = {each: slug(each.key).replace("-", "_") for each in self.measured.headliners}
        for indicator, ending in endings.items() if len(self.samples) <= _MOST_BOXES else ():
            yield f"boxes-{ending}", f"{indicator.label} of every run.", functools.partial(self._boxes, indicator)
        for number, family in enumerate(families, 1):
            for indicator, ending in endings.items():
                caption = f"{indicator.label} over the sweep of {family}: median and quartiles."
                yield f"sweep{number}-{ending}", caption, functools.partial(self._sweep, family, indicator)
        if len(self.samples) <= _MOST_CURVES and any(run.curve for sample in self.samples for run in sample.runs):
            caption = f"{self.measured.lead.label} during the runs of the first few seeds: median and quartiles."
            yield "convergence", caption, self._convergence

    def _of_solutions(self) -> Iterator[Kind]:
        if self._problem.description["n_objectives"] == 1 or len(self.samples) > _MOST_BOXES:
            return
        caption = f"The solutions of each algorithm's run with the median {self.measured.lead.label}."
        for page, start in enumerate(range(0, len(self.samples), _MOST_PANELS), 1):
            draw = functools.partial(self._median_runs, self.samples[start : start + _MOST_PANELS])
            yield "median-run" + f"-{page}" * (page > 1), caption, draw
        if len(self.samples) <= _MOST_PANELS:
            many = any(len(sample.runs) > _MOST_OVERLAID_RUNS for sample in self.samples)
            runs = f"the first {_MOST_OVERLAID_RUNS} runs" if many else "all runs"
            yield "solutions", f"The solutions of {runs}.", self._all_runs

    @property
    def _problem(self) -> ProblemPlan:
        return self.samples[0].problem

    @property
    def _title(self) -> str:
        return printable(self._problem.label)

    def _content(self) -> str:
        front = b"" if self._problem.front is None else self._problem.front.tobytes()
        runs = [(attrs.astuple(each.algorithm), list(map(attrs.astuple, each.runs))) for each in self.samples]
        problem = self._title, self._problem.description, hashlib.sha256(front).hexdigest()
        return digest([[(each.key, each.label) for each in self.measured.headliners], problem, runs])

    def _boxes(self, indicator: Indicator) -> Any:
        return ppskit.plots.boxes(
            _by_name(self.samples, indicator), label=printable(indicator.label), title=self._title
        )

    def _sweep(self, family: str, indicator: Indicator) -> Any:
        """The first swept setting runs along the axis, and each combination of the others has a curve."""
        members = [sample for sample in self.samples if sample.algorithm.family == family]
        axis = next(iter(members[0].algorithm.swept))
        curves: dict[str, dict[Any, Floats]] = {}
        for sample in members:
            others = dict(sample.algorithm.swept)
            value = others.pop(axis)
            setting = value if type(value) in (int, float) else printable(in_words({"": value})[1:])
            curves.setdefault(printable(in_words(others) or family), {})[setting] = sample.values(indicator)
        settings = list(dict.fromkeys(setting for curve in curves.values() for setting in curve))
        unswept = [sample for sample in self.samples if not sample.algorithm.swept]
        return ppskit.plots.sweep(
            settings,
            {name: [curve.get(setting, []) for setting in settings] for name, curve in curves.items()},
            setting_label=printable(axis),
            label=printable(indicator.label),
            baselines=_by_name(unswept[:_MOST_CURVES], indicator),
            title=self._title,
        )

    def _convergence(self) -> Any:
        curves = {printable(sample.algorithm.name): runs for sample in self.samples if (runs := _curves(sample))}
        return ppskit.plots.convergence(curves, label=printable(self.measured.lead.label), title=self._title)

    def _median_runs(self, samples: list[Sample]) -> Any:
        medians = {sample: sample.median_run(self.measured.lead) for sample in samples}
        return self._overlay(
            {f"{printable(s.algorithm.name)}\nseed {run.seed}": self._fronts(s, [run]) for s, run in medians.items()}
        )

    def _all_runs(self) -> Any:
        return self._overlay(
            {printable(s.algorithm.name): self._fronts(s, s.runs[:_MOST_OVERLAID_RUNS]) for s in self.samples}
        )

    def _overlay(self, fronts: dict[str, list[Floats]]) -> Any:
        width, problem = self.measured.plan.style.figure_width, self._problem
        columns = None if width is None or width >= 3 * _LEAST_PANEL_INCHES else int(width / _LEAST_PANEL_INCHES)
        return ppskit.plots.overlay(
            fronts, problem=_stand_in(problem), front=problem.front, title=self._title, columns=columns
        )

    def _fronts(self, sample: Sample, runs: list[Run]) -> list[Floats]:
        found = self.store.outcomes(sample.problem, sample.algorithm, [run.seed for run in runs])
        return [outcome.F for outcome in found.values() if outcome.F is not None]


def _by_name(samples: list[Sample], indicator: Indicator) -> dict[str, Floats]:
    return {printable(sample.algorithm.name): sample.values(indicator) for sample in samples}


def _curves(sample: Sample) -> list[tuple[list[int], list[float]]]:
    """Generations may differ in size, so runs pass a stop at different counts. All are drawn at the latest."""
    curves = [run.curve for run in sample.runs if run.curve]
    stops = {count: count * TRAIL_STOPS // sample.problem.evaluations for curve in curves for count in curve}
    latest = {stop: count for count, stop in sorted(stops.items())}
    return [([latest[stops[count]] for count in curve], list(curve.values())) for curve in curves]


def _stand_in(problem: ProblemPlan) -> Problem:
    """A built-in problem itself, for its infeasible regions; of any other, only the objectives' names."""
    described = problem.description
    if problem.built_in and described["name"].isidentifier():
        with contextlib.suppress(InputError):
            return get_problem(described["name"], **described["options"])
    return Problem(
        None,
        lower=[0],
        upper=[1],
        n_objectives=described["n_objectives"],
        maximize=problem.maximize,
        variable_names=described["variable_names"][:1],
        objective_names=map(printable, described["objective_names"]),
    )
