"""The survival of differential evolution, in which a child competes only with its own base."""

from typing import Literal

import numpy as np

from ppskit import Context, InputError, Population, Rule, Survival, Verdict
from ppskit.parts import Bools, Ints, Survivors, part


@part
class OneToOne(Survival[Survivors]):
    """Each child takes the place of its base if it beats it. Any other new point competes with a random member.

    The members keep their places, so they are in no order of merit.

    Args:
        objectives: How they decide if the rule gives no verdict. With "dominance" the child must dominate.
            With "sum" it must have the lower sum of objectives.

    Source: Storn & Price 1997.
    """

    objectives: Literal["dominance", "sum"] = "dominance"

    def select(self, survivors: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        size = len(survivors.members)
        n_new = len(candidates) - size
        places = _contested_places(survivors, context, n_new)
        holders = np.arange(n_new, len(candidates))  # the row of `candidates` that holds each place
        waiting = np.arange(n_new)
        # Several points may compete for one place. They do so one after another, a round for each.
        while len(waiting):
            round_places, first = np.unique(places[waiting], return_index=True)
            challengers = waiting[first]
            wins = self._wins(candidates, challengers, holders[round_places], rule, context)
            holders[round_places[wins]] = challengers[wins]
            waiting = np.delete(waiting, first)
        return Survivors(candidates[holders])

    def _wins(self, candidates: Population, challengers: Ints, holders: Ints, rule: Rule, context: Context) -> Bools:
        verdicts = rule.compare(candidates, challengers, holders, context.random)
        F = rule.objectives(candidates)
        ours = F[challengers]
        theirs = F[holders]
        if self.objectives == "sum":
            is_better = ours.sum(axis=1) < theirs.sum(axis=1)
        else:
            is_better = (ours <= theirs).all(axis=1) & (ours < theirs).any(axis=1)
        wins: Bools = np.where(verdicts == Verdict.OBJECTIVES.value, is_better, verdicts == Verdict.FIRST.value)
        return wins


def _contested_places(survivors: Survivors, context: Context, n_new: int) -> Ints:
    """Returns for each new point the place of the member that it competes with."""
    size = len(survivors.members)
    places = context.random.integers(size, size=n_new)
    if survivors.last_parents is not None:
        own_rows = np.arange(n_new)[context.own]
        bases = survivors.last_parents[: len(own_rows), 0]
        if (bases >= size).any():
            raise InputError("OneToOne needs each child's base to be a member, but the mating chose another point")
        places[own_rows[: len(bases)]] = bases
    return places
