"""Later algorithms that a paper in this field compares with, each with N = 100.

They follow the programs behind the published results. docs/explanation/rivals.md lists their departures.
"""

from ppskit import Algorithm, ConstraintHandler, KnowledgeExtractor, SearchEngine
from ppskit.archives import NoArchive
from ppskit.engines import NSGA3, Coevolution, Converging, Diversifying, Island, Strength
from ppskit.extractors import HelperRelation, MaxViolation
from ppskit.handlers import CDP, Epsilon, Ignore
from ppskit.schedules import Pinned
from ppskit.switches import BudgetShare, Immediate
from ppskit.variation import (
    NO_MUTATION,
    SBX,
    ByRelation,
    CurrentToRandDE,
    EliteDE,
    NeighbourDE,
    PolynomialMutation,
    Reproduction,
    RestrictedMating,
    Split,
    Transfer,
)


def ccmo() -> Algorithm:
    """CCMO: a feasibility-first population, and a helper that ignores constraints (Tian et al. 2021)."""
    return _without_push(_main_and_helper(Strength(None), Strength(None), share=0.5), Ignore(), returns="main")


def c_taea() -> Algorithm:
    """C-TAEA: one population converges, and one fills the directions that it leaves empty (Li et al. 2019)."""
    convergence = Island("convergence", Converging(None, RestrictedMating(other="diversity")), share=1)
    diversity = Island("diversity", Diversifying(None, complements="convergence"), Ignore(), share=0)
    return _without_push(Coevolution(100, (convergence, diversity)), CDP(), returns="convergence")


def imtcmo() -> Algorithm:
    """IMTCMO: local and greedy DE, with a helper for which the violation is an objective (Qiao et al. 2024)."""
    each = Strength(None, Split((NeighbourDE(), EliteDE())), mating="each")
    ladder = Epsilon(Pinned(pace=0.5), initial="max_violation_ever", until=1, violation_as_objective=True)
    return _without_push(_main_and_helper(each, each, share=1), ladder, MaxViolation(), returns="main")


def urcmo() -> Algorithm:
    """URCMO: an unconstrained helper that breeds by how its front lies to the main one (Liang et al. 2023)."""
    genetic = Reproduction(SBX(index=20), PolynomialMutation())
    wander = Reproduction(CurrentToRandDE(), parents="best")
    transfer, approach = Transfer("main"), EliteDE(crossovers=(1,), elite_of="main", bounds="halfway")
    by_relation = ByRelation(
        near=genetic,
        far=wander,
        feasible=Split((genetic, transfer)),
        partly_feasible=Split((genetic, transfer, approach)),
        infeasible=approach,
        relation="helper_relation",
        judge="main",
    )
    main, helper = (Strength(None, each, NO_MUTATION, "each") for each in (Split((genetic, wander)), by_relation))
    return Algorithm(
        engine=_main_and_helper(main, helper, share=1),
        switch=BudgetShare(0.1),
        pull=Ignore(),
        extractors=(HelperRelation("helper"),),
        archive=NoArchive("main"),
    )


def rdex_cmop() -> Algorithm:
    """RDEx-CMOP, the winner of CEC 2025: DE towards a shrinking elite, the violation an objective (Tao et al. 2026)."""
    variation = EliteDE(elite=1, final_elite=0.01, directed=True, shift_probability=0.2)
    ladder = Epsilon(Pinned(), until=1, violation_as_objective=True)
    return _without_push(Strength(100, variation, NO_MUTATION, mating="each"), ladder, MaxViolation())


def nsga3_cdp() -> Algorithm:
    """NSGA-III with constrained dominance, for many objectives (Jain & Deb 2014)."""
    return _without_push(NSGA3(100), CDP())


def _main_and_helper(main: SearchEngine, helper: SearchEngine, share: float) -> Coevolution:
    """The helper follows the algorithm's stages, so that a switch or a schedule can be put in."""
    islands = Island("main", main, CDP(), share), Island("helper", helper, share=share)
    return Coevolution(100, islands, separate_starts=True)


def _without_push(
    engine: SearchEngine, handler: ConstraintHandler, *extractors: KnowledgeExtractor, returns: str | None = None
) -> Algorithm:
    return Algorithm(engine=engine, switch=Immediate(), pull=handler, extractors=extractors, archive=NoArchive(returns))
