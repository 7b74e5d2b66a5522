"""NSGA-II's tournament.

Of two members, the one that the rule prefers wins. Without a verdict the one that dominates wins, and if neither
does, the one with the larger crowding distance.
"""

from typing import Annotated, Literal

import numpy as np

from ppskit import Context, ParentSelection, Population, Rule
from ppskit.compiled import Stream, draw_to_front, kernel, level_verdict, new_stream, pareto_verdict
from ppskit.parts import Floats, Ints, Survivors, Within, part
from ppskit.selection import crowded_order, ranks, with_nearby_mates
from ppskit.survivals import CrowdedSurvivors

# A nearby mate is the nearest of a random sample, whose size is from 1 to this. Chosen by experiment.
_LARGEST_SAMPLE = 128.0


@part
class CrowdedTournament(ParentSelection):
    """NSGA-II's tournament: by the rule, then by dominance, and then by the larger crowding distance.

    Args:
        size: How many members take part. Larger tournaments send more of the effort to the gaps in the front.
        mates: A child's base always wins a tournament. Its other parents do so too, or are "random" members, or lie
            "nearby" in variable space: each is the nearest of a sample whose size is drawn anew for each child,
            from 1 to 128. DE then takes steps of every size, and along the shape of the solution set.

    Source: Deb, Pratap, Agarwal & Meyarivan 2002.
    """

    size: Annotated[int, Within(1, 100)] = 2
    mates: Literal["tournament", "random", "nearby"] = "tournament"

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        members = survivors.members
        random = context.random
        crowding = _crowding_of(survivors, rule, random)
        if self.mates == "tournament":
            winners = tournament(members, crowding, rule, count * n_parents, self.size, random)
            return winners.reshape(count, n_parents)
        bases = tournament(members, crowding, rule, count, self.size, random)
        if self.mates == "random":
            return np.column_stack([bases, random.integers(len(members), size=(count, n_parents - 1))])
        box = context.problem.search_space.box
        sample_sizes = (_LARGEST_SAMPLE ** random.random(count)).astype(np.int64)
        return with_nearby_mates(members.table, bases, n_parents, sample_sizes, random, spans=box.upper - box.lower)


def tournament(
    members: Population, crowding: Floats, rule: Rule, count: int, size: int, random: np.random.Generator
) -> Ints:
    """Returns the winners of `count` tournaments of `size` members. All members take part about equally often."""
    # The first `count` entrants hold the first seat of each tournament, the next `count` the second, and so on.
    entrants = np.empty(size * count, np.int64)
    _draw_entrants(new_stream(random), np.empty(len(members), np.int64), size, entrants)
    if size == 1:
        return entrants
    criteria = rule.criteria(members).T.copy()  # a row for each member
    # In each round the first seats meet the last ones. With an odd number, the middle seat goes through.
    while size > 1:
        n_duels = size // 2 * count
        size -= size // 2
        first = entrants[:n_duels]
        second = entrants[-n_duels:]
        entrants = entrants[: size * count]
        if rule.verdict is None:
            verdicts = first[:0]
            stream = new_stream(random)
        else:
            verdicts = rule.compare(members, first, second, random)
            stream = np.zeros(1, np.uint64)  # The kernel draws nothing when it has the verdicts.
        _settle_duels(criteria, crowding, rule.skip_probability, stream, verdicts, first, second)
    return entrants


def _crowding_of(survivors: Survivors, rule: Rule, random: np.random.Generator) -> Floats:
    """Returns the members' crowding distances. They are computed here unless the survival has kept them."""
    if isinstance(survivors, CrowdedSurvivors):
        return survivors.crowding
    F = rule.objectives(survivors.members)
    _, crowding = crowded_order(F, ranks(survivors.members, rule, random, objectives=F))
    return crowding


@kernel
def _draw_entrants(stream: Stream, deck: Ints, size: int, entrants: Ints) -> None:
    """Deals `size` members to each tournament, like cards from a deck that is shuffled whenever it is used up."""
    count = len(entrants) // size
    n_dealt = len(deck)
    for contest in range(count):
        for seat in range(size):
            if n_dealt == len(deck):
                for i in range(len(deck)):
                    deck[i] = i
                draw_to_front(stream, deck, len(deck))
                n_dealt = 0
            entrants[seat * count + contest] = deck[n_dealt]
            n_dealt += 1


@kernel
def _settle_duels(
    criteria: Floats, crowding: Floats, skip: float, stream: Stream, given: Ints, first: Ints, second: Ints
) -> None:
    """Leaves each duel's winner in `first`. `given` holds a verdict function's answers, or is empty."""
    for k in range(len(first)):
        a = first[k]
        b = second[k]
        verdict = given[k] if len(given) else level_verdict(criteria[a, 0], criteria[b, 0], skip, stream)
        dominance = pareto_verdict(criteria[a][1:], criteria[b][1:])
        # Each criterion outweighs all later ones. A sum is quicker than branches that the processor cannot predict.
        lead_of_second = 4 * verdict + 2 * dominance + (crowding[b] > crowding[a])
        first[k] = b if lead_of_second > 0 else a
