"""A study's folder. Its one source of truth is an SQLite file, which a kill at any moment leaves whole."""

import contextlib
import json
import os
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import FileError
from ppskit._files.atomic import replacing
from ppskit._files.locks import can_lock, locked
from ppskit.studies._definition.indicators import DEFAULT_INDICATORS
from ppskit.studies._definition.plan import AlgorithmPlan, Plan, ProblemPlan, Style
from ppskit.studies._execution.one_run import Outcome

FORMAT_VERSION = 2
DATABASE = "study.sqlite"
_APPLICATION_ID = int.from_bytes(b"PPSk")
_LOCK = ".lock"
_BUSY_SECONDS = 600
_STALE_SECONDS = 120

# Format 1, which `writing` then upgrades.
# Arrays are rows of little-endian doubles. X is the last of them, so that reading the rest skips it.
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
CREATE TABLE plan (json TEXT NOT NULL);
CREATE TABLE fronts (place INTEGER PRIMARY KEY, points BLOB NOT NULL);
CREATE TABLE algorithms (key TEXT PRIMARY KEY, settings TEXT NOT NULL);
CREATE TABLE runs (
    problem TEXT NOT NULL, algorithm TEXT NOT NULL, seed INTEGER NOT NULL,
    error TEXT, seconds REAL, switch_generation INTEGER, packages TEXT NOT NULL, F BLOB, trail BLOB, X BLOB,
    PRIMARY KEY (problem, algorithm, seed)
);
"""
_TO_FORMAT_2 = """
BEGIN IMMEDIATE;
ALTER TABLE runs ADD COLUMN switched_at_deadline INTEGER;
PRAGMA user_version = 2;
COMMIT;
"""


class RunKey(NamedTuple):
    problem: str
    algorithm: str
    seed: int


class Store:
    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path

    def upgrade(self) -> None:
        if _version(self._connection) < FORMAT_VERSION:
            self._connection.executescript(_TO_FORMAT_2)

    def plan(self) -> Plan:
        with self._connection:
            self._connection.execute("BEGIN")  # the plan and its fronts of one moment
            row = self._connection.execute("SELECT json FROM plan").fetchone()
            fronts = dict(self._connection.execute("SELECT place, points FROM fronts"))
        if row is None:
            raise FileError(f"{self._path.parent} holds a study that has not begun; run it first")
        try:
            fields = json.loads(row[0])
            problems = [
                ProblemPlan(**each, front=_array(fronts.get(place), each["description"]["n_objectives"]))
                for place, each in enumerate(fields.pop("problems"))
            ]
            algorithms = [AlgorithmPlan(**each) for each in fields.pop("algorithms")]
            if "scaled_igd" in fields:  # a plan of format 1
                fields["indicators"] = ["scaled_igd"] * fields.pop("scaled_igd") + list(DEFAULT_INDICATORS)
            style = Style().changed(**fields.pop("style", {}))
            return Plan(problems=problems, algorithms=algorithms, style=style, **fields)
        except (KeyError, TypeError, ValueError) as error:
            raise FileError(f"{self._path} is a damaged ppskit study ({error!r})") from None

    def set_plan(self, plan: Plan) -> None:
        """Runs that the new plan does not ask for stay, for a later plan that does."""
        fields = attrs.asdict(plan, filter=attrs.filters.exclude(attrs.fields(ProblemPlan).front))
        fronts = [(place, _blob(each.front)) for place, each in enumerate(plan.problems) if each.front is not None]
        algorithms = [(each.key, json.dumps(each.settings)) for each in plan.algorithms if not each.ran_elsewhere]
        with self._connection as connection:
            connection.execute("DELETE FROM plan")
            connection.execute("DELETE FROM fronts")
            connection.execute("INSERT INTO plan VALUES (?)", [json.dumps(fields)])
            connection.executemany("INSERT INTO fronts VALUES (?, ?)", fronts)
            connection.executemany("INSERT OR IGNORE INTO algorithms VALUES (?, ?)", algorithms)

    def algorithms(self) -> dict[str, dict[str, Any]]:
        """The settings of every algorithm that was ever planned, by key."""
        rows = self._connection.execute("SELECT key, settings FROM algorithms ORDER BY rowid")
        return {key: json.loads(settings) for key, settings in rows}

    def finished_seeds(self, problem: str, algorithm: str) -> set[int]:
        query = "SELECT seed FROM runs WHERE problem = ? AND algorithm = ? AND error IS NULL"
        return {seed for (seed,) in self._connection.execute(query, (problem, algorithm))}

    def add(self, runs: Iterable[tuple[RunKey, Outcome]]) -> None:
        rows = [(*key, *_columns(outcome)) for key, outcome in runs]
        with self._connection as connection:
            connection.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)

    def outcomes(self, problem: ProblemPlan, algorithm: AlgorithmPlan, seeds: list[int]) -> dict[int, Outcome]:
        """Those of `seeds` that there are, in that order, without X."""
        late = "switched_at_deadline" if _version(self._connection) > 1 else "NULL"  # reading upgrades nothing
        query = f"SELECT seed, error, seconds, switch_generation, {late}, packages, F, trail FROM runs"
        rows = self._connection.execute(f"{query} WHERE problem = ? AND algorithm = ?", (problem.key, algorithm.key))
        m = problem.description["n_objectives"]
        found = {
            seed: Outcome(
                error=error,
                seconds=seconds,
                switch_generation=switch_generation,
                switched_at_deadline=bool(was_late),
                packages=json.loads(packages),
                F=_array(F, m),
                trail=_array(trail, 1 + m),
            )
            for seed, error, seconds, switch_generation, was_late, packages, F, trail in rows.fetchall()
        }
        return {seed: found[seed] for seed in seeds if seed in found}

    def solutions(self, problem: ProblemPlan, algorithm: AlgorithmPlan, seed: int) -> tuple[Floats, Floats] | None:
        query = "SELECT X, F FROM runs WHERE problem = ? AND algorithm = ? AND seed = ?"
        row = self._connection.execute(query, (problem.key, algorithm.key, seed)).fetchone() or (None, None)
        X, F = _array(row[0], problem.description["n_variables"]), _array(row[1], problem.description["n_objectives"])
        return None if F is None else (np.empty((len(F), 0)) if X is None else X, F)


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """The study in `folder`, which another process may be adding to."""
    path = folder / DATABASE
    with _as_file_error(folder):
        if not path.is_file():
            cause = f"it has no {DATABASE}" if folder.is_dir() else "there is no such folder"
            raise FileError(f"{folder} is not the folder of a ppskit study: {cause}")
    try:
        with contextlib.closing(_connect(path)) as connection:
            _check_format(connection, path)
            yield Store(connection, path)
    except sqlite3.OperationalError as error:
        raise FileError(f"cannot use {path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise FileError(f"{path} is not a ppskit study, or is truncated or damaged ({error})") from None


@contextlib.contextmanager
def writing(folder: Path, on_wait: Callable[[], None]) -> Iterator[Store]:
    """The study in `folder`, begun if the folder is new or empty. One process has it at a time; the next waits."""
    with contextlib.ExitStack() as stack:
        with _as_file_error(folder):
            _check_is_ours(folder)
            stack.enter_context(locked(folder / _LOCK, on_wait))
            if not (folder / DATABASE).exists():
                _begin(folder / DATABASE)
        store = stack.enter_context(reading(folder))
        store.upgrade()
        yield store


def _connect(path: Path) -> sqlite3.Connection:
    if can_lock(path.with_name(_LOCK)):
        return sqlite3.connect(path, timeout=_BUSY_SECONDS)
    # SQLite's own stand-in for locks is a folder, which a process that is killed in mid-write leaves behind.
    stand_in = path.with_name(f"{path.name}.lock")
    with contextlib.suppress(OSError):
        while time.time() < stand_in.stat().st_mtime + _STALE_SECONDS:
            time.sleep(0.05)
        stand_in.rmdir()
    options = "vfs=unix-dotfile"
    if not os.access(path.parent, os.W_OK):  # the stand-in cannot be made, and even a reader would need it
        options = "mode=ro&nolock=1"
    return sqlite3.connect(f"{path.absolute().as_uri()}?{options}", timeout=_BUSY_SECONDS, uri=True)


def _begin(path: Path) -> None:
    """Made elsewhere and then put in place, so that a kill cannot leave half a database."""
    with replacing(path) as file, tempfile.TemporaryDirectory() as scratch:
        with contextlib.closing(sqlite3.connect(f"{Path(scratch, DATABASE).as_uri()}?nolock=1", uri=True)) as empty:
            empty.executescript(f"PRAGMA synchronous = OFF; {_SCHEMA}")
        file.write(Path(scratch, DATABASE).read_bytes())


def _check_is_ours(folder: Path) -> None:
    names = sorted(path.name for path in folder.iterdir() if not path.name.startswith(".")) if folder.exists() else []
    if DATABASE in names:
        with reading(folder):
            return
    if names:
        raise FileError(f"{folder} is not a ppskit study, and holds {names[0]!r}; give a new or an empty folder")


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise FileError(f"{path} is not a ppskit study")
    if (version := _version(connection)) > FORMAT_VERSION:
        raise FileError(
            f"{path} has the newer format version {version}, and this ppskit reads up to {FORMAT_VERSION}: upgrade it"
        )


def _version(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


@contextlib.contextmanager
def _as_file_error(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"cannot use {folder} as a study's folder: {error.strerror or error}") from None


def _columns(run: Outcome) -> tuple[Any, ...]:
    error = run.error and run.error.encode(errors="backslashreplace").decode()  # SQLite refuses lone surrogates
    arrays = map(_blob, (run.F, run.trail, run.X))
    return error, run.seconds, run.switch_generation, json.dumps(run.packages), *arrays, run.switched_at_deadline


def _blob(array: Floats | None) -> bytes | None:
    return None if array is None else array.astype("<f8").tobytes()


def _array(blob: bytes | None, width: int) -> Floats | None:
    return None if blob is None else np.frombuffer(blob, "<f8").reshape(-1, width).astype(float)
