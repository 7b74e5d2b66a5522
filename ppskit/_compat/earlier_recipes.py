"""Keeps overrides and stored descriptions from earlier releases valid, although recipes and parts have changed.

Two things change between releases. A recipe such as `auto` may become another algorithm. Its earlier form then stays
registered under a name of its own, and is used for whatever fits only that form. Also, a part may gain a setting. A
stored description lacks that setting, and is read as having its default.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ppskit._basics.errors import InputError, warn
from ppskit._registry.descriptions import default_of, describe, described_settings, settings_of
from ppskit._registry.dotted_keys import as_table, nested
from ppskit._registry.needed_knowledge import check_knowledge
from ppskit._registry.recipes import from_recipe, with_overrides
from ppskit.recipes._algorithm import Algorithm

# For each recipe that has changed, the names of its earlier forms. The latest comes first.
EARLIER_FORMS = {"auto": ("auto-v2", "auto-v1")}

# In 0.2.0, step 4 of `auto` was its last, and so the index 5 added a step.
_MOVED_STEPS = ("4", "5")

# All the settings that an algorithm had in release 0.1.0. The descriptions of every release have at least these.
_FIRST_SETTINGS = frozenset({"engine", "switch", "push", "pull", "extractors", "archive"})
# All those of release 0.2.0.
_SECOND_SETTINGS = _FIRST_SETTINGS | {"stages", "sampling", "steps", "scale_constraints", "binary_integers"}


def is_whole_description(overrides: object) -> bool:
    """Returns whether the overrides name all parts of an algorithm, as the `settings` of any release's result do."""
    return isinstance(overrides, Mapping) and overrides.keys() >= _FIRST_SETTINGS


def form_for_description(algorithm: Algorithm, overrides: Mapping[str, Any]) -> Algorithm:
    """Returns the recipe's form in an earlier release if the overrides are a description from it, or else `algorithm`.

    Such a description says nothing of later settings, such as `steps`, so today's recipe would keep its own.
    """
    if overrides.keys() not in (_FIRST_SETTINGS, _SECOND_SETTINGS):
        return algorithm
    forms = list(earlier_forms(algorithm)) or [algorithm]
    return forms[-1] if overrides.keys() == _FIRST_SETTINGS else forms[0]


def earlier_forms(algorithm: Algorithm) -> Iterator[Algorithm]:
    """Yields what the calls that made `algorithm` gave in earlier releases, if its recipe has changed since."""
    recipe, *all_overrides = algorithm._made_from or (algorithm.name,)
    for earlier_recipe in EARLIER_FORMS.get(recipe, ()):
        try:
            present = _replayed(recipe, all_overrides)
            settings = settings_of(_replayed(earlier_recipe, all_overrides))
            # The user may also have changed the algorithm without overrides, such as by `attrs.evolve`.
            for key, part in settings_of(algorithm).items():
                if describe(part) != describe(getattr(present, key)):
                    settings[key] = part
            form = Algorithm(**settings)
        except InputError:  # The changes do not fit this form.
            continue
        yield form


def with_overrides_in_any_form(algorithm: Algorithm, overrides: Mapping[str, Any]) -> Algorithm:
    """Applies the overrides. If they fit only an earlier form of the recipe, it takes that form and warns."""
    changed = None
    try:
        _check_places_of_steps(algorithm, overrides)
        changed = with_overrides(algorithm, overrides)
        check_knowledge(changed)
    except InputError as error:
        for form in earlier_forms(algorithm):
            try:
                changed_form = with_overrides(form, overrides)
                check_knowledge(changed_form)
            except InputError:
                continue
            warn(f"these overrides do not fit today's {algorithm.name!r} ({error}), so {form.name!r} is used")
            return changed_form
        # If only knowledge is missing, the user may still add an extractor. The run checks again.
        if changed is None:
            raise
    return changed


def _check_places_of_steps(algorithm: Algorithm, overrides: Mapping[str, Any]) -> None:
    """Refuses to replace a step of `auto` by an index that meant another step, or the end of the list, in 0.2.0."""
    changes = nested(overrides).get("steps")
    if algorithm._made_from != ("auto",) or not isinstance(changes, Mapping) or "type" in changes:
        return
    for place in _MOVED_STEPS:
        if place in changes and "type" in as_table(changes[place]):
            raise InputError(f"steps.{place} is another step now; use the step's name")


def is_changed_auto(algorithm: Algorithm) -> bool:
    """Returns whether this is `auto` with changes to its own search, and none to its `costly` algorithm.

    In 0.2.0 such changes had their effect at every budget. They still have, so a small budget does not replace them.
    """
    if algorithm._made_from == ("auto",):
        return False
    auto = from_recipe("auto")
    has_autos_models = algorithm.costly == auto.costly and algorithm.costly_budget == auto.costly_budget
    return has_autos_models and describe(algorithm) != describe(auto)


def with_new_defaults(stored: Any, thing: Any) -> Any:
    """Completes a stored description of `thing`: each setting that a part has gained since is added at its default."""
    if isinstance(stored, list) and isinstance(thing, list | tuple) and len(stored) == len(thing):
        return list(map(with_new_defaults, stored, thing))
    is_plain_value = isinstance(thing, Mapping | list | tuple | int | float | str | None)
    if not isinstance(stored, dict) or is_plain_value:
        return stored

    settings = described_settings(thing)
    completed = {name: with_new_defaults(value, settings.get(name)) for name, value in stored.items()}
    for name in settings:
        if name not in stored:
            completed[name] = describe(default_of(type(thing), name))
    return completed


def _replayed(recipe: str, all_overrides: list[Mapping[str, Any]]) -> Algorithm:
    algorithm = from_recipe(recipe)
    for overrides in all_overrides:
        algorithm = with_overrides(algorithm, overrides)
    return algorithm
