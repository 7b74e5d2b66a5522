"""Ways to share the evaluations: among the islands of a `Coevolution`, or between the engine and the steps."""

from ppskit.allocations._by_gain import ByGain

__all__ = ["ByGain"]
