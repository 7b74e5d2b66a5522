"""What a study found."""

import contextlib
import functools
import io
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import InputError, suggests_keywords, unknown_name
from ppskit._compat.variant_names import present_name
from ppskit._files.atomic import PathLike, write_text
from ppskit._running.result.columns import encoding_of, variables_of
from ppskit.studies._analysis.comparing import Comparisons, Effect, compare, effects
from ppskit.studies._analysis.measuring import Measurements, measure
from ppskit.studies._definition.indicators import Indicator, read_indicators
from ppskit.studies._definition.plan import Marks, Plan
from ppskit.studies._definition.reference_fronts import with_fronts_from
from ppskit.studies._definition.study_files import as_path
from ppskit.studies._execution.store import reading
from ppskit.studies._report.as_csv import rank_rows, run_rows, write_spreadsheets
from ppskit.studies._report.as_html import as_html
from ppskit.studies._report.as_latex import as_latex
from ppskit.studies._report.as_markdown import as_markdown
from ppskit.studies._report.document import Document, Picture
from ppskit.studies._report.figure_files import write_figures
from ppskit.studies._report.figures import pictures_of
from ppskit.studies._report.in_terminal import show
from ppskit.studies._report.memory import recall, remember
from ppskit.studies._report.stamp import remove_stamp
from ppskit.studies._report.tables import compose
from ppskit.studies._text import printable

_MOST_TRACEBACKS = 100


