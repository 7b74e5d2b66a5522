"""The pluggy hooks. A plugin is a module, named by a `ppskit` entry point, that implements some of them."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from ppskit._core.context import Context

hookspec = pluggy.HookspecMarker("ppskit")
hookimpl = pluggy.HookimplMarker("ppskit")
"""Marks a function of a plugin as a hook."""

Factories = Mapping[str, Callable[..., Any]]


class Contributions:
    """Called once a process, when a name is first looked up. Each returns a dict by name."""

    @hookspec
    def ppskit_engines(self) -> Factories | None:
        """Classes that are a `SearchEngine`, for `engine`."""

    @hookspec
    def ppskit_switches(self) -> Factories | None:
        """Classes that are a `StageSwitch`, for `switch`."""

    @hookspec
    def ppskit_handlers(self) -> Factories | None:
        """Classes that are a `ConstraintHandler`, for `push` and `pull`."""

    @hookspec
    def ppskit_extractors(self) -> Factories | None:
        """Classes that are a `KnowledgeExtractor`, for `extractors`.

        With `provides` as a class attribute and defaults for all settings, one is added by itself when an override
        brings in a part that needs it.
        """

    @hookspec
    def ppskit_schedules(self) -> Factories | None:
        """Functions of the context, or classes whose instances are, for `pull.schedule`. A class can have settings."""

    @hookspec
    def ppskit_variations(self) -> Factories | None:
        """Classes that are a `Variation`, for `engine.variation` and `engine.mutation`."""

    @hookspec
    def ppskit_matings(self) -> Factories | None:
        """Classes that are a `ParentSelection`, for the `mating` of the engine `evolution`."""

    @hookspec
    def ppskit_survivals(self) -> Factories | None:
        """Classes that are a `Survival`, for the `survival` of the engine `evolution`."""

    @hookspec
    def ppskit_sharings(self) -> Factories | None:
        """Classes that are a `Sharing`, for the `sharing` of the engine `coevolution`."""

    @hookspec
    def ppskit_migrations(self) -> Factories | None:
        """Classes that are a `Migration`, for the `migration` of an island."""

    @hookspec
    def ppskit_archives(self) -> Factories | None:
        """Classes that are an `Archive`, for `archive`."""

    @hookspec
    def ppskit_samplings(self) -> Factories | None:
        """Classes that are a `Sampling`, for `sampling`."""

    @hookspec
    def ppskit_steps(self) -> Factories | None:
        """Classes that are a `Step`, for `steps`."""

    @hookspec
    def ppskit_problems(self) -> Factories | None:
        """Functions that take options by keyword and return a `Problem`, for `get_problem`."""

    @hookspec
    def ppskit_recipes(self) -> Factories | None:
        """Functions that take nothing and return an `Algorithm`, for `get_algorithm`."""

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
        """Once, before the first generation of the pull stage breeds; not at all if the run ends in the push stage.

        Of further stages, `ppskit_generation` learns from `context.stage`.
        """

    @hookspec
    def ppskit_generation(self, context: Context) -> bool | None:
        """After each generation, the first population included.

        True from one of the `observers` stops the run. A plugin that is merely installed cannot.
        """

    @hookspec
    def ppskit_end(self, result: Any) -> None:
        """With the `Result`, when the run ends or is stopped; not after an error."""
