"""`AdaptiveMix`: a random choice among operators, which learns the ones that suit the problem.

For each operator the mix counts the children that it made, and those among them that were successful. A child is
successful if it survived, and its objective values `F` differ from every parent's. Old counts fade, so the
probabilities follow the search.

The engine (the main algorithm) calls `breed` for each batch of children, and `learn` after it has selected the
survivors. If all operators are compiled by numba, a whole batch is made in one compiled call. That call reads a `Plan`,
which has a row for each operator with the address of its code and its settings.
"""

import functools
import math
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.compiled import Box, Stream, kernel, new_stream, uniform
from ppskit.parts import Bools, Floats, Ints, Share, State, part
from ppskit.variation._calls import breed_by_drawn, call_start, learn_by_drawn, shared_kinds
from ppskit.variation._compiled_plan import NAN_MESSAGE, Plan, compiled_plan, is_compiled, make_children
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._mix import Mix
from ppskit.variation._numbers import DE, SBX

# After this many further children, a count has faded to 1/e of its value. The number is ppskit's own choice.
_MEMORY_IN_CHILDREN = 500
# Each operator is credited with this many children of average success, so that a few results do not decide its
# probability. The number is ppskit's own choice.
_PRIOR_CHILDREN = 5
# Objectives whose relative difference is smaller than this differ only by rounding.
_ROUNDING_TOLERANCE = 1e-12

# The rows of `AdaptiveMixState.record`.
_MADE = 0
_SUCCESSFUL = 1


class AdaptiveMixState(State):
    """The state of an `AdaptiveMix`.

    Attributes:
        states: The state of each operator.
        record: The fading counts, with a column for each operator. Row 0 counts its children, and row 1 those that
            were successful.
        drawn: For each child of the last batch, the index of its operator. `learn` resets it to None.
        parents: The objective values of those children's parents, in the shape (children, n_parents, objectives).
            `learn` resets it to None.
    """

    states: list[Any]
    record: Floats
    drawn: Ints | None = None
    parents: Floats | None = None


@part
class AdaptiveMix(InformedVariation[AdaptiveMixState]):
    """Makes each child with one of several operators, and prefers the operators whose children survive.

    With k operators, P(operator i) = exploration / k + (1 − exploration) rᵢ² / Σ r². The success rate rᵢ is the share
    of the operator's recent children that survived and whose objective values differ from every parent's. While an
    operator has made few children, its rate stays near the average of all operators. The square favours the best
    operators more than a proportional choice would.

    Args:
        operators: Built-in operators or your own.
        exploration: The share of children for which all operators are equally likely.

    Source: after probability matching, Goldberg 1990.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())
    exploration: Share = 0.15  # The number is ppskit's own choice.

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("AdaptiveMix.operators is empty")

    @functools.cached_property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of variable, such as "number" or "permutation", that all the operators can vary."""
        return shared_kinds(*self.operators)

    def start(self, context: Context) -> AdaptiveMixState:
        states = [call_start(operator, context) for operator in self.operators]
        return AdaptiveMixState(states=states, record=np.zeros((2, len(states))))

    def breed(self, state: AdaptiveMixState, mating: Mating, context: Context) -> tuple[Floats, AdaptiveMixState]:
        """Draws an operator for each child, and returns the children and the next state."""
        state = AdaptiveMixState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        stream = new_stream(context.random)
        drawn = np.empty(len(mating), np.int64)
        _draw_operators(state.record, self.exploration, stream, np.empty(len(self.operators)), drawn)

        plan = self._plan(context.problem.n_variables)
        if plan is None:
            children, states = breed_by_drawn(self.operators, state.states, drawn, mating, context)
        else:
            children = _breed_compiled(plan, drawn, mating, context, stream)
            states = state.states
        parent_objectives = mating.population.F.take(mating.parents, axis=0)
        return children, state.replace(states=states, drawn=drawn, parents=parent_objectives)

    def learn(
        self, state: AdaptiveMixState, children: Population, survived: Bools, context: Context
    ) -> AdaptiveMixState:
        """Adds the last batch to the counts, and tells each operator which of its children survived."""
        state = AdaptiveMixState.of(state)
        if state.drawn is None or state.parents is None:
            return state
        counts = state.record.copy()
        # The copies are contiguous and writable, so that numba compiles the function for one array type only.
        _update_counts(counts, state.drawn, state.parents, children.F.copy(), np.array(survived))
        states = state.states
        if self._compiled_mix is None:  # Compiled operators have no state, and learn nothing.
            states = learn_by_drawn(self.operators, states, state.drawn, children, survived, context)
        return state.replace(states=states, record=counts, drawn=None, parents=None)

    def _plan(self, n_variables: int) -> Plan | None:
        """Returns a plan with a row for each operator, or None if one of them needs Python."""
        if self._compiled_mix is None:
            return None
        return compiled_plan(self._compiled_mix, None, n_variables)

    @functools.cached_property
    def _compiled_mix(self) -> Mix | None:
        """The operators as one `Mix`, for which there is a plan. It is None unless each operator is compiled."""
        if all(map(is_compiled, self.operators)):
            return Mix(self.operators)
        return None


