"""A choice among operators that learns which ones suit the problem."""

import functools
import math
from typing import Any

import numpy as np

from ppskit import Context, InputError, Population, Variation
from ppskit.compiled import Box, Stream, kernel, new_stream, uniform
from ppskit.parts import Bools, Floats, Ints, Share, part
from ppskit.variation._compiled import Plan, compiled_plan, is_compiled, make_children
from ppskit.variation._informed import InformedVariation, kinds_of, learnt_from_each, start_of, varied_by_each
from ppskit.variation._mating import Mating
from ppskit.variation._mix import Mix
from ppskit.variation._operators import DE, SBX

_MEMORY = 500  # children
_PRIOR = 5  # each operator is credited with so many average children


@part
class AdaptiveMix(InformedVariation):
    """Each child is made by one operator, and those whose children survive are drawn more often.

    P(operator i) ∝ rᵢ², where rᵢ is the share of its recent children that survived with other objectives than
    their parents.

    Args:
        operators: Built-in ones or your own.
        exploration: The share of children for which all operators are equally likely.

    Source: after probability matching, Goldberg 1990.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())
    exploration: Share = 0.15

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("AdaptiveMix.operators is empty")

    @functools.cached_property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    @property
    def kinds(self) -> frozenset[str]:
        return kinds_of(*self.operators)

    def start(self, context: Context) -> dict[str, Any]:
        states = [start_of(operator, context) for operator in self.operators]
        return {"states": states, "record": np.zeros((2, len(states)))}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        members, problem, states = mating.population, context.problem, state["states"]
        drawn, stream = np.empty(len(mating), np.int64), new_stream(context.random)
        _draw(state["record"], self.exploration, stream, np.empty(len(states)), drawn)
        if plan := self._kernels and compiled_plan(self._kernels, None, problem.n_variables):
            children, parents = np.empty((len(mating), problem.n_variables)), np.ascontiguousarray(mating.parents)
            fields: tuple[Any, ...] = (*plan, *problem.search_space.box, stream, children)
            if not _make_drawn(members.table, parents, drawn, *fields):
                raise InputError("a compiled variation operator made a child with NaN")
        else:
            children, states = varied_by_each(self.operators, states, drawn, mating, context)
        return children, state | {"states": states, "drawn": drawn, "parents": members.F.take(mating.parents, axis=0)}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        drawn, record, states = state["drawn"], state["record"].copy(), state["states"]
        _note(record, drawn, state["parents"], children.F.copy(), np.array(survived))
        if not self._kernels:
            states = learnt_from_each(self.operators, states, drawn, children, survived, context)
        return {"states": states, "record": record}

    @functools.cached_property
    def _kernels(self) -> Mix | None:
        """The operators as one that has a plan, if each is a kernel."""
        return Mix(self.operators) if all(map(is_compiled, self.operators)) else None


@kernel
def _draw(record: Floats, exploration: float, stream: Stream, merits: Floats, drawn: Ints) -> None:
    """`record` has a column for each operator: how many children it made, and how many of them were of use."""
    made = used = total = 0.0
    for k in range(len(merits)):
        made, used = made + record[0, k], used + record[1, k]
    for k in range(len(merits)):
        merits[k] = ((record[1, k] + _PRIOR * (used + 1) / (made + 1)) / (record[0, k] + _PRIOR)) ** 2
        total += merits[k]
    for i in range(len(drawn)):
        rest, drawn[i] = uniform(stream), 0
        for k in range(len(merits) - 1):
            rest -= exploration / len(merits) + (1 - exploration) * merits[k] / total
            drawn[i] += rest >= 0


@kernel
def _note(record: Floats, drawn: Ints, parents: Floats, F: Floats, survived: Bools) -> None:
    for k in range(record.shape[1]):
        for row in range(2):
            record[row, k] *= math.exp(-len(drawn) / _MEMORY)
    for i in range(len(drawn)):
        is_of_use = survived[i]
        for parent in range(parents.shape[1]):
            differs = False
            for j in range(F.shape[1]):
                differs |= abs(parents[i, parent, j] - F[i, j]) > 1e-12 * abs(F[i, j])
            is_of_use &= differs
        record[0, drawn[i]] += 1
        record[1, drawn[i]] += is_of_use


@kernel
def _make_drawn(
    table: Floats,
    parents: Ints,
    drawn: Ints,
    shares: Floats,
    addresses: Ints,
    constants: Floats,
    lower: Floats,
    upper: Floats,
    is_integer: Bools,
    has_integers: bool,
    stream: Stream,
    children: Floats,
) -> bool:
    """The plan and the box come in pieces, which a kernel takes far sooner than tuples."""
    box, is_sound = Box(lower, upper, is_integer, has_integers), True
    for i in range(len(drawn)):
        only_that = Plan(shares[:1], addresses[drawn[i] :], constants[drawn[i] :])
        is_sound &= make_children(table, parents[i : i + 1], only_that, box, stream, children[i : i + 1])
    return is_sound
