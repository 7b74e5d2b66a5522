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

    def __init_subclass__(cls, **keywords: Any) -> None:
        """Lets a mixin's member win over a protocol's default, in whichever order the bases are listed."""
        super().__init_subclass__(**keywords)
        protocols = [base for base in cls.__mro__ if vars(base).get("_is_protocol")]
        own_bases = [base for base in cls.__mro__ if base not in protocols]
        declared = {name for protocol in protocols for name in vars(protocol) if not name.startswith("_")}
        for name in declared:
            found_first = next(base for base in cls.__mro__ if name in vars(base))
            mixin = next((base for base in own_bases if name in vars(base)), None)
            if mixin is not None and mixin is not found_first:
                setattr(cls, name, vars(mixin)[name])

    @attribute
    def needs(self) -> Collection[str]:
        """The names of the knowledge that the part reads. An extractor must provide each.

        The needs of other parts among the fields of an attrs class or a dataclass are found without help. A plain
        class that holds other parts lists their needs too, which `ppskit.parts.needs_of` returns.
        """
        return ()

    def ignored_settings(self) -> Mapping[str, str]:
        """Returns the settings that the part does not read, each with the reason. Users who set one are warned."""
        return {}
