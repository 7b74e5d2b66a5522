"""One run of a study, as a worker performs it."""

import contextlib
import functools
import math
import pickle
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numba.core import event

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import PPSKitWarning
from ppskit._core.context import Context
from ppskit._files.locks import locked
from ppskit._indicators import objective_signs
from ppskit._running.evaluation.interrupts import Terminated
from ppskit._running.minimize import OnError, minimize
from ppskit._running.result.result import Result

TRAIL_STOPS = 10


@attrs.frozen(kw_only=True)
class Job:
    problem: bytes
    algorithm: bytes
    evaluations: int
    seed: int
    on_error: OnError
    timeout: float | None = None
    keep_trail: bool
    compile_lock: str | None = None


@attrs.frozen(eq=False, kw_only=True)
class Outcome:
    """What is kept of a run. A failed one has an `error`, and no more."""

    error: str | None = None
    seconds: float | None = None
    switch_generation: int | None = None
    switched_at_deadline: bool = False
    packages: dict[str, str] = attrs.Factory(dict)
    X: Floats | None = None
    F: Floats | None = None
    trail: Floats | None = None  # fronts on the way: rows of evaluations and objectives, NaN for an empty front


def perform(job: Job) -> Outcome:
    try:
        return _perform(job)
    except Terminated:  # the worker has been told to end, which is no fault of this run
        raise
    except BaseException as error:  # a model may call sys.exit
        return failure(error)


def failure(error: BaseException, cause: str = "") -> Outcome:
    """The error in one line, and then its traceback."""
    headline = " ".join(f"{cause}{type(error).__name__}: {error}".split())[:500]
    return Outcome(error=f"{headline}\n{''.join(traceback.format_exception(error))[-20_000:]}")


def _perform(job: Job) -> Outcome:
    problem, algorithm = _unpack(job.problem), _unpack(job.algorithm)
    trail, compiling = _Trail(), _Compiling(job.compile_lock)
    with warnings.catch_warnings(), event.install_listener("numba:compiler_lock", compiling):
        warnings.filterwarnings(
            "ignore", "No feasible solution|Stopped by |the first .* failed", PPSKitWarning
        )  # in the report
        observers = [trail] if job.keep_trail else []
        result = minimize(
            problem,
            algorithm,
            evaluations=job.evaluations,
            seed=job.seed,
            timeout=job.timeout,
            on_error=job.on_error,
            observers=observers,
        )
    if result.stop_reason not in ("evaluations", "exhausted"):
        return Outcome(error=f"the run was stopped early ({result.stop_reason})")
    if result.evaluations and result.failed == result.evaluations:
        last_error = result._table.latest().errors or ["NaN or an infinity"]
        return Outcome(error=f"all {result.evaluations:,} evaluations failed: {last_error[-1]}")
    if job.keep_trail:
        trail.fill_up(result.F, job.evaluations)
    return Outcome(
        seconds=max(0.0, result.seconds - trail.seconds),
        switch_generation=result.switch_generation,
        switched_at_deadline=_switched_at_deadline(result, job.evaluations),
        packages=result.packages,
        X=result.X,
        F=result.F,
        trail=np.concatenate(trail.fronts) if trail.fronts else None,
    )


def _switched_at_deadline(result: Result, budget: int) -> bool:
    """Whether the switch fired just as the share of the budget passed one of its settings named `deadline`."""
    if result.switch_generation is None:
        return False
    used = result.history["evaluations"][result.history["generation"] < result.switch_generation]
    before, at = np.append([0, 0], used)[-2:] / budget
    return any(before < deadline <= at for deadline in _deadlines(result.settings))


def _deadlines(settings: Any) -> Iterator[float]:
    if isinstance(settings, dict):
        yield from [settings["deadline"]] if isinstance(settings.get("deadline"), int | float) else []
        settings = list(settings.values())
    for inner in settings if isinstance(settings, list) else ():
        yield from _deadlines(inner)


@functools.lru_cache(maxsize=64)
def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)


class _Trail:
    """An observer that keeps the front at even steps of the budget."""

    def __init__(self) -> None:
        self.fronts: list[Floats] = []
        self.seconds = 0.0
        self._stop = 0

    def __call__(self, context: Context) -> None:
        stop = context.evaluations * TRAIL_STOPS // context.budget
        if stop > self._stop:
            self._stop, began, m = stop, time.thread_time(), context.problem.n_objectives
            self._keep(context.front.F * objective_signs(m, context.problem.maximize), context.evaluations)
            self.seconds += time.thread_time() - began

    def fill_up(self, F: Floats, budget: int) -> None:
        """A run that used up a finite space has its last front at the steps that are left."""
        for count in {math.ceil(budget * stop / TRAIL_STOPS) for stop in range(self._stop + 1, TRAIL_STOPS + 1)}:
            self._keep(F, count)

    def _keep(self, F: Floats, evaluations: int) -> None:
        F = F if len(F) else np.full((1, F.shape[1]), np.nan)
        self.fronts.append(np.column_stack([np.full(len(F), evaluations), F]))


class _Compiling(event.Listener):  # type: ignore[misc]
    """Makes workers take turns at numba's work, so that each kernel is made once."""

    def __init__(self, lock: str | None) -> None:
        self._lock, self._held = lock, contextlib.ExitStack()
        self._thread, self._depth = threading.get_ident(), 0

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1 and self._lock:
                self._held.enter_context(locked(Path(self._lock)))

    def on_end(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if self._depth == 0:
                self._held.close()
