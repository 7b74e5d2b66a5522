"""The combinator that runs one engine after another, each until a switch fires."""

import functools
from collections.abc import Mapping

from ppskit import Context, InputError, SearchEngine, Stage
from ppskit.engines._backbones import NSGA2, Sectors
from ppskit.engines._switching import SubEngine, SwitchingEngine, SwitchingState
from ppskit.parts import PopulationSize, Route, adapt, part
from ppskit.switches import BudgetShare


@part
class Sequence(SwitchingEngine):
    """One engine after another. Each stage's switch says when its engine takes the members over.

    The stages are like those of an `Algorithm`, but belong to this engine alone. So one island of a coevolution can
    change its engine, or restart, while the others go on. They do not appear in `context.stage` or in the history.
    Between two coevolutions, islands of the same name keep their members.

    Args:
        population_size: N. None lets the budget decide. That of the stages' engines is not used.
        stages: The first needs an engine, and has no switch.

    Example:
        >>> from ppskit.switches import Stagnation
        >>> restart = Stage("search", Stagnation(deadline=1), members="restart")
        >>> engine = Sequence(100, [Stage("search", engine=NSGA2(None)), restart])
    """

    population_size: PopulationSize | None = 300
    stages: tuple[Stage, ...] = (
        Stage("explore", engine=Sectors(None)),
        Stage("refine", BudgetShare(0.5), engine=NSGA2(None)),
    )

    def __attrs_post_init__(self) -> None:
        listed = self._route.listed
        if not listed or listed[0].engine is None or listed[0].switch is not None:
            raise InputError("the first of Sequence.stages needs an engine, and has no switch")

    def ignored_settings(self) -> dict[str, str]:
        ignored = {}
        for place, stage in enumerate(self.stages):
            if (
                stage.engine is not None
                and self._sub_engines[stage.name].engine.population_size != self.population_size
            ):
                ignored[f"stages.{place}.engine.population_size"] = "all stages have the sequence's size"
        return ignored

    @functools.cached_property
    def _route(self) -> Route:
        return Route([adapt(stage, Stage) for stage in self.stages])

    @functools.cached_property
    def _sub_engines(self) -> Mapping[str, SubEngine]:
        engines: dict[str, SubEngine] = {}
        adapted: dict[int, SearchEngine] = {}  # An engine that several stages share must stay one object.
        previous = self.stages[0].name
        for stage in self._route.listed:
            if stage.name not in engines:
                if stage.engine is None:
                    engine = engines[previous].engine
                else:
                    engine = adapted.setdefault(id(stage.engine), adapt(stage.engine, SearchEngine))
                engines[stage.name] = SubEngine(engine, stage.handler)
            previous = stage.name
        return engines

    def _first_name(self, context: Context) -> str:
        return self.stages[0].name

    def _possible_first_names(self) -> list[str]:
        return [self.stages[0].name]

    def _next_stage(self, state: SwitchingState, context: Context) -> Stage | None:
        route = self._route
        if state.generation == 0:  # Switches start only now, once the extractors have written their knowledge.
            state.switches = route.start_switches(state.name, context)
        place, state.switches = route.ask_switches(state.name, state.switches, context)
        if place is None:
            return None
        stage = route.listed[place]
        state.switches = route.start_switches(stage.name, context)
        return stage