class Report:
    """The indicators, tests and figures of the study in `folder`, finished or not. Printing it shows the tables.

    It needs the folder alone, and runs no code of the study's.

    Args:
        fronts: A folder of reference fronts, each named after its problem, in place of the study's own.
        against: The algorithm that the others are tested against, in place of the first.
        indicators, marks, figure_width, dpi: In place of those of the `Study`.

    Example:
        >>> import tempfile, ppskit
        >>> study = ppskit.studies.Study(problems=["bnh"], algorithms=["nsga2-cdp"], evaluations=300, runs=2)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = study.run(folder, workers=1, figures=False, progress=False)
        ...     [run["status"] for run in Report(folder).runs]
        ['feasible', 'feasible']
    """

    @suggests_keywords
    def __init__(
        self,
        folder: PathLike,
        *,
        fronts: PathLike | None = None,
        against: str | None = None,
        indicators: Sequence[str] | None = None,
        marks: Marks | None = None,
        figure_width: float | None = None,
        dpi: float | None = None,
    ) -> None:
        self._folder = as_path("folder", folder).absolute()
        with reading(as_path("folder", folder)) as store:
            plan = store.plan()
            if fronts is not None:
                plan = attrs.evolve(plan, problems=with_fronts_from(as_path("fronts", fronts), plan.problems))
            if against is not None:
                first = _named("algorithm", present_name(against, plan.algorithms), plan.algorithms)
                plan = attrs.evolve(plan, algorithms=sorted(plan.algorithms, key=lambda each: each is not first))
        self._plan = attrs.evolve(plan, style=plan.style.changed(marks=marks, figure_width=figure_width, dpi=dpi))
        self._indicators = _stored_indicators(plan) if indicators is None else read_indicators(indicators)
        self._is_written = False

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The rows of `runs.csv`; `pandas.DataFrame` takes them."""
        return list(run_rows(self._measured))

    @property
    def ranks(self) -> list[dict[str, Any]]:
        """The rows of `ranks.csv`: Friedman's mean ranks over all problems, and over each suite."""
        return list(rank_rows(self._measured))

    def solutions(self, problem: str, algorithm: str, seed: int) -> tuple[Floats, Floats]:
        """The X and F of one run. For another tool's results, X has no columns."""
        plan = self._plan
        algorithm = present_name(algorithm, plan.algorithms)
        pair = _named("problem", problem, plan.problems), _named("algorithm", algorithm, plan.algorithms)
        with reading(self._folder) as store:
            found = store.solutions(*pair, int(seed)) if seed in plan.seeds else None
        if found is None:
            raise InputError(f"there is no finished run of {algorithm} on {problem} with seed {seed!r}")
        return found

    def records(self, problem: str, algorithm: str, seed: int) -> list[dict[str, Any]]:
        """The same as a dict for each solution, with its variables, a choice by its value, and its objectives."""
        X, F = self.solutions(problem, algorithm, seed)
        described = _named("problem", problem, self._plan.problems).description
        encoding, names = encoding_of(described), described["objective_names"]
        variables = [variables_of(x, encoding) if len(x) else {} for x in X]
        return [each | dict(zip(names, f, strict=True)) for each, f in zip(variables, F.tolist(), strict=True)]

    @suggests_keywords
    def write(self, folder: PathLike | None = None, *, figures: bool = True) -> None:
        """Write the CSV files, `report.md`, `report.tex`, `report.html` and `figures/`; by default in the study."""
        target = self._folder if folder is None else as_path("folder", folder)
        remove_stamp(target)
        write_spreadsheets(target, self._measured, self._comparisons)
        remember(target, self._measured.remembered)
        if tracebacks := list(self._tracebacks())[:_MOST_TRACEBACKS]:
            write_text(target / "failures.txt", "\n\n".join(tracebacks) + "\n")
        elif target == self._folder:
            with contextlib.suppress(OSError):
                (target / "failures.txt").unlink()
        pictures = self._drawn_pictures(target / "figures") if figures else []
        opening = next(iter(pictures), None)
        write_text(target / "report.md", as_markdown(self._document, opening))
        write_text(target / "report.tex", as_latex(self._document, opening))
        write_text(target / "report.html", as_html(self._document, pictures, target / "figures"))
        self._is_written = True

    def __str__(self) -> str:
        text = io.StringIO()
        show(self._document, text)
        return text.getvalue()

    def __repr__(self) -> str:
        return f"Report({self._plan.title!r}: {self._plan.shape})"

    @functools.cached_property
    def _measured(self) -> Measurements:
        with reading(self._folder) as store:
            return measure(store, self._plan, self._indicators, recall(self._folder))

    @functools.cached_property
    def _comparisons(self) -> dict[Indicator, Comparisons]:
        return {indicator: compare(self._measured, indicator) for indicator in self._measured.indicators}

    @functools.cached_property
    def _effects(self) -> list[Effect]:
        return effects(self._measured, self._comparisons[self._measured.lead])

    @functools.cached_property
    def _document(self) -> Document:
        return compose(self._measured, self._comparisons, self._effects)

    @property
    def _failed(self) -> int:
        return sum(sample.failed for sample in self._measured.samples)

    def _drawn_pictures(self, folder: Path) -> list[Picture]:
        with reading(self._folder) as store:
            pictures = pictures_of(store, self._measured, self._effects)
            write_figures(folder, pictures, self._plan.style)
        return pictures

    def _show(self, *, headlines_only: bool = False) -> None:
        show(self._document, sys.stdout, headlines_only=headlines_only)

    def _tracebacks(self) -> Iterator[str]:
        for sample in self._measured.samples:
            for run in (run for run in sample.runs if run.error is not None):
                heading = f"{sample.algorithm.name} on {sample.problem.name}, seed {run.seed}:"
                yield "\n".join(map(printable, [heading, *str(run.error).splitlines()]))


def _stored_indicators(plan: Plan) -> list[Indicator]:
    try:
        return read_indicators(plan.indicators)
    except InputError as error:
        advice = "install its plugin, or choose others with indicators= (--indicator)"
        raise InputError(f"the study reports an indicator that is not available here; {advice}: {error}") from None


def _named(kind: str, name: str, plans: list[Any]) -> Any:
    by_name = {plan.name: plan for plan in plans}
    if name not in by_name:
        raise InputError(unknown_name(kind, name, by_name))
    return by_name[name]
