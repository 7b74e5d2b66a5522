"""Makes sure that an algorithm has an extractor for all the knowledge that its parts read.

A part lists what it reads in `needs`, and an extractor lists what it writes in `provides`. Extractors run in their
order, and before all other parts. So an extractor can read only what an earlier one provides.
"""

from typing import Any

import attrs

from ppskit._basics.errors import InputError, unknown_name
from ppskit._core.knowledge import needs, provides
from ppskit._core.protocols import KnowledgeExtractor
from ppskit._registry.descriptions import settings_of
from ppskit._registry.dotted_keys import join, nested
from ppskit._registry.names import BUILT_IN, Entry, registry
from ppskit._registry.overrides import updated
from ppskit.recipes._algorithm import Algorithm


def check_knowledge(algorithm: Algorithm) -> None:
    """Raises if a part needs knowledge that no extractor before it provides."""
    known: set[str] = set()
    for extractor in algorithm.extractors:
        _check_needs(extractor, known)
        known.update(provides(extractor))

    single_parts = (algorithm.engine, algorithm.switch, algorithm.push, algorithm.pull, algorithm.archive)
    for part in (*single_parts, *algorithm.stages, *algorithm.steps, algorithm.sampling):
        _check_needs(part, known)
    for inner in _inner_algorithms(algorithm).values():
        check_knowledge(inner)


def with_needed_extractors(algorithm: Algorithm) -> Algorithm:
    """Returns the algorithm with the extractors that it lacks, each before the first part that reads its knowledge."""
    known = {name for extractor in algorithm.extractors for name in provides(extractor)}
    extractors = []
    for extractor in algorithm.extractors:
        extractors += _missing_extractors(extractor, known)
        extractors.append(extractor)
    extractors += _missing_extractors(algorithm, known)
    changes = {path: with_needed_extractors(inner) for path, inner in _inner_algorithms(algorithm).items()}
    completed: Algorithm = updated(algorithm, Algorithm, nested(changes | {"extractors": extractors}), "")
    return completed


def _inner_algorithms(holder: object, path: str = "") -> dict[str, Algorithm]:
    """Returns the outermost algorithms among the settings, at any depth, by their keys."""
    settings: dict[Any, Any] = dict(enumerate(holder)) if isinstance(holder, tuple) else settings_of(holder)
    found = {}
    for key, value in settings.items():
        if isinstance(value, Algorithm):
            found[join(path, key)] = value
        elif isinstance(value, tuple) or attrs.has(type(value)):
            found |= _inner_algorithms(value, join(path, key))
    return found


def _missing_extractors(part: object, known: set[str]) -> list[Any]:
    """Returns new extractors for what the part needs, and for what those need. It adds their knowledge to `known`."""
    extractors = []
    for name in sorted(needs(part)):
        if name in known:
            continue
        providers = _providers(name)
        if not providers:
            continue
        if len(providers) > 1 and providers[0].package != BUILT_IN:
            continue  # Among several plugins the user must choose. `check_knowledge` will say so.
        extractor = updated(None, KnowledgeExtractor, providers[0].qualified_name, "extractors")
        known.update(provides(extractor))
        extractors += _missing_extractors(extractor, known)
        extractors.append(extractor)
    return extractors


def _check_needs(part: object, known: set[str]) -> None:
    missing = needs(part) - known
    if missing:
        name = min(missing)
        advice = _advice(name, known)
        raise InputError(f"{type(part).__name__} needs {name!r}, which no extractor before it provides: {advice}")


def _advice(name: str, known: set[str]) -> str:
    """Says which extractor would provide the knowledge or, if none does, which name may have been meant."""
    providers = _providers(name)
    if providers:
        choices = [f"{entry.factory.__name__}() ({registry().shortest_name(entry)!r})" for entry in providers]
        return f"add {' or '.join(choices)} to the extractors"
    available = set(known)
    for entry in registry().of_kind("extractor"):
        available.update(_provided_by(entry))
    return unknown_name("knowledge", name, available)


def _providers(name: str) -> list[Entry]:
    return [entry for entry in registry().of_kind("extractor") if name in _provided_by(entry)]


def _provided_by(entry: Entry) -> tuple[str, ...]:
    """Returns what a registered extractor provides. That is empty if only an instance can tell, as with a property."""
    declared = getattr(entry.factory, "provides", None)
    if isinstance(declared, str | tuple | list | set | frozenset):
        return provides(entry.factory)
    return ()
