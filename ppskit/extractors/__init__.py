"""Knowledge extractors: what has the search learnt? Failed evaluations never reach their figures."""

from ppskit.extractors._objectives import FrontRelation, IdealNadir
from ppskit.extractors._populations import HelperRelation
from ppskit.extractors._violations import (
    FeasibleRatio,
    MaxViolation,
    ViolationPerConstraint,
    ViolationQuantile,
)

__all__ = [
    "FeasibleRatio",
    "FrontRelation",
    "HelperRelation",
    "IdealNadir",
    "MaxViolation",
    "ViolationPerConstraint",
    "ViolationQuantile",
]
