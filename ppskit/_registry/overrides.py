"""Applies overrides: changes to parts that are given as plain data.

Parts are frozen, so a change builds a new part from the old one's settings. `updated` does that for one setting. It
reads the setting's annotation to learn whether it holds a plain value, a part, a member or a list. For a table of
changes it then calls itself on each setting in the table. `path` is the key as the user wrote it, for error messages.

`member_names.py` explains how names lead to the items of a list.
"""

import functools
import inspect
import types
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import attrs

from ppskit._basics.errors import InputError, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.protocols import Proposer, Sampling, SearchEngine
from ppskit._registry.descriptions import KINDS, MEMBERS, RECORDS, annotations_of, default_of, describe, settings_of
from ppskit._registry.dotted_keys import as_table, join, merged
from ppskit._registry.factories import make
from ppskit._registry.member_names import item_names, member_lists, place_of, places_named
from ppskit._registry.names import registry
from ppskit._registry.scripts import is_script_name, load_from_script
from ppskit.engines import Island
from ppskit.recipes._algorithm import Algorithm

# The name of a `Proposer` is looked up among these kinds, in this order.
_PROPOSER_KINDS = ("engine", "step", "sampling")

_NO_DEFAULT = inspect.Parameter.empty


class _UnknownSettingError(InputError):
    """A key that a part does not have. Another stage or case may have it."""


def updated(current: Any, annotation: Any, change: Any, path: str, outer_keys: Collection[str] = ()) -> Any:
    """Returns the new value of a setting.

    Args:
        current: Its present value, or None if it has none.
        annotation: The type that it is declared with.
        change: A value, a part, a part's name, or a table of changes to the part's own settings.
        path: Its dotted key.
        outer_keys: Further keys that are valid under `path`, which an error may suggest.
    """
    options = _options_of_union(annotation)
    if type(None) in options:
        if change is None or (_is_the_word_none(change) and str not in options):
            return None
        annotation = next(filter(_is_protocol_of_parts, options), Algorithm if Algorithm in options else annotation)
    elif Proposer in options:
        annotation = Proposer

    item_annotation = _item_annotation(annotation)
    if item_annotation is not None:
        return _ListUpdate(current, item_annotation, change, path).result()
    if annotation in MEMBERS:
        return _updated_member(current, annotation, change, path)
    if annotation is Algorithm:
        return _updated_algorithm(current, change, path)
    if _is_protocol_of_parts(annotation):
        return _updated_part(current, annotation, change, path, outer_keys)
    return conform(path, annotation, change)


def _updated_part(current: Any, protocol: Any, change: Any, path: str, outer_keys: Collection[str]) -> Any:
    accepted = protocol
    if protocol is Proposer:  # A sampling that is a plain class has no `ask` of its own, but can propose.
        accepted = Proposer | Sampling
    if not isinstance(change, str | Mapping):
        return conform(path, accepted, change)

    changes = as_table(change)
    if "type" in changes:
        replacement = _look_up(protocol, changes.pop("type"))
        if isinstance(replacement, type):
            # A new engine keeps the old one's N, so that a comparison of the two is fair.
            kept = {}
            if hasattr(current, "population_size"):
                kept["population_size"] = current.population_size
            return conform(path, accepted, _build(replacement, kept, changes, path, outer_keys))
        current = conform(path, accepted, replacement)

    if current is None:
        raise InputError(f"{path} needs a 'type'")
    return _adjusted(current, changes, path, outer_keys)


def _updated_algorithm(current: Any, change: Any, path: str) -> Any:
    if not isinstance(change, Algorithm | Mapping | str):
        raise _not_a_record_error(Algorithm, change, path)
    change = as_table(change)
    if path and "type" in change:  # An algorithm inside another can be replaced by a recipe's name.
        current = change.pop("type")
        if isinstance(current, str):
            factory = load_from_script(current, "algorithm") if is_script_name(current) else _recipe_factory(current)
            current = make(factory, Algorithm, current, {})
        if not isinstance(current, Algorithm):
            raise _not_a_record_error(Algorithm, current, path)
    if current is None:
        return _build(Algorithm, {}, change, path)
    return _adjusted(current, change, path)


