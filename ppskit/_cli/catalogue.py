"""Writes the entries of the registry as text, for `ppskit list`.

Each entry has its name on the left. On the right are the first paragraph of its docstring, and then its settings.
Those are written as `KEY=VALUE`, in the form that `--set` and `--option` take. The manual's reference uses them too.
"""

import inspect
import itertools
import json
import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from ppskit._registry.descriptions import MEMBERS, RECORDS, annotations_of, default_of, describe, settings_of
from ppskit._registry.dotted_keys import join
from ppskit._registry.member_names import item_names, named_path
from ppskit._registry.names import PLURALS, Entry, registry

# The layout, in characters. These numbers were chosen by eye.
_INDENT = "  "
_GAP = "  "  # after a name, and between two settings
_WIDEST_NAME = 18  # A longer name gets a line of its own.
_NARROWEST_PAGE = 60
_WIDEST_PAGE = 110

# A key with more levels than this is only counted, or such keys would bury the rest. An index is no level.
_MOST_LEVELS = 3


def sections(kind: str) -> Iterator[str]:
    """Yields one block of text for each package that has entries of this kind."""
    by_package = itertools.groupby(registry().of_kind(kind), lambda entry: (entry.package, entry.version))
    for (package, version), group in by_package:
        entries = list(group)
        name_width = min(max(len(entry.name) for entry in entries), _WIDEST_NAME)
        margin = len(_INDENT) + name_width + len(_GAP)
        lines = [f"{PLURALS[kind].capitalize()} from {package} {version}"]
        for entry in entries:
            lines += _lines_of(entry, margin)
        yield "\n".join(lines)


def assignments_of(entry: Entry) -> Iterator[str]:
    """Yields `KEY=VALUE` for the parts of a recipe, the options of a problem, or the settings of a class."""
    if entry.kind == "recipe":
        for name, value in settings_of(entry.factory()).items():
            is_unused = value == () or value is False
            if name != "name" and not is_unused:
                yield from assignments(name, value)
    elif entry.kind == "problem" or isinstance(entry.factory, type):
        # Other functions, such as schedules, have no settings. The run passes their arguments.
        for name in annotations_of(entry.factory):
            yield from assignments(name, default_of(entry.factory, name))


def assignments(name: str, value: Any) -> Iterator[str]:
    """Yields `KEY=VALUE` for one setting, and for what is inside it. The keys have the names of members."""
    description = {name: describe(value)}
    for path, text in _values_in(name, value):
        outer_path, _, last_key = path.rpartition(".")
        if last_key.isdecimal():  # The index says which part is where: `steps.2=descent`.
            yield f"{named_path(outer_path, description)}.{last_key}={text}"
        else:
            yield f"{named_path(path, description)}={text}"


def _lines_of(entry: Entry, margin: int) -> list[str]:
    """Returns the lines of one entry. Its text begins in the column `margin`."""
    page_width = min(max(shutil.get_terminal_size().columns, _NARROWEST_PAGE), _WIDEST_PAGE)
    width = page_width - margin

    docstring = inspect.getdoc(entry.factory) or ""
    first_paragraph = docstring.split("\n\n")[0]
    body = textwrap.wrap(" ".join(first_paragraph.split()), width)

    try:
        settings = _without_deep_keys(list(assignments_of(entry)))
    except Exception as error:  # One plugin's broken recipe must not hide the rest.
        settings = f"cannot be built: {type(error).__name__}: {error}"
    for line in textwrap.wrap(settings, width - len(_INDENT), break_long_words=False, break_on_hyphens=False):
        body.append(_INDENT + line)

    name = _INDENT + entry.name
    lines = [" " * margin + line for line in body]
    if not body or len(name + _GAP) > margin:
        return [name, *lines]
    return [name.ljust(margin) + body[0], *lines[1:]]


def _without_deep_keys(all_assignments: list[str]) -> str:
    """Joins the assignments into one text. Those with too many levels are only counted."""
    shown = []
    for assignment in all_assignments:
        key = assignment.partition("=")[0]
        levels = [step for step in key.split(".") if not step.isdecimal()]
        if len(levels) <= _MOST_LEVELS:
            shown.append(assignment)
    n_hidden = len(all_assignments) - len(shown)
    if n_hidden:
        shown.append(f"(+{n_hidden} deeper)")
    return _GAP.join(shown)


def _values_in(path: str, value: Any) -> Iterator[tuple[str, str]]:
    """Yields paths with indices, each with its value as text."""
    if value is None:
        yield path, "(unset)"
        return
    if value is inspect.Parameter.empty:
        yield path, "(required)"
        return

    description = describe(value)
    if isinstance(description, dict) and "type" in description:
        yield path, description["type"]
        yield from _changed_settings(path, value)
    elif isinstance(value, RECORDS):
        yield from _changed_settings(path, value)
    elif isinstance(description, list) and description and isinstance(description[0], dict):
        for index, name in enumerate(item_names(description, path)):
            yield from _values_in_item(join(path, index), value[index], has_name=name is not None)
    elif isinstance(description, str | float):
        yield path, str(description)
    else:
        yield path, json.dumps(description, separators=(",", ":"))


def _values_in_item(path: str, item: Any, *, has_name: bool) -> Iterator[tuple[str, str]]:
    """Yields the values in an item of a list. A member's name needs no line if the keys already show it."""
    if not (isinstance(item, MEMBERS) and has_name):
        yield from _values_in(path, item)
        return
    if item.engine is not None:  # Even a default engine is shown, or the member might not appear at all.
        yield from _values_in(join(path, "engine"), item.engine)
    yield from _changed_settings(path, item, skip=("name", "engine"))


def _changed_settings(path: str, part: Any, skip: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """Yields the settings that differ from their defaults. The defaults are listed under the part's own entry."""
    for name, value in settings_of(part).items():
        if name not in skip and describe(value) != describe(default_of(type(part), name)):
            yield from _values_in(join(path, name), value)
