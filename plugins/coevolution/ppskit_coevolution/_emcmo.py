"""EMCMO: two populations that give each other either their members or their children.

The main population puts feasibility first, and the helper ignores the constraints. Each breeds N/2 children a
generation. For the first fifth of the budget, parents are random and each population selects among all children.
From then on parents win tournaments, and a trial selection decides what each population receives from the other.

Source: Qiao, Yu, Qu, Liang, Song & Yue, IEEE Trans. Evol. Comput. 26(2), 2022.
"""

import numpy as np

from ppskit import Algorithm, Allocation, Context, KnowledgeExtractor, Migration, Population, Rule, SearchEngine, Stage
from ppskit.archives import NoArchive
from ppskit.engines import Coevolution, Evolution, Island
from ppskit.handlers import CDP, Ignore
from ppskit.matings import RandomMembers, Tournament
from ppskit.parts import Exchange, Name, State, part
from ppskit.selection import raw_fitness, strength_survivors
from ppskit.survivals import ByStrength
from ppskit.switches import BudgetShare, Immediate
from ppskit.variation import SBX

# There are twice as many members as children. So with this ratio of survivors, both have survived equally well.
_MEMBERS_PER_CHILD = 2


def emcmo() -> Algorithm:
    """EMCMO: a trial decides whether two populations exchange members or children (Qiao et al. 2022)."""
    early = Evolution(None, RandomMembers(), ByStrength(), SBX(index=20))
    late = Evolution(None, Tournament(), ByStrength(), SBX(index=20))
    return in_two_stages(early, late)


def in_two_stages(
    early: SearchEngine,
    late: SearchEngine,
    allocation: Allocation | None = None,
    extractors: tuple[KnowledgeExtractor, ...] = (),
) -> Algorithm:
    """Returns EMCMO with the engines that both populations use before and after the transfer begins."""
    first_islands = (Island("main", early, CDP()), Island("helper", early))
    later_islands = (
        Island("main", late, CDP(), migration=MembersOrChildren()),
        Island("helper", late, migration=MembersOrChildren()),
    )
    transfer = Stage("transfer", BudgetShare(0.2), engine=Coevolution(None, later_islands, allocation=allocation))
    return Algorithm(
        engine=Coevolution(100, first_islands, separate_starts=True, allocation=allocation),
        switch=Immediate(),
        pull=Ignore(),  # This is the helper's handler, as the helper has none of its own.
        stages=(transfer,),
        extractors=extractors,
        archive=NoArchive("main"),
    )


class UntriedChildren(State):
    """The donor's children since the last trial. Asynchronous workers bring them back a few at a time."""

    children: Population


@part
class MembersOrChildren(Migration[UntriedChildren]):
    """The island receives half of a donor's members, or all its children, whichever do better under the island's rule.

    A trial selects N from the donor's members and children, and changes no population. If more than twice as many
    members as children stay, members migrate. The trial waits until N/2 children have their values.

    The history gets the island's series "receives_members", which is 1 or 0.

    Args:
        donor: The name of an island. With None it is the first of the others.
    """

    donor: Name | None = None

    def start(self, context: Context) -> UntriedChildren:
        return UntriedChildren(context.population[:0])

    def migrants(
        self, state: UntriedChildren, rule: Rule, context: Context, exchange: Exchange
    ) -> tuple[Population, UntriedChildren]:
        others = [name for name in exchange.children if name != context.island]
        if not others:
            return state.children, state
        donor = self.donor or others[0]
        # If the donor comes earlier among the islands, these are its members after this generation's selection.
        present_members = context.population_named(donor)
        children = Population.join(state.children, exchange.children[donor])
        half = len(present_members) // 2
        if len(children) < half:
            return children[:0], UntriedChildren(children)

        members_win = _members_win(exchange.members[donor], children, rule, context)
        context.record("receives_members", members_win)
        gift = children
        if members_win:
            gift = present_members[context.random.permutation(len(present_members))[:half]]
        return gift, UntriedChildren(children[:0])


def _members_win(members: Population, children: Population, rule: Rule, context: Context) -> bool:
    """Holds the trial selection, and returns whether the members survive it better than the children."""
    size = len(members)
    candidates = Population.join(members, children)

    # Distances only settle ties of the raw fitness. They take most of the time, and are not needed if one side
    # loses the trial even when it wins every tie.
    raw = raw_fitness(candidates, rule, context.random)
    may_survive = raw <= np.sort(raw)[size - 1]
    most_members = np.count_nonzero(may_survive[:size])
    most_children = np.count_nonzero(may_survive[size:])
    if size - most_children > _MEMBERS_PER_CHILD * most_children:
        return True
    if most_members <= _MEMBERS_PER_CHILD * (size - most_members):
        return False

    survivors = strength_survivors(candidates, rule, size, context.random)
    n_children = int(np.count_nonzero(survivors >= size))
    return size - n_children > _MEMBERS_PER_CHILD * n_children
