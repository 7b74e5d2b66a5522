"""Reading and changing the settings of the part that is checked."""

from collections.abc import Iterator
from typing import Any

from ppskit._core.protocols import SearchEngine
from ppskit._registry.descriptions import annotations_of, settings_of
from ppskit._registry.lookup import get_algorithm
from ppskit.recipes._algorithm import Algorithm
from ppskit.testing._faults import without_warnings


def has_size_setting(engine: SearchEngine) -> bool:
    """Returns whether `population_size` is an argument of the engine's class."""
    return "population_size" in annotations_of(type(engine))


def resized(engine: SearchEngine, size: int) -> SearchEngine:
    """Returns the engine with another `population_size`. One whose size is not a setting stays as it is."""
    if not has_size_setting(engine):
        return engine
    with without_warnings():  # It would warn of settings that the engine ignores.
        return get_algorithm(Algorithm(engine=engine), {"engine.population_size": size}).engine


def parts_within(part: Any) -> Iterator[Any]:
    """Yields the part, the objects among its settings, those among their settings, and so on."""
    if isinstance(part, int | float | str | None):
        return
    if isinstance(part, tuple | list):
        inner = list(part)
    else:
        yield part
        inner = list(settings_of(part).values())
    for each in inner:
        yield from parts_within(each)
