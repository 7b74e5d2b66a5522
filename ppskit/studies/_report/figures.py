"""A report's figures. They take most of its time, so those of an unchanged problem are not drawn again."""

import contextlib
import functools
import hashlib
import json
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import ppskit
from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, warn
from ppskit._core.problem import Problem
from ppskit._files.atomic import write_text
from ppskit._registry.lookup import get_problem
from ppskit.studies._analysis.comparing import Effect
from ppskit.studies._analysis.measuring import HYPERVOLUME, Indicator, Measurements, Sample, Yardstick
from ppskit.studies._definition.entries import in_words
from ppskit.studies._definition.identity import digest
from ppskit.studies._definition.plan import ProblemPlan
from ppskit.studies._definition.reference_fronts import POOLED
from ppskit.studies._execution.one_run import Outcome
from ppskit.studies._execution.store import Store
from ppskit.studies._text import printable, slug

_INDEX = ".drawn.json"
_SUFFIXES = (".png", ".pdf")
_MOST_BOXES, _MOST_PANELS, _MOST_CURVES = 60, 12, 8  # algorithms in one figure
_MOST_OVERLAID_RUNS = 100


@attrs.frozen
class Picture:
    group: str
    stem: str
    caption: str
    content: str  # a digest of what it shows
    draw: Callable[[], Any]

    @property
    def is_wide(self) -> bool:
        return self.stem.endswith("-solutions")


def write_figures(folder: Path, store: Store, measured: Measurements, effects: list[Effect]) -> list[Picture]:
    pictures = list(_effect_pictures(measured, effects))
    for place, (row, yardstick) in enumerate(zip(measured.grid, measured.yardsticks, strict=True), 1):
        if samples := [sample for sample in row if sample.runs]:
            pictures += _ProblemFigures(store, samples, yardstick, measured.indicators[0], place).pictures()
    drawn = _read_index(folder)
    stale = [picture for picture in pictures if not _is_drawn(picture, folder, drawn)]
    if stale:  # a kill must not leave a new picture under an old digest
        write_text(folder / _INDEX, json.dumps(drawn | {picture.stem: "" for picture in stale}))
    _draw(stale, folder)
    for stem in drawn.keys() - {picture.stem for picture in pictures}:
        for suffix in _SUFFIXES:
            with contextlib.suppress(OSError):
                (folder / f"{stem}{suffix}").unlink()
    write_text(folder / _INDEX, json.dumps({picture.stem: picture.content for picture in pictures}))
    return pictures


def _draw(pictures: list[Picture], folder: Path) -> None:
    with warnings.catch_warnings(record=True) as caught:
        for picture in pictures:
            figure = picture.draw()
            for suffix in _SUFFIXES:
                ppskit.plots.save(figure, folder / f"{picture.stem}{suffix}")
            figure.clear()
    for message in dict.fromkeys(str(each.message) for each in caught):  # a missing glyph, say, is told once
        warn(f"in the figures: {message}")


def _read_index(folder: Path) -> dict[str, str]:
    try:
        index = dict(json.loads((folder / _INDEX).read_bytes()))
        return {stem: content for stem, content in index.items() if re.fullmatch("[a-z0-9_-]+", stem)}
    except (OSError, TypeError, ValueError):
        return {}


def _is_drawn(picture: Picture, folder: Path, drawn: dict[str, str]) -> bool:
    files = (folder / f"{picture.stem}{suffix}" for suffix in _SUFFIXES)
    return drawn.get(picture.stem) == picture.content and all(map(Path.is_file, files))


def _effect_pictures(measured: Measurements, effects: list[Effect]) -> Iterator[Picture]:
    if not 0 < len(effects) <= _MOST_BOXES:
        return
    first, label = printable(measured.plan.algorithms[0].name), measured.indicators[0].label
    names, deltas = [printable(effect.name) for effect in effects], [effect.delta for effect in effects]

    def draw() -> Any:
        axis = f"Cliff's δ in {label}; above 0, {first} is better"
        return ppskit.plots.effects(names, *zip(*deltas, strict=True), label=axis, title=f"Against {first}")

    caption = f"The effect on {label} against {first}, with its 95% confidence interval."
    yield Picture("all problems", "effects", caption, digest([ppskit.__version__, caption, names, deltas]), draw)


