"""`Reproduction`: the choice of parents, a variation and a mutation, as one operator.

An engine chooses all parents in one way, and has one mutation. Some algorithms make one part of their children from
tournament winners with a mutation, and another part from the best members without. Each such part is a `Reproduction`
inside a `Split` or a `Mix`. It ignores the engine's parents, and only makes as many children as the engine asks for.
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
    """Gives an operator parents and a mutation of its own, where those in a `Split` or a `Mix` must differ.

    It is registered as "reproduction" and as "brood". Stored settings use the second name.

    Args:
        variation: The operator that makes the children.
        mutation: It is applied before the engine's mutation.
        parents: With "tournament", each parent is the better of two random members. With "best", the bases are the
            best members in turn, and their mates are random members.
    """

    variation: Variation = SBX()
    mutation: Variation = NO_MUTATION
    parents: Literal["tournament", "best"] = "tournament"

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        own_mating = mating.of(self._choose_parents(mating))
        return Breeder(self.variation, self.mutation).breed(state, own_mating, context)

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
