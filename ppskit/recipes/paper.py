"""The six algorithms that the paper compares, with its settings. All share one MOEA/D."""

from ppskit import Algorithm, ConstraintHandler, KnowledgeExtractor
from ppskit.engines import MOEAD
from ppskit.extractors import FeasibleRatio, MaxViolation, ViolationQuantile
from ppskit.handlers import CDP, CMOEAD, Epsilon, Ignore, StochasticRanking
from ppskit.schedules import IEpsilon, Paper, Polynomial
from ppskit.switches import Immediate, RateOfChange


def pps_moead() -> Algorithm:
    """The paper's Push and Pull Search on MOEA/D."""
    return Algorithm(engine=MOEAD(), switch=RateOfChange(), push=Ignore(), pull=Epsilon(Paper()))


def moead_iepsilon() -> Algorithm:
    """MOEA/D with an ε that rises again when most members are feasible."""
    handler = Epsilon(IEpsilon(), initial="first_violation_quantile")
    return _without_push(handler, FeasibleRatio(), MaxViolation(), ViolationQuantile())


def moead_epsilon() -> Algorithm:
    """MOEA/D with a polynomially falling ε."""
    return _without_push(Epsilon(Polynomial(), initial="first_violation_quantile"), ViolationQuantile())


def moead_cdp() -> Algorithm:
    """MOEA/D with the constrained dominance principle."""
    return _without_push(CDP())


def moead_sr() -> Algorithm:
    """MOEA/D with stochastic ranking."""
    return _without_push(StochasticRanking())


def c_moead() -> Algorithm:
    """MOEA/D with a tolerance that follows the mean violation."""
    return _without_push(CMOEAD(), FeasibleRatio())


def _without_push(handler: ConstraintHandler, *extractors: KnowledgeExtractor) -> Algorithm:
    return Algorithm(engine=MOEAD(), switch=Immediate(), pull=handler, extractors=extractors)
