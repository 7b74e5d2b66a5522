"""Recipes on NSGA-II."""

from ppskit import Algorithm
from ppskit.engines import NSGA2
from ppskit.handlers import CDP
from ppskit.switches import Immediate
from ppskit.variation import DE, SBX


def pps_nsga2() -> Algorithm:
    """The paper's switch and ε schedule on NSGA-II."""
    return Algorithm(engine=NSGA2(variation=DE(), mating="nearby"))


def nsga2_cdp() -> Algorithm:
    """NSGA-II as Deb et al. published it: SBX and constrained dominance."""
    return Algorithm(engine=NSGA2(variation=SBX()), switch=Immediate(), pull=CDP(), extractors=())
