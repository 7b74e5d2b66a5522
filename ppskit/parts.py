"""What a part is written with: a decorator that checks its settings, their ranges, typed states and array types."""

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import warn
from ppskit._basics.settings import Count, Finite, Name, NonNegative, PopulationSize, Share, Whole, Within, part
from ppskit._compat.adapter import adapt, kind_of, start
from ppskit._core.calls import checked_pair, checked_shares, rule_of
from ppskit._core.inner_search import inner_search
from ppskit._core.knowledge import needs as needs_of
from ppskit._core.part_state import State
from ppskit._core.protocols import (
    Candidates,
    Claim,
    CompiledGeneration,
    Exchange,
    Part,
    Predictor,
    Survivors,
    TrainingData,
)
from ppskit._core.stages import Route

__all__ = [
    "Bools",
    "Candidates",
    "Claim",
    "CompiledGeneration",
    "Count",
    "Exchange",
    "Finite",
    "Floats",
    "Ints",
    "Name",
    "NonNegative",
    "Part",
    "PopulationSize",
    "Predictor",
    "Route",
    "Share",
    "State",
    "Survivors",
    "TrainingData",
    "Whole",
    "Within",
    "adapt",
    "checked_pair",
    "checked_shares",
    "inner_search",
    "kind_of",
    "needs_of",
    "part",
    "rule_of",
    "start",
    "warn",
]
