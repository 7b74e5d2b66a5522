import numpy as np
import pytest
from scipy.optimize import nnls

from ppskit.steps._gradients.least_squares import non_negative_fit


@pytest.mark.parametrize("shape", [(1, 1), (3, 12), (12, 3), (12, 25), (40, 90)])
@pytest.mark.parametrize("kind", ["plain", "repeated", "sparse", "offset"])
def test_the_fit_is_as_good_as_scipys(shape, kind):
    random = np.random.default_rng(1)
    for _ in range(30):
        columns, target = random.normal(size=shape) + (kind == "offset"), random.normal(size=shape[0])
        if kind == "repeated":
            columns = np.hstack([columns, columns, 0 * columns, 3 * columns[:, ::-1] + columns])
        if kind == "sparse":
            columns *= random.random(shape) < 0.2
        weights = non_negative_fit(columns, target)
        assert weights.min() >= 0
        assert np.linalg.norm(columns @ weights - target) <= nnls(columns, target)[1] + 1e-9
