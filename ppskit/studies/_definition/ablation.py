"""Lists the variants of an algorithm that each remove or swap one component.

No recipe has a list of its own. The functions here walk down the algorithm's settings, and offer replacements for what
they find: a flag is turned off, a list loses an item, a wrapper gives way to the part inside it, and a part is swapped
for each other registered part of its kind. On the way back up, each holder is built again around the replacement.
A variant that some part refuses is left out, and so is one that equals the algorithm or an earlier variant.
"""

import functools
import typing
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs

from ppskit._basics.errors import InputError
from ppskit._compat.adapter import adapt, guess_protocol
from ppskit._core import protocols
from ppskit._core.stages import Stage
from ppskit._registry.descriptions import KINDS, MEMBERS, annotations_of, default_of, describe, settings_of
from ppskit._registry.differences import differences
from ppskit._registry.dotted_keys import join
from ppskit._registry.lookup import get_algorithm
from ppskit._registry.member_names import item_names, named_path
from ppskit._registry.names import registry
from ppskit._registry.needed_knowledge import check_knowledge
from ppskit._registry.overrides import updated
from ppskit.allocations import ByGain
from ppskit.archives import NoArchive
from ppskit.engines import Case, Evolution, Island
from ppskit.handlers import CDP, Epsilon
from ppskit.parts import Within
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.removals import without_item
from ppskit.surrogates import ModelBased
from ppskit.switches import AllDiscrete, Immediate, LocalOptimum, Never, OnStage

# Wherever a part of these kinds is found, it is swapped for the others. Engines have rules of their own. Switches,
# archives and samplings are swapped only at the top of the algorithm.
_SWAPPED_ANYWHERE = (
    protocols.Schedule,
    protocols.ParentSelection,
    protocols.Survival,
    protocols.Allocation,
    protocols.Migration,
    protocols.Model,
    protocols.Acquisition,
)
_SWAPPED_AT_THE_TOP = {"switch": protocols.StageSwitch, "archive": protocols.Archive, "sampling": protocols.Sampling}

# `Evolution` with its defaults is NSGA-II again. `OnStage` waits for a stage that only the run's switch can begin.
# The next two never fire on the usual problems, and so would be "no pull" again. `ModelBased` would take hours.
_NEVER_SWAPPED_IN = (Evolution, OnStage, AllDiscrete, LocalOptimum, ModelBased)


class Variant(NamedTuple):
    """An algorithm with one component removed or swapped. `change` holds the overrides that make it."""

    name: str
    algorithm: Algorithm
    change: dict[str, Any]


class _Replacement(NamedTuple):
    """The name of a variant, and what takes the place of some setting's value in it."""

    name: str
    value: Any


@attrs.frozen
class _Place:
    """A place in an algorithm. `path` has indices, and `str(place)` has the names of members instead."""

    path: str
    algorithm_description: dict[str, Any]

    def inner(self, key: str | int) -> "_Place":
        return _Place(join(self.path, key), self.algorithm_description)

    def __str__(self) -> str:
        return named_path(self.path, self.algorithm_description)


def variants_of(base: Algorithm) -> Iterator[Variant]:
    """Yields the variants of `base`. None equals `base` or an earlier one, and no two have the same name."""
    base_description = describe(base)
    descriptions = [base_description]
    names: list[str] = []
    for key, (name, value) in _top_level_replacements(base, _Place("", base_description)):
        if isinstance(base.engine, ModelBased) and key in ("switch", "push", "pull"):
            continue  # Only those of its inner search have an effect.
        try:
            variant = get_algorithm(base, {key: value})
            check_knowledge(variant)
        except InputError:  # For example, a plugin's part needs something that this recipe cannot give.
            continue
        description = describe(variant)
        if description in descriptions:
            continue
        descriptions.append(description)

        # Removing one of two equal wrappers from a list, and unwrapping it, are described by the same words.
        names.append(name)
        if names.count(name) > 1:
            name = f"{name} ({names.count(name)})"
        yield Variant(name, variant, differences({key: base_description[key]}, {key: description[key]}))


def _top_level_replacements(base: Algorithm, top: _Place) -> Iterator[tuple[str, _Replacement]]:
    """Yields settings of the algorithm, each with a replacement. Of two that give equal variants, the first counts."""
    yield "switch", _Replacement("no push", Immediate())
    yield "switch", _Replacement("no pull", Never())
    yield "archive", _Replacement("no archive", NoArchive())
    yield "pull", _Replacement("pull=cdp", CDP())

    if any(_claims_evaluations(step) for step in base.steps):
        yield "allocation", _Replacement("no allocation", ByGain(exploration=1))

    settings = settings_of(base)
    for key, value in settings.items():
        if value is True:
            yield key, _Replacement(f"no {key}", False)

    for key in ("stages", "steps"):
        items = settings[key]
        for index in range(len(items)):
            name = _name_without_item(items, index, top.inner(key))
            yield key, _Replacement(name, without_item(base, key, index)[key])
        for replacement in _with_one_item_changed(items, top.inner(key)):
            yield key, replacement

    for key in ("pull", "push", "switch", "engine", "archive", "sampling"):
        for replacement in _versions_of(settings[key], top.inner(key)):
            yield key, replacement
        if key in _SWAPPED_AT_THE_TOP:
            for replacement in _other_parts(settings[key], _SWAPPED_AT_THE_TOP[key], top.inner(key)):
                yield key, replacement


