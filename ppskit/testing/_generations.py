"""The checks of the parts of a generational engine: the operator, the mating and the survival.

An operator runs in NSGA-II. A mating or a survival runs in an `Evolution`, which is the first island of a coevolution.
So it meets points that are not its own children, and it can read another island.
"""

import functools
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from ppskit._core.population import Population
from ppskit._core.protocols import ParentSelection, Survival, Survivors, Variation
from ppskit.engines import Coevolution, Evolution, Island
from ppskit.matings import CrowdedTournament
from ppskit.survivals import ByCrowding
from ppskit.testing._census import Census, were_evaluated
from ppskit.testing._faults import checking, require, require_valid
from ppskit.testing._following_rules import CONVERGING_SIZE, RULES_ON_EACH_CONSTRAINT, RULES_ON_THE_SUM, check_rules
from ppskit.testing._islands import ISLANDS, check_names
from ppskit.testing._searches import SIZE, Extractors, WatchedSearches
from ppskit.testing._watcher import Call
from ppskit.variation import DE

_USUAL_MATING = CrowdedTournament()
_USUAL_SURVIVAL = ByCrowding()


def check_variation(variation: Variation, *, extractors: Extractors = ()) -> None:
    """Checks that `vary`, or an informed operator's `breed`, returns one finite child for each set of parents.

    Example:
        >>> import ppskit
        >>> check_variation(ppskit.variation.SBX())
    """

    def overrides(stand_in: Variation) -> dict[str, Any]:
        return {"engine.variation": stand_in}

    with checking(variation, Variation):
        count = variation.n_parents
        require_valid(isinstance(count, numbers.Integral) and count >= 1, count, "must have n_parents ≥ 1")
        WatchedSearches(variation, Variation, overrides, _inspect_variation, extractors).run()


def _inspect_variation(call: Call) -> None:
    if call.method not in ("vary", "breed"):
        return
    parents, context = call.arguments[-2:]  # For `breed` the parents are a `Mating`, whose length is the same.
    children = np.asarray(call.answer, dtype=float)
    expected = (len(parents), context.problem.n_variables)
    require(children.shape == expected, f"must return shape (children, variables), {expected}, not {children.shape}")
    require(np.isfinite(children).all(), "makes a child with NaN or an infinity; parents can be equal")


def check_mating(
    mating: ParentSelection,
    *,
    extractors: Extractors = (),
    survival: Survival = _USUAL_SURVIVAL,
    islands: Sequence[str] = ISLANDS,
) -> None:
    """Checks that `pool` holds only evaluated points, and that `select` returns rows of it in the right shape.

    Args:
        survival: The survival to run it with, if it reads the state of a certain one.
        islands: The names of the islands that the mating expects. It breeds for the first.

    Example:
        >>> import ppskit
        >>> check_mating(ppskit.matings.Tournament())
    """
    check_names(islands)

    def overrides(stand_in: ParentSelection) -> dict[str, Any]:
        # DE takes more than two parents, which shows a mating that always returns pairs.
        return {"engine": _as_first_island(Evolution(None, stand_in, survival, DE()), islands)}

    with checking(mating, ParentSelection):
        WatchedSearches(mating, ParentSelection, overrides, _inspect_mating, extractors).run()


def _inspect_mating(call: Call) -> None:
    """`Evolution` itself checks the rows that `select` returns."""
    if call.method != "pool":
        return
    pool = call.answer
    require_valid(isinstance(pool, Population), pool, "must return a Population from pool")
    require(len(pool), "has an empty pool; there may be no feasible member")
    require(were_evaluated(pool, call.context), "has a pool of points that were not evaluated so: change no row")


def check_survival(
    survival: Survival,
    *,
    extractors: Extractors = (),
    mating: ParentSelection = _USUAL_MATING,
    islands: Sequence[str] = ISLANDS,
    own_constraint_handling: bool = False,
    changes_size: bool = False,
) -> None:
    """Checks that `select` keeps N evaluated points, ranks failed ones last, and follows each kind of rule.

    Args:
        mating: The mating to run it with.
        islands: The names of the islands that the survival expects. It selects for the first.
        own_constraint_handling: The survival does not follow the rule, or not only the rule. The rules are not checked.
        changes_size: The number of members may differ from N.

    Example:
        >>> import ppskit
        >>> check_survival(ppskit.survivals.ByCrowding())
    """
    check_names(islands)

    def overrides(stand_in: Survival) -> dict[str, Any]:
        return {"engine": _as_first_island(Evolution(None, mating, stand_in), islands)}

    with checking(survival, Survival):
        inspector = functools.partial(_inspect_survival, Census(changes_size))
        WatchedSearches(survival, Survival, overrides, inspector, extractors).run()
        if not own_constraint_handling:
            # The other islands breed nothing here. They follow the rule, and their children could hide a fault.
            first = Island(islands[0], Evolution(None, mating, survival), share=1)
            others = [Island(name, share=0, takes_others=False) for name in islands[1:]]
            engine = Coevolution(CONVERGING_SIZE, (first, *others))
            check_rules(engine, RULES_ON_THE_SUM + RULES_ON_EACH_CONSTRAINT, extractors)


def _inspect_survival(census: Census, call: Call) -> None:
    if call.method == "rank_members":
        _inspect_places(call.answer, len(call.arguments[0].members))
        return
    if call.method == "start":
        census.start(call.context)
    elif call.method == "select":
        census.add(call.arguments[-1])
    else:
        return
    survivors = call.state
    require(isinstance(survivors, Survivors), f"must return ppskit.parts.Survivors from {call.method}")
    census.check(survivors.members, f"{call.method}, as its members")


def _inspect_places(places: Any, n_members: int) -> None:
    if places is None:
        return
    is_valid = isinstance(places, np.ndarray) and places.shape == (n_members,) and places.dtype.kind in "iu"
    require_valid(is_valid, places, f"must return None or an array of {n_members} whole numbers from rank_members")


def _as_first_island(engine: Evolution, islands: Sequence[str]) -> Coevolution:
    others = [Island(name) for name in islands[1:]]
    return Coevolution(SIZE, (Island(islands[0], engine), *others))
