"""Makes children from the parents that an engine (the main algorithm) has chosen.

An engine has two operators: a variation, such as a crossover, and a mutation. Each child is varied, clipped to the
bounds, and then mutated. The function `breed` does that for "plain" operators, which need only the parents. A `Breeder`
also runs "informed" operators, which keep a state, choose their own mates, or learn which children survived.

Each operator declares the `kinds` of variable that it can vary. The kind "point" means all variables together.
`problem.blocks` lists the variables that are not numbers, which are called unordered: binary variables, choices,
permutations and subsets. Kinds that the variation does not cover are varied by the default operators of `ByKind`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, InputError, Population, Problem, Rule, Variation
from ppskit.parts import Bools, Floats, Ints
from ppskit.variation._by_kind import ByKind
from ppskit.variation._calls import call_breed, call_learn, call_start, call_vary, is_informed, learns, shared_kinds
from ppskit.variation._compiled_plan import compiled_plan
from ppskit.variation._mating import Mating
from ppskit.variation._numbers import PolynomialMutation
from ppskit.variation._variable_groups import groups_of

NO_MUTATION: Variation = PolynomialMutation(expected=0)
"""A mutation that changes nothing."""

# This is more than any built-in algorithm has. The limit only keeps a long series of runs from filling the memory.
_MAX_CACHED_VARIATIONS = 64

# The results of `for_all_kinds`, because making a new `ByKind` checks its settings, which is slow. The key is the
# variation's id, as an operator need not be hashable. The entry holds the variation, so that no other object can get
# that id, and then the result.
_variations_for_all_kinds: dict[int, tuple[Variation, Variation]] = {}


def breed(
    population: Population, parents: ArrayLike, variation: Variation, mutation: Variation, context: Context
) -> Floats:
    """Returns one child for each row of `parents`. It is varied, clipped to the bounds, and then mutated.

    This function keeps no state. A `Breeder` does, so it also takes an informed operator, and it learns which
    operators suit a problem's unordered variables.

    Args:
        parents: Row indices of `population`, in the shape (children, variation.n_parents).
    """
    problem = context.problem
    rows = _checked_parents(parents, variation.n_parents, len(population))
    _check_mutation(mutation)
    if not problem.blocks:  # All variables are numbers.
        plan = compiled_plan(variation, mutation, problem.n_variables)
        if plan is not None:
            return plan.run(population.table, rows, context)
    elif "point" not in shared_kinds(variation):
        # The other kinds need `ByKind`, which is informed. It gets a new state for this one call.
        breeder = Breeder(variation, mutation)
        children, _ = breeder.breed(breeder.start(context), Mating(population, rows, Rule(), context), context)
        return children
    children = call_vary(variation, population.X[rows], context)
    return _mutate(children, population, rows, mutation, context)


class Breeder(NamedTuple):
    """Runs an engine's two operators, whether they are plain, compiled or informed.

    The engine keeps the state. It calls `start` in its own `start`, `breed` in its `ask`, and `learn` in its `tell`.
    """

    variation: Variation
    mutation: Variation

    @property
    def learns(self) -> bool:
        """Whether an engine needs to call `learn`. The answer does not depend on the problem.

        It is False for a plain variation. There `learn` would only tune the default operators of unordered variables,
        which also work untuned. It is also False for an informed variation of the kind "point" that does not learn.
        """
        if not is_informed(self.variation):
            return False
        return learns(self.variation) or "point" not in shared_kinds(self.variation)

    def start(self, context: Context) -> Any:
        """Returns the first state. It is None unless the variation is informed, or some variables are unordered."""
        _check_mutation(self.mutation)
        return call_start(for_all_kinds(self.variation, context.problem), context)

    def breed(self, state: Any, mating: Mating, context: Context) -> tuple[Floats, Any]:
        """Returns one child for each row of `mating.parents`, and the next state."""
        variation = for_all_kinds(self.variation, context.problem)
        if not is_informed(variation):
            return breed(mating.population, mating.parents, self.variation, self.mutation, context), state
        children, state = call_breed(variation, state, mating, context)
        return _mutate(children, mating.population, mating.parents, self.mutation, context), state

    def learn(self, state: Any, offspring: Population, members: Population, context: Context) -> Any:
        """Tells the variation which of its children are among the surviving `members`, and returns the next state."""
        variation = for_all_kinds(self.variation, context.problem)
        if not learns(variation):
            return state
        children = offspring[context.own]  # The other rows were not made by this engine.
        if not len(children):
            return state
        return call_learn(variation, state, children, are_members(children, members), context)


def for_all_kinds(variation: Variation, problem: Problem) -> Variation:
    """Returns an operator that uses `variation` on the kinds that it covers, and the defaults on all other kinds."""
    if not problem.blocks:
        return variation
    entry = _variations_for_all_kinds.get(id(variation))
    if entry is None:
        if len(_variations_for_all_kinds) >= _MAX_CACHED_VARIATIONS:
            _variations_for_all_kinds.clear()
        kinds = shared_kinds(variation)
        covering = variation if "point" in kinds else ByKind(**dict.fromkeys(kinds, variation))
        entry = (variation, covering)
        _variations_for_all_kinds[id(variation)] = entry
    return entry[1]


def are_members(children: Population, members: Population) -> Bools:
    """Returns, for each child, whether its evaluation succeeded and a member has exactly the same variables."""
    member_keys = set(_variables_as_bytes(members))
    child_keys = _variables_as_bytes(children)
    is_found = np.fromiter(map(member_keys.__contains__, child_keys), bool, len(child_keys))
    return np.asarray(is_found & ~children.failed)


def _variables_as_bytes(points: Population) -> list[bytes]:
    """Returns each point's variables as one `bytes` object, which a set can look up quickly."""
    X = points.X
    bytes_per_row = X.itemsize * X.shape[1]
    rows: list[bytes] = X.view(f"V{bytes_per_row}").ravel().tolist()
    return rows


