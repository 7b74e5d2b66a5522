"""Search engines: the backbones that keep a population, and the combinators that make one engine of several."""

from typing import TYPE_CHECKING

from ppskit._compat import earlier_names
from ppskit.engines._backbones import NSGA2, NSGA3, Converging, Diversifying, Sectors, Strength
from ppskit.engines._by_problem import ByProblem, Case
from ppskit.engines._coevolution import Coevolution
from ppskit.engines._evolution import Evolution
from ppskit.engines._generational import Generational
from ppskit.engines._island import Island
from ppskit.engines._moead import MOEAD
from ppskit.engines._sequence import Sequence

if TYPE_CHECKING:
    from ppskit._compat.engines.relay import Relay
    from ppskit._compat.engines.tandem import Tandem
else:
    __getattr__ = earlier_names.finder(__name__)

__all__ = [
    "MOEAD",
    "NSGA2",
    "NSGA3",
    "ByProblem",
    "Case",
    "Coevolution",
    "Converging",
    "Diversifying",
    "Evolution",
    "Generational",
    "Island",
    "Relay",
    "Sectors",
    "Sequence",
    "Strength",
    "Tandem",
]
