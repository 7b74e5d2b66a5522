"""A study, checked as a whole before its first run."""

import concurrent.futures
import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import attrs

from ppskit._basics import limits
from ppskit._basics.errors import InputError, suggests_keywords, unknown_name
from ppskit._basics.settings import Count, Within, conform
from ppskit._compat.variant_names import AlgorithmsByName
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import PathLike
from ppskit._files.pictures import DPI
from ppskit._running.minimize import OnError
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.algorithms import Contender, read_algorithms
from ppskit.studies._definition.entries import at_key
from ppskit.studies._definition.indicators import DEFAULT_INDICATORS, read_indicators
from ppskit.studies._definition.plan import Marks, Plan, Style
from ppskit.studies._definition.problems import Budget, Case, read_problems
from ppskit.studies._definition.reference_fronts import TRUE_FRONT, with_fronts_from
from ppskit.studies._definition.study_files import as_path, read_study_file
from ppskit.studies._execution.missing_runs import complete
from ppskit.studies._execution.pools import choose_pool
from ppskit.studies._execution.progress import Display
from ppskit.studies._execution.store import writing
from ppskit.studies._report.report import Report
from ppskit.studies._report.stamp import is_stamped, stamp

MAX_RUNS = 1_000_000
DEFAULT_RUNS = 30
Seed = Annotated[int, Within(0, 2**62)]
_SMALLEST_POPULATION = 4


class Study:
    """Problems × algorithms × seeds. The arguments are the keys of a study file.

    A problem or an algorithm is a name, an object, or a dict with one of those as its "base". Give them as a
    list, or as a dict from the names that the report is to use.

    Args:
        problems: A suite's name stands for all its problems. A dict may hold the problem's options, "evaluations",
            "front", "front_points", "max_points", "reference_point", "ideal", "nadir" and "sweep".
        algorithms: A dict may hold the overrides of `get_algorithm`, "sweep" and "ablate"; or "results", the files
            of another tool, as in "theirs/{problem}_{seed}.csv". The others are tested against the first.
        evaluations: The budget of a run, for problems that have none of their own. "official" is that of RCM.
        runs: How many seeds; by default 30.
        first_seed: The seeds count up from this; by default 1.
        seeds: The seeds themselves, in place of `runs` and `first_seed`.
        on_error: "continue" counts a point at which a function raises as failed, and not the whole run.
        fronts: A folder of reference fronts, each named after its problem.
        indicators: The names of those to report; the first leads. By default igd, igd_plus and hv.
        scaled_igd: Also report IGD on objectives scaled by the front's range, and lead with it.
        marks: Of significance in the tables: "daggers" (†, ‡) or "signs" (+, −, ≈).
        figure_width: In inches; by default each figure has its own.
        dpi: The figures' pixels an inch.
        title: For the report.
        relative_to: The folder in which relative paths begin; for a study file, its own.

    Example:
        >>> Study(problems=["bnh", "tnk"], algorithms=["pps-moead", "moead-cdp"], evaluations=3000, runs=5)
        Study('Study': 2 problems × 2 algorithms × 5 seeds)
    """

    @suggests_keywords
    def __init__(
        self,
        *,
        problems: Sequence[str | Problem | Mapping[str, Any]] | Mapping[str, Any],
        algorithms: Sequence[str | Algorithm | Mapping[str, Any]] | Mapping[str, Any],
        evaluations: int | Literal["official"] | None = None,
        runs: int | None = None,
        first_seed: int | None = None,
        seeds: Sequence[int] | None = None,
        on_error: OnError = "raise",
        fronts: PathLike | None = None,
        indicators: Sequence[str] = DEFAULT_INDICATORS,
        scaled_igd: bool = False,
        marks: Marks = "daggers",
        figure_width: float | None = None,
        dpi: float = DPI,
        title: str = "Study",
        relative_to: PathLike = ".",
    ) -> None:
        folder, chosen_seeds = as_path("relative_to", relative_to), _seeds(runs, first_seed, seeds)
        title, style = conform("title", str, title), Style().changed(marks=marks, figure_width=figure_width, dpi=dpi)
        keys = ["scaled_igd"] * conform("scaled_igd", bool, scaled_igd) + [i.key for i in read_indicators(indicators)]
        evaluations = conform("evaluations", Budget | None, evaluations)
        self._cases = read_problems(problems, evaluations, conform("on_error", OnError, on_error), folder)
        planned = [case.plan for case in self._cases]
        limits.check_limit("problems × runs", len(planned) * len(chosen_seeds), MAX_RUNS)
        self._entrants = read_algorithms(algorithms, planned, chosen_seeds, folder)
        self._contenders = [each for each in self._entrants if isinstance(each, Contender)]
        self._plan = Plan(
            title=title,
            problems=planned,
            algorithms=[each.plan for each in self._entrants],
            seeds=chosen_seeds,
            indicators=keys,
            style=style,
        )
        limits.check_limit("problems × algorithms × runs", self._plan.size, MAX_RUNS)
        for case in self._cases:
            for contender in self._contenders:
                _check_population(case, contender)
        if fronts is not None:
            named = [each.name for each in self._plan.problems if each.front_source not in ("", TRUE_FRONT)]
            with at_key("fronts"):
                plans = with_fronts_from(folder / as_path("it", fronts), self._plan.problems, keep=named)
            self._plan = attrs.evolve(self._plan, problems=plans)

    @classmethod
    def load(cls, source: PathLike, **changes: Any) -> "Study":
        """A TOML file, or a built-in study by name. `changes` replace its keys.

        Paths begin in the file's folder, but for a `fronts` among the changes.

        Example:
            >>> Study.load("paper-window", runs=5)
            Study('The switch window l on LIR-CMOP9': 1 problem × 11 algorithms × 5 seeds)
        """
        table, path = read_study_file(source)
        valid = set(inspect.signature(cls).parameters) - {"relative_to"}
        if "seeds" in changes or "runs" in changes:
            table = _without_seeds(table, keep_first="seeds" not in changes)
        if changes.get("fronts") is not None:
            changes["fronts"] = as_path("fronts", changes["fronts"]).absolute()
        table = {"title": path.stem} | table | changes
        with at_key(os.fspath(source)):
            for key in table:
                if key not in valid:
                    raise InputError(unknown_name("key", key, valid))
            for key in ("problems", "algorithms"):
                if key not in table:
                    raise InputError(f"the key {key!r} is missing; it must come before the first [table]")
            return cls(**table, relative_to=path.parent)

    @property
    def problems(self) -> dict[str, Problem]:
        """By their names in the report."""
        return {case.plan.name: case.problem for case in self._cases}

    @property
    def algorithms(self) -> dict[str, Algorithm]:
        """By their names in the report, with sweeps and ablations spelt out, and without other tools' results."""
        algorithms = {each.plan.name: each.algorithm for each in self._contenders}
        return AlgorithmsByName(algorithms, self._plan.algorithms)

    @property
    def seeds(self) -> list[int]:
        """Every algorithm runs on every problem with each of these."""
        return list(self._plan.seeds)

    @suggests_keywords
    def run(
        self,
        folder: PathLike,
        *,
        workers: int | concurrent.futures.Executor | None = None,
        scheduler: str | None = None,
        figures: bool = True,
        progress: bool = True,
    ) -> Report:
        """Perform the runs that `folder` does not hold yet, and write the report there.

        A run that fails is recorded, and tried again at the next call. Stopping at any moment loses no finished run.

        Args:
            workers: A number of local processes, by default one a core; any `Executor`; or a Dask client.
            scheduler: The address of a Dask scheduler, in place of `workers`.
            figures: Whether the report gets figures.
            progress: Whether to show progress on standard error.
        """
        target, display = as_path("folder", folder), Display(progress)
        open_pool = choose_pool(workers, scheduler, target)
        with writing(target, lambda: display.say(f"Another process is using {target}; waiting for it.")) as store:
            complete(store, self._plan, self._cases, self._entrants, open_pool, display)
            report = Report(target)
            if not is_stamped(target, self._plan, figures):
                display.say("Writing the report.")
                report.write(figures=figures)
                if not report._failed:
                    stamp(target, self._plan, figures)
        return report

    def __repr__(self) -> str:
        return f"Study({self._plan.title!r}: {self._plan.shape})"


