"""One run: the loop with its seed, observers, snapshots and checkpoint."""

import array
import itertools
import math
import secrets
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import EvaluationError, FileError, InputError, warn
from ppskit._basics.settings import Count, NonNegative, Whole, conform
from ppskit._core.loop import Loop
from ppskit._core.population import Population
from ppskit._core.problem import Problem
from ppskit._core.state import HISTORY_COLUMNS, LoopState, stage_names
from ppskit._files import container
from ppskit._files.atomic import PathLike, remove_drafts
from ppskit._registry.descriptions import describe, describe_problem, packages_of
from ppskit._registry.fingerprints import Fingerprint
from ppskit._registry.lookup import check_knowledge, get_algorithm, get_problem, label_of
from ppskit._running import pacing
from ppskit._running.batch import Batch
from ppskit._running.course import Course
from ppskit._running.evaluated import Evaluated, earlier_points
from ppskit._running.first_population import best_of, fitting_size, given_points, population_size, sized
from ppskit._running.ledger import Ledger
from ppskit._running.migrations import current_checkpoint
from ppskit._running.observing import Audience
from ppskit._running.record import PacedBy, Snapshot, StopReason
from ppskit._running.repairing import Mender
from ppskit._running.result import Result
from ppskit._running.resuming import algorithm_to_resume, check_repair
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
        evaluations: int | None,
        seconds: float | None,
        evaluated: Evaluated,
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
        self.budget: int | None = conform("evaluations", Count | None, evaluations)
        self._seconds: float = conform("seconds", NonNegative, math.inf if seconds is None else seconds)
        self.snapshot_every: int | None = conform("snapshot_every", Count | None, snapshot_every)
        self.checkpoint = checkpoint
        self.batch: Batch | None = None
        self.stopped_by_observer = False
        self.function_changed = False
        self._audience = Audience(observers)
        self._snapshots: list[Snapshot] = []
        self._fingerprint = Fingerprint(None if checkpoint is None else self.problem._model)
        self._repair_fingerprint = Fingerprint(None if checkpoint is None else self.problem._users_repair)
        self._mender = Mender(self.problem)
        self._ledger, self._course, self._horizon = Ledger(), Course(), pacing.Horizon()
        self._n_evaluated, self._asked_at, self._is_late = 0, 0.0, False
        self._has_saved = False
        self._stamp: container.Stamp = []
        self.stopwatch = Stopwatch()

        seed = conform("seed", Whole | None, seed)
        if checkpoint is not None and container.exists(checkpoint):
            self._resume(checkpoint, seed)
        else:
            self.seed: int = secrets.randbits(32) if seed is None else seed
            self._begin(given_points(self.problem, initial_population), evaluated)
        # The clock that paces a run goes on over resumptions. One that only limits it starts anew.
        self.deadline = self._seconds + (0.0 if self.paced_by == "seconds" else self.stopwatch.seconds)
        if self.loop.state.evaluations and self.loop.between_generations:
            self._renew_budget()
        self._is_late = self.paced_by == "seconds" and self.evaluations > 0 and self.stopwatch.seconds >= self.deadline
        self._settings, self._label = describe(self.algorithm), label_of(self.algorithm)
        self._audience.tell("ppskit_start", self.loop.context)

    @property
    def done(self) -> bool:
        return self.loop.done or self.stopped_by_observer or self._is_late

    @property
    def paced_by(self) -> PacedBy:
        return "evaluations" if self.budget else "seconds" if self._seconds < math.inf else "convergence"

    @property
    def evaluations(self) -> int:
        """How many values the loop has been told."""
        return self.loop.state.evaluations + self.loop.state.n_told

    def ask(self) -> Batch:
        if self.batch is None:
            self._open_generation()
            self.batch, self._asked_at = Batch.of(self.problem, self._asked()), self.stopwatch.seconds
        return self.batch

    def tell(self) -> None:
        """Hand the batch, all of whose values are known, to the loop."""
        assert self.batch is not None
        self._tell(self._evaluated_in_batch())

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
        self._asked_at = self.stopwatch.seconds
        self._tell(self.loop.problem._for_search(self._asked(), function))

    def result(self, stop_reason: StopReason) -> Result:
        state, problem, recent = self.loop.state, self.problem, self._evaluated_in_batch()
        best, nearest = self.loop.standing(recent)
        members = state.population if self.loop.has_started else Population.join(state.population, *state.told, recent)
        front, least_violating, population = map(problem._for_user, (best, nearest, members))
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
            population=population,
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
            paced_by=self.paced_by,
            evaluated=self._n_evaluated,
            movement=self._course.movement(best.F),
            binding=self._course.binding(best, self.loop),
            ledger=self._outputs_of(Population.join(front, least_violating, population)),
            encoding=problem._named,
        )

    def finish(self, stop_reason: StopReason | None = None) -> Result:
        result = self.result(stop_reason or self._why_done())
        self._audience.end(result)
        if result.stop_reason == "interrupt":  # the caller goes on, perhaps to compare this run with whole ones
            planned = f" of {self.budget:,}" if self.budget else ""
            warn(f"Stopped by Ctrl-C after {result.evaluations:,}{planned} evaluations")
        if not result.feasible:
            warn(why_infeasible(result))
        return result

    def save(self) -> None:
        if self.checkpoint is None or not self.loop.intact:
            return
        self._prune_ledger()
        content = {
            "problem": describe_problem(self.problem),
            "function": self._fingerprint.record(),
            "algorithm": self._label,
            "settings": self._settings,
            "seed": self.seed,
            "repair": self._repair_fingerprint.record(),
            "mender": self._mender.content(),
            "budget": self.loop.budget,
            "paced_by": self.paced_by,
            "course": attrs.asdict(self._course, recurse=False),
            "horizon": attrs.asdict(self._horizon, recurse=False),
            "ledger": self._ledger.content(),
            "evaluated": self._n_evaluated,
            "size": self.loop.size,
            "seconds": self.stopwatch.seconds,
            "random": self.loop.random.bit_generator.state,
            "state": attrs.asdict(self.loop.state, recurse=False),
            "history": np.array(self.loop.history),
            "batch": self.batch and self.batch.content(),
            "snapshots": [attrs.asdict(snapshot, recurse=False) for snapshot in self._snapshots],
        }
        self._stamp = container.save(self.checkpoint, "checkpoint", content, last_seen=self._stamp)
        if not self._has_saved:  # not on opening: someone who only looks must not disturb a run that is writing
            self._has_saved = True
            remove_drafts(self.checkpoint)

    def _begin(self, given: Floats, evaluated: Evaluated) -> None:
        earlier, outputs = earlier_points(self.problem, evaluated)
        self._ledger.add(earlier, outputs)
        self._n_evaluated = len(earlier)
        if self.budget:
            size, count = population_size(self.problem, self.algorithm.engine, self.budget, len(given), len(earlier))
        else:  # under the clock N starts small, as nothing says yet how long an evaluation takes
            wanted = pacing.LEAST_SIZE if self.paced_by == "seconds" else pacing.USUAL_SIZE
            size, count = sized(self.problem, self.algorithm.engine, wanted, len(given))
        budget = self.budget or max(pacing.first_horizon(self.problem, size), 2 * count)
        self.loop = Loop(self._mender.problem, self.algorithm, budget, size, np.random.default_rng(self.seed))
        # One point at least is new, so that every run begins with a batch.
        best = best_of(earlier, count - max(1, len(given)))
        self.loop.begin(count, given, earlier, best)
        if not len(self.loop.ask()):  # the whole space has been evaluated before
            self.loop.tell(best[:0])

    def _enlarge(self, batch: Population) -> bool:
        """Let the first population grow, as far as the time that its last batch took allows."""
        old, state, now = self.loop, self.loop.state, self.stopwatch.seconds
        budget = pacing.affordable(self.deadline - now, (now - self._asked_at) / len(batch))
        problem, engine = self.problem, self.algorithm.engine
        size, count = sized(problem, engine, min(fitting_size(problem, engine, budget), 4 * old.size), 0)
        paid = state.n_told + len(batch)
        if size <= old.size or count <= paid or old.exhausted:
            return False
        best = best_of(state.offspring, count - paid - 1)
        self.loop = Loop(self._mender.problem, self.algorithm, max(budget, 2 * count), size, old.random)
        self.loop.begin(count, batch.X[:0], state.offspring, best, *state.told, batch)
        return True

    def _renew_budget(self) -> None:
        if self.paced_by == "seconds":
            self.loop.pace(pacing.by_clock(self.loop, self.stopwatch.seconds, self.deadline))
        elif self.paced_by == "convergence" and self.loop.state.evaluations >= self.loop.budget:
            self.loop.pace(self._horizon.budget(self.loop, self._course))

    def _why_done(self) -> StopReason:
        if not self.loop.done:
            return "observer" if self.stopped_by_observer else "seconds"
        return "exhausted" if self.loop.exhausted else "evaluations" if self.budget else "converged"

    def _outputs_of(self, points: Population) -> Ledger:
        """Those behind a named problem's constraints can be worked out, if its values were told as G and H."""
        outputs, reader, ledger = self._ledger.find(points), self.problem._reader, Ledger()
        if reader.needs_names:
            values = points.table[:, points.layout.f : points.layout.end]
            outputs = [reader.recovered(row) | each for row, each in zip(values, outputs, strict=True)]
        ledger.add(points, outputs)
        return ledger

    def _prune_ledger(self) -> None:
        if self._ledger:
            state = self.loop.state
            self._ledger.keep_only(attrs.astuple(state, recurse=False), state.population)

    def _resume(self, path: PathLike, seed: int | None) -> None:
        self._stamp = container.stamp(path)  # first, so that a write in between counts as unseen
        saved = container.load(path, "checkpoint")
        try:
            saved = current_checkpoint(saved)
            if self.budget is None and saved["paced_by"] == "evaluations":
                self.budget = saved["budget"]
            self.algorithm = algorithm_to_resume(path, saved, self.problem, self.algorithm, seed, self.budget)
            self.seed, self.stopwatch, size = saved["seed"], Stopwatch(saved["seconds"]), int(saved["size"])
            self.function_changed = not self._fingerprint.matches(saved["function"])
            self.batch = saved["batch"] and Batch(**saved["batch"])
            self._course, self._horizon = Course(**saved["course"]), pacing.Horizon(**saved["horizon"])
            self._ledger, self._n_evaluated = Ledger.of(**saved["ledger"]), saved["evaluated"]
            self._asked_at, self._mender = saved["seconds"], Mender(self.problem, **saved.get("mender", {}))
            self._snapshots = [Snapshot(**snapshot) for snapshot in saved["snapshots"]]
            random = np.random.default_rng()
            random.bit_generator.state = saved["random"]
            state, history = LoopState(**saved["state"]), array.array("d", saved["history"].tobytes())
        except (KeyError, TypeError, AttributeError) as error:
            raise FileError(f"{path} is a damaged ppskit checkpoint ({error!r})") from None
        is_rewritten = saved["repair"] is not None and not self._repair_fingerprint.matches(saved["repair"])
        check_repair(path, self.problem, state, self._mender, is_rewritten)
        self.loop = Loop(self._mender.problem, self.algorithm, self.budget or saved["budget"], size, random)
        self.loop.restore(state, history)

    def _asked(self) -> Floats:
        X = self.loop.ask()
        if self._mender.is_behind:
            X = self.loop.state.asked = self._mender.caught_up(X)
        return X

    def _open_generation(self) -> None:
        if self.loop.between_generations:
            self.loop.open_generation()
            if self.loop.state.switch_generation == self.loop.state.generation:
                self._audience.tell("ppskit_switch", self.loop.context)

    def _tell(self, offspring: Population) -> None:
        is_sizing = self.paced_by == "seconds" and not self.loop.has_started
        try:
            if not (is_sizing and self._enlarge(offspring)):
                self.loop.tell(offspring)
        except EvaluationError:  # the whole first population failed: a mended function must see it again
            self.batch = Batch.of(self.problem, np.array(offspring.X))
            raise
        self.batch = None
        if self.loop.between_generations:
            self._after_generation()
        self._is_late = self.stopwatch.seconds >= self.deadline

    def _after_generation(self) -> None:
        self._renew_budget()
        if self.paced_by == "convergence":
            self._horizon.watch_push(self.loop, self._course)
        self._course.follow(self.loop)
        if self._ledger.is_full:
            self._prune_ledger()
        context, for_user = self.loop.context, self.problem._for_user
        is_last = self.loop.done
        if self.snapshot_every and (context.generation % self.snapshot_every == 0 or is_last):
            population, F = for_user(context.population), for_user(context.front).F.copy()
            self._snapshots.append(
                Snapshot(generation=context.generation, evaluations=context.evaluations, population=population, F=F)
            )
        self.stopped_by_observer = self._audience.tell("ppskit_generation", context)

    def _evaluated_in_batch(self) -> Population:
        """Their outputs are noted on the way."""
        if self.batch is None:
            return self.loop.state.population[:0]
        batch, known = self.batch, slice(None) if self.batch.known.all() else self.batch.known
        points = self.loop.problem._for_search(batch.X[known], batch.values[known])
        if any(batch.outputs):
            self._ledger.add(points, list(itertools.compress(batch.outputs, batch.known)))
        return points
