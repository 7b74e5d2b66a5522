import math

import numpy as np
import pytest
from scipy import stats

from ppskit.studies._analysis import statistics

INF = math.inf


def test_summaries_are_numpys():
    values = np.random.default_rng(0).random(10)
    assert statistics.mean_and_std(values) == pytest.approx((values.mean(), values.std(ddof=1)))
    assert statistics.median_and_iqr(values) == pytest.approx((np.median(values), stats.iqr(values)))


def test_an_infinite_value_is_the_worst_and_not_dropped():
    assert statistics.mean_and_std(np.array([1, INF]))[0] == INF
    assert statistics.median_and_iqr(np.array([1, 2, 3, 4, INF])) == (3, 2)
    assert statistics.median_and_iqr(np.array([1, 2, 3, INF])) == (2.5, INF)
    p, delta = statistics.rank_sum(np.arange(8.0), np.full(8, INF))
    assert p < 0.001
    assert delta.low < delta.value == delta.high == 1


def test_samples_that_all_tie_do_not_differ():
    p, delta = statistics.rank_sum(np.full(9, INF), np.full(9, INF))
    assert (p, delta.value) == (1, 0)
    assert statistics.ratio_of_medians([(np.full(9, INF), np.full(9, INF))]) == (1, 1, 1)
    assert statistics.friedman(np.full((3, 3), INF))[1] == 1


def test_the_interval_of_cliffs_delta_covers_the_truth():
    random, truth = np.random.default_rng(0), 2 * stats.norm.cdf(1 / math.sqrt(2)) - 1
    deltas = [statistics.rank_sum(random.normal(0, 1, 20), random.normal(1, 1, 20))[1] for _ in range(400)]
    means = [statistics.mean_of(deltas[i : i + 4]) for i in range(0, 400, 4)]
    for estimates in (deltas, means):
        assert 0.92 <= np.mean([each.low <= truth <= each.high for each in estimates]) <= 0.99


@pytest.mark.parametrize("n", [30, 31])
def test_the_interval_of_a_ratio_is_that_of_a_plain_bootstrap(n):
    first, other = np.random.default_rng(1).lognormal([[0], [1]], 0.5, (2, n))
    plain = stats.bootstrap(
        (first, other), lambda a, b, axis: np.median(b, axis) / np.median(a, axis), method="percentile", rng=0
    )
    ratio = statistics.ratio_of_medians([(first, other)])
    assert ratio.value == pytest.approx(np.median(other) / np.median(first))
    assert ratio[1:] == pytest.approx(tuple(plain.confidence_interval), rel=0.05)


def test_a_problem_with_nothing_feasible_does_not_hide_the_ratio_on_the_others():
    ones = np.ones(5)
    assert statistics.ratio_of_medians([(ones, 2 * ones), (INF * ones, ones), (ones, 0 * ones)]) == (2, 2, 2)


def test_holm_steps_down():
    assert statistics.holm([0.01, 0.04, 0.03, 0.005, 0.9]) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.9])


def test_friedman_ranks_each_row():
    ranks, p = statistics.friedman(np.array([[1, 2, 3], [1, 5, INF], [0, 2, 1], [1, 2, 3]]))
    assert ranks.tolist() == [1, 2.25, 2.75]
    assert p == pytest.approx(math.exp(-6.5 / 2))


@pytest.mark.parametrize("seed", range(6))
def test_small_samples_with_ties_get_the_exact_test(seed):
    random = np.random.default_rng(seed)
    first, other = random.choice([1, 2, 3], 5), random.choice([2, 3, INF], 4 + seed % 3)
    ranks = stats.rankdata([*first, *other])
    exact = stats.permutation_test((ranks[:5], ranks[5:]), lambda a, b, axis: a.sum(axis), n_resamples=INF)
    assert statistics.rank_sum(first, other)[0] == pytest.approx(exact.pvalue)


@pytest.mark.parametrize(("n", "method"), [(20, "exact"), (21, "asymptotic")])
def test_without_ties_the_test_is_scipys(n, method):
    first, other = np.random.default_rng(0).normal([[0], [1]], 1, (2, n))
    assert statistics.rank_sum(first, other)[0] == pytest.approx(stats.mannwhitneyu(first, other, method=method).pvalue)


def test_the_worst_of_a_maximised_indicator_may_be_minus_infinity():
    assert statistics.median_and_iqr(np.array([-INF, 1, 2, 3])) == (1.5, INF)
