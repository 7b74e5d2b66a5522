"""A study as plain data: all that its report needs, and no code. The fields are part of the folder's format."""

from typing import Annotated, Any, Literal

import attrs

from ppskit._basics.arrays import Floats
from ppskit._basics.errors import counted
from ppskit._basics.settings import Within, conform
from ppskit._files.pictures import DPI, Resolution
from ppskit.problems import SUITES, published_name

Marks = Literal["daggers", "signs"]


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
    ideal: list[float] | None = None
    nadir: list[float] | None = None
    max_points: int | None = None  # of a run, that are scored

    @property
    def label(self) -> str:
        """For readers: a built-in problem under its published name, unless the study gives it another."""
        base, gap, sweep = self.name.partition(" (")
        return published_name(base) + gap + sweep if self.built_in and base == self.description["name"] else self.name

    @property
    def suite(self) -> str | None:
        suites = (suite for suite, names in SUITES.items() if self.description["name"] in names)
        return next(suites, None) if self.built_in else None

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

    @property
    def ran_elsewhere(self) -> bool:
        return "results" in self.settings


@attrs.frozen(kw_only=True)
class Style:
    """How the report looks."""

    marks: Marks = "daggers"
    figure_width: float | None = None
    dpi: float = DPI

    def changed(self, **changes: Any) -> "Style":
        """With those of `changes` that are not None."""
        kinds = {"marks": Marks, "figure_width": Annotated[float, Within(3, 100)], "dpi": Resolution}
        given = {key: conform(key, kinds[key], value) for key, value in changes.items() if value is not None}
        return attrs.evolve(self, **given)


@attrs.frozen(eq=False, kw_only=True)
class Plan:
    title: str
    problems: list[ProblemPlan]
    algorithms: list[AlgorithmPlan]
    seeds: list[int]
    indicators: list[str]  # the first leads the report
    style: Style

    @property
    def size(self) -> int:
        return len(self.problems) * len(self.algorithms) * len(self.seeds)

    @property
    def shape(self) -> str:
        counts = {"problem": len(self.problems), "algorithm": len(self.algorithms), "seed": len(self.seeds)}
        return " × ".join(counted(count, noun) for noun, count in counts.items())
