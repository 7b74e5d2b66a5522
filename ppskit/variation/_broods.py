"""Operators that say which other operator breeds which children, and from whom."""

import itertools
import math
from typing import Any, Literal

import numpy as np

from ppskit import Context, InputError, Population, Rule, Variation
from ppskit.parts import Bools, Floats, Ints, part
from ppskit.selection import raw_fitness
from ppskit.variation._breeding import NO_MUTATION, Breeder
from ppskit.variation._informed import InformedVariation, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import DE, SBX

_UNCONSTRAINED = Rule(epsilon=math.inf)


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
    other: str | None = None

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        own, random = mating.population, context.random
        other = own if self.other is None else context.population_named(self.other)
        both, shape = Population.join(own, other), (len(mating), self.variation.n_parents)
        is_unbeaten = raw_fitness(both, _UNCONSTRAINED, random) == 0
        is_own = random.random(shape) * len(own) >= np.count_nonzero(raw_fitness(own, _UNCONSTRAINED, random))
        is_own[:, 0] = 2 * np.count_nonzero(is_unbeaten[: len(own)]) > np.count_nonzero(is_unbeaten)
        draws = random.random((3, *shape))
        entrants = np.where(is_own, draws * len(own), len(own) + np.floor(draws * len(other))).astype(np.int64)
        winners = _winners(both, mating.rule, *entrants)
        return Breeder(self.variation, NO_MUTATION).breed(state, Mating(both, winners, mating.rule, context), context)


def _winners(members: Population, rule: Rule, first: Ints, second: Ints, third: Ints) -> Ints:
    is_within, F = members.violation <= rule.epsilon, np.array(members.F.T, order="C")
    ours, theirs = F.take(first, axis=1), F.take(second, axis=1)
    is_dominated = (theirs <= ours).all(axis=0) & (theirs < ours).any(axis=0)
    first_is_within = is_within.take(first)
    second_wins = is_within.take(second) & (is_dominated | ~first_is_within)
    return np.where(second_wins, second, np.where(first_is_within, first, third))
