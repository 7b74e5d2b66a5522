"""The results of another tool: a file of objective vectors for each run."""

import hashlib
import os
import re
import string
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError, InputError, unknown_name
from ppskit._files.numerals import resembles_number
from ppskit._files.reading import read_text
from ppskit._indicators import objective_signs
from ppskit.problems import published_name
from ppskit.selection import non_dominated
from ppskit.studies._definition.entries import Entry
from ppskit.studies._definition.identity import digest
from ppskit.studies._definition.plan import AlgorithmPlan, ProblemPlan
from ppskit.studies._definition.reference_fronts import read_front
from ppskit.studies._definition.study_files import as_path

_FIELDS = ("problem", "seed", "index", "n_objectives", "n_variables")

Fronts = dict[tuple[str, int], Floats]  # by the problem's key and the seed


@attrs.frozen(eq=False)
class Guest:
    """An algorithm that ran elsewhere."""

    plan: AlgorithmPlan
    fronts: Fronts


def read_guest(entry: Entry, problems: Sequence[ProblemPlan], seeds: Sequence[int], folder: Path) -> Guest:
    if others := [*(entry.settings.keys() - {"results"}), *entry.swept, *["base"] * (entry.base != entry.name)]:
        raise InputError(f"'results' are finished runs, and go with no other key; remove {others[0]!r}")
    pattern = _checked_pattern(entry.settings["results"], len(problems), len(seeds))
    files = {
        (problem, seed): _file(pattern, problem, seed, index, folder)
        for problem in problems
        for index, seed in enumerate(seeds)
    }
    _check_exist(list(files.values()))
    fronts: Fronts = {}
    for (problem, seed), path in files.items():
        F = _read_run(path, problem)
        if not np.array_equal(fronts.setdefault((problem.key, seed), F), F):
            raise InputError(f"{problem.name} repeats an earlier problem under another name, but {path} differs")
    content = digest([hashlib.sha256(F.tobytes()).hexdigest() for F in fronts.values()])
    plan = AlgorithmPlan(
        name=entry.name,
        key=f"results-{digest(pattern)}",
        settings={"results": pattern, "content": content},
        origin=f"the files {pattern}",
        family=entry.family,
        swept={},
    )
    return Guest(plan, fronts)


def _checked_pattern(given: Any, n_problems: int, n_seeds: int) -> str:
    as_path("results", given)
    pattern = os.fspath(given)
    try:
        fields = [(name, form, way) for _, name, form, way in string.Formatter().parse(pattern) if name is not None]
    except ValueError as error:
        raise InputError(f"results has a stray brace ({error}); write {{{{ for a brace in a name") from None
    for name, form, way in fields:
        if name not in _FIELDS:
            raise InputError(unknown_name("field in results", name, _FIELDS))
        if way or not re.fullmatch("" if name == "problem" else r"(0\d)?d?", form or ""):
            raise InputError(f"results can only pad a number with zeros, as in {{seed:02}}; {name} has another format")
    names = {name for name, _, _ in fields}
    if n_problems > 1 and "problem" not in names:
        raise InputError("results needs {problem} in it, or every problem would get the same files")
    if n_seeds > 1 and not names & {"seed", "index"}:
        raise InputError("results needs {seed} or {index} in it, or every run would get the same file")
    return str(pattern)


def _file(pattern: str, problem: ProblemPlan, seed: int, index: int, folder: Path) -> Path:
    """Under the first spelling of the problem that there is a file for: lircmop7, LIR-CMOP7 or LIRCMOP7."""
    published = published_name(problem.name)
    sizes = {key: problem.description[key] for key in ("n_objectives", "n_variables")}
    paths = [
        folder / Path(pattern.format(problem=name, seed=seed, index=index, **sizes)).expanduser()
        for name in (problem.name, published, published.replace("-", ""), published.replace("-", "_"))
    ]
    return next(filter(os.path.isfile, paths), paths[0])


def _check_exist(paths: list[Path]) -> None:
    if missing := [path for path in paths if not os.path.isfile(path)]:  # noqa: PTH113 - it never raises
        more = f", and so are {len(missing) - 1:,} more of the {len(paths):,} files" if len(missing) > 1 else ""
        raise FileError(f"{missing[0]} is missing{more}. A run that found nothing feasible needs an empty file")


def _read_run(path: Path, problem: ProblemPlan) -> Floats:
    """The non-dominated rows, as ppskit's own runs return no others."""
    m = problem.description["n_objectives"]
    try:
        F = read_front(path, problem.description)
    except FileError:
        if not _has_no_rows(read_text(path), m):
            raise
        return np.empty((0, m))
    return F[non_dominated(F * objective_signs(m, problem.maximize))]


def _has_no_rows(text: str, n_objectives: int) -> bool:
    """Nothing but comments, or a header."""
    lines = [line for line in map(str.strip, text.splitlines()) if line and line[0] not in "#%"]
    cells = re.split("[,;\t]", lines[0]) if lines else []
    return not lines or (len(lines) == 1 and len(cells) >= n_objectives and not any(map(resembles_number, cells)))
