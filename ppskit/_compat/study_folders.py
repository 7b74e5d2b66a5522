"""A folder that an earlier ppskit began goes on with the algorithms, and the runs, that it has."""

import itertools
from typing import Any

import attrs

from ppskit._registry.lookup import earlier_forms
from ppskit.recipes._algorithm import Algorithm
from ppskit.studies._definition.algorithms import Contender
from ppskit.studies._definition.identity import stored_key
from ppskit.studies._definition.other_tools import Guest
from ppskit.studies._execution.progress import Display
from ppskit.studies._execution.store import Store


def as_stored(entrants: list[Contender | Guest], store: Store, display: Display) -> list[Contender | Guest]:
    stored = store.algorithms()
    if not stored or all(each.plan.key in stored for each in entrants):
        return entrants
    resumed: list[Contender | Guest] = []
    for remake, group in itertools.groupby(entrants, lambda each: getattr(each, "remake", None)):
        base, *_ = family = list(group)
        if remake and isinstance(base, Contender) and (form := _earlier_form(base, stored, store)):
            then = f"{base.algorithm.name!r} was {form.name!r}"
            display.say(
                f"{base.plan.name} was begun when {then}, and goes on with that. For today's, use a new folder."
            )
            family = list(remake(form))
        resumed += [_with_stored_key(each, stored) if isinstance(each, Contender) else each for each in family]
    return resumed


def _earlier_form(contender: Contender, stored: dict[str, Any], store: Store) -> Algorithm | None:
    """Only if the same words asked for it, so that `auto` can be added to a study of `auto-v1`."""
    if stored_key(contender.algorithm, stored):
        return None
    for form in earlier_forms(contender.algorithm):
        planned = {(each.origin, each.key) for each in store.plan().algorithms}
        if (contender.plan.origin, stored_key(form, stored)) in planned:
            return form
    return None


def _with_stored_key(contender: Contender, stored: dict[str, Any]) -> Contender:
    key = stored_key(contender.algorithm, stored) or contender.plan.key
    return attrs.evolve(contender, plan=attrs.evolve(contender.plan, key=key))