def _recipe_factory(name: str) -> Any:
    return registry().find("recipe", name).factory


def _updated_member(current: Any, cls: type, change: Any, path: str) -> Any:
    """Changes an island, a stage or a case. What is no setting of the member goes on to its engine."""
    if isinstance(change, cls):
        return change
    # A user who sets a member to None wants to remove it, and not to change its engine.
    can_be_engine = current is not None and change is not None and not _is_the_word_none(change)
    if not isinstance(change, Mapping) and not can_be_engine:
        raise _not_a_record_error(cls, change, path)

    changes = as_table(change)
    if isinstance(changes.get("type"), cls):
        current = changes.pop("type")
    values = {}
    if current is not None:
        cls = type(current)
        values = settings_of(current)

    annotations = annotations_of(cls)
    own_changes = {key: each for key, each in changes.items() if key in annotations}
    engine_changes = {key: each for key, each in changes.items() if key not in annotations}
    if engine_changes:
        engine = _present_value(cls, values, "engine")
        engine_changes = merged(own_changes.pop("engine", {}), engine_changes, path)
        if engine is None and "type" not in engine_changes:
            raise _unknown_setting_error(cls, values, next(iter(engine_changes)), path)
        values["engine"] = updated(engine, annotations["engine"], engine_changes, path, outer_keys=annotations)
    return _build(cls, values, own_changes, path)


class _ListUpdate:
    """Collects the changes to a list of parts or members, and then applies them.

    One item can be reached by several keys, such as its index and its name. So all its changes are joined before any
    is applied, and their order does not matter.
    """

    def __init__(self, current: Any, annotation: Any, change: Any, path: str) -> None:
        self._annotation = annotation
        self._path = path
        self._items = list(current or ())
        self._changes: dict[int, Any] = {}
        self._paths: dict[int, str] = {}

        if not isinstance(change, Mapping):
            self._replace_all(change if isinstance(change, list | tuple) else [change])
            return
        changes = {str(key): each for key, each in change.items()}
        if isinstance(changes.get("type"), list | tuple):  # The list is replaced, and then adjusted.
            self._replace_all(changes.pop("type"))

        # Indices come first and in order, since they may append the items that the names then mean.
        indices = sorted(filter(str.isdecimal, changes), key=int)
        names = [key for key in changes if key not in indices]
        for key in indices + names:
            self.add(key, changes[key], join(path, key))

    def names(self) -> list[str]:
        """Returns the names that lead to items."""
        present = [name for name in item_names(describe(self._items), self._path) if name is not None]
        return present + [name for name in self._new_names() if name not in present]

    def add(self, key: str, change: Any, path: str) -> None:
        """Notes a change to the item that `key` means. The index after the last one appends an item."""
        if key == str(len(self._items)):
            self._items.append(updated(None, self._annotation, change, path))
            return
        place = place_of(key, describe(self._items), self._path)
        if place is None:
            place = self._new_names().get(key)
        if place is None:
            raise InputError(self._unknown_key_message(key))
        if place in self._changes:
            change = merged(self._changes[place], change, path)
        self._changes[place] = change
        self._paths[place] = path

    def add_where_it_fits(self, key: str, change: Any, path: str) -> bool:
        """Passes a key that names no member on to the engines that know it. Returns whether there is one.

        That is done for stages and cases, whose engines stand in for each other. It is not done for islands.
        """
        if self._annotation is Island:
            return False
        places = [place for place, item in enumerate(self._items) if item.engine and key in _keys_of(item.engine)]
        if not places:
            return False
        for single_change in _single_changes(key, change):
            refusals = []
            for place in places:
                item = self._items[place]
                try:
                    engine = updated(item.engine, SearchEngine, single_change, path)
                    self._items[place] = attrs.evolve(item, engine=engine)
                except _UnknownSettingError as refusal:
                    refusals.append(refusal)
            if len(refusals) == len(places):
                raise refusals[0]
        return True

    def result(self) -> tuple[Any, ...]:
        items = list(self._items)
        for place, change in self._changes.items():
            items[place] = updated(items[place], self._annotation, change, self._paths[place])
        return tuple(items)

    def _replace_all(self, items: Sequence[Any]) -> None:
        self._items = []
        for place, item in enumerate(items):
            self._items.append(updated(None, self._annotation, item, join(self._path, place)))

    def _new_names(self) -> dict[str, int]:
        """Returns the names that the collected changes give to members, each with the member's index."""
        names = {}
        for place, change in self._changes.items():
            name = as_table(change).get("name")
            if self._annotation in MEMBERS and isinstance(name, str):
                names[name] = place
        return names

    def _unknown_key_message(self, key: str) -> str:
        places = places_named(key, describe(self._items))
        if places:
            keys = " or ".join(join(self._path, place) for place in places)
            cause = "is only a way back" if self._annotation in MEMBERS else "is not unique"
            return f"{key!r} {cause} in {self._path}; write {keys}"
        names = self.names()
        if names and not key.isdecimal():
            return unknown_name("member", key, names, f"{self._path}.")
        count = len(self._items)
        return f"{self._path} is a list of {count}: its places are from 0 to {count}, not {key!r}"


