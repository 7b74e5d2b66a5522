"""From chosen parents to children, for any engine."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Variation
from ppskit.parts import Bools, Floats
from ppskit.variation._compiled import compiled_plan
from ppskit.variation._informed import checked_vary, is_informed, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import PolynomialMutation

NO_MUTATION = PolynomialMutation(expected=0)


def breed(
    population: Population, parents: ArrayLike, variation: Variation, mutation: Variation, context: Context
) -> Floats:
    """One child for each row of `parents`: varied, clipped to the box, then mutated.

    It keeps no state. `Breeder` does, and so also takes an informed operator.

    Args:
        parents: Indices into `population`, of shape (children, variation.n_parents).
    """
    rows, problem = np.array(parents, dtype=np.int64, order="C"), context.problem
    if rows.ndim != 2 or rows.shape[1] < variation.n_parents:
        raise InputError(f"parents has shape {rows.shape}, but needs (children, {variation.n_parents})")
    if rows.size and not 0 <= rows.min() <= rows.max() < len(population):
        raise InputError(f"parents must be indices from 0 to {len(population) - 1}")
    _check_mutation(mutation)
    if plan := compiled_plan(variation, mutation, problem.n_variables):
        return plan.run(population.table, rows, context)
    return _mutated(checked_vary(variation, population.X[rows], context), mutation, context)


class Breeder(NamedTuple):
    """An engine's two operators, with the state that an informed one needs. The engine keeps that state."""

    variation: Variation
    mutation: Variation

    def start(self, context: Context) -> Any:
        """The first state; None unless the variation is informed."""
        _check_mutation(self.mutation)
        return start_of(self.variation, context)

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        """One child for each row of `mating.parents`, and the next state."""
        if not is_informed(self.variation):
            return breed(mating.population, mating.parents, *self, context), state
        children, state = varied_by(self.variation, state, mating, context)
        if plan := compiled_plan(NO_MUTATION, self.mutation, context.problem.n_variables):
            return plan.run(np.ascontiguousarray(children), np.arange(len(children))[:, None].copy(), context), state
        return _mutated(children, self.mutation, context), state

    def learn(self, state: Any, offspring: Population, members: Population, context: Context) -> Any:
        """Call it in `tell`, with the members that have survived."""
        if not is_informed(self.variation) or not len(children := offspring[context.own]):
            return state
        return learnt_by(self.variation, state, children, among(children, members), context)


def among(children: Population, members: Population) -> Bools:
    """Which children did not fail, and are members."""
    ours, theirs = (each.X.view(f"V{8 * each.layout.f}").ravel().tolist() for each in (children, members))
    return np.fromiter(map(set(theirs).__contains__, ours), bool, len(ours)) & ~children.failed


def _check_mutation(mutation: Variation) -> None:
    if mutation.n_parents != 1:
        raise InputError(f"a mutation takes one parent, but {type(mutation).__name__} takes {mutation.n_parents}")


def _mutated(children: Floats, mutation: Variation, context: Context) -> Floats:
    box = context.problem.search_space.box
    return checked_vary(mutation, children.clip(box.lower, box.upper)[:, None], context).clip(box.lower, box.upper)
