"""Declares the hooks: the functions through which a plugin adds names to ppskit, or watches a run.

A plugin is a module that an installed package names in an entry point of the group `ppskit`. It defines some of the
functions below, without `self`, and marks each with `@ppskit.hookimpl`. The library pluggy finds and calls them. The
methods here have no bodies, as they only state each hook's name and arguments.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

from ppskit._core.context import Context

hookspec = pluggy.HookspecMarker("ppskit")
hookimpl = pluggy.HookimplMarker("ppskit")
"""Marks a function of a plugin as a hook."""

Factories = Mapping[str, Callable[..., Any]]
"""Classes or functions by the name that users write."""


class Contributions:
    """These hooks add names, each in a dict. They are called once in a process, when a name is first looked up."""

    @hookspec
    def ppskit_engines(self) -> Factories | None:
        """Returns classes that are a `SearchEngine`, for `engine`."""

    @hookspec
    def ppskit_switches(self) -> Factories | None:
        """Returns classes that are a `StageSwitch`, for `switch`."""

    @hookspec
    def ppskit_handlers(self) -> Factories | None:
        """Returns classes that are a `ConstraintHandler`, for `push` and `pull`."""

    @hookspec
    def ppskit_extractors(self) -> Factories | None:
        """Returns classes that are a `KnowledgeExtractor`, for `extractors`.

        An extractor is added automatically when an override brings in a part that needs its knowledge. For that, it
        must have `provides` as a class attribute, and a default for every setting.
        """

    @hookspec
    def ppskit_schedules(self) -> Factories | None:
        """Returns functions of the context, for `pull.schedule`.

        A schedule with settings is given as a class whose instances can be called.
        """

    @hookspec
    def ppskit_variations(self) -> Factories | None:
        """Returns classes that are a `Variation`, for `engine.variation` and `engine.mutation`."""

    @hookspec
    def ppskit_matings(self) -> Factories | None:
        """Returns classes that are a `ParentSelection`, for the `mating` of the engine `evolution`."""

    @hookspec
    def ppskit_survivals(self) -> Factories | None:
        """Returns classes that are a `Survival`, for the `survival` of the engine `evolution`."""

    @hookspec
    def ppskit_allocations(self) -> Factories | None:
        """Returns classes that are an `Allocation`, for the `allocation` of the engine `coevolution`."""

    @hookspec
    def ppskit_migrations(self) -> Factories | None:
        """Returns classes that are a `Migration`, for the `migration` of an island."""

    @hookspec
    def ppskit_models(self) -> Factories | None:
        """Returns classes that are a `Model`, for the `model` of the engine `model-based`."""

    @hookspec
    def ppskit_acquisitions(self) -> Factories | None:
        """Returns classes that are an `Acquisition`, for the `acquisition` of the engine `model-based`."""

    @hookspec
    def ppskit_archives(self) -> Factories | None:
        """Returns classes that are an `Archive`, for `archive`."""

    @hookspec
    def ppskit_samplings(self) -> Factories | None:
        """Returns classes that are a `Sampling`, for `sampling`."""

    @hookspec
    def ppskit_steps(self) -> Factories | None:
        """Returns classes that are a `Step`, for `steps`."""

    @hookspec
    def ppskit_problems(self) -> Factories | None:
        """Returns functions that take options by keyword and return a `Problem`, for `get_problem`."""

    @hookspec
    def ppskit_recipes(self) -> Factories | None:
        """Returns functions that take nothing and return an `Algorithm`, for `get_algorithm`."""

    @hookspec
    def ppskit_indicators(self) -> Factories | None:
        """Returns functions that take a run's `F` and a `Yardstick`, for the `indicators` of a study.

        An indicator can also be given as a class whose instances can be called.
        """


class Observations:
    """These hooks watch a run. They are called on installed plugins and on the objects passed as `observers`."""

    @hookspec
    def ppskit_start(self, context: Context) -> None:
        """Is called before the first evaluation, when the population is empty, or on resuming from a checkpoint."""

    @hookspec
    def ppskit_switch(self, context: Context) -> None:
        """Is called once, before the first generation of the pull stage breeds.

        It is not called if the run ends in the push stage. To notice further stages, read `context.stage` in
        `ppskit_generation`.
        """

    @hookspec
    def ppskit_generation(self, context: Context) -> bool | None:
        """Is called after each generation, the first population included.

        If one of the `observers` returns True, the run stops. A plugin that is only installed cannot stop it.
        """

    @hookspec
    def ppskit_end(self, result: Any) -> None:
        """Is called with the `Result` when the run ends or is stopped. It is not called after an error."""
