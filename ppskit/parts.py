"""What a part is written with: a decorator that checks its settings, their ranges, and array types."""

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import warn
from ppskit._basics.settings import Count, Finite, Name, NonNegative, PopulationSize, Share, Whole, Within, part
from ppskit._core.protocols import note_of, rule_of, start

__all__ = [
    "Bools",
    "Count",
    "Finite",
    "Floats",
    "Ints",
    "Name",
    "NonNegative",
    "PopulationSize",
    "Share",
    "Whole",
    "Within",
    "note_of",
    "part",
    "rule_of",
    "start",
    "warn",
]
