"""The base classes of informed operators, which know more than their parents' variables.

An informed operator keeps a state, chooses its own mates, or learns which of its children survived. The engine (the
main algorithm) calls `start` once, `breed` for each batch of children, and `learn` after it has selected the survivors.
`breed` gets a `Mating`, which holds the population and the parents that the engine chose, and can draw further mates.
"""

from typing import Any

from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats
from ppskit.variation._calls import call_learn, call_start, learns
from ppskit.variation._mating import Mating

S = TypeVar("S", default=Any)
"""The type of an operator's state."""


class InformedVariation(Variation[S]):
    """The base of an operator that knows more than its parents' variables. A subclass defines `breed`.

    It may also define `start`, to keep a state, and `learn`, to be told which children survived.

    Example:
        >>> class TowardsTheElite(InformedVariation):
        ...     def breed(self, state, mating, context):
        ...         X = mating.population.X
        ...         return (X[mating.parents[:, 0]] + X[mating.elite(0.1)]) / 2, state
    """

    __slots__ = ()

    is_informed = True

    @property
    def n_parents(self) -> int:
        """How many parents the engine chooses for each child. The default is 1: the operator finds the mates itself."""
        return 1

    def breed(self, state: S, mating: Mating, context: Context) -> tuple[ArrayLike, S]:
        """Returns one child for each row of `mating.parents`, and the next state."""
        raise NotImplementedError

    def vary(self, parents: Floats, context: Context) -> Floats:
        """Raises an error, because the parents alone are not enough for an informed operator."""
        raise InputError(
            f"{type(self).__name__} needs a state and a mating, so it can only be the `variation` of an engine "
            "that breeds with ppskit.variation.Breeder, as those built on ppskit.engines.Generational do"
        )


class ParentChooser(InformedVariation):
    """The base of an operator that chooses the parents for an inner operator, `variation`, and shares its state."""

    __slots__ = ()

    variation: Variation

    @property
    def learns(self) -> bool:
        """Whether its `variation` learns, or a subclass has its own `learn`."""
        return type(self).learn is not ParentChooser.learn or learns(self.variation)

    def start(self, context: Context) -> Any:
        return call_start(self.variation, context)

    def learn(self, state: Any, children: Population, survived: Bools, context: Context) -> Any:
        return call_learn(self.variation, state, children, survived, context)
