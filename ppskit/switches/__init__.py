"""Switches: is the push stage over?"""

from ppskit.switches._combinators import AllOf, AnyOf, NotBefore
from ppskit.switches._fixed import AllDiscrete, BudgetShare, Immediate, Never, OnStage
from ppskit.switches._local_optimum import LocalOptimum
from ppskit.switches._rate_of_change import RateOfChange
from ppskit.switches._stagnation import Stagnation

__all__ = [
    "AllDiscrete",
    "AllOf",
    "AnyOf",
    "BudgetShare",
    "Immediate",
    "LocalOptimum",
    "Never",
    "NotBefore",
    "OnStage",
    "RateOfChange",
    "Stagnation",
]
