"""The default recipe of release 0.2.0."""

from ppskit import Algorithm
from ppskit.archives import Spread
from ppskit.engines import NSGA2, NSGA3, Coevolution, Island, Relay, Sectors, Tandem
from ppskit.extractors import FeasibleRatio, FrontRelation, MaxViolation, ViolationPerConstraint
from ppskit.handlers import Epsilon
from ppskit.schedules import Exponential, Pinned
from ppskit.steps import AdditiveModel, Covariance, Descent, Newton, NoRepeats
from ppskit.switches import Stagnation
from ppskit.variation import DE, NO_MUTATION, SBX, EliteDE, Mix, PolynomialMutation


def auto_v2() -> Algorithm:
    """The `auto` of 0.2.0: PPS on sectors, a keeper of the feasible front, and local searches at fixed dates.

    On a long run the keeper first climbs, and then polishes. From four objectives on, both populations are NSGA-III's.
    """
    step, stride = DE(scale=0.5), DE(scale=1.0)
    blend = DE(scale=0.3, attraction=0.5)  # converges, and fills gaps
    borrow = DE(scale=1.0, crossover=0.1)  # hops between the local optima of independent variables
    nudge = PolynomialMutation(index=20, avoid_copies=True)
    leap = PolynomialMutation(index=0, avoid_copies=True)  # leaves a deceptive basin
    explorer = Sectors(
        None,
        variation=Mix((step, stride, blend, borrow, SBX(), leap), (4, 2, 1, 1.5, 1, 1)),
        mutation=PolynomialMutation(expected=0.5, avoid_copies=True),
    )
    climber = Island(  # for constraints that lie far from the unconstrained front, where pushing tells nothing
        "climber",
        NSGA2(None, EliteDE(elite=1, final_elite=0.05, directed=True), NO_MUTATION, tournament_size=1),
        Epsilon(Pinned(level=5e-3), until=1, violation_as_objective=True),
    )
    polisher = NSGA2(
        None,
        variation=Mix((step, stride, blend, SBX(), nudge, leap), (2, 2, 2, 2, 1, 1)),
        mutation=PolynomialMutation(expected=0, avoid_copies=True),
        tournament_size=8,
        mating="nearby",
    )
    keeper = Relay(None, Coevolution(None, (climber,)), polisher, reserve=550, most_equalities=0)
    explores, keeps = (Relay(None, each, NSGA3(None), most_objectives=3) for each in (explorer, keeper))
    return Algorithm(
        engine=Tandem(None, explores, keeps, astray_keeper_share=0.9, final_brood=4, generations_a_variable=33),
        switch=Stagnation(window=30, deadline=0.4, most_objectives=3),
        pull=Epsilon(Exponential(final=1e-4), until=0.6, violation_as_objective=True),
        extractors=(FeasibleRatio(), MaxViolation(), FrontRelation(), ViolationPerConstraint()),
        archive=Spread(all_within=2000, by_length=True, by_volume_from=4, least_size=100),
        steps=(AdditiveModel(), Newton(), Descent(wait=0.7), Covariance(), NoRepeats()),
        scale_constraints=True,
        binary_integers=True,
    )
