"""The built-in steps. A step is a local search or a repair that runs beside the engine, the main algorithm.

`Newton` moves infeasible children onto the constraints. `Descent` and `Covariance` improve the front by local searches
in the real variables, with and without gradients. `AdditiveModel` searches on a fitted model of the discrete variables.
`NoRepeats` replaces points that have been evaluated before.
"""

from ppskit.steps._additive_model.additive_model import AdditiveModel
from ppskit.steps._cma_es.scheduler import Covariance
from ppskit.steps._gradients.descent import Descent
from ppskit.steps._gradients.newton import Newton
from ppskit.steps._repeats.no_repeats import NoRepeats

__all__ = ["AdditiveModel", "Covariance", "Descent", "Newton", "NoRepeats"]