def _breed_compiled(plan: Plan, drawn: Ints, mating: Mating, context: Context, stream: Stream) -> Floats:
    """Returns the children, of which child i is made by the operator in row `drawn[i]` of the plan."""
    children = np.empty((len(mating), context.problem.n_variables))
    parents = np.ascontiguousarray(mating.parents)
    plan_and_box: tuple[Any, ...] = (*plan, *context.problem.search_space.box)
    if not _make_drawn_children(mating.population.table, parents, drawn, stream, children, *plan_and_box):
        raise InputError(NAN_MESSAGE)
    return children


@kernel
def _draw_operators(counts: Floats, exploration: float, stream: Stream, merits: Floats, drawn: Ints) -> None:
    """Fills `drawn` with an operator for each child. `merits` is working space, with a number for each operator."""
    n_operators = len(merits)
    all_made = 0.0
    all_successful = 0.0
    for k in range(n_operators):
        all_made += counts[_MADE, k]
        all_successful += counts[_SUCCESSFUL, k]

    # The two 1s keep the average success rate defined and above 0 before any child has succeeded.
    prior_successes = _PRIOR_CHILDREN * (all_successful + 1) / (all_made + 1)
    total_merit = 0.0
    for k in range(n_operators):
        success_rate = (counts[_SUCCESSFUL, k] + prior_successes) / (counts[_MADE, k] + _PRIOR_CHILDREN)
        merits[k] = success_rate**2
        total_merit += merits[k]

    for i in range(len(drawn)):
        # A roulette wheel: count the cumulative probabilities that are at most the random number.
        rest = uniform(stream)
        drawn[i] = 0
        for k in range(n_operators - 1):
            probability = exploration / n_operators + (1 - exploration) * merits[k] / total_merit
            rest -= probability
            drawn[i] += rest >= 0


@kernel
def _update_counts(counts: Floats, drawn: Ints, parents_F: Floats, F: Floats, survived: Bools) -> None:
    """Lets the counts fade, and adds a batch of children whose objective values are `F`.

    Only objective values are compared. So a child that has a parent's objective values is no success, even if it
    violates the constraints less. A child is compared with all parents that the engine chose for it, also with those
    that its operator did not read.
    """
    fading = math.exp(-len(drawn) / _MEMORY_IN_CHILDREN)
    for k in range(counts.shape[1]):
        counts[_MADE, k] *= fading
        counts[_SUCCESSFUL, k] *= fading
    for i in range(len(drawn)):
        is_successful = survived[i]
        for parent in range(parents_F.shape[1]):
            differs = False
            for j in range(F.shape[1]):
                differs |= abs(parents_F[i, parent, j] - F[i, j]) > _ROUNDING_TOLERANCE * abs(F[i, j])
            is_successful &= differs
        counts[_MADE, drawn[i]] += 1
        counts[_SUCCESSFUL, drawn[i]] += is_successful


@kernel
def _make_drawn_children(
    table: Floats,
    parents: Ints,
    drawn: Ints,
    stream: Stream,
    children: Floats,
    shares: Floats,
    addresses: Ints,
    constants: Floats,
    lower: Floats,
    upper: Floats,
    is_integer: Bools,
    has_integers: bool,
) -> bool:
    """Makes each child with the operator that was drawn for it. Returns False if a child holds NaN.

    The plan and the box of bounds arrive field by field, because a call from Python takes much longer with tuples.
    """
    box = Box(lower, upper, is_integer, has_integers)
    all_valid = True
    for i in range(len(drawn)):
        # Build a plan that starts at the drawn operator. With one share, `make_children` always uses the first row.
        # The slices run to the end because the last row must stay last: it says that there is no mutation.
        plan = Plan(shares[:1], addresses[drawn[i] :], constants[drawn[i] :])
        all_valid &= make_children(table, parents[i : i + 1], plan, box, stream, children[i : i + 1])
    return all_valid
