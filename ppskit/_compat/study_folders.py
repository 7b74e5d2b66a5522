"""Lets a study that an earlier release began go on with the algorithms and the runs that its folder has.

A folder finds the runs of an algorithm by a key, which is a digest of the algorithm's description. That key changes
when a part gains a setting, and when a recipe such as `auto` changes. In the first case the study takes over the stored
key. In the second it goes on with the earlier form of the recipe, and tells the user.
"""

import itertools
from typing import Any

import attrs

from ppskit._compat.earlier_recipes import earlier_forms, with_new_defaults
from ppskit._registry.descriptions import describe
from ppskit._registry.differences import first_difference
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.algorithms import Contender
from ppskit.studies._definition.identity import algorithm_key
from ppskit.studies._definition.other_tools import Guest
from ppskit.studies._execution.progress import Display
from ppskit.studies._execution.store import Store

# The description of each algorithm that a folder knows, by its key.
_Stored = dict[str, dict[str, Any]]


def as_stored(entrants: list[Contender | Guest], store: Store, display: Display) -> list[Contender | Guest]:
    """Returns the study's algorithms in the form, and with the keys, under which the folder knows them."""
    stored = store.algorithms()
    if not stored or all(each.plan.key in stored for each in entrants):
        return entrants

    resumed: list[Contender | Guest] = []
    # An algorithm and the variants of its ablation follow each other, and have the same `remake`.
    for remake, group in itertools.groupby(entrants, _remake_of):
        family = list(group)
        base = family[0]
        if remake is not None and isinstance(base, Contender):
            form = _earlier_form(base, stored, store)
            if form is not None:
                display.say(
                    f"{base.plan.name} was begun when {base.algorithm.name!r} was {form.name!r}, "
                    "and goes on with that. For today's, use a new folder."
                )
                family = list(remake(form))
        resumed += [_with_stored_key(each, stored) for each in family]
    return resumed


def stored_key(algorithm: Algorithm, stored: _Stored) -> str | None:
    """Returns the key under which a folder knows the algorithm, whose parts may since have gained settings."""
    key = algorithm_key(algorithm)
    if key in stored:
        return key

    code_digest = key.partition("-")[2]
    description = describe(algorithm)
    for old_key, old_description in stored.items():
        # The first two tests are quick, and rule out nearly all.
        if not old_key.endswith(code_digest) or first_difference(old_description, description):
            continue
        if with_new_defaults(old_description, algorithm) == description:
            return old_key
    return None


def _remake_of(entrant: Contender | Guest) -> Any:
    return entrant.remake if isinstance(entrant, Contender) else None


def _earlier_form(contender: Contender, stored: _Stored, store: Store) -> Algorithm | None:
    """Returns the earlier form of the contender's recipe with which the folder was begun, if there is one.

    The folder must have asked for it in the same words. So today's `auto` can be added to a study of `auto-v1`.
    """
    if stored_key(contender.algorithm, stored):
        return None
    for form in earlier_forms(contender.algorithm):
        planned = {(each.origin, each.key) for each in store.plan().algorithms}
        if (contender.plan.origin, stored_key(form, stored)) in planned:
            return form
    return None


def _with_stored_key(entrant: Contender | Guest, stored: _Stored) -> Contender | Guest:
    if not isinstance(entrant, Contender):
        return entrant
    key = stored_key(entrant.algorithm, stored) or entrant.plan.key
    return attrs.evolve(entrant, plan=attrs.evolve(entrant.plan, key=key))
