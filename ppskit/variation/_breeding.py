"""From chosen parents to children, for any engine."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Rule, Variation
from ppskit.parts import Bools, Floats, Ints
from ppskit.variation._by_kind import ByKind, groups_of
from ppskit.variation._compiled import compiled_plan
from ppskit.variation._informed import checked_vary, is_informed, kinds_of, learns, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import PolynomialMutation

NO_MUTATION: Variation = PolynomialMutation(expected=0)
"""A mutation that changes nothing."""

_MOST_KEPT = 64
_by_kind: dict[int, tuple[Variation, Variation]] = {}  # a part need not be hashable; the entry keeps it alive


def breed(
    population: Population, parents: ArrayLike, variation: Variation, mutation: Variation, context: Context
) -> Floats:
    """One child for each row of `parents`: varied, clipped to the box, then mutated.

    It keeps no state. `Breeder` does, and so also takes an informed operator, and learns which operators suit
    a problem's unordered variables.

    Args:
        parents: Indices into `population`, of shape (children, variation.n_parents).
    """
    rows, problem = np.array(parents, dtype=np.int64, order="C"), context.problem
    if rows.ndim != 2 or rows.shape[1] < variation.n_parents:
        raise InputError(f"parents has shape {rows.shape}, but needs (children, {variation.n_parents})")
    if rows.size and not 0 <= rows.item(rows.argmin()) <= rows.item(rows.argmax()) < len(population):
        raise InputError(f"parents must be indices from 0 to {len(population) - 1}")
    _check_mutation(mutation)
    if problem.blocks and "point" not in kinds_of(variation):
        breeder = Breeder(variation, mutation)
        return breeder.breed(breeder.start(context), Mating(population, rows, Rule(), context), context)[0]
    if not problem.blocks and (plan := compiled_plan(variation, mutation, problem.n_variables)):  # all are numbers
        return plan.run(population.table, rows, context)
    return _mutated(checked_vary(variation, population.X[rows], context), population, rows, mutation, context)


class Breeder(NamedTuple):
    """An engine's two operators, with the state that an informed one needs. The engine keeps that state."""

    variation: Variation
    mutation: Variation

    def start(self, context: Context) -> Any:
        """The first state; None unless the variation is informed, or the problem has unordered variables."""
        _check_mutation(self.mutation)
        return start_of(self._for_all_kinds(context), context)

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        """One child for each row of `mating.parents`, and the next state."""
        if not is_informed(variation := self._for_all_kinds(context)):
            return breed(mating.population, mating.parents, *self, context), state
        children, state = varied_by(variation, state, mating, context)
        return _mutated(children, mating.population, mating.parents, self.mutation, context), state

    def learn(self, state: Any, offspring: Population, members: Population, context: Context) -> Any:
        """Call it in `tell`, with the members that have survived."""
        variation = self._for_all_kinds(context)
        if not learns(variation) or not len(children := offspring[context.own]):
            return state
        return learnt_by(variation, state, children, among(children, members), context)

    def _for_all_kinds(self, context: Context) -> Variation:
        """The variation on the kinds of variable that it is for, and the defaults on the problem's others."""
        if not context.problem.blocks:
            return self.variation
        if (entry := _by_kind.get(id(self.variation))) is None:  # checking a new part's settings is slow
            if len(_by_kind) >= _MOST_KEPT:
                _by_kind.clear()
            kinds = kinds_of(self.variation)
            whole = self.variation if "point" in kinds else ByKind(**dict.fromkeys(kinds, self.variation))
            entry = _by_kind[id(self.variation)] = self.variation, whole
        return entry[1]


def among(children: Population, members: Population) -> Bools:
    """Which children did not fail, and are members."""
    ours, theirs = (each.X.view(f"V{8 * each.layout.f}").ravel().tolist() for each in (children, members))
    return np.asarray(np.fromiter(map(set(theirs).__contains__, ours), bool, len(ours)) & ~children.failed)


def _check_mutation(mutation: Variation) -> None:
    if mutation.n_parents != 1:
        raise InputError(f"a mutation takes one parent, but {type(mutation).__name__} takes {mutation.n_parents}")


def _mutated(children: Floats, members: Population, parents: Ints, mutation: Variation, context: Context) -> Floats:
    if kinds_of(mutation) == {"number"} and (plan := compiled_plan(None, mutation, context.problem.n_variables)):
        # A kernel gets the child's base as its parent, and so can tell a copy.
        mutated = plan.finish(np.array(children, order="C"), members.table, parents[:, :1].copy(), context)
        for block in context.problem.blocks:
            mutated[:, block.start : block.stop] = children[:, block.start : block.stop]
        return mutated
    box = context.problem.search_space.box
    children = children.clip(box.lower, box.upper)
    if not context.problem.blocks or "point" in (kinds := kinds_of(mutation)):
        return checked_vary(mutation, children[:, None], context).clip(box.lower, box.upper)
    for group in groups_of(context.problem):
        if group.kind in kinds:
            own = children if group.kind == "number" else children[:, group.columns]
            children[:, group.columns] = group.valid(checked_vary(mutation, own[:, None], group.context(context)))
    return children.clip(box.lower, box.upper)
