"""`ByRelation`: URCMO's choice of an operator by what the push stage has learnt.

In the push stage two operators share each batch, and their surviving children are counted. When that stage is over,
an extractor has found whether the unconstrained front is feasible, partly feasible or infeasible. This *relation*,
together with the counts, selects one of three operators for the rest of the run.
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
        states: The states of the operators `feasible`, `partly_feasible` and `infeasible`, and last that of the
            `Split` of `near` and `far`.
        used: The index in `states` of the operator that made the last batch. It is −1 in the push stage.
        counts: Two lists, for `near` and for `far`, of how many of its children survived in each batch.
    """

    states: list[Any]
    used: int
    counts: list[list[int]]


@part
class ByRelation(InformedVariation[ByRelationState]):
    """Chooses an operator after the push stage, by how the unconstrained front lies to the feasible region.

    In the push stage `near` and `far` each make half of the children. For each batch, their surviving children are
    counted. An operator's score is the mean of its counts, divided by their standard deviation. If `far` scores higher,
    a feasible front is treated as an infeasible one.

    Args:
        near: The push stage's operator for children near their parents.
        far: The push stage's operator for children far from their parents.
        feasible: The operator if the unconstrained front is feasible.
        partly_feasible: The operator if that front is partly feasible, or if there was no push stage.
        infeasible: The operator if that front is infeasible.
        relation: The name of the knowledge that says "feasible", "partly feasible" or "infeasible".
        judge: The population of a coevolution in which survival counts. It must select before this one does.
            With None it is the engine's own.

    Source: URCMO (Liang, Qiao, Yu, Qu, Yue, Guo & Wang 2023).
    """

    near: Variation = SBX()
    far: Variation = DE()
    feasible: Variation = SBX()
    partly_feasible: Variation = Split()
    infeasible: Variation = DE()
    relation: str = "front_relation"
    judge: Name | None = None

    @property
    def needs(self) -> tuple[str, ...]:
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
        state = ByRelationState.of(state)  # A subclass may keep the fields in a dict.
        used = state.used
        if context.stage == "push":
            used = _PUSH_OPERATOR
        elif used == _PUSH_OPERATOR:  # The push stage has just ended. The choice is made once.
            used = _RELATIONS.index(self._choose_relation(state.counts, context))
        states = list(state.states)
        children, states[used] = call_breed(self._operators[used], states[used], mating, context)
        return children, state.replace(states=states, used=used)

    def learn(self, state: ByRelationState, children: Population, survived: Bools, context: Context) -> ByRelationState:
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
    """Returns the counts of `near` and `far`, each with one more if that operator had children in the last batch."""
    halves = np.split(survived, split.edges[1:2])
    new_counts = []
    for earlier, half in zip(counts, halves, strict=True):
        if len(half):
            new_counts.append([*earlier, int(half.sum())])
        else:
            new_counts.append(earlier)
    return new_counts


def _score(counts: list[int]) -> float:
    """Returns the mean divided by the standard deviation, or 0 if the counts do not vary."""
    if len(set(counts)) <= 1:
        return 0.0
    return statistics.fmean(counts) / statistics.stdev(counts)
