"""Removes one item from a list of parts or members, for an ablation, so that the rest still fits together.

An item is seldom alone. An operator has a weight in a second list, a stage has others that follow it, and an island
is named by the migrations of the others. `without_item` returns all the settings of the holder that must change.
"""

from typing import Any, TypeVar

from ppskit._core.stages import Stage
from ppskit._registry.descriptions import settings_of
from ppskit.engines import Case, Island
from ppskit.migrations import BestMembers, ChildrenOf
from ppskit.recipes._algorithm import Algorithm

P = TypeVar("P")


def without_item(holder: Any, key: str, index: int) -> dict[str, Any]:
    """Returns the settings that change if the list under `key` loses the item at `index`."""
    settings = settings_of(holder)
    items = settings[key]
    removed = items[index]

    # A list of the same length, such as that of the weights, loses the same place.
    changes: dict[str, Any] = {}
    for name, value in settings.items():
        if isinstance(value, tuple) and len(value) == len(items):
            changes[name] = value[:index] + value[index + 1 :]

    if isinstance(removed, Stage):
        unlisted = ["push", "pull"] if isinstance(holder, Algorithm) else []
        changes[key] = _without_stage(items, index, unlisted)
    elif isinstance(removed, Case) and index == len(items) - 1:
        # The case that is now the last loses its conditions, so that every problem still finds one.
        *others, last = changes[key]
        changes[key] = (*others, Case(last.name, last.engine))
    elif isinstance(removed, Island):
        changes[key] = tuple(_without_migrants_from(removed.name, island) for island in changes[key])
    return changes


def _without_stage(stages: tuple[Stage, ...], index: int, unlisted: list[str]) -> tuple[Stage, ...]:
    """Removes a way back, or a stage with all ways back to it. `unlisted` names the stages before the list."""
    removed = stages[index]
    earlier_names = unlisted + [stage.name for stage in stages[:index]]
    if removed.name in earlier_names:  # It is a way back.
        return stages[:index] + stages[index + 1 :]

    # What followed the removed stage now follows the stages that it followed.
    predecessors = removed.after or tuple(earlier_names[-1:])
    kept = []
    for stage in stages:
        if stage.name == removed.name:
            continue
        after: list[str] = []
        for name in stage.after:
            after += predecessors if name == removed.name else [name]
        kept.append(_changed(stage, after=tuple(dict.fromkeys(after))))

    if kept and not earlier_names:
        # The sequence now begins in its second stage, which so needs an engine and has no switch.
        first = kept[0]
        engine = removed.engine if first.engine is None else first.engine
        kept[0] = Stage(first.name, handler=first.handler, engine=engine)
    return tuple(kept)


def _without_migrants_from(name: str, island: Island) -> Island:
    """Returns the island with a migration that no longer asks for the named island."""
    migration = island.migration
    if not isinstance(migration, ChildrenOf | BestMembers) or name not in (migration.islands or ()):
        return island
    sources = tuple(each for each in migration.islands or () if each != name)
    if not sources:
        return _changed(island, migration=None, takes_others=False)
    return _changed(island, migration=_changed(migration, islands=sources))


def _changed(part: P, **changes: Any) -> P:
    """Returns a copy of the part with some settings changed."""
    return type(part)(**settings_of(part) | changes)
