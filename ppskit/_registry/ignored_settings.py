"""Warns a user who has chosen a setting that has no effect.

A part lists the settings that it does not read in `ignored_settings`. Most of those were never touched by the user,
and need no warning. A setting counts as chosen in two cases: an override names it, or it is a number that differs from
its default and lies in an object that the user has built.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ppskit._basics.errors import warn
from ppskit._registry.descriptions import default_of, describe, settings_of
from ppskit._registry.dotted_keys import join, leaves
from ppskit._registry.member_names import indexed_path, named_path
from ppskit.recipes._algorithm import Algorithm
from ppskit.surrogates import ModelBased


def warn_of_ignored_settings(algorithm: Algorithm, overrides: Mapping[str, Any]) -> None:
    """Warns of each ignored setting that the overrides chose. With no overrides, the user has built the whole."""
    ignored = list(_ignored_in(algorithm, ""))
    if not ignored:
        return

    # One setting has several keys, so all are compared in the form with indices.
    description = describe(algorithm)
    given = {}
    for keys, value in leaves(overrides):
        if value is not None:
            given[indexed_path(".".join(keys), description)] = value
    given_objects = [key for key, value in given.items() if _contents(value)]

    for declared_path, reason in ignored:
        path = indexed_path(declared_path, description)
        is_named = any(key == path or _is_inside(key, path) for key in given)
        is_in_users_object = not overrides or any(_is_inside(path, key) for key in given_objects)
        if is_named or (is_in_users_object and _is_changed_number(algorithm, path)):
            warn(f"{named_path(path, description)} has no effect, as {reason}")


def _ignored_in(thing: Any, path: str) -> Iterator[tuple[str, str]]:
    """Yields the path of each setting that `thing`, or a part inside it, does not read, with the reason."""
    if hasattr(thing, "ignored_settings"):  # A setting can hold any object.
        for key, reason in thing.ignored_settings().items():
            yield join(path, key), reason
    if isinstance(thing, Algorithm) and isinstance(thing.engine, ModelBased):
        for key in ("switch", "push", "pull"):
            yield join(path, key), f"the inner search chooses the points; change {join(path, f'engine.search.{key}')}"
    for key, value in _contents(thing).items():
        yield from _ignored_in(value, join(path, key))


def _is_inside(path: str, outer_path: str) -> bool:
    return path.startswith(f"{outer_path}.")


def _is_changed_number(algorithm: Algorithm, path: str) -> bool:
    """Returns whether the setting at `path` is a number that differs from its default."""
    *outer_keys, name = path.split(".")
    owner: Any = algorithm
    for key in outer_keys:
        owner = _contents(owner).get(key)
    value = _contents(owner).get(name)
    return isinstance(value, int | float) and value != default_of(type(owner), name)


def _contents(thing: Any) -> dict[str, Any]:
    """Returns the settings of a part, or the items of a tuple, by their keys in a path."""
    if isinstance(thing, tuple):
        return {str(place): item for place, item in enumerate(thing)}
    if isinstance(thing, int | float | str | None):
        return {}
    return settings_of(thing)
