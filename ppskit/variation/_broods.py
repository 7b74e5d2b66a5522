"""Operators that say which other operator breeds which children, and from whom."""

import itertools
from typing import Any, Literal

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.compiled import kernel, pareto_verdict
from ppskit.parts import Bools, Floats, Ints, Name, part
from ppskit.selection import compare_with_all
from ppskit.variation._breeding import NO_MUTATION, Breeder
from ppskit.variation._informed import InformedVariation, learns, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import DE, SBX


@part
class Split(InformedVariation):
    """Equal parts of each batch of children, one for each operator in turn. A `Mix` draws for each child.

    A child that is left over goes to an operator at random.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("Split.operators is empty")

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @property
    def learns(self) -> bool:
        """Whether one of its operators does."""
        return type(self).learn is not Split.learn or any(map(learns, self.operators))

    def start(self, context: Context) -> dict[str, Any]:
        return {"states": [start_of(operator, context) for operator in self.operators], "edges": []}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        count, states = len(self.operators), list(state["states"])
        offset = int(context.random.random() * count)
        edges = [(i * len(mating) + offset) // count for i in range(count + 1)]
        children = np.empty((len(mating), context.problem.n_variables))
        for i, own in _parts(edges):
            children[own], states[i] = varied_by(self.operators[i], states[i], mating[own], context)
        return children, {"states": states, "edges": edges}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        states = list(state["states"])
        for i, own in _parts(state["edges"]):
            states[i] = learnt_by(self.operators[i], states[i], children[own], survived[own], context)
        return state | {"states": states}


def _parts(edges: list[int]) -> list[tuple[int, slice]]:
    return [(i, slice(start, stop)) for i, (start, stop) in enumerate(itertools.pairwise(edges)) if start < stop]


class _Wrapper(InformedVariation):
    """An operator that passes its state on to its `variation`."""

    __slots__ = ()

    variation: Variation

    @property
    def learns(self) -> bool:
        """Whether its operator does."""
        return type(self).learn is not _Wrapper.learn or learns(self.variation)

    def start(self, context: Context) -> Any:
        return start_of(self.variation, context)

    def learn(self, state: Any, children: Population, survived: Bools, context: Context) -> Any:
        return learnt_by(self.variation, state, children, survived, context)


@part
class Brood(_Wrapper):
    """An operator with parents and a mutation of its own, for where those of a `Split` or a `Mix` must differ.

    Args:
        mutation: It comes before the engine's.
        parents: With "tournament" each is the better of two. With "best" the bases are the best members in
            turn, and their mates any.
    """

    variation: Variation = SBX()
    mutation: Variation = NO_MUTATION
    parents: Literal["tournament", "best"] = "tournament"

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        if self.parents == "tournament":
            columns = [mating.better_of_two() for _ in range(self.variation.n_parents)]
        else:
            columns = [mating.rank.argsort().take(np.arange(len(mating)), mode="wrap")]
            columns += [mating.anyone() for _ in range(self.variation.n_parents - 1)]
        return Breeder(self.variation, self.mutation).breed(state, mating.of(np.array(columns).T), context)


@part
class RestrictedMating(_Wrapper):
    """C-TAEA's choice of parents from two populations, for another operator.

    The base comes from the population that has more members which nothing in either dominates; on a tie, from the
    other. A mate comes from the own one with a chance equal to its non-dominated share. Each is the better of two:
    one within ε beats one beyond, and of two within, the second wins if it dominates. Two beyond give way to a third.

    Args:
        other: The second population of a coevolution. With None, all parents come from the own one.

    Source: Li, Chen, Fu & Yao 2019, as in PlatEMO.
    """

    variation: Variation = SBX(index=20)
    other: Name | None = None

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        own, random = mating.population, context.random
        other = own if self.other is None else context.population_named(self.other)
        both, shape = Population.join(own, other), (len(mating), self.variation.n_parents)
        F, winners = np.array(both.F, order="C"), np.empty(shape, dtype=np.int64)
        leaders, own_leaders, own_front = _count_unbeaten(F.T.copy(), len(own), np.empty(len(F), dtype=np.int64))
        is_own = random.random(shape) * len(own) >= len(own) - own_front
        is_own[:, 0] = 2 * own_leaders > leaders
        is_within, draws = both.violation <= mating.rule.epsilon, random.random((3, winners.size))
        _hold_duels(F, is_within, len(own), is_own.ravel(), draws, winners.ravel())
        return Breeder(self.variation, NO_MUTATION).breed(state, Mating(both, winners, mating.rule, context), context)


@kernel
def _count_unbeaten(columns: Floats, n_own: int, outcomes: Ints) -> tuple[int, int, int]:
    """Those that nobody dominates; the own members among them; and the own members that no own one dominates."""
    leaders = own_leaders = own_front = 0
    for i in range(len(outcomes)):
        compare_with_all(columns, i, outcomes)
        by_any = by_own = 0
        for j in range(len(outcomes)):
            by_any += outcomes[j] == 2
            by_own += (outcomes[j] == 2) & (j < n_own)
        leaders += by_any == 0
        own_leaders += (by_any == 0) & (i < n_own)
        own_front += (by_own == 0) & (i < n_own)
    return leaders, own_leaders, own_front


@kernel
def _hold_duels(F: Floats, is_within: Bools, n_own: int, is_own: Bools, draws: Floats, winners: Ints) -> None:
    for i in range(len(winners)):
        start, size = (0, n_own) if is_own[i] else (n_own, len(F) - n_own)
        first, second = start + int(draws[0, i] * size), start + int(draws[1, i] * size)
        if is_within[second] and (not is_within[first] or pareto_verdict(F[first], F[second]) > 0):
            winners[i] = second
        else:
            winners[i] = first if is_within[first] else start + int(draws[2, i] * size)
