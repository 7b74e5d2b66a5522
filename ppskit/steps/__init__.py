"""Steps: can these points be mended or improved?"""

from ppskit.steps._additive import AdditiveModel
from ppskit.steps._covariance import Covariance
from ppskit.steps._no_repeats import NoRepeats
from ppskit.steps._slopes.descent import Descent
from ppskit.steps._slopes.newton import Newton

__all__ = ["AdditiveModel", "Covariance", "Descent", "Newton", "NoRepeats"]
