"""The protocol of the operators that make children.

A *plain* operator sees only the variables of the parents, and has `vary`. An *informed* operator also sees the
population and keeps a state, and has `start`, `breed` and `learn`. The member `is_informed` says which methods
are called. An engine leaves these calls to a `ppskit.variation.Breeder`.
"""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from types import MethodType
from typing import Any, Protocol, cast

from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats
from ppskit._basics.attribute import attribute
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.protocols.part import Part, S


class Variation(Part, Protocol[S]):
    """Makes children from parents. An operator needs `n_parents` and `vary`. The rest is optional.

    Example:
        >>> import ppskit
        >>> class Midpoint(ppskit.Variation):
        ...     n_parents = 2
        ...     def vary(self, parents, context):
        ...         return parents.mean(axis=1)
        >>> algorithm = ppskit.get_algorithm("nsga2-cdp", {"engine.variation": Midpoint()})
        >>> ppskit.minimize("bnh", algorithm, evaluations=600, seed=1).feasible
        True

    An operator that sets `kinds` gets only the variables of those kinds. One that sets `is_informed` can keep a state.
    This one rotates a permutation, by one place more in each generation.

    Example:
        >>> import numpy as np
        >>> class Rotation(ppskit.Variation):
        ...     n_parents = 1
        ...     kinds = ("permutation",)
        ...     is_informed = True
        ...     def start(self, context):
        ...         return 1
        ...     def vary(self, parents, context, places=1):
        ...         return np.roll(parents[:, 0], places, axis=1)
        ...     def breed(self, places, mating, context):
        ...         parents = mating.population.X[mating.parents]
        ...         return self.vary(parents, context, places), places + 1
        >>> variables = {"order": ppskit.variables.Permutation(9)}
        >>> problem = ppskit.Problem.named(lambda order: {"first": order[0]}, variables=variables, minimize=["first"])
        >>> algorithm = ppskit.Algorithm(ppskit.engines.NSGA2(4, Rotation()))
        >>> ppskit.minimize(problem, algorithm, evaluations=100, seed=1).F.min().item()
        0.0
    """

    __slots__ = ()

    @property
    @abstractmethod
    def n_parents(self) -> int:
        """How many parents the engine chooses for each child."""

    @abstractmethod
    def vary(self, parents: Floats, context: Context) -> ArrayLike:
        """Returns the children, in the shape (children, variables).

        `parents` has the shape (children, n_parents, variables). A child's first parent is its base.
        """

    @attribute
    def kinds(self) -> Collection[str]:
        """The kinds of variable that the operator is for. Those of other kinds get the defaults of `ByKind`.

        The kinds are "number" (the default), "binary", "choice", "permutation" and "subset". An operator with the
        kind "point" gets whole points, and varies all their variables itself.
        """
        return ("number",)

    def alternatives(self) -> Sequence[tuple[float, "Variation[Any]"]]:
        """Returns probabilities and operators, if this operator only draws one of those for each child.

        If all of them are compiled, an engine then draws in compiled code and does not call `vary`. The default is
        an empty list.
        """
        return []

    # Informed operators.

    @attribute
    def is_informed(self) -> bool:
        """If True, a breeder calls `start`, `breed` and `learn`. If False, the default, it calls only `vary`."""
        return False

    @attribute
    def learns(self) -> bool:
        """Whether `learn` does anything. If not, a breeder skips it. The default is True if a class has its own."""
        return self.learn != MethodType(Variation.learn, self)

    def start(self, context: Context) -> S:
        """Returns the first state. The default is None."""
        return cast(S, None)

    def breed(self, state: S, mating: Any, context: Context) -> tuple[ArrayLike, S]:
        """Returns one child for each row of `mating.parents`, and the next state. The default calls `vary`.

        `mating` is a `ppskit.variation.Mating`: the population, and the parents that the engine chose.
        """
        rows = mating.parents[:, : self.n_parents]
        return self.vary(mating.population.X[rows], context), state

    def learn(self, state: S, children: Population, survived: Bools, context: Context) -> S:
        """Returns the next state, given the children that were last bred and whether each is now a member.

        The children are as they were evaluated, after mutation and repair. The default keeps the state.
        """
        return state
