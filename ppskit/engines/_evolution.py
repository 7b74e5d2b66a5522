"""An engine that is put together from a mating, two operators and a survival."""

import functools
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ppskit import Context, InputError, ParentSelection, Population, Rule, Survival, Variation
from ppskit.engines._generational import Generational
from ppskit.matings import CrowdedTournament
from ppskit.parts import Ints, PopulationSize, Survivors, adapt, part
from ppskit.survivals import ByCrowding
from ppskit.variation import SBX, PolynomialMutation


class MatingAndSurvival(Generational[Survivors]):
    """A generational engine that leaves its two decisions to a mating part and a survival part."""

    __slots__ = ()

    # The class of the survival's state. A user's subclass of a built-in engine may pass a dict in its place.
    _state_class: ClassVar[type[Survivors]] = Survivors

    @property
    @abstractmethod
    def _mating_part(self) -> ParentSelection: ...

    @property
    @abstractmethod
    def _survival_part(self) -> Survival: ...

    def first_state(self, context: Context) -> Survivors:
        return self._checked(self._survival_part.start(context), "start")

    def mating_pool(self, state: Survivors, context: Context) -> Population:
        return self._mating_part.pool(self._state_class.of(state), context)

    def pick_parents(self, state: Survivors, rule: Rule, context: Context, count: int) -> Ints:
        return self._mating_part.select(self._state_class.of(state), rule, context, count, self.variation.n_parents)

    def survive(self, state: Survivors, rule: Rule, context: Context, candidates: Population) -> Survivors:
        survivors = self._survival_part.select(self._state_class.of(state), rule, context, candidates)
        return self._checked(survivors, "select")

    def rank_members(self, state: Survivors) -> Ints | None:
        return self._survival_part.rank_members(self._state_class.of(state))

    def _checked(self, survivors: object, method: str) -> Survivors:
        if not isinstance(survivors, Survivors):
            name = type(self._survival_part).__name__
            raise InputError(f"{name}.{method} must return ppskit.parts.Survivors, not {survivors!r}")
        return survivors


@part
class Evolution(MatingAndSurvival):
    """A generational engine made of parts: a mating picks parents, operators make children, a survival selects.

    The defaults make it NSGA-II.

    Args:
        population_size: N. None lets the budget decide.

    Example:
        >>> from ppskit import matings, survivals, variation
        >>> differential_evolution = Evolution(50, matings.EachMember(), survivals.OneToOne(), variation.DE())
    """

    population_size: PopulationSize | None = 100
    mating: ParentSelection = CrowdedTournament()
    survival: Survival = ByCrowding()
    variation: Variation = SBX()
    mutation: Variation = PolynomialMutation()

    def pick_parents(self, state: Survivors, rule: Rule, context: Context, count: int) -> Ints:
        """Checks the mating's answer, since compiled operators do not check the rows that they read."""
        rows = np.asarray(super().pick_parents(state, rule, context, count))
        name = type(self.mating).__name__
        shape = (count, self.variation.n_parents)
        if rows.shape != shape or rows.dtype.kind not in "iu":
            raise InputError(f"{name}.select must return whole numbers of shape {shape}, not {rows.dtype} {rows.shape}")
        size = len(self.mating_pool(state, context))
        if rows.min() < 0 or rows.max() >= size:
            raise InputError(f"{name}.select must return rows from 0 to {size - 1}")
        return rows

    @functools.cached_property
    def _mating_part(self) -> ParentSelection:
        return adapt(self.mating, ParentSelection)

    @functools.cached_property
    def _survival_part(self) -> Survival:
        return adapt(self.survival, Survival)
