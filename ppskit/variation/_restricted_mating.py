"""`RestrictedMating`: the way in which the algorithm C-TAEA chooses parents from its two populations.

The "own" population is the one for which the children are made, and the "other" is a second population that evolves
beside it. The operator joins the two, and counts their members that are non-dominated in the objectives `F`. The counts
decide from which population each parent comes. A binary tournament in that population then picks the parent, and an
inner operator makes the children. The parents that the engine (the main algorithm) chose are ignored.

ε is the largest constraint violation that the engine treats as feasible in this generation.
"""

from typing import Any

import numpy as np

from ppskit import Context, Population, Variation
from ppskit.compiled import kernel, pareto_verdict
from ppskit.parts import Bools, Floats, Ints, Name, part
from ppskit.selection import compare_with_all
from ppskit.variation._breeding import NO_MUTATION, Breeder
from ppskit.variation._informed import ParentChooser
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import SBX

# `compare_with_all` compares point i with every point j, and writes this value where j dominates i.
_IS_DOMINATED = 2
# A tournament draws two candidates, and a third member that wins if both violations exceed ε.
_DRAWS_PER_TOURNAMENT = 3


@part
class RestrictedMating(ParentChooser):
    """Chooses the parents for another operator from two populations, as C-TAEA does.

    The first parent comes from the population that has more members on the non-dominated front of both together. On a
    tie it comes from `other`. Each further parent comes from the engine's own population with probability p, where p is
    the share of that population which is non-dominated within it.

    Each parent wins a binary tournament. A candidate whose violation is within ε beats one beyond ε. If both are
    within, the second wins only if it dominates the first. If both are beyond, a third random member is taken.

    Args:
        variation: The operator that makes the children.
        other: The name of the second population in a coevolution. With None, all parents come from the engine's own.

    Source: Li, Chen, Fu & Yao 2019, as in PlatEMO.
    """

    variation: Variation = SBX(index=20)
    other: Name | None = None

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        own = mating.population
        other = own if self.other is None else context.population_named(self.other)
        both = Population.join(own, other)
        parents = self._choose_parents(both, mating, context.random)
        joint_mating = Mating(both, parents, mating.rule, context)
        return Breeder(self.variation, NO_MUTATION).breed(state, joint_mating, context)

    def _choose_parents(self, both: Population, mating: Mating, random: np.random.Generator) -> Ints:
        """Returns rows of `both`, which lists the own members first, in the shape (children, variation.n_parents)."""
        n_own = len(mating.population)
        shape = (len(mating), self.variation.n_parents)
        F = np.array(both.F, order="C")
        outcomes = np.empty(len(F), dtype=np.int64)
        joint_front_size, n_own_in_joint_front, own_front_size = _count_non_dominated(F.T.copy(), n_own, outcomes)

        # This is true with probability own_front_size / n_own. The first parents, in column 0, go by majority.
        is_from_own = random.random(shape) * n_own >= n_own - own_front_size
        is_from_own[:, 0] = 2 * n_own_in_joint_front > joint_front_size

        is_within_epsilon = mating.rule.violation(both) <= mating.rule.epsilon
        parents = np.empty(shape, dtype=np.int64)
        draws = random.random((_DRAWS_PER_TOURNAMENT, parents.size))
        _hold_tournaments(F, is_within_epsilon, n_own, is_from_own.ravel(), draws, parents.ravel())
        return parents


@kernel
def _count_non_dominated(columns: Floats, n_own: int, outcomes: Ints) -> tuple[int, int, int]:
    """Returns the size of the joint front, how many own members are on it, and the size of the own members' front.

    `columns` has a column of objectives for each point, with the `n_own` own members first. `outcomes` is working
    space, with a number for each point.
    """
    joint_front_size = 0
    n_own_in_joint_front = 0
    own_front_size = 0
    for i in range(len(outcomes)):
        compare_with_all(columns, i, outcomes)
        n_dominators = 0
        n_own_dominators = 0
        for j in range(len(outcomes)):
            j_dominates = outcomes[j] == _IS_DOMINATED
            n_dominators += j_dominates
            n_own_dominators += j_dominates & (j < n_own)
        is_own = i < n_own
        joint_front_size += n_dominators == 0
        n_own_in_joint_front += (n_dominators == 0) & is_own
        own_front_size += (n_own_dominators == 0) & is_own
    return joint_front_size, n_own_in_joint_front, own_front_size


@kernel
def _hold_tournaments(
    F: Floats, is_within_epsilon: Bools, n_own: int, is_from_own: Bools, draws: Floats, winners: Ints
) -> None:
    """Fills `winners` with rows of `F`. Tournament i picks its candidates by the uniform numbers in `draws[:, i]`."""
    for i in range(len(winners)):
        if is_from_own[i]:
            start = 0
            size = n_own
        else:
            start = n_own
            size = len(F) - n_own
        first = start + int(draws[0, i] * size)
        second = start + int(draws[1, i] * size)
        if is_within_epsilon[first] and is_within_epsilon[second]:
            second_dominates = pareto_verdict(F[first], F[second]) > 0
            winners[i] = second if second_dominates else first
        elif is_within_epsilon[first]:
            winners[i] = first
        elif is_within_epsilon[second]:
            winners[i] = second
        else:
            winners[i] = start + int(draws[2, i] * size)
