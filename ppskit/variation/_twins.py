"""`Twins`: two children from each pair of parents, as in the classic genetic algorithm.

The engine (the main algorithm) chooses the parents: for each child a base, which is the first parent, and a mate. An
inner operator makes the first half of a batch. Each child of the second half, a "twin", is the mirror image of one in
the first, about the midpoint of their parents. For SBX these are the two children with the spread factors β and −β.

Unordered variables, such as choices and permutations, have no midpoint. In these variables the twin is bred again, with
the base and the mate exchanged. `problem.blocks` lists their columns.
"""

from typing import Any, ClassVar

import numpy as np

from ppskit import Context, Population, Variation
from ppskit.parts import Bools, Floats, State, part
from ppskit.variation._breeding import for_all_kinds
from ppskit.variation._calls import call_breed, call_learn, call_start, learns
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import SBX


class TwinsState(State):
    """The state of `Twins`.

    Attributes:
        first: The state with which the inner operator makes the first child of each pair.
        second: The state with which it makes the second child's unordered variables. It is None if there are none.
        n_pairs: How many pairs of parents the last batch had. Their first children come first in that batch.
    """

    first: Any
    second: Any = None
    n_pairs: int = 0


@part
class Twins(InformedVariation[TwinsState]):
    """Makes two children from each pair of parents. The second mirrors the first about the parents' midpoint.

    y₂ = a + b − y₁, clipped to the bounds, where a and b are the first two parents. The engine then mutates each child.

    Of a batch of N children, child k and child k + N/2 both come from row k of the engine's parents. The later rows
    are not used. If N is odd, N/2 is rounded up, and the last pair has only one child. In binary variables, unordered
    choices, permutations and subsets, the second child is bred from the same parents with a and b exchanged.

    Args:
        variation: The operator that makes the first child. If it learns, it does so from the children that it made.
            It should use the parents that the engine chose, because the child is mirrored about their midpoint.

    Example:
        >>> import ppskit
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.variation": "twins"})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True

    Source: with SBX, the two children of Deb & Agrawal 1995.
    """

    variation: Variation = SBX(index=20)

    # The kind "point" asks for whole points. With any other kind, the operator would get only some children of a batch
    # on a problem with several kinds of variable. That would separate the pairs.
    kinds: ClassVar = ("point",)

    @property
    def n_parents(self) -> int:
        return max(2, self.variation.n_parents)

    def start(self, context: Context) -> TwinsState:
        variation = for_all_kinds(self.variation, context.problem)
        state = TwinsState(first=call_start(variation, context))
        if context.problem.blocks:
            state = state.replace(second=call_start(variation, context))
        return state

    def breed(self, state: TwinsState, mating: Mating, context: Context) -> tuple[Floats, TwinsState]:
        problem = context.problem
        variation = for_all_kinds(self.variation, problem)
        n_twins = len(mating) // 2
        n_pairs = len(mating) - n_twins
        first_children, first_state = call_breed(variation, state.first, mating[:n_pairs], context)

        parents = mating.parents[:n_twins]
        bases = mating.population.X[parents[:, 0]]
        mates = mating.population.X[parents[:, 1]]
        # In this order of operations, the twin has exactly the mate's value where the first child has the base's.
        twins = mates + (bases - first_children[:n_twins])
        twins = twins.clip(problem.lower, problem.upper)

        second_state = state.second
        if problem.blocks and n_twins:
            exchanged = parents.copy()
            exchanged[:, [0, 1]] = parents[:, [1, 0]]
            bred, second_state = call_breed(variation, second_state, mating.of(exchanged), context)
            for block in problem.blocks:
                twins[:, block.start : block.stop] = bred[:, block.start : block.stop]
        return np.concatenate([first_children, twins]), TwinsState(first_state, second_state, n_pairs)

    def learn(self, state: TwinsState, children: Population, survived: Bools, context: Context) -> TwinsState:
        variation = for_all_kinds(self.variation, context.problem)
        if not learns(variation):
            return state
        n_pairs = state.n_pairs
        first_state = call_learn(variation, state.first, children[:n_pairs], survived[:n_pairs], context)
        second_state = state.second
        if context.problem.blocks and len(children) > n_pairs:
            second_state = call_learn(variation, second_state, children[n_pairs:], survived[n_pairs:], context)
        return state.replace(first=first_state, second=second_state)
