"""From a study's `algorithms` to checked algorithms, with their sweeps and ablations spelt out."""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs

from ppskit._basics.limits import check_limit
from ppskit._basics.settings import conform
from ppskit._registry.descriptions import describe
from ppskit._registry.lookup import get_algorithm
from ppskit._registry.needed_knowledge import check_knowledge
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.ablation import variants_of
from ppskit.studies._definition.entries import (
    MAX_ENTRIES,
    Entry,
    anchored,
    at_key,
    check_distinct,
    dotted,
    in_words,
    read_entries,
)
from ppskit.studies._definition.identity import algorithm_key
from ppskit.studies._definition.other_tools import Guest, read_guest
from ppskit.studies._definition.packing import pack
from ppskit.studies._definition.plan import AlgorithmPlan, ProblemPlan


@attrs.frozen
class Contender:
    place: str
    plan: AlgorithmPlan
    algorithm: Algorithm
    packed: bytes
    remake: "Callable[[Algorithm], Iterator[Contender]] | None" = None  # all of its entry, from another algorithm


def read_algorithms(
    given: Any, problems: Sequence[ProblemPlan], seeds: Sequence[int], folder: Path
) -> list[Contender | Guest]:
    entries = read_entries("algorithms", given, Algorithm)
    several_ablations = sum(bool(entry.settings.get("ablate")) for entry in entries) > 1
    entrants: list[Contender | Guest] = []
    for entry in entries:
        with at_key(entry.place):
            if "results" in entry.settings:
                entrants.append(read_guest(entry, problems, seeds, folder))
            else:
                entrants += _contenders(entry, folder, prefix=f"{entry.name}: " if several_ablations else "")
        check_limit("the number of algorithms", len(entrants), MAX_ENTRIES)
    check_distinct("algorithms", [each.plan.name for each in entrants])
    return entrants


def _contenders(entry: Entry, folder: Path, prefix: str) -> Iterator[Contender]:
    overrides = dotted(entry.settings) | entry.swept
    ablate = conform("ablate", bool, overrides.pop("ablate", False))
    algorithm = get_algorithm(anchored(entry.base, folder), anchored(overrides, folder))
    base = getattr(entry.base, "name", entry.base)
    origin = f"{base} with {in_words(overrides)}" if overrides else base
    remake = functools.partial(_with_variants, entry, origin, prefix, ablate)
    return (attrs.evolve(each, remake=remake) for each in remake(algorithm))


def _with_variants(entry: Entry, origin: str, prefix: str, ablate: bool, algorithm: Algorithm) -> Iterator[Contender]:
    if ablate and algorithm.costly is not None:  # The variants change the algorithm's own parts, so those must run.
        algorithm = get_algorithm(algorithm, {"costly": None})
    yield _contender(entry, algorithm, origin)
    for name, variant, change in variants_of(algorithm) if ablate else ():
        member = attrs.evolve(entry, name=prefix + name, family=prefix + name, swept={})
        yield _contender(member, variant, f"{entry.name} with {in_words(change)}")


def _contender(entry: Entry, algorithm: Algorithm, origin: str) -> Contender:
    check_knowledge(algorithm)
    plan = AlgorithmPlan(
        name=entry.name,
        key=algorithm_key(algorithm),
        settings=describe(algorithm),
        origin=origin,
        family=entry.family,
        swept=describe(entry.swept),
    )
    return Contender(entry.place, plan, algorithm, pack(algorithm))
