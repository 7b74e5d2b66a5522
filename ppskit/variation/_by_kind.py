"""`ByKind`: an operator for each kind of variable.

A problem's variables fall into groups: the numbers, the binary variables, the unordered choices, and each permutation
and subset. A child starts as a copy of its base. Some of its groups are drawn at random, and each of these is varied by
the operator for its kind. Each group has its own operator state, so two permutations learn separately.
"""

import functools
from typing import Any, ClassVar

import numpy as np

from ppskit import Context, Population, Variation
from ppskit.parts import Bools, Floats, Ints, State, part
from ppskit.variation._adaptive_mix import AdaptiveMix
from ppskit.variation._calls import call_breed, call_learn, call_start, learns
from ppskit.variation._compiled import compiled_plan
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import SBX
from ppskit.variation._permutations import CycleCrossover, EdgeCrossover, Insertion, Inversion, OrderCrossover
from ppskit.variation._unordered import RandomReset, SubsetCrossover, Swap, UniformCrossover
from ppskit.variation._variable_groups import Group, groups_of

# The chance that a child varies a group. It is a fair coin, as for each variable in a uniform crossover.
_GROUP_PROBABILITY = 0.5


class ByKindState(State):
    """The state of a `ByKind`.

    Attributes:
        states: For each group of variables, the state of its operator.
        varies: For each group, the indices of the last children that varied it. `learn` resets it to None.
    """

    states: list[Any]
    varies: list[Ints] | None = None


@part
class ByKind(InformedVariation[ByKindState]):
    """Varies each kind of variable with its own operator. Engines use it if a problem has other kinds than numbers.

    If there are several groups of variables, a child varies each with probability ½, and at least one. The operator
    of an unordered kind sees only its group's columns, and what it returns is made valid.

    Args:
        number: The operator for reals, integers and ordered choices.
        binary: The operator for all binary variables together.
        choice: The operator for all unordered choices together.
        permutation: The operator for each permutation. The default learns whether links, order or places matter.
        subset: The operator for each subset.
    """

    number: Variation = SBX()
    binary: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    choice: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    permutation: Variation = AdaptiveMix(
        (EdgeCrossover(), Inversion(), OrderCrossover(), Insertion(), CycleCrossover(), Swap())
    )
    subset: Variation = AdaptiveMix((SubsetCrossover(), RandomReset(), Swap()))

    kinds: ClassVar = ("point",)

    @functools.cached_property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self._operator_by_kind.values())

    def start(self, context: Context) -> ByKindState:
        states = []
        for group in groups_of(context.problem):
            states.append(call_start(self._operator_by_kind[group.kind], group.context(context)))
        return ByKindState(states=states)

    def breed(self, state: ByKindState, mating: Mating, context: Context) -> tuple[Floats, ByKindState]:
        state = ByKindState.of(state)  # A subclass may keep the fields in a dict.
        groups = groups_of(context.problem)
        parents = self._enough_parents(mating)
        varies = _draw_children_for_groups(len(groups), len(mating), context.random)
        children = mating.population.X.take(parents[:, 0], axis=0)
        states = list(state.states)
        for i, group in enumerate(groups):
            rows = varies[i]
            if len(rows):
                group_mating = mating.of(parents.take(rows, axis=0))
                group_mating.population = group.population(mating.population.table)
                varied, states[i] = self._breed_group(group, states[i], group_mating, group.context(context))
                children[rows[:, None], group.columns] = group.valid_columns(varied)
        return children, state.replace(states=states, varies=varies)

    def learn(self, state: ByKindState, children: Population, survived: Bools, context: Context) -> ByKindState:
        state = ByKindState.of(state)
        if state.varies is None:
            return state
        states = list(state.states)
        for i, group in enumerate(groups_of(context.problem)):
            rows = state.varies[i]
            operator = self._operator_by_kind[group.kind]
            if len(rows) and learns(operator):
                own_children = group.population(children.table.take(rows, axis=0))
                states[i] = call_learn(operator, states[i], own_children, survived[rows], group.context(context))
        return state.replace(states=states, varies=None)

    @functools.cached_property
    def _operator_by_kind(self) -> dict[str, Variation]:
        return {
            "number": self.number,
            "binary": self.binary,
            "choice": self.choice,
            "permutation": self.permutation,
            "subset": self.subset,
        }

    def _enough_parents(self, mating: Mating) -> Ints:
        """Returns the engine's parents, with random mates added if one of the operators takes more."""
        n_missing = self.n_parents - mating.parents.shape[1]
        if n_missing <= 0:
            return mating.parents
        mates = [mating.anyone() for _ in range(n_missing)]
        return np.column_stack([mating.parents, *mates])

    def _breed_group(self, group: Group, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        """Returns what the group's operator makes, and its next state. The mating and the context are the group's."""
        operator = self._operator_by_kind[group.kind]
        plan = compiled_plan(operator, None, group.problem.n_variables)
        if plan is None:
            return call_breed(operator, state, mating, context)
        return plan.run(mating.population.table, mating.parents, context), state


def _draw_children_for_groups(n_groups: int, n_children: int, random: np.random.Generator) -> list[Ints]:
    """Returns, for each group, the indices of the children that vary it."""
    draws = random.random((n_groups, n_children))
    # A child's smallest draw always passes, so each child varies at least one group.
    thresholds = np.maximum(draws.min(axis=0), _GROUP_PROBABILITY)
    return [passes.nonzero()[0] for passes in draws <= thresholds]
