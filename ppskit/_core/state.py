"""All that changes in a run but the random generator. The fields are part of the checkpoint format."""

from typing import Any

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population

HISTORY_COLUMNS = ("generation", "evaluations", "epsilon", "feasible_ratio", "least_violation", "failed")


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
    # The parts' own:
    engine: Any = None
    switches: list[Any] = attrs.Factory(list)  # one for each way out of this stage
    handler: Any = None
    extractors: list[Any] = attrs.Factory(list)
    steps: list[Any] = attrs.Factory(list)
    archive: Any = None
    # Within a generation:
    asked: Floats | None = None
    told: list[Population] = attrs.Factory(list)
    n_told: int = 0
    random_at_rule: dict[str, Any] | None = None
    children: Population | None = None  # the engine's, once all are placed and the steps have their turn
    step: int = 0
    found: list[Population] = attrs.Factory(list)  # by that step

    @property
    def stage(self) -> str:
        return self.stages[-1][1]

    @property
    def switch_generation(self) -> int | None:
        for generation, name in self.stages:
            if name == "pull":
                return generation
        return None


def joined(batches: list[Population]) -> Population:
    return batches[0] if len(batches) == 1 else Population.join(*batches)


def stage_names(stages: list[tuple[int, str]], generations: np.ndarray) -> np.ndarray:
    """The stage of each of these generations."""
    firsts, names = zip(*stages, strict=True)
    return np.array(names).take(np.searchsorted(firsts, generations, side="right") - 1)
