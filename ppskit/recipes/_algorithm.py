"""An algorithm is a choice of parts."""

import functools
from typing import Any

import attrs

from ppskit import (
    Allocation,
    Archive,
    ConstraintHandler,
    InputError,
    KnowledgeExtractor,
    Sampling,
    SearchEngine,
    Stage,
    StageSwitch,
    Step,
)
from ppskit._core.composition import Composition
from ppskit.allocations import ByGain
from ppskit.archives import Crowding
from ppskit.engines import MOEAD
from ppskit.extractors import FeasibleRatio, FrontRelation, IdealNadir, MaxViolation
from ppskit.handlers import Epsilon, Ignore
from ppskit.parts import Route, Whole, adapt, part
from ppskit.recipes._stage_engines import engine_for_stages
from ppskit.samplings import Uniform
from ppskit.switches import Immediate, Never, RateOfChange


def _algorithm_or_none(given: Any) -> Any:
    """The decorator `part` cannot check a setting whose type is the class itself."""
    if not isinstance(given, Algorithm | None):
        raise InputError(f"Algorithm.costly must be an Algorithm or None, not {given!r}")
    return given


@part
class Algorithm:
    """A frozen description of a search, reusable across runs. The defaults are the paper's PPS-MOEA/D.

    Args:
        engine: The backbone.
        switch: Decides when the push stage is over.
        push: The handler before the switch.
        pull: The handler from the switch on.
        extractors: They run in this order, and must provide all that the other parts need.
        archive: Keeps what the run returns.
        name: A label for results. It does not change the search.
        stages: Further stages after the pull, and ways back. A stage can also change the engine, or restart it.
        sampling: Draws the first population.
        steps: They repair or improve points, in this order.
        scale_constraints: Divide each constraint's share of φ by its median size in the first population, so
            that its unit does not matter. The paper has the plain sum.
        binary_integers: Breed the `integers` that run from 0 to 1 as switches, with the operators for `Binary`.
        allocation: Shares the evaluations between the engine and those steps that claim some.
        costly: Another algorithm, which runs in the place of this one if the problem says `costly=True`.
        costly_budget: If the problem does not say, that other algorithm runs for budgets up to this.

    Example:
        >>> from ppskit import engines, handlers, schedules
        >>> algorithm = Algorithm(engine=engines.NSGA2(100), pull=handlers.Epsilon(schedules.Linear()))
    """

    engine: SearchEngine = MOEAD()
    switch: StageSwitch = RateOfChange()
    push: ConstraintHandler = Ignore()
    pull: ConstraintHandler = Epsilon()
    extractors: tuple[KnowledgeExtractor, ...] = (
        IdealNadir(),
        FeasibleRatio(),
        MaxViolation(),
        FrontRelation(),
    )
    archive: Archive = Crowding()
    name: str = "custom"
    stages: tuple[Stage, ...] = ()
    sampling: Sampling = Uniform()
    steps: tuple[Step, ...] = ()
    scale_constraints: bool = False
    binary_integers: bool = False
    allocation: Allocation = ByGain()
    costly: "Algorithm | None" = attrs.field(default=None, converter=_algorithm_or_none)
    costly_budget: Whole = 0

    # The recipe and the overrides that `get_algorithm` made it from.
    _made_from: Any = attrs.field(default=None, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        if not hasattr(self.engine, "population_size"):
            raise InputError(f"the engine {type(self.engine).__name__} has no population_size")
        for step in self.steps:
            _check_step(step)
        Route(self._all_stages())  # It refuses stages that do not fit together.

    def _all_stages(self) -> list[Stage]:
        return [Stage("push", handler=self.push), Stage("pull", self.switch, self.pull), *self.stages]

    @functools.cached_property
    def _parts(self) -> Composition:
        """The parts as the loop takes them, each with every member of its protocol."""
        route = Route([adapt(stage, Stage) for stage in self._all_stages()])
        return Composition(
            engine=adapt(engine_for_stages(self.engine, route), SearchEngine),
            route=route,
            extractors=tuple(adapt(extractor, KnowledgeExtractor) for extractor in self.extractors),
            archive=adapt(self.archive, Archive),
            sampling=adapt(self.sampling, Sampling),
            steps=tuple(adapt(step, Step) for step in self.steps),
            allocation=adapt(self.allocation, Allocation),
            scale_constraints=self.scale_constraints,
            binary_integers=self.binary_integers,
        )

    def ignored_settings(self) -> dict[str, str]:
        """Returns the settings that have no effect, each with the reason."""
        ignored = {}
        if isinstance(self.switch, Immediate) and not self.stages:
            ignored["push"] = "the switch is immediate"
        if isinstance(self.switch, Never):
            ignored["pull"] = "the switch never fires"
        if self.costly is None:
            ignored["costly_budget"] = "there is no costly algorithm"
        size = self.engine.population_size
        for place, stage in enumerate(self.stages):
            if stage.engine is not None and adapt(stage.engine, SearchEngine).population_size != size:
                ignored[f"stages.{place}.engine.population_size"] = "all stages have the size of the first engine"
        return ignored


def _check_step(step: Step) -> None:
    complete = adapt(step, Step)
    lacks_half = hasattr(step, "ask") != hasattr(step, "tell")
    if lacks_half or not (complete.proposes_points or complete.repairs_points):
        raise InputError(f"a Step has repair_points (or mend), or both ask and tell; {step!r} does not")
