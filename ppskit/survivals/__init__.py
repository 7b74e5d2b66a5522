"""Ways to choose the next population, for the `survival` of an `Evolution` engine."""

from ppskit.survivals._fronts import ByCrowding, ByDirections, ByStrength, CrowdedSurvivors, DirectionSurvivors
from ppskit.survivals._one_to_one import OneToOne
from ppskit.survivals._sectors import BySectors, SectorSurvivors
from ppskit.survivals._two_archives import ByConvergence, ByDiversity

__all__ = [
    "ByConvergence",
    "ByCrowding",
    "ByDirections",
    "ByDiversity",
    "BySectors",
    "ByStrength",
    "CrowdedSurvivors",
    "DirectionSurvivors",
    "OneToOne",
    "SectorSurvivors",
]
