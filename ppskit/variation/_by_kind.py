"""`ByKind`: an operator for each kind of variable.

A problem's variables fall into groups: the numbers, the binary variables, the unordered choices, and each permutation
and subset. A child starts as a copy of its first parent. Some of its groups are drawn at random, and each of these is
varied by the operator for its kind. Each group has its own operator state, so two permutations learn separately.

The engine (the main algorithm) calls `breed` with a `Mating`, which holds the population and the chosen parents. It
calls `learn` after it has selected the survivors.
"""

import functools
from typing import Any, ClassVar

import numpy as np

from ppskit import Context, Population, Variation
from ppskit.parts import Bools, Floats, Ints, State, part
from ppskit.variation._adaptive_mix import AdaptiveMix
from ppskit.variation._calls import call_breed, call_learn, call_start, learns
from ppskit.variation._compiled_plan import compiled_plan
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import SBX
from ppskit.variation._permutations import CycleCrossover, EdgeCrossover, Insertion, Inversion, OrderCrossover
from ppskit.variation._unordered import RandomReset, SubsetCrossover, Swap, UniformCrossover
from ppskit.variation._variable_groups import Group, groups_of

# The chance that a group is varied in a child. It is a fair coin, as for each variable in a uniform crossover.
_GROUP_PROBABILITY = 0.5


class ByKindState(State):
    """The state of a `ByKind`.

    Attributes:
        states: For each group of variables, the state of its operator.
        varies: For each group, the indices of the children in the last batch in which that group was varied.
            `learn` resets it to None.
    """

    states: list[Any]
    varies: list[Ints] | None = None


@part
class ByKind(InformedVariation[ByKindState]):
    """Varies each kind of variable with its own operator. Engines use it if a problem has other kinds than numbers.

    If there are several groups of variables, each is varied with probability ½, and at least one in every child. Except
    for numbers, an operator sees only its group's columns, and what it returns is made valid.

    Args:
        number: The operator for reals, integers and ordered choices.
        binary: The operator for all binary variables together.
        choice: The operator for all unordered choices together.
        permutation: The operator for each permutation. The default learns whether adjacency, order or position
            matters.
        subset: The operator for each subset.
    """

    number: Variation = SBX()
    binary: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    choice: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    permutation: Variation = AdaptiveMix(
        (EdgeCrossover(), Inversion(), OrderCrossover(), Insertion(), CycleCrossover(), Swap())
    )
    subset: Variation = AdaptiveMix((SubsetCrossover(), RandomReset(), Swap()))

    kinds: ClassVar = ("point",)  # It gets whole points, and varies all kinds of variable itself.

    @functools.cached_property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self._operator_by_kind.values())

    def start(self, context: Context) -> ByKindState:
        states = []
        for group in groups_of(context.problem):
            states.append(call_start(self._operator_by_kind[group.kind], group.context(context)))
        return ByKindState(states=states)

    def breed(self, state: ByKindState, mating: Mating, context: Context) -> tuple[Floats, ByKindState]:
        """Returns the children and the next state."""
        state = ByKindState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        groups = groups_of(context.problem)
        parents = self._enough_parents(mating)
        rows_by_group = _draw_children_for_groups(len(groups), len(mating), context.random)
        children = mating.population.X.take(parents[:, 0], axis=0)
        states = list(state.states)
        for i, group in enumerate(groups):
            rows = rows_by_group[i]
            if len(rows):
                group_mating = mating.of(parents.take(rows, axis=0))
                group_mating.population = group.population(mating.population.table)
                varied, states[i] = self._breed_group(group, states[i], group_mating, group.context(context))
                children[rows[:, None], group.columns] = group.valid_columns(varied)
        return children, state.replace(states=states, varies=rows_by_group)

    def learn(self, state: ByKindState, children: Population, survived: Bools, context: Context) -> ByKindState:
        """Tells each group's operator which of the children that it varied have survived."""
        state = ByKindState.of(state)
        if state.varies is None:
            return state
        states = list(state.states)
        for i, group in enumerate(groups_of(context.problem)):
            rows = state.varies[i]
            operator = self._operator_by_kind[group.kind]
            if len(rows) and learns(operator):
                group_children = group.population(children.table.take(rows, axis=0))
                states[i] = call_learn(operator, states[i], group_children, survived[rows], group.context(context))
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
        if plan is None:  # The operator is not compiled, so it runs in Python.
            return call_breed(operator, state, mating, context)
        return plan.run(mating.population.table, mating.parents, context), state


def _draw_children_for_groups(n_groups: int, n_children: int, random: np.random.Generator) -> list[Ints]:
    """Returns, for each group, the indices of the children in which it is varied."""
    draws = random.random((n_groups, n_children))
    # A child's smallest draw always passes, so at least one group is varied in each child.
    thresholds = np.maximum(draws.min(axis=0), _GROUP_PROBABILITY)
    return [passes.nonzero()[0] for passes in draws <= thresholds]
