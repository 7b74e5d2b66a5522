"""Operators for switches, choices and subsets. Each sees only the columns of its kind; see `ByKind`."""

from typing import ClassVar

import numpy as np

from ppskit import Context
from ppskit.parts import Finite, Floats, Share, part


@part
class UniformCrossover:
    """Each variable comes from one of two parents.

    Args:
        probability: The chance that it is the mate's.

    Source: Syswerda 1989.
    """

    probability: Share = 0.5

    n_parents: ClassVar = 2
    kinds: ClassVar = ("binary", "choice")

    def vary(self, parents: Floats, context: Context) -> Floats:
        base, mate = parents[:, 0], parents[:, 1]
        return np.where(context.random.random(base.shape) < self.probability, mate, base)


@part
class RandomReset:
    """A few variables, at least one, take any other of their values. For zeros and ones that is the bit flip.

    Args:
        expected: Each of n variables changes with probability `expected` / n.
    """

    expected: Finite = 1.0

    n_parents: ClassVar = 1
    kinds: ClassVar = ("binary", "choice", "subset")

    def vary(self, parents: Floats, context: Context) -> Floats:
        X, box = parents[:, 0], context.problem.search_space.box
        draws, others = context.random.random((2, *X.shape))
        changes = (draws < self.expected / X.shape[1]) | (draws == draws.min(axis=1, keepdims=True))
        span = box.upper - box.lower
        return np.where(changes, box.lower + (X - box.lower + 1 + np.floor(others * span)) % (span + 1), X)


@part
class Swap:
    """Two variables that differ trade their values: two places of a permutation, or a member and an outsider."""

    n_parents: ClassVar = 1
    kinds: ClassVar = ("binary", "choice", "permutation", "subset")

    def vary(self, parents: Floats, context: Context) -> Floats:
        X, rows = parents[:, 0].copy(), np.arange(len(parents))
        first = context.random.integers(X.shape[1], size=len(X))
        second = (context.random.random(X.shape) + (X[rows, first, None] != X)).argmax(axis=1)
        X[rows, first], X[rows, second] = X[rows, second], X[rows, first]
        return X


@part
class SubsetCrossover:
    """The members that both parents have, and random ones of either's others, to a size between the parents'.

    Source: random respectful recombination, Radcliffe 1991.
    """

    n_parents: ClassVar = 2
    kinds: ClassVar = ("binary", "subset")

    def vary(self, parents: Floats, context: Context) -> Floats:
        is_member = parents[:, :2] > 0
        least, most = np.sort(is_member.sum(axis=2), axis=1).T
        order = (-is_member.sum(axis=1) - context.random.random(parents[:, 0].shape)).argsort(axis=1)
        children = np.empty(order.shape)
        sizes = context.random.integers(least, most + 1)
        np.put_along_axis(children, order, np.arange(order.shape[1]) < sizes[:, None], axis=1)
        return children
