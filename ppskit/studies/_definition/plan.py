"""A study as plain data: all that its report needs, and no code. The fields are part of the folder's format."""

from typing import Any

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import counted


@attrs.frozen(eq=False, kw_only=True)
class ProblemPlan:
    name: str
    key: str  # changes with anything that would change a run, the budget included
    description: dict[str, Any]
    evaluations: int
    built_in: bool
    front: Floats | None
    front_source: str
    reference_point: list[float] | None

    @property
    def maximize(self) -> list[int]:
        return list(self.description["maximize"])


@attrs.frozen(kw_only=True)
class AlgorithmPlan:
    name: str
    key: str
    settings: dict[str, Any]
    origin: str  # how it was made, in words
    family: str  # the name in the study file, which a sweep's members share
    swept: dict[str, Any]


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    title: str
    problems: list[ProblemPlan]
    algorithms: list[AlgorithmPlan]
    seeds: list[int]
    scaled_igd: bool

    @property
    def size(self) -> int:
        return len(self.problems) * len(self.algorithms) * len(self.seeds)

    @property
    def shape(self) -> str:
        counts = {"problem": len(self.problems), "algorithm": len(self.algorithms), "seed": len(self.seeds)}
        return " × ".join(counted(count, noun) for noun, count in counts.items())
