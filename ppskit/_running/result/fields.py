"""The data that a result stores.

`ResultFields` has the fields, and its subclass `Result` adds the methods and describes each field for the user. They
are separate so that the summary can read a result without importing `Result`, which imports the summary. The names of
the fields are the keys in a result file, so they must not change.
"""

from typing import Any, Literal

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.population import Population

StopReason = Literal["evaluations", "converged", "exhausted", "seconds", "observer", "interrupt", "error", "unfinished"]
"""Why a run ended."""

PacedBy = Literal["evaluations", "seconds", "convergence"]
"""What a run's budget came from: the user's number, the time limit, or the movement of the front."""


@attrs.frozen(eq=False, kw_only=True)
class Snapshot:
    """The population after one generation, and the objectives `F` of the front until then."""

    generation: int
    evaluations: int
    population: Population
    F: Floats


@attrs.frozen(eq=False, kw_only=True, repr=False)
class ResultFields:
    """The public fields of a `Result`. See that class for their meaning."""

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
    # These have defaults, so that a file without them still loads.
    paced_by: PacedBy = "evaluations"
    evaluated: int = 0
    movement: float | None = None
    binding: Floats | None = None
    cancelled: int = 0
    omitted_trials: int = 0
    asynchronous: bool = False
    is_space_listed: bool = True
    noisy: bool = False
    costly: bool = False
    standard_errors: Floats | None = None
    measured: Population | None = None

    @property
    def feasible(self) -> bool:
        """Whether anything feasible was found."""
        return len(self.F) > 0

    @property
    def equality_tolerance(self) -> Any:
        """The greatest abs(H) that a solution may have: one number, or a tuple with one per equality."""
        tolerance = self.problem["equality_tolerance"]
        if isinstance(tolerance, list):
            return tuple(tolerance)
        return float(tolerance)

    @property
    def stages(self) -> list[tuple[str, int]]:
        """The name and the first generation of each stage that the run entered, in order."""
        stages = []
        previous_name = None
        for name, generation in zip(self.history["stage"], self.history["generation"], strict=True):
            if name != previous_name:
                stages.append((str(name), int(generation)))
            previous_name = name
        return stages
