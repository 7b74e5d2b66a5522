"""Everything that changes in a run, except the random generator and the table of trials.

A checkpoint stores these fields under their names, so they are part of the file format.
"""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.batch import Batch
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.step_accounts import StepDebts


@attrs.define
class Turn:
    """A step's rounds of asking and telling. A turn begins when a generation's children have all been placed.

    Attributes:
        generation: The generation in which the turn began.
        children: The children that the step sees as `context.offspring`.
        found: What the step has found so far. The engine gets it when the turn ends.
        n_evaluations: How many evaluations the turn has used.
    """

    generation: int
    children: Population
    found: list[Population] = attrs.Factory(list)
    n_evaluations: int = 0


@attrs.define
class LoopState:
    """The state of the loop, with the states of all parts."""

    # After the last finished generation.
    population: Population
    offspring: Population
    least_violating: Population  # one point, the best of the whole run
    populations: dict[str, Population] = attrs.Factory(dict)
    evaluations: int = 0
    failed: int = 0
    series: dict[str, list[float]] = attrs.Factory(dict)  # what parts have added to the history

    generation: int = 0
    stages: list[tuple[int, str]] = attrs.Factory(lambda: [(0, "push")])  # the first generation and name of each
    constraint_weights: Floats | None = None
    knowledge: dict[str, Any] = attrs.Factory(dict)
    learnt: dict[str, Any] = attrs.Factory(dict)  # the knowledge at the switch

    # The parts' own states.
    engine: Any = None
    switches: list[Any] = attrs.Factory(list)  # one for each way out of this stage
    handler: Any = None
    extractors: list[Any] = attrs.Factory(list)
    steps: list[Any] = attrs.Factory(list)
    step_debts: StepDebts | None = None
    archive: Any = None

    # Until the first population is complete.
    first_count: int = 0  # the size of the first population
    near_misses: list[Population] = attrs.Factory(list)  # the best points of the rounds in which every point failed

    # What is under way. It may last for several generations.
    next_id: int = 0
    batches: list[Batch] = attrs.Factory(list)  # in the order of their ids
    turns: list[Turn | None] = attrs.Factory(list)  # one for each step
    missed: list[list[Population]] = attrs.Factory(list)  # for each step, the children bred while its turn went on
    cancelled_points: list[Floats] = attrs.Factory(list)  # kept in case the space has no others left
    unasked: list[Population] = attrs.Factory(list)  # evaluated points for the engine, which did not ask for them

    # Within a generation.
    entered: int | None = None  # the place in the route of the stage that this generation has entered
    random_at_rule: dict[str, Any] | None = None  # the generator's state when the handler was asked
    n_children: int | None = None  # how many children the engine breeds; files before version 3 do not say
    told: list[Population] = attrs.Factory(list)  # the engine's points that have come back
    told_to_steps: list[Population] = attrs.Factory(list)
    n_told: int = 0  # the number of points in those two lists
    recorded: dict[str, float] = attrs.Factory(dict)  # this generation's values of the `series`
    children: Population | None = None  # all the engine's children, once they are placed and the steps have their turn
    step: int = 0  # the step whose turn the generation is waiting for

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
    def is_generation_open(self) -> bool:
        """Whether a generation has its rule, and has not closed yet."""
        return self.random_at_rule is not None

    @property
    def is_breeding_over(self) -> bool:
        """Whether the engine has had this generation's children, so that the steps now take their turns."""
        return self.children is not None

    @property
    def n_under_way(self) -> int:
        """How many points the batches under way hold, without the cancelled ones."""
        count = 0
        for batch in self.batches:
            count += len(batch.X) - len(batch.cancelled)
        return count

    @property
    def committed(self) -> int:
        """How much of the budget is used, or promised to the batches that are under way."""
        return self.evaluations + self.n_told + self.n_under_way

    def add_batch(self, proposer: int, X: Floats, problem: Problem) -> Batch:
        """Gives the points their ids, and adds them to the batches that are under way."""
        batch = Batch.new(self.next_id, proposer, X, problem)
        self.next_id += len(X)
        self.batches.append(batch)
        return batch

    def detach(self, batch: Batch) -> None:
        """Splits the batch into single points, so that each can come back without waiting for the others."""
        place = self.batches.index(batch)
        self.batches[place : place + 1] = batch.detach_rows(range(len(batch.X)))

    def stop_waiting(self, batch: Batch) -> None:
        """Completes the batch without its pending rows. Its part sees them as failed, and they come back singly."""
        rows = batch.pending_rows()
        place = self.batches.index(batch) + 1
        self.batches[place:place] = batch.detach_rows(rows)
        batch.cancelled += rows

    def content(self) -> dict[str, Any]:
        """Returns the state as a checkpoint holds it."""
        content = attrs.asdict(self, recurse=False)
        content["batches"] = [batch.content() for batch in self.batches]
        content["turns"] = [None if turn is None else attrs.asdict(turn, recurse=False) for turn in self.turns]
        content["series"] = {name: np.array(values) for name, values in self.series.items()}
        return content

    @classmethod
    def from_content(cls, content: Mapping[str, Any]) -> "LoopState":
        """Returns the state that `content` has stored."""
        fields = dict(content)
        fields["batches"] = [Batch.from_content(batch) for batch in content["batches"]]
        fields["turns"] = [None if turn is None else Turn(**turn) for turn in content["turns"]]
        fields["series"] = {name: values.tolist() for name, values in content.get("series", {}).items()}
        return cls(**fields)


def joined(populations: list[Population]) -> Population:
    """Returns the populations as one. A single one is not copied."""
    if len(populations) == 1:
        return populations[0]
    return Population.join(*populations)
