"""The registry's entries as text, with settings written as `--set` and `--option` take them."""

import inspect
import itertools
import json
import re
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from ppskit._registry.descriptions import RECORDS, annotations_of, default_of, describe, settings_of
from ppskit._registry.names import PLURALS, Entry, registry

_WIDEST_NAME = 18
_MOST_LEVELS = 3  # of a key, not counting places in a list; deeper ones would bury the rest


def sections(kind: str) -> Iterator[str]:
    """One for each package that has entries of this kind."""
    for (package, version), group in itertools.groupby(registry().of_kind(kind), lambda e: (e.package, e.version)):
        entries = list(group)
        margin = min(max(len(entry.name) for entry in entries), _WIDEST_NAME) + 4
        lines = [line for entry in entries for line in _lines(entry, margin)]
        yield "\n".join([f"{PLURALS[kind].capitalize()} from {package} {version}", *lines])


def _lines(entry: Entry, margin: int) -> list[str]:
    width = min(max(shutil.get_terminal_size().columns, 60), 110) - margin
    summary = " ".join((inspect.getdoc(entry.factory) or "").split("\n\n")[0].split())
    try:
        settings = _in_short(list(_settings(entry)))
    except Exception as error:  # one plugin's broken recipe must not hide the rest
        settings = f"cannot be built: {type(error).__name__}: {error}"
    body = [
        *textwrap.wrap(summary, width),
        *(f"  {line}" for line in textwrap.wrap(settings, width - 2, break_long_words=False, break_on_hyphens=False)),
    ]
    name = f"  {entry.name}"
    heads = [name] if len(name) + 2 <= margin else []
    lines = [(head.ljust(margin) + line).rstrip() for head, line in itertools.zip_longest(heads, body, fillvalue="")]
    return lines if heads else [name, *lines]


def _in_short(settings: list[str]) -> str:
    shown = [each for each in settings if len(re.findall(r"\.\D", each.partition("=")[0])) < _MOST_LEVELS]
    more = len(settings) - len(shown)
    return "  ".join(shown) + f"  (+{more} deeper)" * bool(more)


def _settings(entry: Entry) -> Iterator[str]:
    if entry.kind == "recipe":
        for name, value in settings_of(entry.factory()).items():
            if name != "name" and value != () and value is not False:
                yield from _assignments(name, value)
    elif entry.kind == "problem" or isinstance(entry.factory, type):  # a plain function's argument is the context
        for name in annotations_of(entry.factory):
            yield from _assignments(name, default_of(entry.factory, name))


def _assignments(key: str, value: Any) -> Iterator[str]:
    """A part is shown by its name and what it changes; its defaults are under its own entry."""
    if value is None or value is inspect.Parameter.empty:
        yield f"{key}=({'unset' if value is None else 'required'})"
        return
    match describe(value):
        case dict() as part if "type" in part or isinstance(value, RECORDS):
            if "type" in part:
                yield f"{key}={part['type']}"
            for setting, inner in settings_of(value).items():
                if describe(inner) != describe(default_of(type(value), setting)):
                    yield from _assignments(f"{key}.{setting}", inner)
        case [dict(), *_]:
            for index, item in enumerate(value):
                yield from _assignments(f"{key}.{index}", item)
        case str() | float() as plain:
            yield f"{key}={plain}"
        case other:
            yield f"{key}={json.dumps(other, separators=(',', ':'))}"
