"""Backbones: which points next, and who survives under this rule?"""

from ppskit.engines._coevolution import Coevolution, Island
from ppskit.engines._generational import Generational
from ppskit.engines._moead import MOEAD
from ppskit.engines._nsga2 import NSGA2
from ppskit.engines._nsga3 import NSGA3
from ppskit.engines._relay import Relay
from ppskit.engines._sectors import Sectors
from ppskit.engines._strength import Strength
from ppskit.engines._tandem import Tandem
from ppskit.engines._two_archives import Converging, Diversifying

__all__ = [
    "MOEAD",
    "NSGA2",
    "NSGA3",
    "Coevolution",
    "Converging",
    "Diversifying",
    "Generational",
    "Island",
    "Relay",
    "Sectors",
    "Strength",
    "Tandem",
]
