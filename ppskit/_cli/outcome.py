"""A run as the command line reports it: indicators, a summary, and the files of `--out`."""

import json
import math
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError
from ppskit._cli import parsing
from ppskit._core.problem.definition import Problem
from ppskit._files.atomic import write_text
from ppskit._files.reading import read_points
from ppskit._indicators import front_size_for_igd, hypervolume, hypervolume_is_quick, igd, reference_point
from ppskit._registry.names import registry
from ppskit._running.result.result import Result
from ppskit.selection import placeholder_rows

_FILES = ("front.csv", "trials.csv", "settings.json", "result.ppskit", "plot.png")
FRONT, TRIALS, SETTINGS, RESULT, PLOT = _FILES


@attrs.frozen(eq=False)
class Yardstick:
    """What a result is measured against. It is made before the run, so that a bad file costs nothing."""

    front: Floats | None
    reference: list[float] | None

    @classmethod
    def of(cls, problem: Problem, front_file: Path | None, reference: str | None) -> "Yardstick":
        corner = None if reference is None else parsing.point("--reference", reference, problem.n_objectives)
        front = None
        if front_file is not None:
            front = read_points(front_file, columns=problem.objective_names)
        elif problem.has_front:
            front = problem.pareto_front(front_size_for_igd(problem.n_objectives))
        if corner is None and front is not None:
            corner = reference_point(front, maximize=problem.maximize).tolist()
        return cls(front, corner)


class Outcome:
    def __init__(self, result: Result, yardstick: Yardstick) -> None:
        self._result, self._front, self._reference = result, yardstick.front, yardstick.reference
        F, maximize = result.F, result.problem["maximize"]
        self._has_own_reference = self._reference is None and result.feasible
        if self._has_own_reference:
            self._reference = reference_point(F[~placeholder_rows(F)], maximize=maximize).tolist()
        self._igd = None if self._front is None else igd(F, self._front)
        self._hv = None
        if self._reference is not None and hypervolume_is_quick(*F.shape):
            self._hv = hypervolume(F, self._reference, maximize=maximize)

    def summary(self, *, details: bool) -> str:
        summary = self._result.summary(details=details)
        return "\n".join([summary, f"IGD: {self._igd_text()}.", f"Hypervolume: {self._hv_text()}."])

    def facts(self) -> dict[str, Any]:
        """What `--json` prints."""
        result = self._result
        return {
            "problem": result.problem["name"],
            "algorithm": self._recipe(),
            "label": result.algorithm,
            "seed": result.seed,
            "evaluations": result.evaluations,
            "failed": result.failed,
            "front_size": len(result.F),
            "igd": _finite_or_none(self._igd),
            "hv": _finite_or_none(self._hv),
            "reference": self._reference,
            "switch_generation": result.switch_generation,
            "stop_reason": result.stop_reason,
            "outlook": result.outlook.verdict,
            "placeholder_rows": result.placeholder_rows.tolist(),
            "seconds": result.seconds,
            "settings": _strict(result.settings),
        }

    def write(self, folder: Path, problem: Problem) -> tuple[str, ...]:
        """The plot comes last, as it is the slowest and can be made again."""
        result = self._result
        result.save(folder / RESULT)
        result.to_csv(folder / FRONT)
        result.trials_to_csv(folder / TRIALS)
        details = {"problem_settings": result.problem, "packages": result.packages}
        write_text(folder / SETTINGS, json.dumps(_strict(self.facts() | details), indent=2) + "\n")

        from ppskit import plots

        plots.save(plots.overview(result, problem=problem, front=self._front), folder / PLOT)
        return _FILES

    def _recipe(self) -> str:
        """The name alone, which `get_algorithm` takes together with the settings."""
        name = self._result.algorithm.partition(" with ")[0]
        return name if registry().matching("recipe", name) else self._result.algorithm

    def _igd_text(self) -> str:
        if self._front is None:
            return "none, as it needs the true front; give one with --front FILE"
        if not self._result.feasible:
            return "infinite, as nothing is feasible"
        return f"{self._igd:.4g}, against {len(self._front):,} points of the front"

    def _hv_text(self) -> str:
        if self._reference is None:
            return "none, as nothing is feasible"
        if self._hv is None:
            count, m = self._result.F.shape
            return f"skipped, as it takes too long for {count:,} points in {m} objectives"
        text = f"{self._hv:.6g}, up to ({', '.join(f'{value:.6g}' for value in self._reference)})"
        advice = ", a point chosen from this run; to compare runs, give --reference"
        return text + advice if self._has_own_reference else text


def prepare_folder(folder: Path, keep: Iterable[Path | None]) -> None:
    """Refuse a folder that cannot take the files, or in which they would replace one of `keep`."""
    kept = [path.resolve() for path in keep if path is not None]
    try:
        if folder.exists() and not folder.is_dir():
            raise FileError(f"--out {folder} is a file, and must be a folder")
        for path in (folder / name for name in _FILES):
            if path.is_dir() or path.resolve() in kept:
                raise FileError(f"--out would replace {path}; choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise FileError(f"cannot write in --out {folder}: {error.strerror}") from None


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _strict(value: Any) -> Any:
    """JSON has no infinity, so a setting that is one is written as text."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
