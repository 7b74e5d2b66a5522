"""All that changes in a run but the random generator. The fields are part of the checkpoint format."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.batch import Batch
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem

HISTORY_COLUMNS = ("generation", "evaluations", "epsilon", "feasible_ratio", "least_violation", "failed")


@attrs.define
class Turn:
    """A step's rounds of asking and telling, which begin at the end of one generation."""

    generation: int
    children: Population
    found: list[Population] = attrs.Factory(list)


@attrs.define
class LoopState:
    population: Population
    offspring: Population
    least_violating: Population
    populations: dict[str, Population] = attrs.Factory(dict)
    evaluations: int = 0
    failed: int = 0
    generation: int = 0
    stages: list[tuple[int, str]] = attrs.Factory(lambda: [(0, "push")])  # each with its first generation
    constraint_weights: Floats | None = None
    knowledge: dict[str, Any] = attrs.Factory(dict)
    learnt: dict[str, Any] = attrs.Factory(dict)  # the knowledge at the switch

    # The parts' own states.
    engine: Any = None
    switches: list[Any] = attrs.Factory(list)  # one for each way out of this stage
    handler: Any = None
    extractors: list[Any] = attrs.Factory(list)
    steps: list[Any] = attrs.Factory(list)
    archive: Any = None

    # Until the first population is complete.
    first_count: int = 0  # its size
    near_misses: list[Population] = attrs.Factory(list)  # the best of the rounds in which every point failed

    # What is under way. It may last for several generations.
    next_id: int = 0
    batches: list[Batch] = attrs.Factory(list)  # in the order of their ids
    turns: list[Turn | None] = attrs.Factory(list)  # one for each step
    missed: list[list[Population]] = attrs.Factory(list)  # by each step: the children bred while its turn went on
    given_up: list[Floats] = attrs.Factory(list)  # cancelled points, in case the space has no others left
    newcomers: list[Population] = attrs.Factory(list)  # for the engine, which did not ask for them

    # Within a generation.
    told: list[Population] = attrs.Factory(list)
    told_to_steps: list[Population] = attrs.Factory(list)
    n_told: int = 0  # of both
    random_at_rule: dict[str, Any] | None = None
    children: Population | None = None  # the engine's, once all are placed and the steps have their turn
    step: int = 0  # whose turn the generation is waiting for

    @property
    def stage(self) -> str:
        return self.stages[-1][1]

    @property
    def switch_generation(self) -> int | None:
        for generation, name in self.stages:
            if name == "pull":
                return generation
        return None

    @property
    def committed(self) -> int:
        """How many evaluations are made, or promised to the batches that are under way."""
        count = self.evaluations + self.n_told
        for batch in self.batches:
            count += len(batch.X) - len(batch.cancelled)
        return count

    def add_batch(self, proposer: int, X: Floats, problem: Problem) -> Batch:
        """Gives the points their ids."""
        batch = Batch.new(self.next_id, proposer, X, problem)
        self.next_id += len(X)
        self.batches.append(batch)
        return batch

    def detach(self, batch: Batch) -> None:
        """Lets each row of the batch come back on its own."""
        place = self.batches.index(batch)
        self.batches[place : place + 1] = batch.detach_rows(range(len(batch.X)))

    def stop_waiting(self, batch: Batch) -> None:
        """Completes the batch without its pending rows, which come back on their own. Its part sees them as failed."""
        rows = batch.pending_rows()
        place = self.batches.index(batch) + 1
        self.batches[place:place] = batch.detach_rows(rows)
        batch.cancelled += rows

    def content(self) -> dict[str, Any]:
        """Returns the state as a checkpoint holds it."""
        content = attrs.asdict(self, recurse=False)
        content["batches"] = [batch.content() for batch in self.batches]
        content["turns"] = [turn and attrs.asdict(turn, recurse=False) for turn in self.turns]
        return content

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "LoopState":
        batches = [Batch.from_content(batch) for batch in content["batches"]]
        turns = [turn and Turn(**turn) for turn in content["turns"]]
        return cls(**{**content, "batches": batches, "turns": turns})


def joined(batches: list[Population]) -> Population:
    return batches[0] if len(batches) == 1 else Population.join(*batches)


def stage_names(stages: list[tuple[int, str]], generations: np.ndarray) -> np.ndarray:
    """The stage of each of these generations."""
    firsts, names = zip(*stages, strict=True)
    return np.array(names).take(np.searchsorted(firsts, generations, side="right") - 1)
