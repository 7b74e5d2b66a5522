"""`Reproduction`: the choice of parents, a variation and a mutation, as one operator.

An engine (the main algorithm) chooses all parents in one way, and has one mutation. Some algorithms make some children
from tournament winners with a mutation, and other children from the best members without. Each of these ways is a
`Reproduction`, and a `Split` or a `Mix` divides the children among them. A `Reproduction` ignores the parents that the
engine chose, and only makes as many children as the engine asks for.
"""

from typing import Any, Literal

import numpy as np

from ppskit import Context, Variation
from ppskit.parts import Floats, Ints, part
from ppskit.variation._breeding import NO_MUTATION, Breeder
from ppskit.variation._informed import ParentChooser
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import SBX


@part
class Reproduction(ParentChooser):
    """Gives one operator in a `Split` or a `Mix` its own choice of parents and its own mutation.

    It is registered as "reproduction" and as "brood". Stored settings use the second name.

    Args:
        variation: The operator that makes the children.
        mutation: The mutation of these children. The engine's mutation is applied after it.
        parents: With "tournament", each parent is the better of two random members. With "best", the first parents
            are the best members in turn, and the other parents are random members.
    """

    variation: Variation = SBX()
    mutation: Variation = NO_MUTATION
    parents: Literal["tournament", "best"] = "tournament"

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        new_mating = mating.of(self._choose_parents(mating))
        return Breeder(self.variation, self.mutation).breed(state, new_mating, context)

    def _choose_parents(self, mating: Mating) -> Ints:
        """Returns rows of the population, in the shape (children, variation.n_parents)."""
        n_parents = self.variation.n_parents
        if self.parents == "tournament":
            columns = [mating.better_of_two() for _ in range(n_parents)]
        else:
            best_first = mating.rank.argsort()
            bases = best_first.take(np.arange(len(mating)), mode="wrap")  # There may be more children than members.
            mates = [mating.anyone() for _ in range(n_parents - 1)]
            columns = [bases, *mates]
        return np.array(columns).T
