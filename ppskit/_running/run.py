"""One run: the loop with its seed, observers, snapshots and checkpoint."""

import array
import secrets
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.errors import EvaluationError, FileError, InputError, warn
from ppskit._basics.settings import Count, Whole, conform
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.state import HISTORY_COLUMNS, LoopState, stage_names
from ppskit._files import container
from ppskit._files.atomic import PathLike, remove_drafts
from ppskit._registry.descriptions import describe, describe_problem, packages_of
from ppskit._registry.fingerprints import Fingerprint
from ppskit._registry.lookup import check_knowledge, get_algorithm, get_problem, label_of
from ppskit._running.batch import Batch
from ppskit._running.first_population import given_points, population_size
from ppskit._running.migrations import current_checkpoint
from ppskit._running.observing import Audience
from ppskit._running.record import Snapshot, StopReason
from ppskit._running.result import Result
from ppskit._running.resuming import algorithm_to_resume
from ppskit._running.summary import why_infeasible
from ppskit.compiled._clock import Stopwatch
from ppskit.compiled._functions import CompiledFunction
from ppskit.recipes._algorithm import Algorithm

_WHOLE_COLUMNS = ("generation", "evaluations", "failed")


class Run:
    def __init__(
        self,
        problem: Problem | str,
        algorithm: Algorithm | str,
        *,
        evaluations: int,
        seed: int | None,
        initial_population: ArrayLike | PathLike | None,
        observers: Iterable[Any],
        snapshot_every: int | None,
        checkpoint: PathLike | None,
    ) -> None:
        self.problem = get_problem(problem) if isinstance(problem, str) else problem
        if not isinstance(self.problem, Problem):
            raise InputError(f"problem must be a ppskit.Problem (for pymoo's, see from_pymoo), not {problem!r}")
        self.algorithm = get_algorithm(algorithm)
        check_knowledge(self.algorithm)
        self.budget: int = conform("evaluations", Count, evaluations)
        self.snapshot_every: int | None = conform("snapshot_every", Count | None, snapshot_every)
        self.checkpoint = checkpoint
        self.batch: Batch | None = None
        self.stopped_by_observer = False
        self.function_changed = False
        self._audience = Audience(observers)
        self._snapshots: list[Snapshot] = []
        self._fingerprint = Fingerprint(None if checkpoint is None else self.problem.function)
        self._has_saved = False
        self.stopwatch = Stopwatch()

        seed = conform("seed", Whole | None, seed)
        if checkpoint is not None and container.exists(checkpoint):
            self._resume(checkpoint, seed)
        else:
            self.seed: int = secrets.randbits(32) if seed is None else seed
            given = given_points(self.problem, initial_population)
            size, count = population_size(self.problem, self.algorithm.engine, self.budget, len(given))
            self.loop = Loop(self.problem, self.algorithm, self.budget, size, np.random.default_rng(self.seed))
            self.loop.begin(count, given)
        self._settings, self._label = describe(self.algorithm), label_of(self.algorithm)
        self._audience.tell("ppskit_start", self.loop.context)

    @property
    def done(self) -> bool:
        return self.loop.done or self.stopped_by_observer

    @property
    def evaluations(self) -> int:
        """How many values the loop has been told."""
        return self.loop.state.evaluations + self.loop.state.n_told

    def ask(self) -> Batch:
        if self.batch is None:
            self._open_generation()
            self.batch = Batch.of(self.problem, self.loop.ask())
        return self.batch

    def tell(self) -> None:
        """Hand the batch, all of whose values are known, to the loop."""
        assert self.batch is not None
        self._tell(self.loop.problem._for_search(self.batch.X, self.batch.values))

    def evolve(self, function: CompiledFunction, most: int) -> bool:
        """Make about `most` children in compiled code. False if the engine or the function cannot."""
        self._open_generation()
        evolved = self.loop.evolve(function, most)
        if evolved and self.loop.between_generations:
            self._after_generation()
        return evolved

    def advance_with(self, function: CompiledFunction) -> None:
        """Ask for a batch, evaluate it in one call, and tell."""
        self._open_generation()
        self._tell(self.loop.problem._for_search(self.loop.ask(), function))

    def result(self, stop_reason: StopReason) -> Result:
        state, problem, recent = self.loop.state, self.problem, self._evaluated_in_batch()
        front, least_violating = map(problem._for_user, self.loop.standing(recent))
        rows = np.array(self.loop.history).reshape(-1, len(HISTORY_COLUMNS))
        history = {
            name: column.astype(np.int64 if name in _WHOLE_COLUMNS else float)
            for name, column in zip(HISTORY_COLUMNS, rows.T, strict=True)
        }
        history["stage"] = stage_names(state.stages, history["generation"])
        unfinished = Population.join(*state.told, recent)
        origin = {problem._origin["package"]: problem._origin["version"]} if problem._origin else {}
        return Result(
            X=front.X.copy(),
            F=front.F.copy(),
            G=front.G.copy(),
            H=front.H.copy(),
            least_violating=least_violating,
            population=problem._for_user(state.population if state.evaluations else recent),
            evaluations=state.evaluations + len(unfinished),
            failed=state.failed + int(unfinished.failed.sum()),
            seed=self.seed,
            stop_reason=stop_reason,
            seconds=self.stopwatch.seconds,
            history=history,
            snapshots=tuple(self._snapshots),
            switch_generation=state.switch_generation,
            learnt=dict(state.learnt),
            problem=describe_problem(problem),
            algorithm=self._label,
            settings=describe(self.algorithm),
            packages=packages_of(self.algorithm) | origin,
        )

    def finish(self, stop_reason: StopReason | None = None) -> Result:
        ended: StopReason = "exhausted" if self.loop.exhausted else "evaluations"
        result = self.result(stop_reason or (ended if self.loop.done else "observer"))
        self._audience.end(result)
        if result.stop_reason == "interrupt":  # the caller goes on, perhaps to compare this run with whole ones
            warn(f"Stopped by Ctrl-C after {result.evaluations:,} of {self.loop.budget:,} evaluations")
        if not result.feasible:
            warn(why_infeasible(result))
        return result

    def save(self) -> None:
        if self.checkpoint is None or not self.loop.intact:
            return
        content = {
            "problem": describe_problem(self.problem),
            "function": self._fingerprint.record(),
            "algorithm": self._label,
            "settings": self._settings,
            "seed": self.seed,
            "budget": self.budget,
            "size": self.loop.size,
            "seconds": self.stopwatch.seconds,
            "random": self.loop.random.bit_generator.state,
            "state": attrs.asdict(self.loop.state, recurse=False),
            "history": np.array(self.loop.history),
            "batch": self.batch and attrs.asdict(self.batch, recurse=False),
            "snapshots": [attrs.asdict(snapshot, recurse=False) for snapshot in self._snapshots],
        }
        container.save(self.checkpoint, "checkpoint", content)
        if not self._has_saved:  # not on opening: someone who only looks must not disturb a run that is writing
            self._has_saved = True
            remove_drafts(self.checkpoint)

    def _resume(self, path: PathLike, seed: int | None) -> None:
        saved = container.load(path, "checkpoint")
        try:
            saved = current_checkpoint(saved)
            self.algorithm = algorithm_to_resume(path, saved, self.problem, self.algorithm, seed, self.budget)
            self.seed, self.stopwatch, size = saved["seed"], Stopwatch(saved["seconds"]), int(saved["size"])
            self.function_changed = not self._fingerprint.matches(saved["function"])
            self.batch = saved["batch"] and Batch(**saved["batch"])
            self._snapshots = [Snapshot(**snapshot) for snapshot in saved["snapshots"]]
            random = np.random.default_rng()
            random.bit_generator.state = saved["random"]
            state, history = LoopState(**saved["state"]), array.array("d", saved["history"].tobytes())
        except (KeyError, TypeError, AttributeError) as error:
            raise FileError(f"{path} is a damaged ppskit checkpoint ({error!r})") from None
        self.loop = Loop(self.problem, self.algorithm, self.budget, size, random)
        self.loop.restore(state, history)

    def _open_generation(self) -> None:
        if self.loop.between_generations:
            self.loop.open_generation()
            if self.loop.state.switch_generation == self.loop.state.generation:
                self._audience.tell("ppskit_switch", self.loop.context)

    def _tell(self, offspring: Population) -> None:
        try:
            self.loop.tell(offspring)
        except EvaluationError:  # the whole first population failed: a mended function must see it again
            self.batch = Batch.of(self.problem, np.array(offspring.X))
            raise
        self.batch = None
        if self.loop.between_generations:
            self._after_generation()

    def _after_generation(self) -> None:
        context, for_user = self.loop.context, self.problem._for_user
        is_last = self.loop.done
        if self.snapshot_every and (context.generation % self.snapshot_every == 0 or is_last):
            population, F = for_user(context.population), for_user(context.front).F.copy()
            self._snapshots.append(
                Snapshot(generation=context.generation, evaluations=context.evaluations, population=population, F=F)
            )
        self.stopped_by_observer = self._audience.tell("ppskit_generation", context)

    def _evaluated_in_batch(self) -> Population:
        if self.batch is None:
            return self.loop.state.population[:0]
        return self.loop.problem._for_search(self.batch.X[self.batch.known], self.batch.values[self.batch.known])
