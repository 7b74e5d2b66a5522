"""The checks of the parts that steer a coevolution: the allocation and the migration.

Both run in a coevolution of small NSGA-II islands, whose names the caller can choose. The checks of other parts that
may read another island use the same coevolution.
"""

import copy
import functools
from collections.abc import Sequence
from typing import Any

from ppskit._basics.errors import InputError
from ppskit._core.population import Population
from ppskit._core.protocols import Allocation, Migration
from ppskit.engines import Coevolution, Island
from ppskit.parts import adapt
from ppskit.testing._census import were_evaluated
from ppskit.testing._faults import checking, require, require_valid
from ppskit.testing._searches import LONG_BUDGET, SIZE, Extractors, WatchedSearches
from ppskit.testing._snapshots import snapshot
from ppskit.testing._watcher import Call

ISLANDS = ("main", "helper")


def check_names(islands: Sequence[str]) -> None:
    """Refuses an argument `islands` that is not a list of names."""
    if isinstance(islands, str) or not islands:
        raise InputError(f"islands must be a list of one or more names, such as {list(ISLANDS)}, not {islands!r}")


def check_allocation(allocation: Allocation, *, extractors: Extractors = (), islands: Sequence[str] = ISLANDS) -> None:
    """Checks that `shares` gives numbers ≥ 0 to known islands, and neither changes its state nor draws numbers.

    Args:
        islands: The names of the islands that the allocation expects.

    Example:
        >>> import ppskit
        >>> check_allocation(ppskit.allocations.ByGain())
    """
    check_names(islands)

    def overrides(stand_in: Allocation) -> dict[str, Any]:
        return {"engine": Coevolution(SIZE, tuple(Island(name) for name in islands), allocation=stand_in)}

    with checking(allocation, Allocation):
        inspector = functools.partial(_inspect_allocation, adapt(copy.deepcopy(allocation), Allocation))
        WatchedSearches(allocation, Allocation, overrides, inspector, extractors).run()


def _inspect_allocation(allocation: Allocation, call: Call) -> None:
    """The coevolution itself checks the names and the numbers."""
    if call.method == "learn":
        had_state = call.arguments[0] is not None
        require(call.state is not None or not had_state, "must return its state from learn")
    elif call.method == "shares":
        state, rule, context, declared = call.arguments
        state = copy.deepcopy(state)
        before = snapshot([state, context.random.bit_generator.state])
        allocation.shares(state, rule, context, declared)
        after = snapshot([state, context.random.bit_generator.state])
        require(
            after == before,
            "must neither change its state nor draw numbers in shares, which is called several times in a generation: "
            "do that in learn",
        )


def check_migration(migration: Migration, *, extractors: Extractors = (), islands: Sequence[str] = ISLANDS) -> None:
    """Checks that `migrants` returns a Population of points that were evaluated, with their values unchanged.

    Args:
        islands: The names of the islands that the migration expects. The first receives the migrants.

    Example:
        >>> import ppskit
        >>> check_migration(ppskit.migrations.ChildrenOf(["scout"]), islands=["main", "scout"])
    """
    check_names(islands)

    def overrides(stand_in: Migration) -> dict[str, Any]:
        others = [Island(name) for name in islands[1:]]
        return {"engine": Coevolution(SIZE, (Island(islands[0], migration=stand_in), *others))}

    with checking(migration, Migration):
        WatchedSearches(migration, Migration, overrides, _inspect_migration, extractors, LONG_BUDGET).run()


def _inspect_migration(call: Call) -> None:
    if call.method != "migrants":
        return
    migrants = call.answer
    require_valid(isinstance(migrants, Population), migrants, "must return a Population from migrants")
    require(were_evaluated(migrants, call.context), "sends points that were not evaluated so: select rows, change none")
