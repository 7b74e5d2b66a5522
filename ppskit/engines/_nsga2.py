"""NSGA-II as a SearchEngine."""

from typing import Annotated, Literal

import numpy as np

from ppskit import Context, Population, Rule, Variation
from ppskit.compiled import Stream, draw_to_front, kernel, level_verdict, new_stream, pareto_verdict
from ppskit.engines._generational import Generational, State
from ppskit.parts import Floats, Ints, PopulationSize, Within, part
from ppskit.selection import crowded_order, ranks, with_nearby_mates
from ppskit.variation import SBX, PolynomialMutation

_LARGEST_SAMPLE = 128.0


@part
class NSGA2(Generational):
    """NSGA-II: parents and children are sorted into fronts, and the least crowded of the best survive.

    One candidate beats another if the rule prefers it or, failing a verdict, if it dominates. Parents
    come from tournaments under the same comparison, then by crowding distance.

    Args:
        population_size: N. None lets the budget decide.
        tournament_size: Larger ones send more of the effort to the gaps in the front.
        mating: With "nearby" only a child's base wins a tournament, and its mates lie near it in
            variable space: the nearest of a sample whose size is drawn anew for each child, from 1 to
            128. DE then takes steps of every size, and along the shape of the solution set.

    Source: Deb, Pratap, Agarwal & Meyarivan 2002.
    """

    population_size: PopulationSize | None = 300
    variation: Variation = SBX()
    mutation: Variation = PolynomialMutation()
    tournament_size: Annotated[int, Within(1, 100)] = 2
    mating: Literal["tournament", "nearby"] = "tournament"

    def first_state(self, context: Context) -> State:
        return {"members": context.population, "crowding": np.zeros(len(context.population))}

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        n_parents, random = self.variation.n_parents, context.random
        if self.mating == "tournament":
            return tournament(state, rule, count * n_parents, self.tournament_size, random).reshape(count, -1)
        bases = tournament(state, rule, count, self.tournament_size, random)
        span = context.problem.upper - context.problem.lower
        samples = (_LARGEST_SAMPLE ** random.random(count)).astype(np.int64)
        return with_nearby_mates(state["members"].X / (span + (span == 0)), bases, n_parents, samples, random)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        F = rule.objectives(candidates)
        order, crowding = crowded_order(F, ranks(candidates, rule, context.random, objectives=F))
        survivors = order[: len(state["members"])]
        return {"members": candidates[survivors], "crowding": crowding[survivors]}

    def rank_members(self, state: State) -> Ints | None:
        return np.arange(len(state["members"])) if state["crowding"].any() else None  # survivors come best first


def tournament(state: State, rule: Rule, count: int, size: int, random: np.random.Generator) -> Ints:
    """The winners of `count` tournaments, in which all members take part about equally often."""
    members, stream = state["members"], new_stream(random)
    entrants = np.empty(size * count, np.int64)
    _draw_entrants(stream, np.empty(len(members), np.int64), size, entrants)
    if size == 1:
        return entrants
    F, levels = rule.objectives(members), rule.levels(members)
    while size > 1:  # a knock-out: the first half meet the last, and one in the middle has a bye
        duels, size = size // 2 * count, size - size // 2
        first, second, entrants = entrants[:duels], entrants[-duels:], entrants[: size * count]
        if rule.verdict is None:
            given, stream = first[:0], new_stream(random)
        else:
            given = rule.compare(members, first, second, random)
        _settle_duels(F, state["crowding"], levels, rule.skip_probability, stream, given, first, second)
    return entrants


@kernel
def _draw_entrants(stream: Stream, deck: Ints, size: int, entrants: Ints) -> None:
    """Deal `size` members to each tournament, shuffling whenever the deck is used up. All first seats come first."""
    count, dealt = len(entrants) // size, len(deck)
    for contest in range(count):
        for seat in range(size):
            if dealt == len(deck):
                for i in range(len(deck)):
                    deck[i] = i
                draw_to_front(stream, deck, len(deck))
                dealt = 0
            entrants[seat * count + contest] = deck[dealt]
            dealt += 1


@kernel
def _settle_duels(
    F: Floats, crowding: Floats, levels: Floats, skip: float, stream: Stream, given: Ints, first: Ints, second: Ints
) -> None:
    """Leave each duel's winner in `first`. Verdicts are `given` if the rule has a function for them."""
    for k in range(len(first)):
        a, b = first[k], second[k]
        verdict = given[k] if len(given) else level_verdict(levels[a], levels[b], skip, stream)
        first[k] = b if 4 * verdict + 2 * pareto_verdict(F[a], F[b]) + (crowding[b] > crowding[a]) > 0 else a
