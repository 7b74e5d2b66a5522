"""Parts as plain data: `{"type": name, setting: value, ...}`."""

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

KINDS: dict[Any, str] = {
    protocols.SearchEngine: "engine",
    protocols.StageSwitch: "switch",
    protocols.ConstraintHandler: "handler",
    protocols.KnowledgeExtractor: "extractor",
    protocols.Schedule: "schedule",
    protocols.Variation: "variation",
    protocols.ParentSelection: "mating",
    protocols.Survival: "survival",
    protocols.Sharing: "sharing",
    protocols.Migration: "migration",
    protocols.Archive: "archive",
    protocols.Sampling: "sampling",
    protocols.Step: "step",
}
RECORDS = (Algorithm, Stage, Island, Case)  # they hold parts, but are of no kind and have no "type"
_PROBLEM_FIELDS = (
    *("name", "n_variables", "n_objectives", "n_inequalities", "n_equalities", "lower", "upper", "integers"),
    *("maximize", "equality_tolerance", "variable_names", "objective_names", "constraint_names"),
)


def describe(thing: Any) -> Any:
    """An algorithm, a part or a setting as data that JSON can hold.

    A part that is not registered has its own name as "type", and a digest of its code as "code".
    """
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
    values = {name: describe(value) for name, value in _described_settings(thing).items()}
    if isinstance(thing, RECORDS):
        return values
    if entry := registry().entry_of(thing):
        return {"type": entry.name if entry.package == BUILT_IN else entry.qualified_name, **values}
    code = thing if inspect.isroutine(thing) or isinstance(thing, functools.partial) else type(thing)
    return {"type": getattr(thing, "__name__", type(thing).__name__), "code": code_digest(code), **values}


def describe_problem(problem: Problem) -> dict[str, Any]:
    """All of a problem but its function and its front."""
    described = {name: describe(getattr(problem, name)) for name in _PROBLEM_FIELDS}
    if problem._named:  # here names are no mere labels: they say what is optimised, and within which limits
        goals, limits = described["objective_names"], described["constraint_names"]
        described = {"variables": problem._named.describe(), "goals": goals, "limits": limits} | described
    return described | {"options": problem._origin.get("options", {})}


def packages_of(algorithm: Algorithm) -> dict[str, str]:
    """The packages, with their versions, on which a run of `algorithm` depends."""
    packages = {name: version_of(name) for name in (BUILT_IN, "numpy", "numba")}
    recipes = [each for each in registry().of_kind("recipe") if registry().shortest_name(each) == algorithm.name]
    entries = [*map(registry().entry_of, _parts_in(algorithm)), *recipes]
    return packages | {entry.package: entry.version for entry in entries if entry}


def settings_of(part: Any) -> dict[str, Any]:
    if inspect.isroutine(part) or isinstance(part, type):
        return {}
    if attrs.has(type(part)):
        return {field.alias: getattr(part, field.name) for field in attrs.fields(type(part)) if field.init}
    if dataclasses.is_dataclass(part):
        return {field.name: getattr(part, field.name) for field in dataclasses.fields(part) if field.init}
    stored = [(name, attribute) for name in annotations_of(type(part)) for attribute in (f"_{name}", name)]
    return {name: getattr(part, attribute) for name, attribute in stored if hasattr(part, attribute)}


def _described_settings(part: Any) -> dict[str, Any]:
    """An algorithm's name is only a label."""
    return {key: value for key, value in settings_of(part).items() if key != "name" or not isinstance(part, Algorithm)}


def annotations_of(factory: Any) -> dict[str, Any]:
    """The settings that a class or function takes by keyword, with their annotations."""
    return dict(_annotations_of_class(factory)) if isinstance(factory, type) else _read_annotations(factory)


def _read_annotations(factory: Any) -> dict[str, Any]:
    try:
        parameters = inspect.signature(factory).parameters.values()
    except (TypeError, ValueError):
        return {}
    hints = (_hints(factory.__init__) if isinstance(factory, type) else {}) | _hints(factory)  # type: ignore[misc]
    named = [each for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return {each.name: hints.get(each.name, each.annotation) for each in named}


_annotations_of_class = functools.lru_cache(maxsize=256)(_read_annotations)  # every description asks, of every value


def default_of(factory: Any, name: str) -> Any:
    """A setting's default; `inspect.Parameter.empty` if it has none."""
    parameter = inspect.signature(factory).parameters.get(name)
    default = parameter.default if parameter else inspect.Parameter.empty
    if default is attrs.NOTHING:  # a factory makes it
        field = next(field for field in attrs.fields(factory) if field.alias == name)
        return None if field.default.takes_self else field.default.factory()
    return default


def with_new_defaults(stored: Any, thing: Any) -> Any:
    """A stored description, in which the settings that the parts of `thing` have gained since are at their defaults."""
    if isinstance(stored, list) and isinstance(thing, list | tuple) and len(stored) == len(thing):
        return list(map(with_new_defaults, stored, thing))
    if not isinstance(stored, dict) or isinstance(thing, Mapping | list | tuple | int | float | str | None):
        return stored
    settings = _described_settings(thing)
    gained = {name: describe(default_of(type(thing), name)) for name in settings if name not in stored}
    return {name: with_new_defaults(value, settings.get(name)) for name, value in stored.items()} | gained


def _hints(owner: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):
        return {}


def _parts_in(thing: Any) -> Iterator[Any]:
    if thing is None or isinstance(thing, int | float | str | np.ndarray):
        return
    yield thing
    for inner in thing if isinstance(thing, tuple | list) else settings_of(thing).values():
        yield from _parts_in(inner)


def first_difference(old: Any, new: Any, path: str = "") -> str | None:
    """Where two descriptions first differ, in words. A setting that only `new` has does not count."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return None if old == new else f"{path} was {_brief(old)} and is now {_brief(new)}"
    keys = [*old, *new] if path == "options" else old
    found = (first_difference(old.get(key), new.get(key), f"{path}.{key}".lstrip(".")) for key in keys)
    return next(filter(None, found), None)


def differences(old: Any, new: Any, path: str = "") -> dict[str, Any]:
    """The overrides that lead from one description to another."""
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and {*map(type, new)} == {dict}:
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if not (isinstance(old, dict) and isinstance(new, dict) and old.get("type") == new.get("type")):
        return {} if old == new else {path: new}
    inner = (differences(old.get(key), value, f"{path}.{key}".lstrip(".")) for key, value in new.items())
    return {key: value for found in inner for key, value in found.items()}


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) and len(repr(value)) > 60 else repr(value)
