import numpy as np
import pytest

import ppskit
from ppskit.variables import Choice, Integer, Real, Subset

RANDOM = np.random.default_rng(0)
FLOOR, MERIT, TOLL = RANDOM.integers(0, 10, 60), RANDOM.permutation(60), RANDOM.random((10, 6))


def whole(function, upper, **more):
    return ppskit.Problem(
        function, lower=0, upper=[upper] * 60, n_objectives=1, integers=range(60), vectorized=True, **more
    )


def test_many_whole_numbers_reach_their_floors():
    problem = whole(lambda X: (X.sum(axis=1), FLOOR - X), 10, n_inequalities=60)
    assert ppskit.minimize(problem, evaluations=2000, seed=1).X.tolist() == [FLOOR.tolist()]


def test_zeros_and_ones_keep_an_equality():
    problem = whole(lambda X: (X @ MERIT, X.sum(axis=1) - 10), 1, n_equalities=1)
    assert ppskit.minimize(problem, evaluations=1000, seed=1).F.min() == sum(range(10))


def test_it_learns_subsets_choices_and_bends_beside_a_real():
    def function(picked, makes, count, share):
        return {"f": MERIT[picked].sum() + 10 * TOLL[np.arange(10), makes].sum() + (count - 617) ** 2 / 100 + share}

    variables = {"picked": Subset(60, size=(5, 9)), "makes": Choice(list(range(6)), size=10), "count": Integer(0, 1000)}
    problem = ppskit.Problem.named(function, variables=variables | {"share": Real(0, 0.001)}, minimize=["f"])
    assert ppskit.minimize(problem, evaluations=1000, seed=1).F.min() <= 10 + 10 * TOLL.min(axis=1).sum() + 0.002


def test_failed_and_huge_values_do_not_spoil_it():
    def function(X):
        return np.where(X[:, :3].sum(axis=1) == 3, np.nan, np.where(X[:, 3:6].sum(axis=1) == 3, 1e300, X @ (MERIT + 1)))

    assert ppskit.minimize(whole(function, 1), evaluations=1000, seed=1).F.min() == 0


@pytest.mark.parametrize("step", ["additive-search", "additive-model"])
def test_it_leaves_real_problems_as_they_are(step):
    with_it, without = (ppskit.get_algorithm("auto", {"steps": steps}) for steps in ([step], []))
    first, second = (ppskit.minimize("bnh", each, evaluations=1000, seed=1).population for each in (with_it, without))
    assert first.X.tolist() == second.X.tolist()


def test_it_rests_where_it_only_fills_gaps_that_reals_fill_too():
    variables = {"length": Real(1, 6), "tubes": Integer(20, 400)}
    problem = ppskit.Problem.named(
        lambda length, tubes: {"cost": length * tubes, "duty": length + tubes},
        variables=variables,
        minimize="cost",
        maximize="duty",
    )
    algorithm = ppskit.get_algorithm("auto-v2", {"steps": ["additive-model", "no-repeats"]})
    sizes = np.diff(ppskit.minimize(problem, algorithm, evaluations=10_000, seed=1).history["evaluations"])
    assert (sizes > np.median(sizes)).mean() < 0.3
    assert np.median(sizes) == sizes[:-1].min()
