"""`ppskit run`."""

import json
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, cast

import typer
from typer import Argument, Option

from ppskit._cli import parsing, terminal

_PAPER_BUDGET = 300_000
_MODEST_BUDGET = 10_000
_INTERRUPTED = 130


def _option(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


def run(
    name: Annotated[str, Argument(metavar="PROBLEM", help="A name from 'ppskit list problems', or model.py:problem.")],
    algorithm: Annotated[str, _option("NAME", "A recipe, or file.py:algorithm.")] = "auto",
    settings: Annotated[
        list[str] | None, _option("KEY=VALUE", "Change a part or setting. Repeatable.", "--set")
    ] = None,
    option: Annotated[list[str] | None, _option("KEY=VALUE", "An option of the problem. Repeatable.")] = None,
    evaluations: Annotated[
        float | None, _option("N", f"The budget: {_PAPER_BUDGET:,} for a built-in problem, else {_MODEST_BUDGET:,}.")
    ] = None,
    seconds: Annotated[float | None, _option("S", "Stop after this long. Without a budget, it paces the run.")] = None,
    until_converged: Annotated[bool, Option("--until-converged", help="No budget: stop when the front rests.")] = False,
    seed: Annotated[int | None, _option("N", "Repeats a run. By default it is drawn and shown.")] = None,
    workers: Annotated[int, _option("N", "Processes that evaluate your function.")] = 1,
    asynchronous: Annotated[bool, Option("--asynchronous", help="Workers do not wait for each other.")] = False,
    checkpoint: Annotated[Path | None, _option("FILE", "Saved as the run goes, and resumed from if it exists.")] = None,
    timeout: Annotated[float | None, _option("S", "End an evaluation that takes longer, as an error.")] = None,
    on_error: Annotated[str, _option("raise|continue", "What to do where your function raises or hangs.")] = "raise",
    initial_population: Annotated[Path | None, _option("FILE", "Points to start from.")] = None,
    evaluated: Annotated[Path | None, _option("FILE", "Earlier data: CSV, Excel, a result or a checkpoint.")] = None,
    front: Annotated[Path | None, _option("FILE", "The true front, for IGD and the plot.")] = None,
    reference: Annotated[str | None, _option("F1,F2,...", "The reference point of the hypervolume.")] = None,
    snapshot_every: Annotated[int | None, _option("N", "Keep every Nth population, for 'ppskit plot'.")] = None,
    keep_trials: Annotated[int | None, _option("N", "Keep the latest N evaluations; by default 100,000.")] = None,
    out: Annotated[Path | None, _option("DIR", "Write the front, the trials, the result and a plot here.")] = None,
    details: Annotated[bool, Option("--details", help="Also describe the stages of the algorithm.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")] = False,
) -> None:
    """Solve a problem, and summarise the result."""
    output = terminal.reserve_standard_output() if as_json else sys.stdout

    from ppskit import InputError, Result, get_algorithm, get_problem, minimize
    from ppskit._cli.outcome import Outcome, Yardstick, prepare_folder
    from ppskit._registry.names import BUILT_IN
    from ppskit._running.checkpoint.file import saved_seconds

    options = parsing.assignments("--option", option)
    if "name" in options:  # get_problem's own argument
        raise InputError("--option cannot set 'name'")
    if until_converged and (evaluations, seconds) != (None, None):
        raise InputError("--until-converged is for a run with neither --evaluations nor --seconds")
    problem = get_problem(name, **options)
    recipe = get_algorithm(algorithm, parsing.assignments("--set", settings))
    yardstick = Yardstick.of(problem, front, reference)
    if out is not None:
        prepare_folder(out, keep=[front, checkpoint, evaluated])
    default_budget = _PAPER_BUDGET if problem._origin.get("package") == BUILT_IN else _MODEST_BUDGET
    has_default = evaluations is None and seconds is None and not until_converged
    if has_default and checkpoint is not None and checkpoint.exists():
        has_default = False  # the checkpoint's own limits hold
        seconds = saved_seconds(checkpoint)
    warnings.filterwarnings("ignore", "Stopped by Ctrl-C")  # the summary and the exit status say so
    warnings.filterwarnings("ignore", "the table of trials is partial")  # so does the summary
    if output.isatty() and not as_json:
        warnings.filterwarnings("ignore", "No feasible solution")  # the summary says the same

    try:
        result = minimize(
            problem,
            recipe,
            evaluations=default_budget if has_default else _whole(evaluations),
            seed=seed,
            workers=workers,
            asynchronous=asynchronous,
            checkpoint=checkpoint,
            seconds=seconds,
            timeout=timeout,
            on_error=cast(Any, on_error),
            initial_population=initial_population,
            evaluated=evaluated,
            snapshot_every=snapshot_every,
            keep_trials=keep_trials,
            progress=sys.stderr.isatty(),
        )
    except (Exception, SystemExit) as error:  # a scheduler's signal ends the run with SystemExit
        found = getattr(error, "result", None)
        if out is not None and isinstance(found, Result):
            Outcome(found, yardstick).write(out, problem)
            error.add_note(f"What was found until then is in {out}.")
        raise

    outcome = Outcome(result, yardstick)
    if as_json:
        print(json.dumps(outcome.facts(), allow_nan=False), file=output, flush=True)
    else:
        terminal.print_prose(outcome.summary(details=details))
        if has_default and default_budget == _MODEST_BUDGET:
            print(f"The budget was the default of {_MODEST_BUDGET:,}; see --evaluations and --until-converged.")
    if out is not None:
        written = outcome.write(out, problem)
        print(f"Wrote {', '.join(written)} in {out}")
    if result.stop_reason == "interrupt":
        raise typer.Exit(_INTERRUPTED)


def _whole(number: float | None) -> Any:
    """The budget is parsed as a float so that 1e5 works. `minimize` refuses one that is not whole."""
    return int(number) if number is not None and number.is_integer() else number
