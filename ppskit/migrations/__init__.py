"""Ways to choose what an island of a `Coevolution` receives. Without one, it receives all the others' children."""

from ppskit.migrations._simple import BestMembers, ChildrenOf

__all__ = ["BestMembers", "ChildrenOf"]
