"""Compares two descriptions, as `descriptions.describe` makes them.

`first_difference` explains in words why a checkpoint belongs to another run. `differences` lists all changes as
overrides, for the labels of results and for the variants of an ablation. Both walk down the two descriptions together.
Their paths name the items of lists as the old description does.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ppskit._registry.dotted_keys import join
from ppskit._registry.member_names import is_member, named_path

# In a message, a list whose text is longer than this is only counted. The message then fits on a line or two.
_LONGEST_SHOWN_LIST = 60


class _Difference(NamedTuple):
    path: str
    old: Any
    new: Any


def first_difference(old: Any, new: Any) -> str | None:
    """Says where two descriptions first differ, or returns None. A setting that only `new` has does not count."""
    found = next(_unequal_values(old, new, ""), None)
    if found is None:
        return None
    is_algorithm = isinstance(old, dict) and "engine" in old  # The lists in a problem have no names.
    path = named_path(found.path, old) if is_algorithm else found.path
    return f"{path} was {_in_short(found.old)} and is now {_in_short(found.new)}"


def differences(old: Any, new: Any) -> dict[str, Any]:
    """Returns the overrides that lead from one description of an algorithm to another."""
    return dict(_overrides(old, new, "", old))


def _unequal_values(old: Any, new: Any, path: str) -> Iterator[_Difference]:
    if _are_lists_of_one_length(old, new):
        old = dict(enumerate(old))
        new = dict(enumerate(new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new:
            yield _Difference(path, old, new)
        return

    keys = list(old)
    # A problem's options and a variable's `when` hold only what the user gave, so a new one is a real change.
    if path == "options" or path.startswith("variables."):
        keys += new
    for key in keys:
        yield from _unequal_values(old.get(key), new.get(key), join(path, key))


def _overrides(old: Any, new: Any, path: str, whole: Any) -> Iterator[tuple[str, Any]]:
    """Yields the overrides for what is at `path` in the description `whole`. A part of another type is given whole."""
    if _are_lists_of_one_length(old, new) and all(isinstance(item, dict) for item in new):
        old = dict(enumerate(old))
        new = dict(enumerate(new))
    is_same_part = isinstance(old, dict) and isinstance(new, dict) and old.get("type") == new.get("type")
    if not is_same_part:
        if old != new:
            yield named_path(path, whole), new
        return

    for key, value in new.items():
        if key == "engine" and is_member(old) and is_member(new) and _needs_engine_key(old, value):
            yield f"{named_path(path, whole)}.engine", value
        else:
            yield from _overrides(old.get(key), value, join(path, key), whole)


def _needs_engine_key(member: dict[str, Any], new_engine: Any) -> bool:
    """Returns whether a member's engine is replaced by something that the member would take as meant for itself."""
    old_engine = member["engine"]
    if new_engine is None:
        return old_engine is not None
    if old_engine is not None and old_engine.get("type") == new_engine.get("type"):
        return False
    return any(setting in member for setting in new_engine)


def _are_lists_of_one_length(old: Any, new: Any) -> bool:
    return isinstance(old, list) and isinstance(new, list) and len(old) == len(new)


def _in_short(value: Any) -> str:
    if isinstance(value, list) and len(repr(value)) > _LONGEST_SHOWN_LIST:
        return f"a list of {len(value)}"
    return repr(value)