def _checked_parents(parents: ArrayLike, n_parents: int, n_members: int) -> Ints:
    """Returns `parents` as an array of row indices. Raises an error if its shape or an index is wrong."""
    rows = np.array(parents, dtype=np.int64, order="C")
    if rows.ndim != 2 or rows.shape[1] < n_parents:
        raise InputError(f"parents has shape {rows.shape}, but needs (children, {n_parents})")
    if rows.size:
        # On small arrays, `argmin` and `argmax` are faster than `min` and `max`.
        lowest = rows.item(rows.argmin())
        highest = rows.item(rows.argmax())
        if lowest < 0 or highest >= n_members:
            raise InputError(f"parents must be indices from 0 to {n_members - 1}")
    return rows


def _check_mutation(mutation: Variation) -> None:
    if mutation.n_parents != 1:
        raise InputError(f"a mutation takes one parent, but {type(mutation).__name__} takes {mutation.n_parents}")


def _mutate(children: Floats, members: Population, parents: Ints, mutation: Variation, context: Context) -> Floats:
    """Returns the children, clipped to the bounds and then mutated in the kinds of variable that `mutation` covers."""
    problem = context.problem
    kinds = shared_kinds(mutation)
    if kinds == {"number"}:
        plan = compiled_plan(None, mutation, problem.n_variables)
        if plan is not None:
            bases = parents[:, :1].copy()  # The mutation gets each child's first parent, to recognise a mere copy.
            mutated = plan.finish(children.copy(), members.table, bases, context)
            for block in problem.blocks:  # The mutation has treated the unordered variables as numbers. Undo that.
                mutated[:, block.start : block.stop] = children[:, block.start : block.stop]
            return mutated

    box = problem.search_space.box
    children = children.clip(box.lower, box.upper)
    if problem.blocks and "point" not in kinds:
        _mutate_groups(children, mutation, kinds, context)
    else:
        children = call_vary(mutation, children[:, None], context)
    return children.clip(box.lower, box.upper)


def _mutate_groups(children: Floats, mutation: Variation, kinds: frozenset[str], context: Context) -> None:
    """Mutates, in place, each group of variables that has one of these kinds."""
    for group in groups_of(context.problem):
        if group.kind not in kinds:
            continue
        # An operator for numbers gets whole points.
        inputs = children if group.kind == "number" else children[:, group.columns]
        mutated = call_vary(mutation, inputs[:, None], group.context(context))
        children[:, group.columns] = group.valid_columns(mutated)
