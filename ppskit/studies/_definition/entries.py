"""The shape that `problems` and `algorithms` share: names or tables, each perhaps with a sweep."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ppskit._basics.errors import InputError
from ppskit._basics.limits import check_limit
from ppskit._basics.settings import conform
from ppskit._registry.descriptions import describe
from ppskit._registry.scripts import is_script_name

MAX_ENTRIES = 1_000
MAX_NAME_LENGTH = 200


@attrs.frozen
class Entry:
    place: str  # the key to name in an error
    name: str
    base: Any
    settings: dict[str, Any]
    family: str
    swept: dict[str, Any]


@contextlib.contextmanager
def at_key(place: str) -> Iterator[None]:
    """Put the key, or the file, in front of an error's message."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def read_entries(
    key: str, given: Any, kind: type, members: Callable[[Entry], list[Entry]] = lambda entry: [entry]
) -> list[Entry]:
    """One entry for each item of `given` and each combination of its sweep.

    Args:
        kind: The class of a ready item.
        members: What an item stands for, if it may be a group.
    """
    if isinstance(given, str | kind):
        given = [given]
    items: list[tuple[str, Any, Any]]
    if isinstance(given, Mapping):
        items = [(f"{key}.{name}", name, item) for name, item in given.items()]
    elif isinstance(given, list | tuple):
        items = [(f"{key}[{i}]", None, item) for i, item in enumerate(given)]
    else:
        raise InputError(f"{key} must be a list of names or a table of tables, not {given!r}")
    if not items:
        raise InputError(f"{key} is empty; a study needs at least one")
    entries: list[Entry] = []
    for place, name, item in items:
        with at_key(place):
            entries += [each for member in members(_entry(place, name, item, kind)) for each in _swept(member)]
        check_limit(f"the number of {key}", len(entries), MAX_ENTRIES)
    return entries


def check_distinct(key: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key}: {name!r} occurs {names.count(name)} times; give each a name of its own")


def dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Tables within tables as dotted keys."""
    flat = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{inner}": each for inner, each in dotted(value).items()})
        else:
            flat[str(key)] = value
    return flat


def anchored(value: Any, folder: Path) -> Any:
    """`value` with each `file.py:name` in it taken from `folder`."""
    if isinstance(value, str) and is_script_name(value):
        return str(folder / Path(value).expanduser())
    if isinstance(value, Mapping):
        return {key: anchored(item, folder) for key, item in value.items()}
    return [anchored(item, folder) for item in value] if isinstance(value, list) else value


def in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={_short(describe(value))}" for key, value in settings.items())


def _short(value: Any) -> str:
    if isinstance(value, dict) and "type" in value:
        inner = {key: each for key, each in value.items() if key not in ("type", "code")}
        return f"{value['type']}({in_words(inner)})" if inner else str(value["type"])
    if isinstance(value, dict) and "name" in value:  # an island or a stage
        return f"({in_words(value)})"
    if isinstance(value, list):
        return f"[{', '.join(map(_short, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _entry(place: str, name: Any, item: Any, kind: type) -> Entry:
    settings = dict(item) if isinstance(item, Mapping) else {"base": item}
    name = settings.pop("name", name)
    base = settings.pop("base", name)
    if base is None and "results" in settings:
        raise InputError("'results' need a 'name' to go by")
    if not isinstance(base, str | kind):
        raise InputError(f"'base' must be the name of a {kind.__name__.lower()}, not {base!r}")
    name = conform("name", str, getattr(base, "name", base) if name is None else name)
    if not name.strip():
        raise InputError("the name is empty")
    check_limit("the length of the name", len(name), MAX_NAME_LENGTH)
    return Entry(place, name, base, settings, family=name, swept={})


def _swept(entry: Entry) -> list[Entry]:
    if "sweep" not in entry.settings:
        return [entry]
    fixed = dict(entry.settings)
    sweep = fixed.pop("sweep")
    if not isinstance(sweep, Mapping) or not (axes := dotted(sweep)):
        raise InputError(f"sweep must give lists of values, as in sweep.switch.window = [10, 20], not {sweep!r}")
    for key, values in axes.items():
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise InputError(f"sweep.{key} must be a list of one or more values, not {values!r}")
    check_limit("the number of combinations in sweep", math.prod(map(len, axes.values())), MAX_ENTRIES)
    points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return [
        attrs.evolve(
            entry,
            place=f"{entry.place} (sweep at {in_words(point)})",
            name=f"{entry.name} ({in_words(point)})",
            settings=fixed,
            swept=point,
        )
        for point in points
    ]
