"""Steps: can these points be mended or improved?"""

from ppskit.steps._additive import AdditiveModel
from ppskit.steps._no_repeats import NoRepeats

__all__ = ["AdditiveModel", "NoRepeats"]
