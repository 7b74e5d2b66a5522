"""Operators that make children from parents, for an engine's `variation` and `mutation`."""

from ppskit.variation._breeding import Breeder, breed
from ppskit.variation._compiled import CompiledVariation, Plan, compiled_plan, make_children
from ppskit.variation._guided import EliteDE, NeighbourDE
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._mix import Mix
from ppskit.variation._operators import DE, SBX, PolynomialMutation

__all__ = [
    "DE",
    "SBX",
    "Breeder",
    "CompiledVariation",
    "EliteDE",
    "InformedVariation",
    "Mating",
    "Mix",
    "NeighbourDE",
    "Plan",
    "PolynomialMutation",
    "breed",
    "compiled_plan",
    "make_children",
]
