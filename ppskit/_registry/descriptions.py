"""Reads the settings of parts, and describes algorithms and problems as plain data.

A part's description is a dict: `{"type": its registered name, setting: value, ...}`. A setting that is itself a part
is described in the same way. Results, checkpoints and study folders store descriptions, and recognise an algorithm by
them. A description can also be passed to `get_algorithm` as overrides, which builds the algorithm again.
"""

import dataclasses
import enum
import functools
import inspect
import os
import typing
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from ppskit._core import protocols
from ppskit._core.problem.definition import Problem
from ppskit._core.stages import Stage
from ppskit._registry.fingerprints import code_digest
from ppskit._registry.names import BUILT_IN, registry, version_of
from ppskit.engines import Case, Island
from ppskit.recipes._algorithm import Algorithm

# For each protocol, the kind under which its parts are registered.
KINDS: dict[Any, str] = {
    protocols.SearchEngine: "engine",
    protocols.StageSwitch: "switch",
    protocols.ConstraintHandler: "handler",
    protocols.KnowledgeExtractor: "extractor",
    protocols.Schedule: "schedule",
    protocols.Variation: "variation",
    protocols.ParentSelection: "mating",
    protocols.Survival: "survival",
    protocols.Allocation: "allocation",
    protocols.Migration: "migration",
    protocols.Model: "model",
    protocols.Acquisition: "acquisition",
    protocols.Archive: "archive",
    protocols.Sampling: "sampling",
    protocols.Step: "step",
}

# The members of combinators. Each has a `name` and an `engine`.
MEMBERS = (Stage, Island, Case)

# These classes hold parts, but are no parts themselves. They have no kind, and their descriptions have no "type".
RECORDS = (Algorithm, *MEMBERS)

# The attributes of a problem that its description holds, in this order.
_PROBLEM_FIELDS = (
    "name",
    "n_variables",
    "n_objectives",
    "n_inequalities",
    "n_equalities",
    "lower",
    "upper",
    "integers",
    "maximize",
    "equality_tolerance",
    "variable_names",
    "objective_names",
    "constraint_names",
)

# For how many classes the annotations are remembered. This is more than the number of built-in parts.
_CLASS_CACHE_SIZE = 256


# Describing.


def describe(thing: Any) -> Any:
    """Returns an algorithm, a part or a setting as data that JSON can hold."""
    if isinstance(thing, np.generic | np.ndarray):
        return thing.tolist()
    if isinstance(thing, enum.Enum):
        return describe(thing.value)
    if thing is None or isinstance(thing, int | float | str):
        return thing
    if isinstance(thing, os.PathLike):
        return os.fspath(thing)
    if isinstance(thing, set | frozenset):
        return sorted(map(describe, thing), key=repr)
    if isinstance(thing, list | tuple):
        return [describe(item) for item in thing]
    if isinstance(thing, Mapping):
        return {str(key): describe(value) for key, value in thing.items()}

    settings = {name: describe(value) for name, value in described_settings(thing).items()}
    if isinstance(thing, RECORDS):
        return settings
    return _describe_type(thing) | settings


def _describe_type(part: Any) -> dict[str, Any]:
    """Returns the part's "type". One that is not registered has its Python name there, and a digest as "code"."""
    entry = registry().entry_of(part)
    if entry is not None:
        return {"type": entry.name if entry.package == BUILT_IN else entry.qualified_name}
    is_function = inspect.isroutine(part) or isinstance(part, functools.partial)
    code = part if is_function else type(part)
    return {"type": getattr(part, "__name__", type(part).__name__), "code": code_digest(code)}


def described_settings(part: Any) -> dict[str, Any]:
    """Returns the settings that a description holds: all but an algorithm's name, which is only a label."""
    settings = settings_of(part)
    if isinstance(part, Algorithm):
        settings.pop("name", None)
    return settings


