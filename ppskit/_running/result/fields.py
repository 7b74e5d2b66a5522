"""The data of a result. The fields are part of the file format, and `Result` describes them."""

from typing import Any, Literal

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population

StopReason = Literal["evaluations", "converged", "exhausted", "seconds", "observer", "interrupt", "error", "unfinished"]
PacedBy = Literal["evaluations", "seconds", "convergence"]


@attrs.frozen(eq=False, kw_only=True)
class Snapshot:
    """The population after one generation, and the objectives of the front until then."""

    generation: int
    evaluations: int
    population: Population
    F: Floats


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Record:
    X: Floats
    F: Floats
    G: Floats
    H: Floats
    least_violating: Population
    population: Population
    evaluations: int
    failed: int
    seed: int
    stop_reason: StopReason
    seconds: float
    history: dict[str, np.ndarray]
    snapshots: tuple[Snapshot, ...]
    switch_generation: int | None
    learnt: dict[str, Any]
    problem: dict[str, Any]
    algorithm: str
    settings: dict[str, Any]
    packages: dict[str, str]
    paced_by: PacedBy = "evaluations"
    evaluated: int = 0
    movement: float | None = None
    binding: Floats | None = None
    cancelled: int = 0
    omitted_trials: int = 0
    asynchronous: bool = False
    is_space_listed: bool = True

    @property
    def feasible(self) -> bool:
        """Whether anything feasible was found."""
        return len(self.F) > 0

    @property
    def equality_tolerance(self) -> Any:
        """Every solution has abs(H) at most this: a number, or a tuple with one an equality."""
        tolerance = self.problem["equality_tolerance"]
        return tuple(tolerance) if isinstance(tolerance, list) else float(tolerance)

    @property
    def stages(self) -> list[tuple[str, int]]:
        """Each stage that the run entered, in order, with its first generation."""
        names, generations = self.history["stage"], self.history["generation"]
        firsts = [i for i in range(len(names)) if not i or names[i] != names[i - 1]]
        return [(str(names[i]), int(generations[i])) for i in firsts]
