"""Problems and algorithms by name."""

import contextlib
import functools
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar, cast

from ppskit._basics.errors import InputError, UnknownKeywordError, suggests_keywords, unknown_name, warn
from ppskit._basics.settings import conform
from ppskit._core.knowledge import needs, provides
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import KnowledgeExtractor
from ppskit._registry.descriptions import annotations_of, default_of, describe, differences, settings_of
from ppskit._registry.names import BUILT_IN, Entry, registry
from ppskit._registry.overrides import leaves, nested, updated
from ppskit._registry.scripts import is_script_name, load_from_script
from ppskit.recipes._algorithm import Algorithm
from ppskit.recipes.auto import EARLIER_FORMS

T = TypeVar("T")

_LONGEST_CHANGES = 60
_FIRST_SETTINGS = {"engine", "switch", "push", "pull", "extractors", "archive"}  # all that release 0.1.0 had


def get_problem(name: str, **options: Any) -> Problem:
    """A built-in problem, a plugin's, or `model.py:problem` from your own file.

    Example:
        >>> get_problem("LIR-CMOP7")
        Problem('lircmop7', n_variables=30, n_objectives=2, n_inequalities=3)
    """
    name = conform("a problem's name", str, name)
    if is_script_name(name):
        return _made(load_from_script(name, "problem"), Problem, name, options)
    if numbered := re.fullmatch(r"(das[-_]?cmop\d)_t(\d+)", name, re.IGNORECASE):
        name, options = numbered[1], {"difficulty": int(numbered[2])} | options
    entry = registry().find("problem", name)
    problem = _made(entry.factory, Problem, name, options)
    problem._origin = {"package": entry.package, "version": entry.version, "options": describe(options)}
    return problem


@suggests_keywords
def get_algorithm(name: str | Algorithm, overrides: Mapping[str, Any] | None = None) -> Algorithm:
    """A recipe, or `file.py:algorithm` from your own file, with some of its parts or settings changed.

    A key is a dotted path. A part is replaced by its name, by an object, or by a dict of its "type" and
    settings. A new engine keeps the population size, and extractors that new parts need are added.

    Example:
        >>> get_algorithm("pps-moead", {"switch.window": 70, "pull.schedule": "linear"}).switch
        RateOfChange(window=70, threshold=0.001, deadline=0.8)
    """
    algorithm: Algorithm
    if isinstance(name, Algorithm):
        algorithm = name
    elif not isinstance(name, str):
        raise InputError(f"algorithm must be a recipe's name or an Algorithm, not {name!r}")
    elif is_script_name(name):
        algorithm = _made(load_from_script(name, "algorithm"), Algorithm, name, {})
    else:
        # A result's label goes with its settings, which name all parts.
        is_whole = isinstance(overrides, Mapping) and overrides.keys() >= _FIRST_SETTINGS
        algorithm = _recipe(name.partition(" with ")[0] if is_whole else name)
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides must be a dict such as {{'switch.window': 70}}, not {overrides!r}")
    if not overrides:
        _warn_of_ignored(algorithm, {})
        return algorithm
    if isinstance(name, str) and overrides.keys() == _FIRST_SETTINGS:  # an old result's settings, which name all parts
        algorithm = [algorithm, *earlier_forms(algorithm)][-1]
    changed = _overridden_in_some_form(algorithm, overrides)
    _warn_of_ignored(changed, overrides)
    return changed


def earlier_forms(algorithm: Algorithm) -> Iterator[Algorithm]:
    """What the calls that made `algorithm` gave in earlier releases, if its recipe has changed since."""
    recipe, *changes = algorithm._made_from or (algorithm.name,)
    for name in EARLIER_FORMS.get(recipe, ()):
        with contextlib.suppress(InputError):
            now, then = (functools.reduce(_overridden, changes, _recipe(each)) for each in (recipe, name))
            # What was changed otherwise, as by attrs.evolve.
            own = {
                key: part
                for key, part in settings_of(algorithm).items()
                if describe(part) != describe(getattr(now, key))
            }
            yield Algorithm(**settings_of(then) | own)


def label_of(algorithm: Algorithm) -> str:
    """Its name. A recipe's name stands alone only for that very recipe."""
    if algorithm._made_from == (algorithm.name,):  # comparing takes milliseconds
        return algorithm.name
    entries = registry().matching("recipe", algorithm.name)
    if not entries or not (changes := differences(describe(_recipe(entries[0].qualified_name)), describe(algorithm))):
        return algorithm.name
    named = {key: value.get("type", []) if isinstance(value, dict) else value for key, value in changes.items()}
    words = ", ".join(f"other {key}" if isinstance(value, list) else f"{key}={value}" for key, value in named.items())
    return f"{algorithm.name} with {words if len(words) <= _LONGEST_CHANGES else f'{len(changes)} changes'}"


def _recipe(name: str) -> Algorithm:
    entry = registry().find("recipe", name)
    name = registry().shortest_name(entry)
    algorithm: Algorithm = updated(_made(entry.factory, Algorithm, name, {}), Algorithm, {"name": name}, "")
    object.__setattr__(algorithm, "_made_from", (name,))
    return algorithm


def _overridden(algorithm: Algorithm, overrides: Mapping[str, Any]) -> Algorithm:
    changed: Algorithm = updated(algorithm, Algorithm, nested(overrides), "")
    if isinstance(overrides.get("extractors", {}), Mapping):  # not listed in full
        changed = _with_needed_extractors(changed)
    if algorithm._made_from:
        object.__setattr__(changed, "_made_from", (*algorithm._made_from, dict(overrides)))
    return changed


