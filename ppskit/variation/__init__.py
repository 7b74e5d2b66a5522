"""Operators that make children from parents, for the `variation` and `mutation` of an engine (the main algorithm).

Each operator is a `ppskit.Variation`. A new one may derive from `CompiledVariation` to run as fast as the built-in
ones, or from `InformedVariation` to keep a state and choose its own mates. An engine runs its two operators through a
`Breeder`. In all operators, a child's first parent is called its base, and the other parents are its mates.
"""

from ppskit.variation._adaptive_mix import AdaptiveMix
from ppskit.variation._breeding import NO_MUTATION, Breeder, breed
from ppskit.variation._by_front_feasibility import ByRelation
from ppskit.variation._by_kind import ByKind
from ppskit.variation._compiled_plan import CompiledVariation, Plan, compiled_plan, make_children
from ppskit.variation._informed import InformedVariation
from ppskit.variation._informed_de import CurrentToRandDE, EliteDE, NeighbourDE, Transfer
from ppskit.variation._mating import Mating
from ppskit.variation._mix import Mix
from ppskit.variation._numbers import DE, SBX, PolynomialMutation
from ppskit.variation._permutations import CycleCrossover, EdgeCrossover, Insertion, Inversion, OrderCrossover
from ppskit.variation._reproduction import Reproduction
from ppskit.variation._restricted_mating import RestrictedMating
from ppskit.variation._split import Split
from ppskit.variation._twins import Twins
from ppskit.variation._unordered import RandomReset, SubsetCrossover, Swap, UniformCrossover

Brood = Reproduction
"""Another name for `Reproduction`."""
WanderingDE = CurrentToRandDE
"""Another name for `CurrentToRandDE`."""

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
    "CurrentToRandDE",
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
    "Reproduction",
    "RestrictedMating",
    "Split",
    "SubsetCrossover",
    "Swap",
    "Transfer",
    "Twins",
    "UniformCrossover",
    "WanderingDE",
    "breed",
    "compiled_plan",
    "make_children",
]