def _seeds(runs: Any, first_seed: Any, seeds: Any) -> list[int]:
    if seeds is None:
        count = conform("runs", Count, DEFAULT_RUNS if runs is None else runs)
        limits.check_limit("runs", count, MAX_RUNS)
        first = conform("first_seed", Seed, 1 if first_seed is None else first_seed)
        return list(range(first, first + count))
    if runs is not None or first_seed is not None:
        raise InputError(f"give seeds or {'first_seed' if runs is None else 'runs'}, not both")
    limits.check_limit("the number of seeds", len(seeds) if isinstance(seeds, Sequence) else 0, MAX_RUNS)
    chosen = conform("seeds", tuple[Seed, ...], seeds)
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError("seeds must hold one or more numbers, none of them twice")
    return list(chosen)


def _without_seeds(table: dict[str, Any], keep_first: bool) -> dict[str, Any]:
    dropped = ("seeds", "runs") if keep_first else ("seeds", "runs", "first_seed")
    return {key: value for key, value in table.items() if key not in dropped}


def _check_population(case: Case, contender: Contender) -> None:
    size = getattr(contender.algorithm.engine, "population_size", None) or _SMALLEST_POPULATION
    numbers = size * case.problem.search_space.layout.width
    with at_key(f"{contender.place} on {case.plan.name}"):
        limits.check_limit("population size × the numbers of a point", numbers, limits.MAX_POPULATION_NUMBERS)
        if size > case.plan.evaluations:
            raise InputError(
                f"evaluations={case.plan.evaluations} does not cover the first population of {size}; "
                "raise it, or lower engine.population_size"
            )
