"""Search on learnt models of the function, for evaluations that are costly: the engine, models and acquisitions."""

# Every run imports this package. Its files use only `import scipy`, which loads the slow submodules at their first use.

from ppskit.surrogates._acquisitions import ExpectedGain, PredictedGain
from ppskit.surrogates._gaussian_process import GaussianProcess
from ppskit.surrogates._model_based import ModelBased
from ppskit.surrogates._regressor import Regressor

__all__ = ["ExpectedGain", "GaussianProcess", "ModelBased", "PredictedGain", "Regressor"]
