"""Parts as plain data, `{"type": name, setting: value, ...}`, and back."""

import dataclasses
import enum
import functools
import inspect
import os
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core import protocols
from ppskit._core.problem import Problem
from ppskit._registry.fingerprints import code_digest
from ppskit._registry.names import BUILT_IN, registry, version_of
from ppskit._registry.scripts import is_script_name, load_from_script
from ppskit.recipes._algorithm import Algorithm

KINDS: dict[Any, str] = {
    protocols.SearchEngine: "engine",
    protocols.StageSwitch: "switch",
    protocols.ConstraintHandler: "handler",
    protocols.KnowledgeExtractor: "extractor",
    protocols.Schedule: "schedule",
    protocols.Variation: "variation",
    protocols.Archive: "archive",
}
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
    values = {name: describe(value) for name, value in settings_of(thing).items()}
    if isinstance(thing, Algorithm):
        return {name: value for name, value in values.items() if name != "name"}
    if entry := registry().entry_of(thing):
        return {"type": entry.name if entry.package == BUILT_IN else entry.qualified_name, **values}
    code = thing if inspect.isroutine(thing) or isinstance(thing, functools.partial) else type(thing)
    return {"type": getattr(thing, "__name__", type(thing).__name__), "code": code_digest(code), **values}


def describe_problem(problem: Problem) -> dict[str, Any]:
    """All of a problem but its function and its front."""
    return {name: describe(getattr(problem, name)) for name in _PROBLEM_FIELDS} | {
        "options": problem._origin.get("options", {})
    }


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


def annotations_of(factory: Any) -> dict[str, Any]:
    """The settings that a class or function takes by keyword, with their annotations."""
    try:
        parameters = inspect.signature(factory).parameters.values()
    except (TypeError, ValueError):
        return {}
    hints = (_hints(factory.__init__) if isinstance(factory, type) else {}) | _hints(factory)  # type: ignore[misc]
    named = [each for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    return {each.name: hints.get(each.name, each.annotation) for each in named}


def _hints(owner: Any) -> dict[str, Any]:
    try:
        return typing.get_type_hints(owner, include_extras=True)
    except (NameError, TypeError):
        return {}


def updated(current: Any, annotation: Any, change: Any, path: str) -> Any:
    """The setting at `path` after `change`: a value, a part, a part's name, or a table of inner changes."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType) and type(None) in arguments:
        is_the_word = isinstance(change, str) and change == "none"  # TOML has no null
        if change is None or (is_the_word and str not in arguments):
            return None
        annotation = next((each for each in arguments if each in KINDS), annotation)
    if origin in (tuple, list, Sequence) and arguments and arguments[0] in KINDS:
        return _updated_parts(current or (), arguments[0], change, path)
    if annotation not in KINDS and annotation is not Algorithm:
        return conform(path, annotation, change)
    if isinstance(change, str):
        change = {"type": change}
    if not isinstance(change, Mapping):
        return conform(path, annotation, change)
    changes = dict(change)
    if "type" in changes and annotation in KINDS:
        factory = _look_up(KINDS[annotation], changes.pop("type"))
        if isinstance(factory, type):
            # A new backbone keeps the old one's N, so that swapping it compares like with like.
            kept = {"population_size": current.population_size} if hasattr(current, "population_size") else {}
            return conform(path, annotation, _build(factory, kept, changes, path))
        current = conform(path, annotation, factory)
    if current is None:
        raise InputError(f"{path} needs a 'type'")
    return _adjusted(current, changes, path) if changes else current


def _adjusted(part: Any, changes: Mapping[str, Any], path: str) -> Any:
    if inspect.isroutine(part) or isinstance(part, functools.partial):
        raise InputError(f"{path} is a function, and so has no setting {next(iter(changes))!r}")
    settings = settings_of(part)
    for name in annotations_of(type(part)):
        if name not in settings and name not in changes:
            raise InputError(f"{path}: {type(part).__name__} must keep {name!r} as an attribute, or a change loses it")
    return _build(type(part), settings, changes, path)


def _updated_parts(current: tuple[Any, ...], annotation: Any, change: Any, path: str) -> tuple[Any, ...]:
    if not isinstance(change, Mapping):
        items = change if isinstance(change, list | tuple) else [change]
        return tuple(updated(None, annotation, item, f"{path}.{i}") for i, item in enumerate(items))
    change = dict(change)
    if isinstance(change.get("type"), list | tuple):  # the list was replaced, and then adjusted
        current = _updated_parts((), annotation, change.pop("type"), path)
    parts = {str(i): part for i, part in enumerate(current)}
    for index, inner in change.items():
        if index not in (*parts, str(len(parts))):
            raise InputError(f"{path} is a list of {len(parts)}: its places are from 0 to {len(parts)}, not {index!r}")
        parts[index] = updated(parts.get(index), annotation, inner, f"{path}.{index}")
    return tuple(parts.values())


def _build(cls: type, values: dict[str, Any], changes: Mapping[str, Any], path: str) -> Any:
    annotations, prefix = annotations_of(cls), f"{path}." if path else ""
    values = {name: value for name, value in values.items() if name in annotations}
    parameters = inspect.signature(cls).parameters if annotations else {}
    for name, change in changes.items():
        if not annotations:
            raise InputError(f"unknown setting {prefix + name!r}: {path} is {cls.__name__}, which has no settings")
        if name not in annotations:
            inner = [f"{outer}.{each}" for outer, value in values.items() for each in settings_of(value)]
            raise InputError(unknown_name("setting", prefix + name, [prefix + each for each in (*annotations, *inner)]))
        default = parameters[name].default
        current = values.get(name, None if default is inspect.Parameter.empty else default)
        values[name] = updated(current, _annotation_or_kind(annotations[name], current), change, prefix + name)
    for name in annotations:
        if name not in values and parameters[name].default is inspect.Parameter.empty:
            raise InputError(f"{prefix}{name} has no default; give it a value")
    try:
        return cls(**values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{path or 'algorithm'}: {error.args[0] if error.args else error}") from error


def _annotation_or_kind(annotation: Any, current: Any) -> Any:
    """A setting with no annotation holds parts of the kind that it holds now."""
    if annotation is inspect.Parameter.empty and (entry := registry().entry_of(current)):
        return next((protocol for protocol, kind in KINDS.items() if kind == entry.kind), annotation)
    return annotation


def _look_up(kind: str, name: Any) -> Any:
    if not isinstance(name, str):
        return name
    return load_from_script(name, kind) if is_script_name(name) else registry().find(kind, name).factory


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


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) and len(repr(value)) > 60 else repr(value)
