"""SPEA2 as a SearchEngine."""

import math

import attrs
import numpy as np

from ppskit import Context, InputError, Population, Rule, Variation, Verdict
from ppskit.engines import Generational
from ppskit.parts import Survivors
from ppskit.selection import neighbour_distances, truncate
from ppskit.variation import DE, PolynomialMutation
from ppskit_spea2._neighbours import nearest, scaled


class WithFitness(Survivors):
    """The members, and the fitness that they had among the candidates."""

    fitness: np.ndarray


@attrs.frozen
class SPEA2(Generational[WithFitness]):
    """SPEA2: the unbeaten survive; if they are too many, the one nearest to another leaves, again and again.

    Fitness = the summed strengths of those who beat a candidate + 1 / (σ_k + 2). A strength is the number
    that a candidate beats under the rule, and σ_k the distance to the k-th nearest, k = √(candidates).

    Args:
        population_size: N, for both the archive and a generation's children. None lets the budget decide.
        neighbours: The first parent wins a tournament, and its mates come from this many nearest members,
            which DE needs to take small steps. With None, every parent wins a tournament.

    Source: Zitzler, Laumanns & Thiele 2001.
    """

    population_size: int | None = 300
    variation: Variation = attrs.field(default=DE())
    mutation: Variation = attrs.field(default=PolynomialMutation())
    neighbours: int | None = 30

    def __attrs_post_init__(self) -> None:
        if self.population_size is not None and not 4 <= self.population_size <= 5000:  # memory grows with N²
            raise InputError(f"SPEA2.population_size must be from 4 to 5,000, not {self.population_size!r}")
        if self.neighbours is not None and self.neighbours < 2:
            raise InputError(f"SPEA2.neighbours must be at least 2, not {self.neighbours!r}")

    def first_state(self, context: Context) -> WithFitness:
        return WithFitness(context.population, np.zeros(len(context.population)))

    def pick_parents(self, state: WithFitness, rule: Rule, context: Context, count: int) -> np.ndarray:
        members = state.members
        n_parents = self.variation.n_parents
        random = context.random
        if self.neighbours is None:
            return tournament(state, rule, count * n_parents, random).reshape(count, n_parents)
        bases = tournament(state, rule, count, random)
        return np.column_stack([bases, nearby_mates(members, bases, n_parents - 1, self.neighbours, random)])

    def survive(self, state: WithFitness, rule: Rule, context: Context, candidates: Population) -> WithFitness:
        size = len(state.members)
        raw = raw_fitness(rule.dominance(candidates, context.random))
        F = rule.objectives(candidates)
        if len(unbeaten := np.flatnonzero(raw == 0)) > size:
            contenders = unbeaten[truncate(scaled(F[unbeaten]), size)]
        else:
            contenders = np.flatnonzero(raw <= np.sort(raw)[size - 1])
        fitness = raw[contenders] + density(F, contenders)
        fittest = np.argsort(fitness, kind="stable")[:size]
        return WithFitness(candidates[contenders[fittest]], fitness[fittest])


def raw_fitness(beats: np.ndarray) -> np.ndarray:
    """For each candidate, the summed strengths of those who beat it."""
    strengths = beats.sum(axis=1, dtype=np.int32)
    return np.asarray(np.einsum("i,ij->j", strengths, beats))


def density(F: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """1 / (σ_k + 2). It is below 1, so it only settles ties of raw fitness."""
    return np.asarray(1 / (neighbour_distances(scaled(F), rows, math.isqrt(len(F))) + 2))


def tournament(state: WithFitness, rule: Rule, count: int, random: np.random.Generator) -> np.ndarray:
    """The winners of `count` duels. The rule is asked first, as fitness dates from the last generation's."""
    first, second = random.integers(len(state.members), size=(2, count))
    verdicts = rule.compare(state.members, first, second, random)
    is_fitter = state.fitness[first] <= state.fitness[second]
    first_wins = np.where(verdicts == Verdict.OBJECTIVES, is_fitter, verdicts == Verdict.FIRST)
    return np.asarray(np.where(first_wins, first, second))


def nearby_mates(
    members: Population, bases: np.ndarray, n_mates: int, neighbours: int, random: np.random.Generator
) -> np.ndarray:
    """For each base, mates among its nearest members in objective space; distinct, if there are enough."""
    neighbours = min(neighbours, len(members))
    pools = nearest(scaled(members.F), bases, neighbours)
    return random.permuted(pools, axis=1)[:, np.arange(n_mates) % neighbours]
