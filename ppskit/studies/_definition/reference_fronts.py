"""The fronts that IGD is measured against."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError
from ppskit._basics.limits import MAX_FRONT_POINTS, check_limit
from ppskit._files.reading import read_points
from ppskit._indicators import objective_signs
from ppskit._indicators.thinning import thinned
from ppskit.selection import non_dominated
from ppskit.studies._definition.plan import ProblemPlan

TRUE_FRONT = "true front"
POOLED = "all runs"
POOLED_POINTS = 1000
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".pf")


def read_front(path: Path, description: dict[str, Any]) -> Floats:
    return read_points(path, columns=description["objective_names"], limit=MAX_FRONT_POINTS)


def checked_front(points: Any, n_objectives: int) -> Floats:
    try:
        front = np.array(points, dtype=float)
    except (TypeError, ValueError):
        front = np.empty(0)
    if front.ndim != 2 or front.shape[1] != n_objectives or not len(front) or not np.isfinite(front).all():
        raise InputError(f"a front is a file's name, or one or more rows of {n_objectives} finite numbers")
    check_limit("the number of points", len(front), MAX_FRONT_POINTS)
    return front


def with_fronts_from(folder: Path, problems: Sequence[ProblemPlan], keep: Sequence[str] = ()) -> list[ProblemPlan]:
    """Each problem with the file in `folder` that bears its name, unless there is none or it is one to `keep`."""
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _SUFFIXES)
    except (OSError, ValueError) as error:
        raise FileError(f"cannot read the folder {folder}: {getattr(error, 'strerror', None) or error}") from None
    found = [_file_of(problem, files) for problem in problems]
    if not any(found):
        raise FileError(f"{folder} holds the front of none of the problems, such as {problems[0].name}.csv")
    return [
        attrs.evolve(problem, front=read_front(file, problem.description), front_source=file.name)
        if file and problem.name not in keep
        else problem
        for problem, file in zip(problems, found, strict=True)
    ]


def pooled_front(fronts: Sequence[Floats], maximize: Sequence[int]) -> Floats | None:
    """The non-dominated solutions of all runs, evenly thinned; None if no run has any."""
    if not sum(map(len, fronts)):
        return None
    F = np.concatenate(fronts)
    return thinned(F[non_dominated(F * objective_signs(F.shape[1], maximize))], POOLED_POINTS)


def _file_of(problem: ProblemPlan, files: list[Path]) -> Path | None:
    # Options may move the front, so a problem that has any answers only to its name in the study.
    names = [problem.name] if problem.description["options"] else [problem.name, problem.description["name"]]
    for name in names:
        matches = [file for file in files if loosely(file.stem) == loosely(name)]
        if len(matches) > 1:
            raise FileError(f"both {matches[0]} and {matches[1]} could be the front of {name}; remove one")
        if matches:
            return matches[0]
    return None


def loosely(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.casefold())
