"""`ppskit study`, `ppskit ablate` and `ppskit report`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ppskit._basics.errors import InputError
from ppskit._cli import parsing

if TYPE_CHECKING:
    from ppskit.studies import Study

_SOME_FAILED, _INTERRUPTED = 1, 130
_BUILT_IN = "paper, paper-window, ablation, backbones, rcm, sdc, all-recipes"

Out = Annotated[Path | None, Option(metavar="DIR", help="The study's folder: a new one, or one to resume.")]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. By default one a core.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")]
Runs = Annotated[int | None, Option(metavar="N", help="Seeds for each problem and algorithm.")]
Evaluations = Annotated[float | None, Option(metavar="N", help="The budget of a run.")]
OnError = Annotated[str | None, Option(metavar="raise|continue", help="What to do where your function raises.")]
Fronts = Annotated[Path | None, Option(metavar="DIR", help="Reference fronts, each named after its problem.")]
NoFigures = Annotated[bool, Option("--no-figures", help="Write the report without figures, which is quicker.")]
Indicators = Annotated[
    list[str] | None, Option("--indicator", metavar="NAME", help="One to report; the first leads. Repeatable.")
]
Marks = Annotated[str | None, Option(metavar="daggers|signs", help="Mark significance with † and ‡, or +, − and ≈.")]
FigureWidth = Annotated[float | None, Option(metavar="INCHES", help="The width of every figure.")]
Dpi = Annotated[float | None, Option(metavar="N", help="The figures' pixels an inch.")]
Check = Annotated[bool, Option("--check", help="Check everything and list what would run, but run nothing.")]


def study(
    source: Annotated[str, Argument(metavar="STUDY", help=f"A TOML file, or one of: {_BUILT_IN}.")],
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    runs: Runs = None,
    evaluations: Evaluations = None,
    on_error: OnError = None,
    fronts: Fronts = None,
    indicators: Indicators = None,
    marks: Marks = None,
    figure_width: FigureWidth = None,
    dpi: Dpi = None,
    no_figures: NoFigures = False,
    check: Check = False,
    as_toml: Annotated[bool, Option("--print", help="Print the study's TOML, to edit, and run nothing.")] = False,
) -> None:
    """Run a comparison of algorithms, and write its report."""
    from ppskit._files.reading import read_text
    from ppskit.studies import Study
    from ppskit.studies._definition.study_files import locate

    changes = _given(runs=runs, evaluations=evaluations, on_error=on_error, fronts=fronts)
    changes |= _given(indicators=indicators or None, marks=marks, figure_width=figure_width, dpi=dpi)
    if not as_toml:
        _carry_out(Study.load(source, **changes), out, workers, scheduler, no_figures, check)
    elif changes:
        raise InputError(f"--print shows the file as it is; set {next(iter(changes))} in your copy")
    else:
        print(read_text(locate(source)), end="")


def ablate(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A name from 'ppskit list recipes', or file.py:algorithm.")],
    problems: Annotated[
        list[str] | None, Argument(metavar="[PROBLEM]...", help="Names, or model.py:problem. By default LIR-CMOP1-14.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change the recipe first. Repeatable.")
    ] = None,
    out: Out = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    runs: Runs = None,
    evaluations: Evaluations = None,
    on_error: OnError = None,
    fronts: Fronts = None,
    indicators: Indicators = None,
    marks: Marks = None,
    figure_width: FigureWidth = None,
    dpi: Dpi = None,
    no_figures: NoFigures = False,
    check: Check = False,
) -> None:
    """Remove or swap each component of a recipe in turn, and show what each contributes."""
    from ppskit._registry.scripts import is_script_name
    from ppskit.studies import Study
    from ppskit.studies._definition.study_files import BUILT_IN_STUDIES, read_study_file

    if evaluations is None and any(map(is_script_name, problems or ())):
        raise InputError("give --evaluations N: only you know what your problem can afford")
    table, _ = read_study_file(BUILT_IN_STUDIES["ablation"])
    algorithms = {recipe: parsing.assignments("--set", settings) | {"ablate": True}}
    table |= _given(problems=problems or None, runs=runs, evaluations=evaluations, on_error=on_error, fronts=fronts)
    table |= _given(indicators=indicators or None, marks=marks, figure_width=figure_width, dpi=dpi)
    table |= {"title": f"Ablation of {recipe}", "algorithms": algorithms}
    _carry_out(Study(**table), out, workers, scheduler, no_figures, check)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A study's folder, finished or not.")],
    fronts: Fronts = None,
    against: Annotated[str | None, Option(metavar="NAME", help="Test the others against this algorithm.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the report here, not in the study.")] = None,
    indicators: Indicators = None,
    marks: Marks = None,
    figure_width: FigureWidth = None,
    dpi: Dpi = None,
    no_figures: NoFigures = False,
) -> None:
    """Show a study's tables, and write them as CSV, Markdown, LaTeX and HTML, with figures."""
    from ppskit.studies import Report

    look = _given(indicators=indicators or None, marks=marks, figure_width=figure_width, dpi=dpi)
    made = Report(folder, fronts=fronts, against=against, **look)
    made.write(out, figures=not no_figures)
    made._show()
    _point_to_report(out or folder)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _carry_out(
    study: "Study", out: Path | None, workers: int | None, scheduler: str | None, no_figures: bool, check: bool
) -> None:
    if check:
        _list_contents(study)
        return
    if out is None:
        raise InputError("give --out DIR, the folder for the runs and the report")
    try:
        made = study.run(out, workers=workers, scheduler=scheduler, figures=not no_figures)
    except KeyboardInterrupt:
        print("Stopped. Finished runs are kept, and the same command resumes.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    if not made._is_written:
        print("The report is up to date; 'ppskit report' shows its tables.")
        _point_to_report(out)
        return
    made._show(headlines_only=True)
    _point_to_report(out)
    if made._failed:
        raise typer.Exit(_SOME_FAILED)


def _list_contents(study: "Study") -> None:
    from ppskit.studies._text import printable

    print(printable(f"{study._plan.title}: {study._plan.shape}."))
    for kind, plans in (("Problems", study._plan.problems), ("Algorithms", study._plan.algorithms)):
        print(f"{kind}:", *(printable(each.name) for each in plans), sep="\n  ")


def _point_to_report(folder: Path) -> None:
    from ppskit.studies._text import printable

    print(f"\nThe whole report is in {printable(str(folder / 'report.html'))}, and every run in runs.csv beside it.")
