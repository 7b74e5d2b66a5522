"""Makes an algorithm from a recipe's name and from overrides, and finds the label for its results.

Such an algorithm remembers how it was made. Its `_made_from` holds the recipe's name, followed by each dict of
overrides that was applied. For an algorithm that a user has built from objects, `_made_from` is None.
"""

from collections.abc import Mapping
from typing import Any

from ppskit._registry.descriptions import describe
from ppskit._registry.differences import differences
from ppskit._registry.dotted_keys import nested
from ppskit._registry.factories import make
from ppskit._registry.names import registry
from ppskit._registry.needed_knowledge import with_needed_extractors
from ppskit._registry.overrides import updated
from ppskit.recipes._algorithm import Algorithm

# A label lists its changes only if they take at most this many characters, so that it fits into a legend or a title.
_LONGEST_LIST_OF_CHANGES = 60


def from_recipe(name: str) -> Algorithm:
    """Returns the algorithm of a registered recipe, with the recipe's name."""
    entry = registry().find("recipe", name)
    name = registry().shortest_name(entry)
    unnamed = make(entry.factory, Algorithm, name, {})
    algorithm: Algorithm = updated(unnamed, Algorithm, {"name": name}, "")
    _set_made_from(algorithm, (name,))
    return algorithm


def with_overrides(algorithm: Algorithm, overrides: Mapping[str, Any]) -> Algorithm:
    """Applies the overrides. It also adds the extractors that are then needed, unless the overrides list them all."""
    changed: Algorithm = updated(algorithm, Algorithm, nested(overrides), "")
    lists_all_extractors = not isinstance(overrides.get("extractors", {}), Mapping)
    if not lists_all_extractors:
        changed = with_needed_extractors(changed)
    if algorithm._made_from:
        _set_made_from(changed, (*algorithm._made_from, dict(overrides)))
    return changed


def label_of(algorithm: Algorithm) -> str:
    """Returns the algorithm's name. If that is a recipe's name, it is followed by what differs from the recipe."""
    if algorithm._made_from == (algorithm.name,):  # This saves the comparison, which takes milliseconds.
        return algorithm.name
    entries = registry().matching("recipe", algorithm.name)
    if not entries:
        return algorithm.name
    recipe = from_recipe(entries[0].qualified_name)
    changes = differences(describe(recipe), describe(algorithm))
    if not changes:
        return algorithm.name

    words = ", ".join(_change_in_words(key, value) for key, value in changes.items())
    if len(words) > _LONGEST_LIST_OF_CHANGES:
        words = f"{len(changes)} changes"
    return f"{algorithm.name} with {words}"


def _change_in_words(key: str, value: Any) -> str:
    """Returns `key=value`. A part is shown by its type alone, and a list or a table is not shown."""
    if isinstance(value, dict) and "type" in value:
        return f"{key}={value['type']}"
    if isinstance(value, dict | list):
        return f"other {key}"
    return f"{key}={value}"


def _set_made_from(algorithm: Algorithm, made_from: tuple[Any, ...]) -> None:
    object.__setattr__(algorithm, "_made_from", made_from)  # An algorithm is frozen, and this is no setting of it.