def _keys_of(engine: Any) -> set[str]:
    """Returns the keys that are valid directly under an engine."""
    settings = settings_of(engine)
    return {*settings, *(member.name for member in _members_in(settings)), *_passed_on_keys(settings)}


def _passed_on_keys(settings: Mapping[str, Any]) -> set[str]:
    """Returns the keys of the engines in a combinator's stages or cases."""
    keys: set[str] = set()
    for member in _members_in(settings):
        if member.engine is not None and not isinstance(member, Island):
            keys |= _keys_of(member.engine)
    return keys


def _members_in(settings: Mapping[str, Any]) -> list[Any]:
    lists = [value for value in settings.values() if isinstance(value, tuple)]
    return [item for items in lists for item in items if isinstance(item, MEMBERS)]


def _single_changes(key: str, change: Any) -> Iterator[dict[str, Any]]:
    """Splits a table of changes, since each may fit other engines. What belongs to a new "type" stays together."""
    if not isinstance(change, Mapping) or not change or "type" in change or any(map(str.isdecimal, map(str, change))):
        yield {key: change}
        return
    for inner_key, inner_change in change.items():
        for single_change in _single_changes(inner_key, inner_change):
            yield {key: single_change}


def _adjusted(part: Any, changes: Mapping[str, Any], path: str, outer_keys: Collection[str] = ()) -> Any:
    """Returns a part of the same class, with some settings changed."""
    if not changes:
        return part
    if inspect.isroutine(part) or isinstance(part, functools.partial):
        raise InputError(f"{path} is a function, and so has no setting {next(iter(changes))!r}")
    settings = settings_of(part)
    for name in annotations_of(type(part)):
        if name not in settings and name not in changes:
            raise InputError(f"{path}: {type(part).__name__} must keep {name!r} as an attribute, or a change loses it")
    return _build(type(part), settings, changes, path, outer_keys)


def _build(
    cls: type, values: dict[str, Any], changes: Mapping[str, Any], path: str, outer_keys: Collection[str] = ()
) -> Any:
    """Makes an instance of `cls`. Its settings are the defaults, replaced by `values`, and then changed."""
    annotations = annotations_of(cls)
    values = {name: value for name, value in values.items() if name in annotations}

    # A key that is no setting may be the name of a member, in one of the lists that a combinator has.
    other_keys = [key for key in changes if key not in annotations]
    lists = {}
    if other_keys and not issubclass(cls, RECORDS):
        for name, annotation in annotations.items():
            member_class = _item_annotation(annotation)
            if member_class in MEMBERS:
                members = _present_value(cls, values, name)
                lists[name] = _ListUpdate(members, member_class, changes.get(name, {}), join(path, name))

    for name, change in changes.items():
        if name in annotations and name not in lists:
            current = _present_value(cls, values, name)
            annotation = _annotation_or_protocol(annotations[name], current)
            values[name] = updated(current, annotation, change, join(path, name))

    for key in other_keys:
        holders = [update for update in lists.values() if key in update.names()]
        if holders:
            holders[0].add(key, changes[key], join(path, key))
        elif not any(update.add_where_it_fits(key, changes[key], path) for update in lists.values()):
            member_names = [name for update in lists.values() for name in update.names()]
            raise _unknown_setting_error(cls, values, key, path, outer_keys, member_names)
    for name, update in lists.items():
        values[name] = update.result()

    return _instance(cls, values, path)


