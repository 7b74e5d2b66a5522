"""From chosen parents to children, for any engine."""

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Floats
from ppskit.variation._operators import checked_vary, compiled_plan, run_plan


def breed(
    population: Population, parents: ArrayLike, variation: Variation, mutation: Variation, context: Context
) -> Floats:
    """One child for each row of `parents`: varied, clipped to the box, then mutated.

    Args:
        parents: Indices into `population`, of shape (children, variation.n_parents).
    """
    rows, problem = np.array(parents, dtype=np.int64, order="C"), context.problem
    if rows.ndim != 2 or rows.shape[1] < variation.n_parents:
        raise InputError(f"parents has shape {rows.shape}, but needs (children, {variation.n_parents})")
    if rows.size and not 0 <= rows.min() <= rows.max() < len(population):
        raise InputError(f"parents must be indices from 0 to {len(population) - 1}")
    if mutation.n_parents != 1:
        raise InputError(f"a mutation takes one parent, but {type(mutation).__name__} takes {mutation.n_parents}")
    if plan := compiled_plan(variation, mutation, problem.n_variables):
        return run_plan(plan, population._table, rows, context)
    children = checked_vary(variation, population.X[rows], context).clip(problem.lower, problem.upper)
    return checked_vary(mutation, children[:, None], context).clip(problem.lower, problem.upper)