def _overridden_in_some_form(algorithm: Algorithm, overrides: Mapping[str, Any]) -> Algorithm:
    """Overrides that were written for an earlier form of a recipe get that form."""
    changed = None
    try:
        changed = _overridden(algorithm, overrides)
        check_knowledge(changed)
    except InputError as error:
        for earlier in earlier_forms(algorithm):
            with contextlib.suppress(InputError):
                check_knowledge(fitting := _overridden(earlier, overrides))
                warn(f"these overrides do not fit today's {algorithm.name!r} ({error}), so {earlier.name!r} is used")
                return fitting
        if changed is None:
            raise
    return changed


def _warn_of_ignored(algorithm: Algorithm, overrides: Mapping[str, Any]) -> None:
    """Of what the overrides set and, in an algorithm that was built by hand, of numbers that are not the default."""
    if overrides.keys() >= _FIRST_SETTINGS or (algorithm._made_from and not overrides):
        return  # a whole description, such as a result's settings; or the warning has been given
    given = {".".join(path): value for path, value in leaves(overrides) if value is not None}
    for path, reason in _ignored_in(algorithm, ""):
        is_named = any(f"{key}.".startswith(f"{path}.") for key in given)
        is_in_object = not overrides or any(path.startswith(f"{key}.") and _within(given[key]) for key in given)
        if is_named or (is_in_object and _is_chosen_number(algorithm, path)):
            warn(f"{path} has no effect, as {reason}")


def _ignored_in(part: Any, prefix: str) -> Iterator[tuple[str, str]]:
    """The settings that parts say they do not read, each with the reason."""
    for path, reason in getattr(part, "ignored_settings", dict)().items():
        yield prefix + path, reason
    for name, value in _within(part).items():
        yield from _ignored_in(value, f"{prefix}{name}.")


def _is_chosen_number(algorithm: Algorithm, path: str) -> bool:
    *outer, name = path.split(".")
    owner: Any = functools.reduce(lambda part, step: _within(part).get(step), outer, cast(Any, algorithm))
    value = _within(owner).get(name)
    return isinstance(value, int | float) and value != default_of(type(owner), name)


def _within(part: Any) -> dict[str, Any]:
    if isinstance(part, tuple):
        return {str(i): item for i, item in enumerate(part)}
    return {} if isinstance(part, int | float | str | None) else settings_of(part)


def check_knowledge(algorithm: Algorithm) -> None:
    """Refuse an algorithm in which a part needs knowledge that no extractor, or no earlier one, provides."""
    known: set[str] = set()
    others: tuple[object, ...] = (algorithm.engine, algorithm.switch, algorithm.push, algorithm.pull, algorithm.archive)
    others += (*algorithm.stages, *algorithm.steps, algorithm.sampling)
    for place, part in enumerate((*algorithm.extractors, *others)):
        for fact in sorted(needs(part) - known):
            if offers := _providers(fact):
                choices = (f"{each.factory.__name__}() ({registry().shortest_name(each)!r})" for each in offers)
                advice = f"add {' or '.join(choices)} to the extractors"
            else:
                offered = [each for entry in registry().of_kind("extractor") for each in _provided_by(entry)]
                advice = unknown_name("knowledge", fact, {*known, *offered})
            raise InputError(f"{type(part).__name__} needs {fact!r}, which no extractor before it provides: {advice}")
        if place < len(algorithm.extractors):
            known.update(provides(part))


def _with_needed_extractors(algorithm: Algorithm) -> Algorithm:
    """Add the extractors that are missing, each before the first part that reads it."""
    known = {fact for extractor in algorithm.extractors for fact in provides(extractor)}
    extractors: list[Any] = []

    def supply(part: object) -> None:
        for fact in sorted(needs(part)):
            offers = [] if fact in known else _providers(fact)
            if len(offers) == 1 or (offers and offers[0].package == BUILT_IN):
                extractor = updated(None, KnowledgeExtractor, offers[0].qualified_name, "extractors")
                known.update(provides(extractor))
                supply(extractor)
                extractors.append(extractor)

    for extractor in algorithm.extractors:
        supply(extractor)
        extractors.append(extractor)
    supply(algorithm)
    completed: Algorithm = updated(algorithm, Algorithm, {"extractors": extractors}, "")
    return completed


def _providers(fact: str) -> list[Entry]:
    return [entry for entry in registry().of_kind("extractor") if fact in _provided_by(entry)]


def _provided_by(entry: Entry) -> tuple[str, ...]:
    is_fixed = isinstance(getattr(entry.factory, "provides", None), str | tuple | list | set | frozenset)
    return provides(entry.factory) if is_fixed else ()


def _made(source: Any, cls: type[T], name: str, options: dict[str, Any]) -> T:
    """`source` if it is a `cls`, or what it returns."""
    parameters = inspect.signature(source).parameters.values() if callable(source) else ()
    valid = annotations_of(source) if callable(source) else {}
    for option in options:
        if option not in valid and not any(each.kind is each.VAR_KEYWORD for each in parameters):
            raise UnknownKeywordError(unknown_name(f"{name} option", option, valid))
    made = source(**options) if _can_call(source, options) else source
    if not isinstance(made, cls):
        raise InputError(f"{name} must be a ppskit.{cls.__name__}, or a function that returns one, not {made!r}")
    return made


def _can_call(source: Callable[..., Any], options: dict[str, Any]) -> bool:
    try:
        inspect.signature(source).bind(**options)
    except TypeError:
        return False
    return True
