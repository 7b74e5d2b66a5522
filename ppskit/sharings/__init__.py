"""Ways to share the evaluations among the islands of a `Coevolution`. Without one, each has its fixed `share`."""

from ppskit.sharings._by_gain import ByGain

__all__ = ["ByGain"]
