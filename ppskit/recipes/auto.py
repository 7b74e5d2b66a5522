"""The default recipe. Each of its decisions stands here once; the manual's scoreboard has the evidence for them."""

from ppskit import Algorithm, SearchEngine, Stage
from ppskit.allocations import ByGain
from ppskit.archives import Spread
from ppskit.engines import NSGA2, NSGA3, ByProblem, Case, Coevolution, Island, Sectors, Sequence
from ppskit.extractors import FeasibleRatio, FrontRelation, MaxViolation, ViolationPerConstraint
from ppskit.handlers import CDP, Epsilon
from ppskit.recipes.costly import pps_gp
from ppskit.schedules import Exponential, Pinned
from ppskit.steps import CMAES, SQP, AdditiveSearch, MultiStart, NoRepeats, Projection
from ppskit.switches import AllDiscrete, AnyOf, BudgetShare, LocalOptimum, Stagnation
from ppskit.variation import DE, NO_MUTATION, SBX, EliteDE, Mix, PolynomialMutation

# With more objectives than this, nearly no point dominates another. Selection then needs reference directions.
FEW_OBJECTIVES = 3

# Up to this budget, evaluations are taken to be costly. Searching on models is then worth its time.
SMALL_BUDGET = 300

# The only dates, as shares of the budget.
PUSH_ENDS_BY = 0.4
PULL_ENDS = 0.6
POLISH_BEGINS = 0.7

# The operators.
SHORT_STEP = DE(scale=0.5)
LONG_STEP = DE(scale=1.0)
BLEND = DE(scale=0.3, attraction=0.5)  # It converges, and fills gaps.
BORROW = DE(scale=1.0, crossover=0.1)  # It moves between the local optima of independent variables.
NUDGE = PolynomialMutation(index=20, avoid_copies=True)
LEAP = PolynomialMutation(index=0, avoid_copies=True)  # It leaves a deceptive basin.


def auto() -> Algorithm:
    """The default: PPS with a second population that keeps the feasible front, and local searches beside them.

    Each gets evaluations by what it has lately gained for them. If evaluations are costly, `pps-gp` runs instead.
    """
    few = Case("few", _populations_for_few_objectives(), most_objectives=FEW_OBJECTIVES)
    many = Case("many", _populations_for_many_objectives())
    search = Stage("search", engine=ByProblem(None, (few, many)))
    restart = Stage("search", LocalOptimum(), members="restart")  # Only a search for one objective restarts.
    return Algorithm(
        engine=Sequence(None, (search, restart)),
        switch=Stagnation(window=30, deadline=PUSH_ENDS_BY, most_objectives=FEW_OBJECTIVES),
        pull=Epsilon(Exponential(final=1e-4), until=PULL_ENDS, violation_as_objective=True),
        steps=(
            AdditiveSearch(),
            Projection(),
            SQP(most_objectives=FEW_OBJECTIVES),
            CMAES(most_objectives=FEW_OBJECTIVES),
            MultiStart(most_objectives=FEW_OBJECTIVES),
            NoRepeats(),
        ),
        allocation=ByGain(exploration=0.5, negligible=0.05),
        extractors=(FeasibleRatio(), MaxViolation(), FrontRelation(), ViolationPerConstraint()),
        archive=Spread(all_within=2000, by_length=True, by_volume_from=FEW_OBJECTIVES + 1, least_size=100),
        scale_constraints=True,
        binary_integers=True,
        costly=pps_gp(),
        costly_budget=SMALL_BUDGET,
    )


def _populations_for_few_objectives() -> SearchEngine:
    """The explorer is pushed and pulled, the keeper stays near feasibility, and all see each other's children."""
    # Its members compete only within sectors of objective space, so that a part of the front that lags is not lost.
    explorer = Sectors(
        None,
        variation=Mix((SHORT_STEP, LONG_STEP, BLEND, BORROW, SBX(), LEAP), weights=(4, 2, 1, 1.5, 1, 1)),
        mutation=PolynomialMutation(expected=0.5, avoid_copies=True),
    )

    # Pushing tells nothing if the feasible region lies far from the unconstrained front. So the keeper first breeds
    # towards its best members, within an ε of its own. Then it puts feasibility first, and fills the front's gaps.
    towards_the_best = EliteDE(elite=1, final_elite=0.05, until=POLISH_BEGINS, directed=True)
    approach = Stage(
        "approach",
        handler=Epsilon(Pinned(level=5e-3), until=POLISH_BEGINS, violation_as_objective=True),
        engine=NSGA2(None, towards_the_best, NO_MUTATION, tournament_size=1),
    )
    polisher = NSGA2(
        None,
        variation=Mix((SHORT_STEP, LONG_STEP, BLEND, SBX(), NUDGE, LEAP), weights=(2, 2, 2, 2, 1, 1)),
        mutation=PolynomialMutation(expected=0, avoid_copies=True),
        tournament_size=8,
        mating="nearby",
    )
    polish = Stage("polish", AnyOf((BudgetShare(POLISH_BEGINS), AllDiscrete())), handler=CDP(), engine=polisher)

    islands = (
        Island("explorer", explorer),
        Island("keeper", Sequence(None, (approach, polish))),
        # Each value of a choice has a small population, so that one that is slow to tune does not die out.
        Island("branch", polisher, CDP(), share=0.6, size=0.3, for_each_choice=True),
    )
    return Coevolution(
        None, islands, allocation=ByGain(exploration=0.3), generations_per_variable=33, largest_generation=4
    )


def _populations_for_many_objectives() -> SearchEngine:
    """The same two roles, with NSGA-III's selection."""
    islands = (Island("explorer", NSGA3(None), share=0.67), Island("keeper", NSGA3(None), CDP(), share=0.33))
    return Coevolution(None, islands, largest_generation=4)
