"""The recipe for costly functions."""

from ppskit import Algorithm
from ppskit.archives import Spread
from ppskit.engines import NSGA2, Coevolution, Island
from ppskit.extractors import FeasibleRatio, MaxViolation
from ppskit.handlers import CDP, Epsilon
from ppskit.samplings import LatinHypercube
from ppskit.schedules import Exponential
from ppskit.steps import NoRepeats
from ppskit.surrogates import ModelBased
from ppskit.switches import BudgetShare, Immediate
from ppskit.variation import DE, SBX, Mix


def pps_gp() -> Algorithm:
    """Push and pull on Gaussian processes of the outputs. Only the most promising point of each search is evaluated."""
    backbone = NSGA2(None, variation=Mix((DE(scale=0.5), SBX())))
    # A search goes on from where the last one ended. A push would undo that, so only the explorer is pushed.
    islands = (Island("keeper", backbone, CDP(), share=0.65), Island("explorer", backbone, share=0.35))
    on_models = Algorithm(
        engine=Coevolution(None, islands),
        switch=BudgetShare(0.15),
        pull=Epsilon(Exponential(final=1e-3), until=0.4),
        extractors=(FeasibleRatio(), MaxViolation()),
        archive=Spread(size=100),
        scale_constraints=True,
        binary_integers=True,
    )
    return Algorithm(
        engine=ModelBased(search=on_models, refinements=3, optimism=(0, 0, 1, 2, 0), local_share=0.33),
        switch=Immediate(),
        pull=CDP(),
        extractors=(),
        sampling=LatinHypercube(),
        steps=(NoRepeats(),),
        archive=Spread(all_within=10_000, least_size=100),
        scale_constraints=True,
    )
