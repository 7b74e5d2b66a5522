"""Constraint handlers: how much do constraints count now?"""

from ppskit.handlers._comparisons import CDP, CMOEAD, Ignore, StochasticRanking
from ppskit.handlers._epsilon import Epsilon
from ppskit.handlers._penalties import AdaptivePenalty, DeathPenalty, DynamicPenalty, StaticPenalty
from ppskit.handlers._per_constraint import EpsilonPerConstraint, OnlyConstraints

__all__ = [
    "CDP",
    "CMOEAD",
    "AdaptivePenalty",
    "DeathPenalty",
    "DynamicPenalty",
    "Epsilon",
    "EpsilonPerConstraint",
    "Ignore",
    "OnlyConstraints",
    "StaticPenalty",
    "StochasticRanking",
]