@attrs.frozen
class _ProblemFigures:
    store: Store
    samples: list[Sample]
    yardstick: Yardstick
    lead: Indicator
    place: int

    def pictures(self) -> Iterator[Picture]:
        problem, content = self._problem, self._content()
        for kind, caption, draw in self._kinds():
            yield Picture(problem.name, f"{self.place:02}-{slug(problem.name)}-{kind}", caption, content, draw)

    def _kinds(self) -> Iterator[tuple[str, str, Callable[[], Any]]]:
        families = dict.fromkeys(sample.algorithm.family for sample in self.samples if sample.algorithm.swept)
        for indicator in (self.lead, HYPERVOLUME) if len(self.samples) <= _MOST_BOXES else ():
            yield (
                f"boxes-{indicator.key}",
                f"{indicator.label} of every run.",
                functools.partial(self._boxes, indicator),
            )
        for number, family in enumerate(families, 1):
            for indicator in (self.lead, HYPERVOLUME):
                caption = f"{indicator.label} over the sweep of {family}: median and quartiles."
                yield f"sweep{number}-{indicator.key}", caption, functools.partial(self._sweep, family, indicator)
        if len(self.samples) <= _MOST_CURVES and any(sample.failed < len(sample.runs) for sample in self.samples):
            caption = f"{self.lead.label} during the runs of the first few seeds: median and quartiles."
            yield "convergence", caption, self._convergence
        if len(self.samples) <= _MOST_PANELS and self._problem.description["n_objectives"] > 1:
            many = any(len(sample.runs) > _MOST_OVERLAID_RUNS for sample in self.samples)
            runs = f"the first {_MOST_OVERLAID_RUNS} runs" if many else "all runs"
            yield "solutions", f"The solutions of {runs}.", self._overlay

    @property
    def _problem(self) -> ProblemPlan:
        return self.samples[0].problem

    @property
    def _title(self) -> str:
        return printable(self._problem.name)

    def _content(self) -> str:
        front = b"" if self.yardstick.front is None else self.yardstick.front.tobytes()
        runs = [(attrs.astuple(each.algorithm), [(run.seed, run.values) for run in each.runs]) for each in self.samples]
        problem = self._title, self._problem.description, hashlib.sha256(front).hexdigest()
        return digest([ppskit.__version__, self.lead.key, problem, runs])

    def _boxes(self, indicator: Indicator) -> Any:
        return ppskit.plots.boxes(_by_name(self.samples, indicator), label=indicator.label, title=self._title)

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
            label=indicator.label,
            baselines=_by_name(unswept[:_MOST_CURVES], indicator),
            title=self._title,
        )

    def _overlay(self) -> Any:
        fronts = {
            name: [each.F for each in outcomes if each.F is not None][:_MOST_OVERLAID_RUNS]
            for name, outcomes in self._outcomes()
        }
        front = None if self.yardstick.source == POOLED else self.yardstick.front  # the figure would call it true
        return ppskit.plots.overlay(fronts, problem=_stand_in(self._problem), front=front, title=self._title)

    def _convergence(self) -> Any:
        curves = {
            name: [self._curve(each.trail) for each in outcomes if each.trail is not None]
            for name, outcomes in self._outcomes()
        }
        known = {name: runs for name, runs in curves.items() if runs}
        return ppskit.plots.convergence(known, label=self.lead.label, title=self._title)

    def _curve(self, trail: Floats) -> tuple[Floats, list[float]]:
        stops, found = np.unique(trail[:, 0]), trail[~np.isnan(trail[:, 1])]
        return stops, [self.yardstick.measure(self.lead, found[found[:, 0] == stop, 1:]) for stop in stops]

    def _outcomes(self) -> Iterator[tuple[str, list[Outcome]]]:
        for sample in self.samples:
            found = self.store.outcomes(sample.problem, sample.algorithm, [run.seed for run in sample.runs])
            yield printable(sample.algorithm.name), list(found.values())


def _by_name(samples: list[Sample], indicator: Indicator) -> dict[str, Floats]:
    return {printable(sample.algorithm.name): sample.values(indicator) for sample in samples}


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
