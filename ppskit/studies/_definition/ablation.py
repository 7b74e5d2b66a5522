"""The variants of an algorithm that remove or swap one component each. They follow from its parts and the registry."""

import contextlib
from collections.abc import Iterator
from typing import Any, get_args

from ppskit import Sampling, Stage
from ppskit._basics.errors import InputError
from ppskit._core.protocols import Archive, Schedule, SearchEngine, StageSwitch
from ppskit._registry.descriptions import KINDS, annotations_of, default_of, describe, differences, settings_of
from ppskit._registry.lookup import check_knowledge, get_algorithm
from ppskit._registry.names import registry
from ppskit._registry.overrides import updated
from ppskit.archives import NoArchive
from ppskit.engines import Island
from ppskit.handlers import CDP, Epsilon
from ppskit.parts import Within
from ppskit.recipes._algorithm import Algorithm
from ppskit.switches import Immediate, Never

Replacement = tuple[str, Any]  # a variant's name, and what takes a part's place in it

_INNER_KINDS = {"tell": "engine", "decide": "switch", "vary": "variation", "rule": "handler", "front": "archive"}


def variants_of(base: Algorithm) -> Iterator[tuple[str, Algorithm, dict[str, Any]]]:
    """Each variant's name, the variant, and the change that makes it. None equals `base` or an earlier one."""
    seen = [describe(base)]
    for slot, (name, part) in _changes(base):
        try:
            variant = get_algorithm(base, {slot: part})
            check_knowledge(variant)
        except InputError:  # a plugin's part that needs what this recipe cannot give
            continue
        if (description := describe(variant)) not in seen:
            seen.append(description)
            yield name, variant, differences(seen[0][slot], description[slot], slot)


def _changes(base: Algorithm) -> Iterator[tuple[str, Replacement]]:
    yield "switch", ("no push", Immediate())
    yield "switch", ("no pull", Never())
    yield "archive", ("no archive", NoArchive())
    yield "pull", ("pull=cdp", CDP())
    yield from ((slot, (f"no {slot}", False)) for slot, value in settings_of(base).items() if value is True)
    for slot in ("stages", "steps"):
        parts = getattr(base, slot)
        for i, part in enumerate(parts):
            yield slot, (f"no {_name(part)} in {slot}", parts[:i] + parts[i + 1 :])
        yield from ((slot, replacement) for replacement in _within_each(parts, slot))
    swaps = {
        "sampling": _others(base.sampling, Sampling, "sampling"),
        "switch": _others(base.switch, StageSwitch, "switch"),
        "archive": _others(base.archive, Archive, "archive"),
    }
    for slot in ("pull", "push", "switch", "engine", "archive", "sampling"):
        for replacement in (*_within(getattr(base, slot), slot), *swaps.get(slot, ())):
            yield slot, replacement


def _within(part: Any, path: str) -> Iterator[Replacement]:
    """Versions of `part` with one thing changed, at any depth."""
    settings = settings_of(part)
    if isinstance(part, Epsilon) and isinstance(part.initial, str):
        where = "" if path == "pull" else f" in {path}"
        yield from _changed(part, f"ε(0) not learnt{where}", initial="first_violation_quantile")
    if _kind(part) == "engine" and not _holds_engines(part):
        yield from ((name, _in_place_of(engine, settings)) for name, engine in _others(part, SearchEngine, path))
    for key, value in settings.items():
        inner = f"{path}.{key}"
        replacements: Iterator[Replacement] = iter(())
        if value is True:
            replacements = iter([(f"no {inner}", False)])
        elif _is_turned_on(part, key, value):
            replacements = iter([(f"no {inner}", default_of(type(part), key))])
        elif annotations_of(type(part)).get(key) is Schedule:
            replacements = _others(value, Schedule, inner)
        elif _kind(value):
            replacements = _within(value, inner)
            if _kind(value) == _kind(part):
                is_alone = list(map(_kind, settings.values())).count(_kind(part)) == 1
                name = f"no {_name(part)} in {path}" if is_alone else f"only {inner}"
                yield name, _inheriting(value, settings, only="population_size")
        elif isinstance(value, tuple) and all(map(_kind, value)):
            yield from _without_each(part, key, inner)
            replacements = _within_each(value, inner)
        for name, replacement in replacements:
            yield from _changed(part, name, **{key: replacement})