def _versions_of(part: Any, place: _Place) -> Iterator[_Replacement]:
    """Yields replacements for a part or a member, each with one thing changed at any depth."""
    if isinstance(part, Epsilon) and isinstance(part.initial, str):
        name = "ε(0) not learnt" if place.path == "pull" else f"ε(0) not learnt in {place}"
        yield from _changed(part, name, {"initial": "first_violation_quantile"})

    if _protocol_of(part) is protocols.SearchEngine and not _holds_engines(part) and not isinstance(part, ModelBased):
        for name, engine in _other_parts(part, protocols.SearchEngine, place):
            yield _Replacement(name, _set_up_like(engine, part))

    for key, value in settings_of(part).items():
        if isinstance(part, Case) and key != "engine":
            continue  # To lift a case's conditions is to remove the cases after it, which is done anyway.
        if _is_same_kind(value, part):
            yield _unwrapped(part, key, place)
        yield from _without_setting(part, key, value, place.inner(key))
        for name, new_value in _replacements_for_setting(part, key, value, place.inner(key)):
            yield from _changed(part, name, {key: new_value})


def _without_setting(part: Any, key: str, value: Any, place: _Place) -> Iterator[_Replacement]:
    """Yields versions of `part` in which one setting is turned off or, if it is a list, has lost one item."""
    name = f"no {place}"
    if isinstance(part, Island) and part.migration is not None and key in ("takes_others", "migration"):
        # Without its migration, the island would go back to taking all the others' children.
        if key == "migration":
            yield from _changed(part, name, {"migration": None, "takes_others": False})
    elif isinstance(part, Stage) and key == "members":
        yield from _changed(part, f"{place}=keep", {key: "keep"})
    elif value is True:
        yield from _changed(part, name, {key: False})
    elif _is_turned_on(part, key, value):
        yield from _changed(part, name, {key: default_of(type(part), key)})
    elif (isinstance(part, Island) and key == "until") or _protocol_of(value) is protocols.Allocation:
        yield from _changed(part, name, {key: None})
    elif _is_list_of_parts(value) and len(value) > 1:
        for index in range(len(value)):
            yield from _changed(part, _name_without_item(value, index, place), without_item(part, key, index))


def _replacements_for_setting(part: Any, key: str, value: Any, place: _Place) -> Iterator[_Replacement]:
    """Yields new values for a setting of `part` that holds a part, or a list of them."""
    if _is_list_of_parts(value):
        yield from _with_one_item_changed(value, place)
        return

    if isinstance(value, Algorithm):  # An inner search has the same variants as it would have alone.
        for variant in variants_of(value):
            yield _Replacement(f"{variant.name} in {place}", variant.algorithm)
        return

    # Only the annotation can tell that a function is a schedule, or whether a plain `select` mates or survives.
    annotation = annotations_of(type(part)).get(key)
    protocol = annotation if annotation in _SWAPPED_ANYWHERE else _protocol_of(value)
    if protocol in _SWAPPED_ANYWHERE:
        for name, other in _other_parts(value, protocol, place):
            if protocol is protocols.Migration:  # The migrants still come from the same islands.
                other = _with_settings_of(value, other, only="islands")
            yield _Replacement(name, other)
    if protocol not in (None, protocols.Schedule):
        yield from _versions_of(value, place)


def _with_one_item_changed(items: tuple[Any, ...], place: _Place) -> Iterator[_Replacement]:
    for index, item in enumerate(items):
        for name, new_item in _versions_of(item, place.inner(index)):
            yield _Replacement(name, (*items[:index], new_item, *items[index + 1 :]))


def _unwrapped(wrapper: Any, key: str, place: _Place) -> _Replacement:
    """Returns the part under `key` as a replacement for the wrapper that holds it. An engine gets the wrapper's N."""
    settings = settings_of(wrapper)
    inner_parts = [value for value in settings.values() if _is_same_kind(value, wrapper)]
    is_alone = len(inner_parts) == 1
    name = f"no {_name_of(wrapper)} in {place}" if is_alone else f"only {place.inner(key)}"
    return _Replacement(name, _with_settings_of(wrapper, settings[key], only="population_size"))


def _name_without_item(items: tuple[Any, ...], index: int, place: _Place) -> str:
    """Returns the name of the variant that lacks one item of a list. It has the index only if that is needed."""
    names = [_name_of(item) for item in items]
    is_found_by_name = item_names(describe(items), place.path)[index] is not None
    if is_found_by_name or names.count(names[index]) == 1:
        return f"no {names[index]} in {place}"
    return f"no {names[index]} in {place}.{index}"


