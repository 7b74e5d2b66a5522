"""ToP: a search for one objective finds the feasible region, and then NSGA-II spreads along the front.

In the first stage differential evolution (DE) minimises the sum of the objectives, with feasibility first. Each child
competes only with its own base. When enough members are feasible and have converged, the stage "spread" hands them to
NSGA-II with DE as its operator.

Source: Liu & Wang, IEEE Trans. Evol. Comput. 23(5), 2019.
"""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ppskit import Algorithm, Context, ParentSelection, Population, Rule, Stage, StageSwitch, Variation
from ppskit.archives import NoArchive
from ppskit.compiled import Box, OperatorKernel, Stream, kernel
from ppskit.engines import Evolution
from ppskit.handlers import CDP
from ppskit.matings import EachMember
from ppskit.parts import Finite, Floats, Ints, Share, Survivors, part
from ppskit.selection import crowded_order, ranks, scaled
from ppskit.survivals import ByCrowding, OneToOne
from ppskit.switches import Immediate
from ppskit.variation import DE, CompiledVariation, InformedVariation, Mating, PolynomialMutation

_polynomial_mutation = PolynomialMutation().kernel


def top(variables: Literal["first", "all"] = "first") -> Algorithm:
    """ToP: DE on the sum of the objectives, and then NSGA-II (Liu & Wang 2019).

    Args:
        variables: Those that the first stage varies. The program behind the published comparisons varies only
            the "first", by mistake. It was meant to vary "all".
    """
    mutation: Variation = FirstVariableMutation() if variables == "first" else PolynomialMutation()
    one_objective = Evolution(100, EachMember(), OneToOne("sum"), RandomOrBestDE(variables), mutation)
    all_objectives = Evolution(None, FrontTournament(), ByCrowding(), DE())
    return Algorithm(
        engine=one_objective,
        switch=Immediate(),
        pull=CDP(),
        stages=(Stage("spread", FeasibleAndConverged(), engine=all_objectives),),
        extractors=(),
        archive=NoArchive(),
    )


@part
class RandomOrBestDE(InformedVariation):
    """A fair coin makes each child by DE/current-to-rand or by DE/rand-to-best.

    y = x + F (a − x) + F (b − c), or y = a + F (e − a) + F (b − c). Here x is the base, a, b and c are its mates, and
    e is the member with the least sum of objectives, feasible or not.

    Args:
        variables: With "first", the other variables are copied from x in the first formula, and from a in the second.
        scale: F.

    Source: ToP (Liu & Wang 2019).
    """

    variables: Literal["first", "all"] = "all"
    scale: Finite = 0.5

    @property
    def n_parents(self) -> int:
        return 4

    def breed(self, state: None, mating: Mating, context: Context) -> tuple[Floats, None]:
        X = mating.population.X
        x, a, b, c = mating.parents.T[:4]
        best = mating.population.F.sum(axis=1).argmin()
        goes_to_best = context.random.random(len(mating)) < 0.5
        origins = np.where(goes_to_best, a, x)
        goals = np.where(goes_to_best, best, a)

        columns = slice(1) if self.variables == "first" else slice(None)
        varied = X[:, columns]
        children = X[origins]
        children[:, columns] += self.scale * (varied[goals] - varied[origins] + varied[b] - varied[c])
        return children, None


@kernel
def _mutate_first(child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream) -> None:
    _polynomial_mutation(child[:1], table, parents, constants, box, stream)


@part
class FirstVariableMutation(CompiledVariation):
    """Polynomial mutation that always changes the first variable, and no other.

    Args:
        index: η. The larger it is, the smaller the steps are.
    """

    index: Finite = 20.0

    @property
    def kernel(self) -> OperatorKernel:
        return _mutate_first

    def constants(self, n_variables: int) -> Sequence[float]:
        return PolynomialMutation(self.index, probability=1).constants(1)


@part
class FeasibleAndConverged(StageSwitch[None]):
    """Switches when more than a third of the members are feasible, and the best third of those have converged.

    Each objective is scaled to [0, 1] among the n feasible members, and the objectives of each member are summed.
    δ is the ⌊n/3⌋-th smallest sum minus the smallest. The history gets it as the series "delta".

    Args:
        threshold: The members have converged if δ is below it.
        deadline: It switches in any case when more than this share of the budget is used.

    Source: ToP (Liu & Wang 2019).
    """

    threshold: Finite = 0.2
    deadline: Share = 0.9

    def decide(self, state: None, context: Context) -> tuple[bool, None]:
        members = context.population
        feasible = members[members.feasible]
        delta = _delta(feasible)
        context.record("delta", delta)
        has_converged = delta < self.threshold and 3 * len(feasible) > len(members)
        return has_converged or context.progress > self.deadline, None


def _delta(feasible: Population) -> float:
    """Returns δ. It is 1 for fewer than three members, and 0 if an objective has no range."""
    third = len(feasible) // 3
    if not third:
        return 1.0
    if not np.ptp(feasible.F, axis=0).all():
        return 0.0
    sums = np.sort(scaled(feasible.F).sum(axis=1))
    return float(sums[third - 1] - sums[0])


@part
class FrontTournament(ParentSelection):
    """A child's base is the better of two members, by front and then by crowding distance. Its mates are random.

    Unlike in NSGA-II's tournament, the fronts and the distances are computed anew among the members.

    Source: ToP (Liu & Wang 2019).
    """

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        members = survivors.members
        F = rule.objectives(members)
        fronts = ranks(members, rule, context.random, objectives=F)
        _, crowding = crowded_order(F, fronts)

        parents = context.random.integers(len(members), size=(count, n_parents))
        first = parents[:, 0]
        second = context.random.integers(len(members), size=count)
        is_less_crowded = (fronts[second] == fronts[first]) & (crowding[second] > crowding[first])
        parents[:, 0] = np.where((fronts[second] < fronts[first]) | is_less_crowded, second, first)
        return parents