def _instance(cls: type, values: dict[str, Any], path: str) -> Any:
    """Calls the class. If it refuses the values, the error begins with `path`."""
    for name in annotations_of(cls):
        if name not in values and inspect.signature(cls).parameters[name].default is _NO_DEFAULT:
            raise InputError(f"{join(path, name)} has no default; give it a value")
    try:
        return cls(**values)
    except (TypeError, ValueError) as error:
        cause = error.args[0] if error.args else error
        raise InputError(f"{path or 'algorithm'}: {cause}") from error


def _present_value(cls: type, values: dict[str, Any], name: str) -> Any:
    """Returns a setting's value, or else its default, or else None."""
    if name in values:
        return values[name]
    default = default_of(cls, name)
    return None if default is _NO_DEFAULT else default


def _look_up(protocol: Any, name: Any) -> Any:
    """Returns the class, function or object that a name stands for. What is no text is returned as it is."""
    if not isinstance(name, str):
        return name
    kinds = _PROPOSER_KINDS if protocol is Proposer else (KINDS[protocol],)
    if is_script_name(name):
        return load_from_script(name, kinds[0])
    for kind in kinds:
        if registry().matching(kind, name):
            return registry().find(kind, name).factory
    if ":" in name:  # The registry raises, with advice on packages and files.
        registry().find(kinds[0], name)
    choices = {entry.name for entry in registry().entries if entry.kind in kinds}
    raise InputError(unknown_name(kinds[0], name, choices))


# Reading annotations.


def _is_protocol_of_parts(annotation: Any) -> bool:
    return annotation in KINDS or annotation is Proposer


def _options_of_union(annotation: Any) -> tuple[Any, ...]:
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return typing.get_args(annotation)
    return ()


def _item_annotation(annotation: Any) -> Any:
    """Returns the type of the items if the annotation is that of a list of parts or members, and otherwise None."""
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) not in (tuple, list, Sequence) or not arguments:
        return None
    if _is_protocol_of_parts(arguments[0]) or arguments[0] in RECORDS:
        return arguments[0]
    return None


def _annotation_or_protocol(annotation: Any, current: Any) -> Any:
    """Returns the annotation. A setting without one is taken to hold parts of the kind that it holds now."""
    if annotation is not inspect.Parameter.empty:
        return annotation
    entry = registry().entry_of(current)
    for protocol, kind in KINDS.items():
        if entry is not None and entry.kind == kind:
            return protocol
    return annotation


def _is_the_word_none(change: Any) -> bool:
    """Returns whether this is "none", which users write for None because TOML has no null."""
    return isinstance(change, str) and change == "none"


# Errors.


def _not_a_record_error(cls: type, change: Any, path: str) -> InputError:
    return InputError(f"{path} must be a {cls.__name__}, or a table of its settings, not {change!r}")


def _unknown_setting_error(
    cls: type,
    values: dict[str, Any],
    key: str,
    path: str,
    outer_keys: Collection[str] = (),
    member_names: Collection[str] = (),
) -> InputError:
    choices = {*annotations_of(cls), *outer_keys, *member_names}
    if cls is not Algorithm:
        choices |= _passed_on_keys(values)
    if not choices:
        return _UnknownSettingError(
            f"unknown setting {join(path, key)!r}: {path} is {cls.__name__}, which has no settings"
        )

    # Users often leave out one level, as in "population_size" for "engine.population_size".
    for name, value in values.items():
        inner_keys = [*settings_of(value), *member_lists(describe(value))]
        if name == "stages" and cls is Algorithm:
            inner_keys += filter(None, item_names(describe(value), name))
        choices.update(join(name, inner) for inner in inner_keys)

    prefix = f"{path}." if path else ""
    message = unknown_name("setting", key, choices, prefix)
    if member_names:
        message += f" (members: {', '.join(member_names)})"
    return _UnknownSettingError(message)