def _is_turned_on(part: Any, key: str, value: Any) -> bool:
    """Returns whether this is a number that is off by default, and is not off here.

    A number counts as off by default if its default is None, or the lowest value of its range.
    """
    if type(value) not in (int, float) or key == "population_size":
        return False
    off_values: list[Any] = [None]
    for detail in typing.get_args(annotations_of(type(part)).get(key)):
        if isinstance(detail, Within):
            off_values.append(detail.low)
    default = default_of(type(part), key)
    return default in off_values and value != default


# Swapping.


def _other_parts(part: Any, protocol: Any, place: _Place) -> Iterator[_Replacement]:
    """Yields every other registered part of this kind that works with its default settings, except combinators."""
    kind = KINDS[protocol]
    for entry in registry().of_kind(kind):
        if entry.factory in (part, type(part), *_NEVER_SWAPPED_IN):
            continue
        try:
            other = updated(part, protocol, entry.qualified_name, place.path)
        except InputError:
            continue
        if protocol is protocols.SearchEngine and _holds_engines(other):
            continue
        is_first_of_its_name = registry().matching(kind, entry.name)[0] is entry
        name = entry.name if is_first_of_its_name else entry.qualified_name
        yield _Replacement(f"{place}={name}", other)


def _set_up_like(new_engine: Any, old_engine: Any) -> Any:
    """Returns the new engine with the settings that it shares with the old one, so that it breeds in the same way.

    If a recipe has the new engine with the same variation, the other settings come from there. That recipe knows what
    the variation needs, such as nearby mates for DE.
    """
    variation = settings_of(old_engine).get("variation")
    for entry in registry().of_kind("recipe"):
        engine = _engine_of_recipe(entry.qualified_name)
        if type(engine) is type(new_engine) and settings_of(engine).get("variation") == variation:
            return _with_settings_of(old_engine, engine)
    return _with_settings_of(old_engine, new_engine)


@functools.cache
def _engine_of_recipe(name: str) -> Any:
    """Returns the engine of a recipe, or None if the recipe cannot be built. Every swap asks this of every recipe."""
    try:
        return get_algorithm(name).engine
    except InputError:
        return None


def _with_settings_of(source: Any, part: Any, only: str | None = None) -> Any:
    """Returns `part` with each setting of `source` that it has too and accepts, or with `only` that one."""
    settings = settings_of(source)
    for key in settings_of(part):
        if key in settings and only in (None, key):
            accepted = _changed(part, "", {key: settings[key]})
            if accepted:
                part = accepted[0].value
    return part


def _changed(part: Any, name: str, changes: dict[str, Any]) -> list[_Replacement]:
    """Returns a list with the changed part, or an empty list if the part refuses the changes."""
    settings = settings_of(part) | changes
    try:
        return [_Replacement(name, type(part)(**settings))]
    except (TypeError, ValueError):
        return []


# Recognising parts.


def _protocol_of(thing: Any) -> Any:
    """Returns the protocol that a part follows, or None if this is no part.

    It does not rely on the holder's annotations, since a plugin's settings need not have any.
    """
    if isinstance(thing, (type, *MEMBERS)):
        return None
    known = [protocol for protocol in KINDS if protocol is not protocols.Schedule]  # Any function could be a schedule.
    for protocol in known:
        if protocol in type(thing).__mro__:
            return protocol
    return guess_protocol(thing, known)


def _is_same_kind(thing: Any, part: Any) -> bool:
    protocol = _protocol_of(thing)
    return protocol is not None and protocol is _protocol_of(part)


def _is_list_of_parts(value: Any) -> bool:
    """Returns whether this is a tuple of parts, or of members."""
    if not isinstance(value, tuple):
        return False
    return all(isinstance(item, MEMBERS) or _protocol_of(item) is not None for item in value)


def _holds_engines(engine: Any) -> bool:
    """Returns whether an engine is a combinator or a wrapper, or has several populations in some other way."""
    for value in settings_of(engine).values():
        items = value if isinstance(value, tuple) else (value,)
        if any(isinstance(item, MEMBERS) or _protocol_of(item) is protocols.SearchEngine for item in items):
            return True
    method = adapt(engine, protocols.SearchEngine).named_populations
    return getattr(method, "__func__", None) is not protocols.SearchEngine.named_populations


def _claims_evaluations(step: Any) -> bool:
    """Returns whether the step has a `claim` of its own, so that the algorithm's allocation decides its share."""
    method = adapt(step, protocols.Step).claim
    return getattr(method, "__func__", None) is not protocols.Step.claim


def _name_of(part: Any) -> str:
    """Returns a member's name, a part's registered name, or else the name of its class."""
    if isinstance(part, MEMBERS):
        return part.name
    entry = registry().entry_of(part)
    return entry.name if entry else type(part).__name__
