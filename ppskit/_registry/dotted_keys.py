"""Turns overrides with dotted keys into tables within tables.

`{"switch.window": 7}` and `{"switch": {"window": 7}}` mean the same, and users may mix the two forms. `overrides.py`
reads only the second. If a part is both replaced and adjusted, as in `{"switch": "stagnation", "switch.window": 7}`,
the replacement goes into the part's table under the key "type".
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ppskit._basics.errors import InputError


def join(path: str, key: object) -> str:
    """Returns the path one step further down. The path of the algorithm itself is empty."""
    return f"{path}.{key}" if path else str(key)


def leaves(table: Mapping[str, Any], outer: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yields each value in a table of tables, with the keys that lead to it. An empty table counts as a value."""
    for key, value in table.items():
        keys = (*outer, *str(key).split("."))
        if not isinstance(value, Mapping):
            yield keys, value
        elif value:
            yield from leaves(value, keys)
        else:
            yield keys, {}


def nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the overrides as tables within tables, without dots in the keys."""
    tree: dict[str, Any] = {}
    # Short keys come first, so that a part's replacement is in the tree before the changes to its settings.
    for keys, value in sorted(leaves(overrides), key=lambda leaf: len(leaf[0])):
        table = tree
        for key in keys[:-1]:
            table[key] = as_table(table.get(key, {}))
            table = table[key]
        table[keys[-1]] = value
    return tree


def as_table(change: Any) -> dict[str, Any]:
    """Returns a change as a new table. A replacement goes under the key "type"."""
    if isinstance(change, Mapping):
        return dict(change)
    return {"type": change}


def merged(first: Any, second: Any, path: str) -> dict[str, Any]:
    """Joins two changes that have reached the part at `path` by different keys, such as its name and its index."""
    table = as_table(first)
    for key, change in as_table(second).items():
        if key not in table:
            table[key] = change
        elif key == "type":
            raise InputError(f"{path} is set twice, by two keys that mean the same; use only one of them")
        else:
            table[key] = merged(table[key], change, join(path, key))
    return table
