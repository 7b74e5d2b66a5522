"""Changing parts by plain data: names, values, and tables of inner changes."""

import functools
import inspect
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.protocols import Proposer, SearchEngine
from ppskit._registry.descriptions import KINDS, RECORDS, annotations_of, settings_of
from ppskit._registry.names import registry
from ppskit._registry.scripts import is_script_name, load_from_script


def updated(current: Any, annotation: Any, change: Any, path: str) -> Any:
    """The setting at `path` after `change`: a value, a part, a part's name, or a table of inner changes."""
    if annotation is Proposer:
        annotation = SearchEngine
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType) and type(None) in arguments:
        is_the_word = isinstance(change, str) and change == "none"  # TOML has no null
        if change is None or (is_the_word and str not in arguments):
            return None
        annotation = next((each for each in arguments if each in KINDS), annotation)
    if origin in (tuple, list, Sequence) and arguments and (arguments[0] in KINDS or arguments[0] in RECORDS):
        return _updated_parts(current or (), arguments[0], change, path)
    if annotation not in KINDS and annotation not in RECORDS:
        return conform(path, annotation, change)
    if annotation in RECORDS and not isinstance(change, Mapping | annotation):
        raise InputError(f"{path} must be a {annotation.__name__}, or a table of its settings, not {change!r}")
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
    if current is None and annotation in RECORDS:
        return _build(annotation, {}, changes, path)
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
            raise InputError(unknown_name("setting", name, [*annotations, *inner], prefix))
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


def nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables within tables. A part that is both replaced and adjusted gets a "type"."""
    tree: dict[str, Any] = {}
    for (*outer, last), value in sorted(leaves(overrides), key=lambda leaf: len(leaf[0])):
        table = tree
        for step in outer:
            inner = table.get(step, {})
            table[step] = table = inner if isinstance(inner, dict) else {"type": inner}
        table[last] = value
    return tree


def leaves(table: Mapping[str, Any], outer: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        path = (*outer, *str(key).split("."))
        if not isinstance(value, Mapping):
            yield path, value
        else:
            yield from leaves(value, path) if value else [(path, {})]
