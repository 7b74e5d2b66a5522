"""Letting an algorithm's stages change its engine, or restart it.

The loop has one engine for the whole run. If a stage has an engine of its own, the loop gets a `Sequence` that has
the same stages as the algorithm, and enters each when the run does.
"""

from ppskit import Context, SearchEngine, Stage, StageSwitch
from ppskit.engines import Sequence
from ppskit.parts import Route, part


def engine_for_stages(first_engine: SearchEngine, route: Route) -> SearchEngine:
    """Returns the engine that the loop runs: `first_engine` itself, unless a stage changes or restarts it."""
    if all(stage.engine is None and stage.members == "keep" for stage in route.listed):
        return first_engine
    first, *later = route.listed
    engines = {first.name: first_engine}
    stages = [Stage(first.name, engine=first_engine)]
    for stage in later:
        engine = None  # A way back has none.
        if stage.name not in engines:
            engine = engines[stages[-1].name] if stage.engine is None else stage.engine
            engines[stage.name] = engine
        stages.append(Stage(stage.name, _Entered(stage), after=stage.after, engine=engine, members=stage.members))
    return Sequence(first_engine.population_size, tuple(stages))


@part
class _Entered(StageSwitch[None]):
    """Fires when the run enters a stage by this very way."""

    way: Stage

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        return context.entered is self.way, None
