"""The pluggy hooks. A plugin is a module, named by a `ppskit` entry point, that implements some of them."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from ppskit._core.context import Context

hookspec = pluggy.HookspecMarker("ppskit")
hookimpl = pluggy.HookimplMarker("ppskit")

Factories = Mapping[str, Callable[..., Any]]


class Contributions:
    """Called once a process, when a name is first looked up. Each returns a dict by name."""

    @hookspec
    def ppskit_engines(self) -> Factories | None:
        """Classes that are a `SearchEngine`."""

    @hookspec
    def ppskit_switches(self) -> Factories | None:
        """Classes that are a `StageSwitch`."""

    @hookspec
    def ppskit_handlers(self) -> Factories | None:
        """Classes that are a `ConstraintHandler`."""

    @hookspec
    def ppskit_extractors(self) -> Factories | None:
        """Classes that are a `KnowledgeExtractor`."""

    @hookspec
    def ppskit_schedules(self) -> Factories | None:
        """ε schedules: functions of the context, or classes whose instances are."""

    @hookspec
    def ppskit_variations(self) -> Factories | None:
        """Classes that are a `Variation`."""

    @hookspec
    def ppskit_archives(self) -> Factories | None:
        """Classes that are an `Archive`."""

    @hookspec
    def ppskit_samplings(self) -> Factories | None:
        """Classes that are a `Sampling`."""

    @hookspec
    def ppskit_steps(self) -> Factories | None:
        """Classes that are a `Step`."""

    @hookspec
    def ppskit_problems(self) -> Factories | None:
        """Functions that take options by keyword and return a `Problem`."""

    @hookspec
    def ppskit_recipes(self) -> Factories | None:
        """Functions that take nothing and return an `Algorithm`."""

    @hookspec
    def ppskit_indicators(self) -> Factories | None:
        """For studies: functions of a run's `F` and a `Yardstick`, or classes whose instances are."""


class Observations:
    """Called during a run, on installed plugins and on the objects passed as `observers`."""

    @hookspec
    def ppskit_start(self, context: Context) -> None:
        """Before the first evaluation, when the population is empty; or on resuming from a checkpoint."""

    @hookspec
    def ppskit_switch(self, context: Context) -> None:
        """Once, before the first generation of the pull stage breeds."""

    @hookspec
    def ppskit_generation(self, context: Context) -> bool | None:
        """After each generation, the first population included.

        True from one of the `observers` stops the run. A plugin that is merely installed cannot.
        """

    @hookspec
    def ppskit_end(self, result: Any) -> None:
        """With the `Result`, when the run ends or is stopped; not after an error."""