def _is_turned_on(part: Any, key: str, value: Any) -> bool:
    """Whether this is a number that is off by default, being None or the least of its range, and is not left so."""
    if type(value) not in (int, float) or key == "population_size":
        return False
    default = default_of(type(part), key)
    least = [each.low for each in get_args(annotations_of(type(part)).get(key)) if isinstance(each, Within)]
    return value != default and default in (None, *least)


def _within_each(parts: tuple[Any, ...], path: str) -> Iterator[Replacement]:
    for i, part in enumerate(parts):
        for name, replacement in _within(part, f"{path}.{i}"):
            yield name, (*parts[:i], replacement, *parts[i + 1 :])


def _without_each(part: Any, key: str, path: str) -> Iterator[Replacement]:
    """A list as long as the list of parts, such as their weights, loses the same place."""
    settings = settings_of(part)
    members = settings[key]
    lists = {name: value for name, value in settings.items() if isinstance(value, tuple) and len(value) == len(members)}
    for i, member in enumerate(members if len(members) > 1 else ()):
        shorter = {name: value[:i] + value[i + 1 :] for name, value in lists.items()}
        yield from _changed(part, f"no {_name(member)} in {path}.{i}", **shorter)


def _others(part: Any, protocol: Any, path: str) -> Iterator[Replacement]:
    """Every other registered part of this kind that works with its default settings."""
    kind = KINDS[protocol]
    for entry in registry().of_kind(kind):
        name = entry.name if registry().matching(kind, entry.name)[0] is entry else entry.qualified_name
        try:
            other = updated(part, protocol, entry.qualified_name, path)
        except InputError:
            continue
        is_wrapper = _holds_engines(other)
        if entry.factory not in (part, type(part)) and not is_wrapper:
            yield f"{path}={name}", other


def _in_place_of(engine: Any, settings: dict[str, Any]) -> Any:
    """A recipe that pairs this backbone with the same variation knows what else that needs, such as DE's near mates."""
    for entry in registry().of_kind("recipe"):
        with contextlib.suppress(InputError):
            known = get_algorithm(entry.qualified_name).engine
            if type(known) is type(engine) and settings_of(known).get("variation") == settings.get("variation"):
                return _inheriting(known, settings)
    return _inheriting(engine, settings)


def _inheriting(part: Any, settings: dict[str, Any], only: str | None = None) -> Any:
    """`part` with those of `settings` that it takes, so that a new backbone breeds as the old one did."""
    for key in settings_of(part):
        if key in settings and only in (None, key):
            part = next((each for _, each in _changed(part, "", **{key: settings[key]})), part)
    return part


def _changed(part: Any, name: str, /, **changes: Any) -> list[Replacement]:
    """Empty if the part refuses the change."""
    with contextlib.suppress(TypeError, ValueError):
        return [(name, type(part)(**settings_of(part) | changes))]
    return []


def _holds_engines(part: Any) -> bool:
    has_several = getattr(type(part), "named_populations", None) not in (None, SearchEngine.named_populations)
    return has_several or "engine" in map(_kind, settings_of(part).values())


def _kind(thing: Any) -> str | None:
    """By its methods, since a plugin's settings need not be annotated."""
    if isinstance(thing, Stage | Island):
        return type(thing).__name__.lower()
    if hasattr(thing, "sample"):
        return None
    if hasattr(thing, "mend") or (hasattr(thing, "ask") and not callable(getattr(thing, "population", None))):
        return "step"
    return next((kind for method, kind in _INNER_KINDS.items() if hasattr(thing, method)), None)


def _name(part: Any) -> str:
    if isinstance(part, Stage | Island):
        return part.name
    entry = registry().entry_of(part)
    return entry.name if entry else type(part).__name__
