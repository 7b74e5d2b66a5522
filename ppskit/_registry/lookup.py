"""Problems and algorithms by name."""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from ppskit._basics.errors import InputError, UnknownKeywordError, suggests_keywords, unknown_name
from ppskit._basics.settings import conform
from ppskit._core.problem import Problem
from ppskit._core.protocols import KnowledgeExtractor, needs, provides
from ppskit._registry.descriptions import annotations_of, describe, updated
from ppskit._registry.names import BUILT_IN, Entry, registry
from ppskit._registry.scripts import is_script_name, load_from_script
from ppskit.recipes._algorithm import Algorithm

T = TypeVar("T")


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
        entry = registry().find("recipe", name)
        algorithm = updated(
            _made(entry.factory, Algorithm, name, {}), Algorithm, {"name": registry().shortest_name(entry)}, ""
        )
    if not isinstance(overrides, Mapping | None):
        raise InputError(f"overrides must be a dict such as {{'switch.window': 70}}, not {overrides!r}")
    if not overrides:
        return algorithm
    algorithm = updated(algorithm, Algorithm, _nested(overrides), "")
    is_listed_in_full = not isinstance(overrides.get("extractors", {}), Mapping)
    return algorithm if is_listed_in_full else _with_needed_extractors(algorithm)


def check_knowledge(algorithm: Algorithm) -> None:
    """Refuse an algorithm in which a part needs knowledge that no extractor, or no earlier one, provides."""
    known: set[str] = set()
    others = (algorithm.engine, algorithm.switch, algorithm.push, algorithm.pull, algorithm.archive)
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


def _nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys as tables within tables. A part that is both replaced and adjusted gets a "type"."""
    tree: dict[str, Any] = {}
    for (*outer, last), value in sorted(_leaves(overrides), key=lambda leaf: len(leaf[0])):
        table = tree
        for step in outer:
            inner = table.get(step, {})
            table[step] = table = inner if isinstance(inner, dict) else {"type": inner}
        table[last] = value
    return tree


def _leaves(table: Mapping[str, Any], outer: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        path = (*outer, *str(key).split("."))
        if not isinstance(value, Mapping):
            yield path, value
        else:
            yield from _leaves(value, path) if value else [(path, {})]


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
