"""Translates between the two ways to write a path through a list: by index, and by name.

These paths all mean the same setting:

    engine.islands.1.engine.tournament_size
    engine.islands.helper.engine.tournament_size    The island is found by its name,
    engine.helper.engine.tournament_size            also directly under its coevolution,
    engine.helper.tournament_size                   and a key that it lacks is looked up in its engine.

A key that a `Sequence` or a `ByProblem` lacks goes to each of its engines that has it. overrides.py does that.

A *member* here is a named item of an engine that holds other engines: an `Island`, a `Stage` or a `Case`.
Any other part (a component of an algorithm) in a list goes by its registered name, if no other part in that list has
the same, as in `steps.descent.wait`. A short form applies only where no real setting has that name.

The functions here read *descriptions*, which are parts as nested dicts and lists. So they also work on what a file
has stored.
"""

from typing import Any

from ppskit._registry.dotted_keys import join
from ppskit._registry.names import normalised, registry

# An algorithm has these stages without listing them. An item of its `stages` with such a name is no new stage, but a
# transition back to that stage.
_UNLISTED_STAGES = ("push", "pull")


def is_member(description: Any) -> bool:
    """Returns whether this describes an island, a stage or a case."""
    if not isinstance(description, dict) or "type" in description:
        return False
    return "name" in description and "engine" in description and isinstance(description["engine"], dict | None)


def item_names(items: list[Any], path: str) -> list[str | None]:
    """Returns the name that leads to each item of the list at `path`, or None for one that has only its index."""
    own_names = [_own_name(item) for item in items]
    normal_forms = [normalised(name) for name in own_names]
    names: list[str | None] = []
    for place, name in enumerate(own_names):
        if is_member(items[place]):
            # A later item with the same name is a transition back to that stage. The name refers to the stage itself.
            is_unlisted = path == "stages" and name in _UNLISTED_STAGES
            is_unambiguous = name not in own_names[:place] and not is_unlisted
        else:
            is_unambiguous = normal_forms.count(normalised(name)) == 1
        names.append(name if is_unambiguous and _can_be_key(name) else None)
    return names


def places_named(name: str, items: list[Any]) -> list[int]:
    """Returns the indices of all items that have this name, whether or not the name leads to them."""
    # A registered name can be spelt in several ways, and one class may have two names. A description stores the name
    # under which the class was registered first.
    spellings = {normalised(name)}
    for entry in registry().entries:
        if entry.has_name(name):
            first_entry = registry().entry_of(entry.factory) or entry
            spellings.add(normalised(first_entry.name))

    places = []
    for place, item in enumerate(items):
        own_name = _own_name(item)
        has_name = own_name == name if is_member(item) else normalised(own_name) in spellings
        if has_name:
            places.append(place)
    return places


def place_of(key: str, items: list[Any], path: str) -> int | None:
    """Returns the index of the item that a key means in the list at `path`. The key is an index or a name."""
    if key.isdecimal():
        return int(key) if int(key) < len(items) else None
    names = item_names(items, path)
    for place in places_named(key, items):
        if names[place] is not None:
            return place
    return None


def member_lists(description: Any) -> dict[str, str]:
    """Returns the names that lead to members directly under a described part, each with the key of its list."""
    lists: dict[str, str] = {}
    if not isinstance(description, dict) or "type" not in description:
        return lists
    for key, items in description.items():
        if isinstance(items, list) and all(map(is_member, items)):
            for name in item_names(items, path=""):  # An engine's own list has no unlisted stages.
                if name is not None and name not in description:
                    lists.setdefault(name, key)
    return lists


def named_path(path: str, description: Any) -> str:
    """Returns the shortest form, with names, of a path that has indices. It starts at the top of `description`."""
    return ".".join(_named_keys(path.split("."), description, ""))


def indexed_path(path: str, description: Any) -> str:
    """Returns the full form of a path, with indices. A key that is not found stays as it is, as do later keys."""
    keys = path.split(".")
    done = ""
    node = description
    while keys:
        if isinstance(node, list):
            step: Any = place_of(keys[0], node, done)
            if step is None:
                break
            del keys[0]
        elif isinstance(node, dict) and keys[0] in node:
            step = keys.pop(0)
        elif is_member(node):
            step = "engine"
        elif keys[0] in member_lists(node):
            step = member_lists(node)[keys[0]]
        else:
            break
        node = node[step]
        done = join(done, step)

    for key in keys:
        done = join(done, key)
    return done


def _named_keys(keys: list[str], node: Any, path: str) -> list[str]:
    """Shortens the keys that lead down from `node`, which is at `path`."""
    if not keys:
        return []
    key, *rest = keys

    if isinstance(node, list):
        place = place_of(key, node, path)
        if place is None:
            return keys
        name = item_names(node, path)[place] or key
        return [name, *_named_keys(rest, node[place], join(path, key))]

    if not isinstance(node, dict) or key not in node:
        return keys
    inner = _named_keys(rest, node[key], join(path, key))
    if is_member(node) and key == "engine":
        # A path that ends here is shortened too, because `engine.helper=nsga2` replaces the helper's engine.
        is_hidden_by_setting = bool(inner) and inner[0] in node
        if not is_hidden_by_setting:
            return inner
    if inner and member_lists(node).get(inner[0]) == key:
        return inner
    return [key, *inner]


def _own_name(item: Any) -> str:
    """Returns a member's name, or a part's type without its package. For anything else it is empty."""
    if is_member(item):
        return str(item["name"])
    if isinstance(item, dict):
        return str(item.get("type", "")).rpartition(":")[2]
    return ""


def _can_be_key(name: str) -> bool:
    """Returns False for a name that would be read as something else in `KEY=VALUE`."""
    if name in ("", "type") or name.isdecimal():
        return False
    return "." not in name and "=" not in name
