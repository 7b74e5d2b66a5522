"""ε schedules, for the `Epsilon` handler. Any function from a `ScheduleContext` to a number is one too."""

from ppskit.schedules._adaptive import IEpsilon, Paper
from ppskit.schedules._decays import Constant, Exponential, Linear, Polynomial
from ppskit.schedules._pinned import Pinned

__all__ = ["Constant", "Exponential", "IEpsilon", "Linear", "Paper", "Pinned", "Polynomial"]
