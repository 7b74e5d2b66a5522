"""Random first populations."""

import numpy as np

from ppskit import Context, Problem
from ppskit.parts import Floats, part


@part
class Uniform:
    """Every point of the box is as likely as any other."""

    def sample(self, count: int, context: Context) -> Floats:
        return stretched(context.random.random((count, context.problem.n_variables)), context.problem)


@part
class LatinHypercube:
    """Each variable's range is cut into as many slices as there are points, and each slice gets one.

    Source: McKay, Beckman & Conover 1979.
    """

    def sample(self, count: int, context: Context) -> Floats:
        shares = context.random.random((count, context.problem.n_variables)) + np.arange(count)[:, None]
        return stretched(context.random.permuted(shares / count, axis=0), context.problem)


def stretched(shares: Floats, problem: Problem) -> Floats:
    """From [0, 1) to the box. An integer's end values are as likely as the others."""
    box = problem.search_space.box
    X = box.lower + shares * (box.upper - box.lower + box.is_integer)
    return np.minimum(np.where(box.is_integer, np.floor(X), X), box.upper)