def describe_problem(problem: Problem) -> dict[str, Any]:
    """Returns a problem as plain data, without its function and its front."""
    described = {name: describe(getattr(problem, name)) for name in _PROBLEM_FIELDS}
    if problem._named:
        # In a named problem the names are more than labels. They say what is optimised, and within which limits.
        meaning = {
            "variables": problem._named.describe(),
            "goals": described["objective_names"],
            "limits": described["constraint_names"],
        }
        described = meaning | described
    return described | {"options": problem._origin.get("options", {})}


def packages_of(algorithm: Algorithm) -> dict[str, str]:
    """Returns the packages on which a run of `algorithm` depends, each with its version."""
    entries = [registry().entry_of(part) for part in parts_in(algorithm)]
    for recipe in registry().of_kind("recipe"):
        if registry().shortest_name(recipe) == algorithm.name:
            entries.append(recipe)

    packages = {name: version_of(name) for name in (BUILT_IN, "numpy", "numba")}
    for entry in entries:
        if entry is not None:
            packages[entry.package] = entry.version
    return packages


def parts_in(thing: Any) -> Iterator[Any]:
    """Yields `thing` and all that it holds at any depth, except for numbers, text, arrays and None."""
    if thing is None or isinstance(thing, int | float | str | np.ndarray):
        return
    yield thing
    contents = thing if isinstance(thing, tuple | list) else settings_of(thing).values()
    for inner in contents:
        yield from parts_in(inner)


# Reading settings.


def settings_of(part: Any) -> dict[str, Any]:
    """Returns the keyword arguments from which the part's class would make the same part again."""
    if inspect.isroutine(part) or isinstance(part, type):
        return {}
    if attrs.has(type(part)):
        return {field.alias: getattr(part, field.name) for field in attrs.fields(type(part)) if field.init}
    if dataclasses.is_dataclass(part):
        return {field.name: getattr(part, field.name) for field in dataclasses.fields(part) if field.init}

    # Any other class is expected to keep each argument in an attribute of that name, perhaps with an underscore.
    settings = {}
    for name in annotations_of(type(part)):
        if hasattr(part, name):
            settings[name] = getattr(part, name)
        elif hasattr(part, f"_{name}"):
            settings[name] = getattr(part, f"_{name}")
    return settings


def annotations_of(factory: Any) -> dict[str, Any]:
    """Returns the settings that a class or function takes by keyword, each with its annotation."""
    if isinstance(factory, type):
        return dict(_annotations_of_class(factory))
    return _read_annotations(factory)


def default_of(factory: Any, name: str) -> Any:
    """Returns the default of a setting, or `inspect.Parameter.empty` if it has none."""
    parameter = inspect.signature(factory).parameters.get(name)
    if parameter is None:
        return inspect.Parameter.empty
    if parameter.default is not attrs.NOTHING:
        return parameter.default

    # An `attrs.Factory` makes this default. One that reads the other settings cannot be called here.
    field = next(field for field in attrs.fields(factory) if field.alias == name)
    if field.default.takes_self:
        return None
    return field.default.factory()


def _read_annotations(factory: Any) -> dict[str, Any]:
    try:
        parameters = inspect.signature(factory).parameters.values()
    except (TypeError, ValueError):  # Some built-in types have no signature.
        return {}

    hints = _type_hints(factory)
    if isinstance(factory, type):
        hints = _type_hints(factory.__init__) | hints  # type: ignore[misc]

    annotations = {}
    for parameter in parameters:
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            annotations[parameter.name] = hints.get(parameter.name, parameter.annotation)
    return annotations


# Reading a signature is slow, and every description needs it for the class of every value.
_annotations_of_class = functools.lru_cache(maxsize=_CLASS_CACHE_SIZE)(_read_annotations)


def _type_hints(owner: Any) -> dict[str, Any]:
    """Returns the annotations, with those in quotes evaluated. Returns an empty dict if that fails."""
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):
        return {}
