"""The built-in steps. A step is a local search or a repair that runs beside the engine, the main algorithm.

`Projection` moves infeasible children onto the constraints. `SQP` and `CMAES` improve the front by local searches in
the real variables, with and without gradients. `MultiStart` looks for other basins. `AdditiveSearch` searches on a
fitted model of the discrete variables. `NoRepeats` replaces points that have been evaluated before.
"""

from typing import TYPE_CHECKING

from ppskit._compat import earlier_names
from ppskit.steps._additive_model.additive_model import AdditiveSearch
from ppskit.steps._cma_es.local_cma_es import CMAES
from ppskit.steps._gradients.local_sqp import SQP, MultiStart
from ppskit.steps._gradients.newton import Projection
from ppskit.steps._repeats.no_repeats import NoRepeats

if TYPE_CHECKING:
    from ppskit._compat.steps.additive_model import AdditiveModel
    from ppskit._compat.steps.covariance import Covariance
    from ppskit._compat.steps.descent import Descent
    from ppskit._compat.steps.newton import Newton
else:
    __getattr__ = earlier_names.finder(__name__)

__all__ = [
    "CMAES",
    "SQP",
    "AdditiveModel",
    "AdditiveSearch",
    "Covariance",
    "Descent",
    "MultiStart",
    "Newton",
    "NoRepeats",
    "Projection",
]
