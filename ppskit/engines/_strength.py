"""The backbone of CCMO, IMTCMO, URCMO and RDEx-CMOP."""

import math
from typing import Literal

import numpy as np

from ppskit import Context, Population, Rule, Variation
from ppskit.compiled import new_stream, permutation
from ppskit.engines._generational import Generational, State
from ppskit.parts import Ints, PopulationSize, part
from ppskit.selection import strength_survivors
from ppskit.variation import SBX, PolynomialMutation


@part
class Strength(Generational):
    """Survival by SPEA2's strength fitness and truncation, in objectives that are not scaled.

    The members are kept in the order of their fitness. The first population's ignores constraints.

    Args:
        population_size: N. None lets the budget decide.
        mating: With "tournament" each parent is the fitter of two. With "each" all members take turns as
            a child's base, and its mates are any members.

    Source: Zitzler, Laumanns & Thiele 2001, as in CCMO (Tian, Zhang, Xiao, Zhang & Jin 2021).
    """

    population_size: PopulationSize | None = 100
    variation: Variation = SBX(index=20)
    mutation: Variation = PolynomialMutation()
    mating: Literal["tournament", "each"] = "tournament"

    def first_state(self, context: Context) -> State:
        return self.survive({"members": context.population}, Rule(epsilon=math.inf), context, context.population)

    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        size, random = len(state["members"]), context.random
        first, second = (random.random((2, count, self.variation.n_parents)) * size).astype(np.int64)
        if self.mating == "tournament":
            return np.asarray(np.minimum(first, second))
        first[:, 0] = permutation(new_stream(random), size).take(np.arange(count), mode="wrap")
        return np.asarray(first)

    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        return {"members": candidates[strength_survivors(candidates, rule, len(state["members"]), context.random)]}

    def rank_members(self, state: State) -> Ints:
        return np.arange(len(state["members"]))
