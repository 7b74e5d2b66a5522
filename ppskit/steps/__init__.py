"""Steps work beside the engine: they repair points, or spend evaluations on improving them."""

from ppskit.steps._additive_model.additive_model import AdditiveModel
from ppskit.steps._cma_es.covariance import Covariance
from ppskit.steps._gradients.descent import Descent
from ppskit.steps._gradients.newton import Newton
from ppskit.steps._repeats.no_repeats import NoRepeats

__all__ = ["AdditiveModel", "Covariance", "Descent", "Newton", "NoRepeats"]
