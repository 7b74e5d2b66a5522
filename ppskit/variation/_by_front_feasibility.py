"""`ByRelation` chooses an operator by whether the unconstrained Pareto front is feasible.

The method is from the algorithm URCMO (Liang et al. 2023). A run begins with a push stage, in which the search ignores
the constraints. There two operators share each batch of children, and their surviving children are counted. When that
stage ends, another component of the algorithm (an extractor) writes into `context.knowledge` whether the unconstrained
front is feasible, partly feasible or infeasible. This *relation*, together with the counts, selects one of three
operators.

The engine (the main algorithm) calls `breed` for each batch, and `learn` after it has selected the survivors.
"""

import functools
import statistics
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats, Name, State, part
from ppskit.variation._breeding import are_members
from ppskit.variation._calls import call_breed, call_learn, call_start
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import DE, SBX
from ppskit.variation._split import Split, SplitState

# The relations, in the order of their operators in `ByRelation._operators`.
_RELATIONS = ("feasible", "partly feasible", "infeasible")
# The index of the push stage's operator, which comes last.
_PUSH_OPERATOR = -1


class ByRelationState(State):
    """The state of a `ByRelation`.

    Attributes:
        states: The states of the operators `feasible`, `partly_feasible` and `infeasible`, and last the state of
            the push stage's operator, which is a `Split` of `near` and `far`.
        used: The index in `states` of the operator that made the last batch. It is −1 in the push stage.
        counts: A list for `near` and a list for `far`. Each has the number of surviving children in every batch.
    """

    states: list[Any]
    used: int
    counts: list[list[int]]


@part
class ByRelation(InformedVariation[ByRelationState]):
    """Chooses an operator after the push stage, by whether the unconstrained front is feasible.

    In the push stage `near` and `far` each make half of the children. For each batch, their surviving children are
    counted. An operator's score is the mean of its counts, divided by their standard deviation. So it is high if
    many children survive in every batch alike. If `far` scores higher, the operator `infeasible` is used even for a
    feasible front. Both the score and this exception are URCMO's.

    Args:
        near: The push stage's operator for children near their parents.
        far: The push stage's operator for children far from their parents.
        feasible: The operator if the unconstrained front is feasible.
        partly_feasible: The operator if that front is partly feasible, or if there was no push stage.
        infeasible: The operator if that front is infeasible.
        relation: The key in `context.knowledge` whose value is "feasible", "partly feasible" or "infeasible".
        judge: If several populations evolve together, the name of the one in which a child must survive to be counted.
            That population must do its selection before the population that uses this operator. With None, a child
            must survive in the population that made it.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    near: Variation = SBX()
    far: Variation = DE()
    feasible: Variation = SBX()
    partly_feasible: Variation = Split()  # By default, DE and SBX each make half of the children.
    infeasible: Variation = DE()
    relation: str = "front_relation"
    judge: Name | None = None

    @property
    def needs(self) -> tuple[str, ...]:
        """The keys that this operator reads in `context.knowledge`."""
        return (self.relation,)

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self._operators)

    @functools.cached_property
    def _operators(self) -> tuple[Variation, ...]:
        return self.feasible, self.partly_feasible, self.infeasible, Split((self.near, self.far))

    def start(self, context: Context) -> ByRelationState:
        states = [call_start(operator, context) for operator in self._operators]
        return ByRelationState(states=states, used=_PUSH_OPERATOR, counts=[[], []])

    def breed(self, state: ByRelationState, mating: Mating, context: Context) -> tuple[Floats, ByRelationState]:
        """Returns the children of the operator for the present stage, and the next state."""
        state = ByRelationState.of(state)  # Subclasses written for release 0.2.0 may pass a dict.
        used = state.used
        if context.stage == "push":
            used = _PUSH_OPERATOR
        elif used == _PUSH_OPERATOR:
            # This is the first batch outside a push stage. The choice holds unless another push stage begins.
            used = _RELATIONS.index(self._choose_relation(state.counts, context))
        states = list(state.states)
        children, states[used] = call_breed(self._operators[used], states[used], mating, context)
        return children, state.replace(states=states, used=used)

    def learn(self, state: ByRelationState, children: Population, survived: Bools, context: Context) -> ByRelationState:
        """Tells the operator which of its children survived. In the push stage, it also counts them."""
        state = ByRelationState.of(state)
        used = state.used
        states = list(state.states)
        states[used] = call_learn(self._operators[used], states[used], children, survived, context)
        if used != _PUSH_OPERATOR:
            return state.replace(states=states)
        if self.judge is not None:
            survived = are_members(children, context.population_named(self.judge))
        return state.replace(states=states, counts=_with_new_counts(state.counts, survived, states[used]))

    def _choose_relation(self, counts: list[list[int]], context: Context) -> str:
        """Returns the relation whose operator is used after the push stage."""
        if self.relation not in context.knowledge:  # There was no push stage to find it.
            return "partly feasible"
        relation = context.knowledge[self.relation]
        if not isinstance(relation, str) or relation not in _RELATIONS:
            raise InputError(f"ByRelation needs {self.relation!r} to be one of {_RELATIONS}, but it is {relation!r}")
        near_counts, far_counts = counts
        if relation == "feasible" and _score(near_counts) < _score(far_counts):
            return "infeasible"
        return relation


def _with_new_counts(counts: list[list[int]], survived: Bools, split: SplitState) -> list[list[int]]:
    """Returns the lists of `near` and `far` with the last batch's count added, if the operator had children."""
    # `edges` is [0, the first child of `far`, the number of children]. It is empty before the first batch.
    halves = np.split(survived, split.edges[1:2])
    new_counts = []
    for earlier, half in zip(counts, halves, strict=True):
        if len(half):
            new_counts.append([*earlier, int(half.sum())])
        else:
            new_counts.append(earlier)
    return new_counts


def _score(counts: list[int]) -> float:
    """Returns the mean of the counts divided by their standard deviation, or 0 if the counts do not vary.

    So an operator whose children all survive in every batch gets the lowest score. URCMO's program does the same.
    """
    if len(set(counts)) <= 1:
        return 0.0
    return statistics.fmean(counts) / statistics.stdev(counts)
