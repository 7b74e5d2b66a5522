"""Six published algorithms for constrained multi-objective optimisation, put together from ppskit's parts."""

from typing import Any

import ppskit
from ppskit_coevolution._bico import BidirectionalMating, InfeasibleByAngle, MembersAndChildren, ThinnedFronts, bico
from ppskit_coevolution._c3m import BredChildren, ConstraintPlanner, CurrentConstraint, FeasibleFront, WhenPlanned, c3m
from ppskit_coevolution._drlos_emcmo import (
    ActionChooser,
    MatingByAction,
    OperatorByAction,
    SharesByAction,
    drlos_emcmo,
)
from ppskit_coevolution._emcmo import MembersOrChildren, emcmo
from ppskit_coevolution._mtcmo import mtcmo
from ppskit_coevolution._top import FeasibleAndConverged, FirstVariableMutation, FrontTournament, RandomOrBestDE, top

__all__ = [
    "ActionChooser",
    "BidirectionalMating",
    "BredChildren",
    "ConstraintPlanner",
    "CurrentConstraint",
    "FeasibleAndConverged",
    "FeasibleFront",
    "FirstVariableMutation",
    "FrontTournament",
    "InfeasibleByAngle",
    "MatingByAction",
    "MembersAndChildren",
    "MembersOrChildren",
    "OperatorByAction",
    "RandomOrBestDE",
    "SharesByAction",
    "ThinnedFronts",
    "WhenPlanned",
    "bico",
    "c3m",
    "drlos_emcmo",
    "emcmo",
    "mtcmo",
    "top",
]


@ppskit.hookimpl
def ppskit_recipes() -> dict[str, Any]:
    return {"mtcmo": mtcmo, "bico": bico, "c3m": c3m, "emcmo": emcmo, "drlos-emcmo": drlos_emcmo, "top": top}


# Only the parts that work in any algorithm get names. The others need the islands or the stages of their recipe.


@ppskit.hookimpl
def ppskit_extractors() -> dict[str, Any]:
    return {"action-chooser": ActionChooser}


@ppskit.hookimpl
def ppskit_matings() -> dict[str, Any]:
    return {"front-tournament": FrontTournament, "by-action": MatingByAction}


@ppskit.hookimpl
def ppskit_survivals() -> dict[str, Any]:
    return {"thinned-fronts": ThinnedFronts}


@ppskit.hookimpl
def ppskit_switches() -> dict[str, Any]:
    return {"feasible-and-converged": FeasibleAndConverged}


@ppskit.hookimpl
def ppskit_variations() -> dict[str, Any]:
    return {
        "by-action": OperatorByAction,
        "first-variable-mutation": FirstVariableMutation,
        "random-or-best-de": RandomOrBestDE,
    }


@ppskit.hookimpl
def ppskit_allocations() -> dict[str, Any]:
    return {"by-action": SharesByAction}


@ppskit.hookimpl
def ppskit_migrations() -> dict[str, Any]:
    return {"members-or-children": MembersOrChildren}
