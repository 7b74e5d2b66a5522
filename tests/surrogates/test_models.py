"""The Gaussian process, the adapter for regressors, the acquisitions, and their conformance checks."""

import moocore
import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.linear_model import LinearRegression

import ppskit
from ppskit import testing
from ppskit.parts import Candidates, Predictor, TrainingData
from ppskit.surrogates import ExpectedGain, GaussianProcess, PredictedGain, Regressor
from ppskit.surrogates._likelihood import Likelihood
from ppskit.surrogates._warps import possible_warps

INPUTS, UNSEEN = np.split(np.random.default_rng(0).random((240, 3)), [40])


def fitted(model, data):
    """Each fit tries one more form of the inputs."""
    state = None
    for _ in range(2):
        predictor, state = model.fit(state, data, np.random.default_rng(0))
    return predictor


def medians(model, function, **more):
    predictor = fitted(model, TrainingData(inputs=INPUTS, values=function(INPUTS), **more))
    return predictor.unwarp(predictor.means(UNSEEN))


def test_the_gradient_of_the_likelihood_is_right():
    values = np.sin(5 * INPUTS[:, 0]) + INPUTS[:, 1]
    likelihood = Likelihood(values, possible_warps(values))
    hyperparameters = np.log([0.5, 1, 2, 1e-2, 1e-2])

    def cost(at):
        return likelihood._cost(INPUTS, at)

    numerical = approx_fprime(hyperparameters, lambda at: cost(at)[0], 1e-4)
    np.testing.assert_allclose(cost(hyperparameters)[1], numerical, rtol=0.01, atol=0.01)


def test_every_warp_rises_and_can_be_undone_far_outside_the_data():
    warps = possible_warps(np.exp(8 * INPUTS[:, 0]) - 20)
    values = np.linspace(-1e4, 1e4, 201)[:, None]
    warped = warps.apply(values)
    assert (np.diff(warped, axis=0) > 0).all()
    np.testing.assert_allclose(warps.undo(warped), np.broadcast_to(values, warped.shape), atol=1e-6)


def test_a_product_of_powers_over_many_decades_is_learnt_closely_only_with_warps():
    def stress(inputs):
        return np.prod((1 + 49 * inputs) ** [-3, 1, -2], axis=1, keepdims=True)

    def error(model):
        return np.median(abs(medians(model, stress, ratios=np.full(3, 50.0)) / stress(UNSEEN) - 1))

    assert error(GaussianProcess(growth=0)) < 0.01
    assert error(GaussianProcess(growth=0, warp_outputs=False, warp_inputs=False)) > 1


def test_a_constraint_that_depends_on_the_objective_is_learnt_through_it():
    def outputs(inputs):
        return np.column_stack([inputs.sum(axis=1), np.sin(8 * inputs.sum(axis=1))])

    def error(model):
        return np.median(abs(medians(model, outputs, n_objectives=1) - outputs(UNSEEN))[:, 1])

    assert error(GaussianProcess(growth=0)) < error(GaussianProcess(growth=0, link_outputs=False)) / 10


def test_a_pending_point_is_certain_but_keeps_its_prediction():
    data = {"inputs": INPUTS[:10], "values": np.sin(5 * INPUTS[:10, :1]) + INPUTS[:10, 1:2] ** 3}
    mean, deviation = fitted(GaussianProcess(), TrainingData(**data)).predict(UNSEEN[:1])
    later_mean, later_deviation = fitted(GaussianProcess(), TrainingData(**data, pending=UNSEEN[:1])).predict(
        UNSEEN[:1]
    )
    assert later_mean == pytest.approx(mean)
    assert later_deviation < deviation / 10


def test_a_regressor_without_deviations_gets_them_from_the_distance():
    predictor = fitted(Regressor(LinearRegression()), TrainingData(inputs=INPUTS, values=100 * INPUTS[:, :1]))
    means, deviations = predictor.predict(np.array([INPUTS[0], [2, 2, 2]]))
    np.testing.assert_allclose(means[:, 0], [100 * INPUTS[0, 0], 200])
    assert deviations[0] == 0 < deviations[1]


def test_a_regressors_class_is_refused():
    with pytest.raises(ppskit.InputError, match="needs an object with the methods fit and predict"):
        Regressor(LinearRegression)


def candidates(means, deviation, front):
    n_objectives = means.shape[1]
    return Candidates(
        X=means,
        objectives=lambda scenarios: means[:, None] + deviation * scenarios,
        log_feasibility=np.zeros(len(means)),
        front=front,
        ideal=np.zeros(n_objectives),
        reference=np.ones(n_objectives),
    )


@pytest.mark.parametrize("n_objectives", [2, 3])
def test_the_predicted_gain_is_proportional_to_the_gain_in_hypervolume(n_objectives):
    front = np.full((1, n_objectives), 0.6)
    means = np.random.default_rng(1).uniform(0.1, 0.55, (5, n_objectives))
    scores = PredictedGain().score(candidates(means, 0.1, front), np.random.default_rng(0))
    gains = [moocore.hypervolume([mean], ref=np.ones(n_objectives)) - 0.4**n_objectives for mean in means]
    ratios = np.exp(scores) / gains
    np.testing.assert_allclose(ratios, ratios.mean(), rtol=0.05)


def test_with_one_objective_the_expected_gain_is_the_expected_improvement():
    means = np.array([[0.3], [0.5], [0.6]])
    scores = ExpectedGain().score(candidates(means, 0.1, np.array([[0.5]])), np.random.default_rng(0))
    z = (0.5 - means[:, 0]) / 0.1
    np.testing.assert_allclose(np.exp(scores), 0.1 * (z * norm.cdf(z) + norm.pdf(z)), rtol=0.05)


class Constant(Predictor):
    def __init__(self, value, deviation):
        self.value = value
        self.deviation = deviation

    def predict(self, inputs):
        return np.full((len(inputs), 3), self.value), np.full((len(inputs), 3), self.deviation)


@pytest.mark.parametrize(
    ("fit", "fault"),
    [
        (lambda: (Constant(0.0, 1.0), None), "no better than a constant"),
        (lambda: (Constant(np.nan, 1.0), None), "finite numbers"),
        (lambda: (Constant(0.0, -1.0), None), "negative deviation"),
        (lambda: (Constant(np.random.default_rng().random(), 1.0), None), "predicts differently"),
        (lambda: (Constant(0.0, 1.0), object()), "no checkpoint can hold"),
    ],
)
def test_a_broken_model_is_told_its_fault(fit, fault):
    class Broken(ppskit.Model):
        def fit(self, state, data, random):
            return fit()

    with pytest.raises(AssertionError, match=fault):
        testing.check_model(Broken())


def test_an_acquisition_that_needs_a_front_is_found_out():
    class NeedsAFront(ppskit.Acquisition):
        def score(self, candidates, random):
            return candidates.log_feasibility * (1 if len(candidates.front) else np.nan)

    with pytest.raises(AssertionError, match="a number for each candidate"):
        testing.check_acquisition(NeedsAFront())
