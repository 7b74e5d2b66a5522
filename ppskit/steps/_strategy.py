"""The covariance matrix adaptation evolution strategy, with negative weights (Hansen 2016). Its state is data."""

import functools
import math
from typing import NamedTuple, TypedDict

import numpy as np

from ppskit.parts import Floats

_ROUNDS_A_FACTORING = 4


class Strategy(TypedDict):
    mean: Floats
    size: float
    covariance: Floats
    root: Floats  # of the covariance, a few rounds ago
    path: Floats
    size_path: Floats
    round: int


class _Rates(NamedTuple):
    weights: Floats  # of the samples, the best first
    mass: float  # how many samples the mean in effect rests on
    path: float
    size_path: float
    rank_one: float
    rank_many: float


def first_strategy(mean: Floats, size: float) -> Strategy:
    identity, nowhere = np.eye(len(mean)), np.zeros(len(mean))
    return Strategy(mean=mean, size=size, covariance=identity, root=identity, path=nowhere, size_path=nowhere, round=0)


def samples(strategy: Strategy, count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Standard normal draws, and the points that they stand for."""
    normals = random.standard_normal((count, len(strategy["mean"])))
    return normals, strategy["mean"] + strategy["size"] * (normals @ strategy["root"])


def updated(strategy: Strategy, normals: Floats) -> Strategy:
    """After a round whose draws are given from the best to the worst."""
    count, n = normals.shape
    rates, steps, root = _rates(count, n), normals @ strategy["root"], strategy["root"]
    centre = rates.weights[: count // 2] @ normals[: count // 2]
    move = centre @ root
    path = _faded(strategy["path"], move, rates.path, rates.mass)
    size_path = _faded(strategy["size_path"], centre, rates.size_path, rates.mass)
    weights = np.where(rates.weights < 0, rates.weights * n / np.square(normals).sum(axis=1), rates.weights)
    covariance = (1 - rates.rank_one - rates.rank_many * rates.weights.sum()) * strategy["covariance"]
    covariance += rates.rank_one * np.outer(path, path) + (steps.T * (rates.rank_many * weights)) @ steps
    if strategy["round"] % _ROUNDS_A_FACTORING == 0:
        variances, directions = np.linalg.eigh(covariance)
        variances = np.maximum(variances, 1e-14 * variances[-1])
        covariance, root = ((directions * each) @ directions.T for each in (variances, np.sqrt(variances)))
    excess = math.sqrt(size_path @ size_path / n) / (1 - 1 / (4 * n) + 1 / (21 * n * n)) - 1
    damping = 1 + rates.size_path + 2 * max(0.0, math.sqrt((rates.mass - 1) / (n + 1)) - 1)
    return Strategy(
        mean=strategy["mean"] + strategy["size"] * move,
        size=strategy["size"] * math.exp(min(1.0, rates.size_path / damping * excess)),
        covariance=covariance,
        root=root,
        path=path,
        size_path=size_path,
        round=strategy["round"] + 1,
    )


def _faded(path: Floats, move: Floats, rate: float, mass: float) -> Floats:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mass) * move


@functools.lru_cache(maxsize=8)
def _rates(count: int, n: int) -> _Rates:
    """The defaults of Hansen's table 1."""
    good, bad = np.split(np.log((count + 1) / 2 / np.arange(1, count + 1)), [count // 2])
    good = good / good.sum()
    mass = float(1 / (good @ good))
    rank_one = 2 / ((n + 1.3) ** 2 + mass)
    rank_many = min(1 - rank_one, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
    bad = bad / -bad.sum() * min(1 + rank_one / rank_many, (1 - rank_one - rank_many) / (n * rank_many))
    path, size_path = (4 + mass / n) / (n + 4 + 2 * mass / n), (mass + 2) / (n + mass + 5)
    return _Rates(np.concatenate([good, bad]), mass, path, size_path, rank_one, rank_many)
