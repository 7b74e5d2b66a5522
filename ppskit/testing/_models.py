"""The checks of the parts of a search on models: the model and the acquisition. Both use small made-up data."""

import functools

import attrs
import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.calls import checked_pair
from ppskit._core.protocols import Acquisition, Candidates, Model, Predictor, TrainingData
from ppskit.parts import adapt
from ppskit.testing._faults import checking, require, require_valid, through_checkpoint
from ppskit.testing._snapshots import snapshot

# A model is fitted to so many trials in turn, as in a run. The first sample may have only one that has not failed.
_TRIAL_COUNTS = (1, 5, 30)
_N_INPUTS = 2


def check_model(model: Model) -> None:
    """Checks that a model learns a smooth function, and that its predictions are finite and repeatable.

    It must cope with a single trial, a constant output, pending points and noise. A checkpoint must hold its state.

    Example:
        >>> import ppskit
        >>> check_model(ppskit.surrogates.GaussianProcess())
    """
    with checking(model, Model):
        for noisy in (False, True):
            _check_fits(adapt(model, Model), noisy)


def _outputs(inputs: Floats) -> Floats:
    """Returns an objective, a constraint on another scale, and a constant."""
    first, second = inputs.T
    return np.column_stack([first + second**2, 1000 * (second - 0.5), np.ones(len(inputs))])


def _check_fits(model: Model, noisy: bool) -> None:
    inputs, unseen, pending = np.split(np.random.default_rng(0).random((52, _N_INPUTS)), [max(_TRIAL_COUNTS), 50])
    state = None
    for count in _TRIAL_COUNTS:
        data = TrainingData(
            inputs=inputs[:count], values=_outputs(inputs[:count]), pending=pending, n_objectives=1, noisy=noisy
        )
        before = snapshot(attrs.astuple(data))
        restored = through_checkpoint(state, "has a state")
        predictor, state = checked_pair(model, "fit", model.fit(state, data, np.random.default_rng(count)))
        require(snapshot(attrs.astuple(data)) == before, "must not change its training data")
        medians = _checked_medians(adapt(predictor, Predictor), unseen)
        again, _ = model.fit(restored, data, np.random.default_rng(count))
        require(
            np.array_equal(medians, _checked_medians(adapt(again, Predictor), unseen)),
            "predicts differently after the same fit: draw numbers only from `random`, and keep all else in the state",
        )
    truth = _outputs(unseen)[:, :2]
    is_learnt = (medians[:, :2] - truth).std(axis=0) < truth.std(axis=0)
    require(is_learnt.all(), "predicts a smooth function no better than a constant would")


def _checked_medians(predictor: Predictor, inputs: Floats) -> Floats:
    means, deviations = predictor.predict(inputs)
    shape = _outputs(inputs).shape
    for array in (means, deviations):
        require_valid(np.shape(array) == shape, np.shape(array), f"must predict arrays of the shape {shape}")
    require(np.isfinite([means, deviations]).all(), "must predict finite numbers")
    require((deviations >= 0).all(), "must not predict a negative deviation")
    require(np.allclose(predictor.means(inputs), means), "must give the same means in `means` as in `predict`")
    medians = predictor.unwarp(means)
    require(np.allclose(predictor.warp(medians), means), "must have a `warp` that is the inverse of its `unwarp`")
    require((predictor.unwarp(means + deviations) >= medians).all(), "must have an `unwarp` that rises")
    require(np.allclose(predictor.unwarp(means[:, :1]), medians[:, :1]), "must also `unwarp` the first outputs alone")
    return medians


def check_acquisition(acquisition: Acquisition) -> None:
    """Checks that `score` gives a number for each candidate, repeatably, for any number of objectives and any front.

    Example:
        >>> import ppskit
        >>> check_acquisition(ppskit.surrogates.ExpectedGain())
    """
    with checking(acquisition, Acquisition):
        for n_objectives in (1, 2, 5):
            for n_in_front in (0, 1):
                candidates = _candidates(n_objectives, n_in_front)
                scores, again = (acquisition.score(candidates, np.random.default_rng(0)) for _ in range(2))
                is_valid = np.shape(scores) == (len(candidates.X),) and not np.isnan(scores).any()
                require_valid(is_valid, scores, "must return a number for each candidate from score")
                require(np.array_equal(scores, again), "must draw numbers only from `random`")


def _candidates(n_objectives: int, n_in_front: int) -> Candidates:
    random = np.random.default_rng(0)
    means = random.random((10, n_objectives))
    return Candidates(
        X=random.random((10, _N_INPUTS)),
        objectives=functools.partial(_in_scenarios, means),
        log_feasibility=np.log(random.random(10)),
        front=np.full((n_in_front, n_objectives), 0.5),
        ideal=np.zeros(n_objectives),
        reference=np.full(n_objectives, 1.1),
    )


def _in_scenarios(means: Floats, scenarios: Floats) -> Floats:
    return means[:, None] + 0.1 * scenarios
