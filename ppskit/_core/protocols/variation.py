"""The protocol of the operators that make children."""

from abc import abstractmethod
from typing import Protocol

from numpy.typing import ArrayLike

from ppskit._basics.arrays import Floats
from ppskit._core.context import Context


class Variation(Protocol):
    """Children from parents. An operator says how many parents a child takes in `n_parents`.

    Example:
        >>> import ppskit
        >>> class Midpoint:
        ...     n_parents = 2
        ...     def vary(self, parents, context):
        ...         return parents.mean(axis=1)
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.variation": Midpoint()})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True
    """

    @property
    @abstractmethod
    def n_parents(self) -> int: ...

    @abstractmethod
    def vary(self, parents: Floats, context: Context) -> ArrayLike:
        """From shape (children, n_parents, variables) to (children, variables). Parent 0 is the base."""
