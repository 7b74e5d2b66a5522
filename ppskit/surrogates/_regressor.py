"""An adapter that makes a model of any regressor with scikit-learn's interface."""

import copy
import inspect
from typing import Any

import numpy as np
import scipy

from ppskit import InputError, Model
from ppskit.parts import Floats, Predictor, TrainingData, part


@part
class Regressor(Model[None]):
    """A regressor with `fit(X, y)` and `predict(X)`, as in scikit-learn. A copy of it is fitted to each output.

    If its `predict` takes `return_std`, that gives the uncertainty. Otherwise the uncertainty grows with the distance
    from the nearest trial. A run is repeatable only if the regressor has a seed of its own, or draws no numbers.

    Args:
        regressor: One that has not been fitted.
    """

    regressor: Any

    def __attrs_post_init__(self) -> None:
        has_methods = hasattr(self.regressor, "fit") and hasattr(self.regressor, "predict")
        if isinstance(self.regressor, type) or not has_methods:
            raise InputError(f"Regressor needs an object with the methods fit and predict, not {self.regressor!r}")

    def fit(self, state: None, data: TrainingData, random: np.random.Generator) -> tuple[Predictor, None]:
        return _Fitted(self.regressor, data), None


class _Fitted(Predictor):
    def __init__(self, regressor: Any, data: TrainingData) -> None:
        self._known = np.vstack([data.inputs, data.pending])
        self._gives_deviations = "return_std" in inspect.signature(regressor.predict).parameters
        # The defaults of most regressors suit values of about the size 1.
        self._centres = data.values.mean(axis=0)
        self._spreads = np.maximum(data.values.std(axis=0), 1e-100)
        self._regressors = []
        for column in ((data.values - self._centres) / self._spreads).T:
            fitted = copy.deepcopy(regressor)
            fitted.fit(data.inputs, column)
            self._regressors.append(fitted)

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        if self._gives_deviations:
            pairs = [regressor.predict(inputs, return_std=True) for regressor in self._regressors]
            means, deviations = np.array(pairs).transpose(1, 2, 0)
        else:
            means = np.column_stack([regressor.predict(inputs) for regressor in self._regressors])
            deviations = scipy.spatial.distance.cdist(inputs, self._known).min(axis=1, keepdims=True) / np.sqrt(
                inputs.shape[1]
            )
        return self._centres + means * self._spreads, deviations * self._spreads
