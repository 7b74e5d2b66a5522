"""The default recipe of release 0.1.0, which stays as it is."""

from ppskit import Algorithm
from ppskit.archives import Spread
from ppskit.engines import NSGA2, Sectors, Tandem
from ppskit.extractors import FeasibleRatio, FrontRelation, MaxViolation, ViolationPerConstraint
from ppskit.handlers import Epsilon
from ppskit.schedules import Exponential
from ppskit.switches import Stagnation
from ppskit.variation import DE, SBX, Mix, PolynomialMutation


def auto_v1() -> Algorithm:
    """The `auto` of 0.1.0: PPS on sectors, with a feasibility-first population beside it."""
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
    keeper = NSGA2(
        None,
        variation=Mix((step, stride, blend, SBX(), nudge, leap), (2, 2, 2, 2, 1, 1)),
        mutation=PolynomialMutation(expected=0, avoid_copies=True),
        tournament_size=8,
        mating="nearby",
    )
    return Algorithm(
        engine=Tandem(None, explorer, keeper),
        switch=Stagnation(window=30, deadline=0.4),
        pull=Epsilon(Exponential(final=1e-4), until=0.6),
        extractors=(FeasibleRatio(), MaxViolation(), FrontRelation(), ViolationPerConstraint()),
        archive=Spread(),
    )
