"""What all kinds of part have in common."""

from collections.abc import Collection, Mapping
from typing import Any, Protocol

from typing_extensions import TypeVar

from ppskit._basics.attribute import attribute

S = TypeVar("S", default=Any)
"""The type of a part's state."""


class Part(Protocol):
    """The members that every kind of part has.

    Example:
        >>> import ppskit
        >>> class MostlyFeasible(ppskit.StageSwitch):
        ...     needs = ("feasible_ratio",)
        ...     def decide(self, state, context):
        ...         return context.knowledge["feasible_ratio"] > 0.9, state
        >>> ppskit.get_algorithm("nsga2-cdp", {"switch": MostlyFeasible()}).extractors
        (FeasibleRatio(),)
    """

    __slots__ = ()

    @attribute
    def needs(self) -> Collection[str]:
        """The names of the knowledge that the part reads. An extractor must provide each."""
        return ()

    def ignored_settings(self) -> Mapping[str, str]:
        """Returns the settings that the part does not read, each with the reason. Users who set one are warned."""
        return {}
