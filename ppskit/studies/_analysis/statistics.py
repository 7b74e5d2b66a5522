"""Summaries, tests and effect sizes, all of which take infinite values. Lower is better throughout."""

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow submodules on first use, and so never in a worker

from ppskit._basics.arrays import Floats

LEVEL = 0.05
_Z = NormalDist().inv_cdf(1 - LEVEL / 2)
_RESAMPLES = 2000
_MOST_EXACT = 40  # values in two samples; beyond, the normal approximation is close


class Estimate(NamedTuple):
    """A value with its 95% confidence interval."""

    value: float
    low: float
    high: float


def mean_and_std(values: Floats) -> tuple[float, float]:
    has_spread = len(values) > 1 and np.isfinite(values).all()
    return float(values.mean()), float(values.std(ddof=1)) if has_spread else math.nan


def median_and_iqr(values: Floats) -> tuple[float, float]:
    low, median, high = (_quantile(values, share) for share in (0.25, 0.5, 0.75))
    return median, high - low if len(values) > 1 else math.nan


def _quantile(values: Floats, share: float) -> float:
    """NumPy's, which would give NaN next to an infinity."""
    ordered, place = np.sort(values), share * (len(values) - 1)
    below, above = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return above if math.isinf(above) else below if math.isinf(below) else below + (above - below) * (place % 1)


def rank_sum(first: Floats, other: Floats) -> tuple[float, Estimate]:
    """The two-sided p-value of Wilcoxon's rank-sum test, and Cliff's δ, which is positive if `first` is better."""
    m, n = len(first), len(other)
    ranks = scipy.stats.rankdata(np.concatenate([first, other]))
    share = 1 - float(ranks[:m].sum() - m * (m + 1) / 2) / (m * n)
    low, high = _share_interval(share, m, n)
    if m + n <= _MOST_EXACT:
        p = _exact_p((2 * ranks).astype(int).tolist(), m)
    else:
        p = float(np.nan_to_num(scipy.stats.mannwhitneyu(other, first).pvalue, nan=1.0))
    return p, Estimate(2 * share - 1, 2 * low - 1, 2 * high - 1)


def least_p(m: int, n: int) -> float:
    """That of two samples that do not overlap."""
    return min(1.0, 2 / math.comb(m + n, m))


def _exact_p(doubled_ranks: list[int], m: int) -> float:
    """Over all ways to deal the ranks, tied ones too, to a first sample of `m`. SciPy's exact test ignores ties."""
    ways, found = _ways_by_sum(tuple(sorted(doubled_ranks)), m), sum(doubled_ranks[:m])
    return min(1.0, float(2 * min(ways[: found + 1].sum(), ways[found:].sum()) / ways.sum()))


@functools.lru_cache(maxsize=256)
def _ways_by_sum(ranks: tuple[int, ...], m: int) -> Floats:
    ways = np.zeros((m + 1, sum(ranks) + 1))  # by the number of ranks taken, and their sum
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    by_sum: Floats = ways[m].copy()
    return by_sum


def _share_interval(share: float, m: int, n: int) -> tuple[float, float]:
    """Newcombe 2006, method 5. Unlike a bootstrap's, it keeps a width when the samples do not overlap."""

    def deviation(theta: float) -> float:
        shape = 1 + ((m + n) / 2 - 1) * ((1 - theta) / (2 - theta) + theta / (1 + theta))
        return _Z * math.sqrt(theta * (1 - theta) * shape / (m * n))

    def lower_end(found: float) -> float:
        top = min(found, 1 - 1e-12)
        return float(scipy.optimize.brentq(lambda theta: found - theta - deviation(theta), 0, top)) if found else 0.0

    return lower_end(share), 1 - lower_end(1 - share)


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of independent estimates, with their intervals combined as in Zou & Donner 2008."""
    values, lows, highs = np.array(estimates).T
    mean, count = float(values.mean()), len(values)
    return Estimate(mean, mean - math.hypot(*(values - lows)) / count, mean + math.hypot(*(highs - values)) / count)


def ratio_of_medians(pairs: Sequence[tuple[Floats, Floats]]) -> Estimate:
    """The geometric mean over `pairs` of the second's median ÷ the first's, with a bootstrap over runs.

    A pair whose ratio is 0 or infinite would hide all others, so it counts only if all are so.
    """
    pairs = [pair for pair in pairs if all(0 < np.median(values) < math.inf for values in pair)] or pairs
    random, logs = np.random.default_rng(0), np.zeros(1 + _RESAMPLES)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for pair in pairs:
            first, other = (np.log(_medians(values, random)) for values in pair)
            logs += np.where(first == other, 0, other - first)
        ratios = np.exp(logs / len(pairs))
    low, high = np.quantile(ratios[1:], [LEVEL / 2, 1 - LEVEL / 2], method="nearest")
    return Estimate(float(ratios[0]), float(low), float(high))


def _medians(values: Floats, random: np.random.Generator) -> Floats:
    """The median, and then that of each resample.

    The k-th least of n uniform draws is Beta(k, n + 1 − k), so no resample needs to be made.
    """
    ordered, n = np.sort(values), len(values)
    k = (n + 1) // 2
    below = random.beta(k, n + 1 - k, _RESAMPLES)
    above = below if n % 2 else below + (1 - below) * random.beta(1, n - k, _RESAMPLES)
    middle = ordered[np.minimum((np.array([below, above]) * n).astype(int), n - 1)].mean(axis=0)
    return np.concatenate([[np.median(values)], middle])


def holm(p_values: Sequence[float]) -> list[float]:
    """The p-values, adjusted for being one family of tests (Holm 1979)."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return [min(float(p), 1.0) for p in adjusted]


def friedman(table: Floats) -> tuple[Floats, float | None]:
    """The mean rank of each column over the rows, and the test's p-value where the table is large enough."""
    ranks = scipy.stats.rankdata(table, axis=1)
    if len(table) < 2 or table.shape[1] < 3:
        return ranks.mean(axis=0), None
    all_tie = not np.ptp(ranks, axis=1).any()
    return ranks.mean(axis=0), 1.0 if all_tie else float(scipy.stats.friedmanchisquare(*ranks.T).pvalue)
