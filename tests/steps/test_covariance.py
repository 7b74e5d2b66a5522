import numpy as np
import pytest

import ppskit
from ppskit.engines import NSGA2
from ppskit.steps import CMAES, Covariance
from ppskit.steps._cma_es.strategy import first_strategy, sample, updated
from tests.running.support import bits

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]


def gorge(X):
    """Narrow, askew, and with a kink along its floor."""
    return abs((X - 0.4) @ TURN) @ np.geomspace(1, 1000, 6)


def in_a_gorge(spoil=lambda X, F: F, **more):
    def function(X):
        return spoil(X, np.column_stack([X[:, 0], 1 - X[:, 0]]) + gorge(X[:, 1:])[:, None])

    return ppskit.Problem(function, lower=0, upper=[1] * 7, n_objectives=2, vectorized=True, **more)


def solve(problem, *steps, evaluations=12_000, **more):
    algorithm = ppskit.Algorithm(NSGA2(30), steps=steps)
    return ppskit.minimize(problem, algorithm, evaluations=evaluations, seed=1, **more)


def spent_on_steps(result):
    return result.evaluations - 30 * len(result.history["generation"])


def test_the_strategy_learns_the_inverse_of_a_bowls_curvature():
    random, strategy = np.random.default_rng(1), first_strategy(np.ones(6), 0.1)
    curvature = TURN @ np.diag(np.geomspace(1, 1e4, 6)) @ TURN.T
    for _ in range(150):
        normals, points = sample(strategy, 26, random)
        strategy = updated(strategy, normals[((points @ curvature) * points).sum(axis=1).argsort()])
    evenness = np.linalg.eigvals(strategy.covariance @ curvature).real
    assert abs(strategy.mean).max() < 1e-6
    assert evenness.max() < 10 * evenness.min()


@pytest.mark.parametrize("spoil", [lambda X, F: F, lambda X, F: np.where(X[:, 1:2] * 1e6 % 1 < 0.2, np.nan, F)])
def test_it_reaches_the_floor_of_a_gorge_in_which_the_engine_sticks_also_past_failures(spoil):
    alone, helped = (solve(in_a_gorge(spoil), *steps) for steps in ((), (Covariance(wait=0.2, share=0.6),)))
    assert helped.F.sum(axis=1).min() < 1.02 < 2 < alone.F.sum(axis=1).min()
    assert spent_on_steps(helped) <= 0.6 * 12_000


def test_cma_es_does_so_within_its_claim():
    helped = solve(in_a_gorge(), CMAES(share=1, longest=0.6))
    assert helped.F.sum(axis=1).min() < 1.02
    assert np.nanmax(helped.history["evaluations.CMAES"]) == pytest.approx(spent_on_steps(helped), abs=30)


def test_it_gives_up_after_one_look_on_a_front_that_has_converged():
    problem = ppskit.Problem(lambda X: X[:, :1] * [1, -1], lower=0, upper=[1, 1], n_objectives=2, vectorized=True)
    assert spent_on_steps(solve(problem, Covariance())) == pytest.approx(14 * 22, abs=30)


@pytest.mark.parametrize(("problem", "evaluations"), [(in_a_gorge(noisy=True), 6000), (in_a_gorge(), 1500)])
def test_it_rests_under_noise_and_on_a_small_budget(problem, evaluations):
    alone, beside = (solve(problem, *steps, evaluations=evaluations) for steps in ((), (Covariance(),)))
    assert bits(alone) == bits(beside)


def test_a_run_that_is_stopped_within_a_search_resumes_to_the_same_bits(tmp_path):
    def stop(context):
        if context.evaluations > 2500 and not stopped:
            stopped.append(context.evaluations)
            raise InterruptedError

    stopped, step, same = [], Covariance(wait=0.2, share=0.6), {"evaluations": 5000, "checkpoint": tmp_path / "run"}
    with pytest.raises(InterruptedError):
        solve(in_a_gorge(), step, observers=[stop], **same)
    resumed = solve(in_a_gorge(), step, observers=[stop], **same)
    assert spent_on_steps(resumed) > 1000
    assert bits(resumed) == bits(solve(in_a_gorge(), step, evaluations=5000))
