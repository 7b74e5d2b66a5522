"""Random first populations."""

import numpy as np

from ppskit import Context, Sampling
from ppskit.parts import Floats, part


@part
class Uniform(Sampling):
    """Every point of the box is as likely as any other."""

    def sample(self, count: int, context: Context) -> Floats:
        return stretched(context.random.random((count, context.problem.n_variables)), context)


@part
class LatinHypercube(Sampling):
    """Each variable's range is cut into as many slices as there are points, and each slice gets one.

    Source: McKay, Beckman & Conover 1979.
    """

    def sample(self, count: int, context: Context) -> Floats:
        shares = context.random.random((count, context.problem.n_variables)) + np.arange(count)[:, None]
        return stretched(context.random.permuted(shares / count, axis=0), context)


def stretched(shares: Floats, context: Context) -> Floats:
    """From [0, 1) to the box. An integer's end values are as likely as the others.

    So is each permutation, each size of a subset, and each subset of that size.
    """
    box = context.problem.search_space.box
    X = box.lower + shares * (box.upper - box.lower + box.is_integer)
    X = np.minimum(np.where(box.is_integer, np.floor(X), X), box.upper)
    for kind, start, stop, least, most in context.problem.blocks:
        if kind in ("permutation", "subset"):
            ranks = shares[:, start:stop].argsort(axis=1).argsort(axis=1)
            is_subset = kind == "subset"
            X[:, start:stop] = ranks < context.random.integers(least, most + 1, (len(X), 1)) if is_subset else ranks
    return X
