"""Ways to share the evaluations among the islands of a `Coevolution`. Without one, each has its fixed `share`."""

from ppskit.allocations._by_gain import ByGain

__all__ = ["ByGain"]
