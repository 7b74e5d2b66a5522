"""Operators that make children from parents, for an engine's `variation` and `mutation`."""

from ppskit.variation._adaptive import AdaptiveMix
from ppskit.variation._breeding import NO_MUTATION, Breeder, breed
from ppskit.variation._broods import Brood, RestrictedMating, Split
from ppskit.variation._by_kind import ByKind
from ppskit.variation._by_relation import ByRelation
from ppskit.variation._compiled import CompiledVariation, Plan, compiled_plan, make_children
from ppskit.variation._guided import EliteDE, NeighbourDE, Transfer, WanderingDE
from ppskit.variation._informed import InformedVariation
from ppskit.variation._mating import Mating
from ppskit.variation._mix import Mix
from ppskit.variation._operators import DE, SBX, PolynomialMutation
from ppskit.variation._permutations import CycleCrossover, EdgeCrossover, Insertion, Inversion, OrderCrossover
from ppskit.variation._unordered import RandomReset, SubsetCrossover, Swap, UniformCrossover

__all__ = [
    "DE",
    "NO_MUTATION",
    "SBX",
    "AdaptiveMix",
    "Breeder",
    "Brood",
    "ByKind",
    "ByRelation",
    "CompiledVariation",
    "CycleCrossover",
    "EdgeCrossover",
    "EliteDE",
    "InformedVariation",
    "Insertion",
    "Inversion",
    "Mating",
    "Mix",
    "NeighbourDE",
    "OrderCrossover",
    "Plan",
    "PolynomialMutation",
    "RandomReset",
    "RestrictedMating",
    "Split",
    "SubsetCrossover",
    "Swap",
    "Transfer",
    "UniformCrossover",
    "WanderingDE",
    "breed",
    "compiled_plan",
    "make_children",
]
