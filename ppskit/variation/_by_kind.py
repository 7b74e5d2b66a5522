"""An operator for each kind of variable."""

import copy
import functools
import weakref
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ppskit import Context, Population, Problem, Variation
from ppskit.parts import Bools, Floats, Ints, part
from ppskit.variables import Block
from ppskit.variation._adaptive import AdaptiveMix
from ppskit.variation._compiled import compiled_plan
from ppskit.variation._informed import InformedVariation, learns, learnt_by, start_of, varied_by
from ppskit.variation._mating import Mating
from ppskit.variation._operators import SBX
from ppskit.variation._permutations import CycleCrossover, EdgeCrossover, Insertion, Inversion, OrderCrossover
from ppskit.variation._unordered import RandomReset, SubsetCrossover, Swap, UniformCrossover


class Group(NamedTuple):
    """Columns that are varied together: all numbers, all switches, all choices, a permutation or a subset.

    Attributes:
        problem: As their operator sees it: a box without blocks. That for numbers gets whole points.
        strict: The same with its block.
        kept: The columns of a population's table that their operator sees.
    """

    kind: str
    columns: Ints
    problem: Problem
    strict: Problem
    kept: Ints

    def context(self, whole: Context) -> Context:
        return Context.derive(whole, problem=self.problem)

    def points(self, table: Floats) -> Population:
        return Population.from_table(table.take(self.kept, axis=1), self.problem.search_space.layout)

    def valid(self, varied: Floats) -> Floats:
        """These columns, from what their operator returned."""
        return varied.take(self.columns, axis=1) if self.kind == "number" else self.strict.legal(varied)

    def varied(self, operator: Variation, state: Any, mating: Mating, whole: Context) -> tuple[Floats, Any]:
        """These columns of the children, and the operator's next state."""
        mating.population, context = self.points(mating.population.table), self.context(whole)
        if plan := compiled_plan(operator, None, self.problem.n_variables):
            return self.valid(plan.run(mating.population.table, mating.parents, context)), state
        children, state = varied_by(operator, state, mating, context)
        return self.valid(children), state


@part
class ByKind(InformedVariation):
    """Each kind of variable has its own operator. Engines use this unasked if a problem has other kinds than numbers.

    Of several groups of variables a child varies one, and each other with probability ½. The operator of an
    unordered kind sees only its group's columns, and what it returns is made valid.

    Args:
        number: For reals, integers and ordered choices.
        binary: For all switches together.
        choice: For all unordered choices together.
        permutation: For each permutation. The default learns whether links, order or places matter.
        subset: For each subset.
    """

    number: Variation = SBX()
    binary: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    choice: Variation = AdaptiveMix((UniformCrossover(), RandomReset(), Swap()))
    permutation: Variation = AdaptiveMix(
        (EdgeCrossover(), Inversion(), OrderCrossover(), Insertion(), CycleCrossover(), Swap())
    )
    subset: Variation = AdaptiveMix((SubsetCrossover(), RandomReset(), Swap()))

    kinds: ClassVar = ("point",)

    @functools.cached_property
    def n_parents(self) -> int:
        return max(each.n_parents for each in (self.number, self.binary, self.choice, self.permutation, self.subset))

    def start(self, context: Context) -> dict[str, Any]:
        groups = groups_of(context.problem)
        return {"states": [start_of(getattr(self, group.kind), group.context(context)) for group in groups]}

    def breed(self, state: dict[str, Any], mating: Mating, context: Context) -> tuple[Floats, dict[str, Any]]:
        groups, states, parents = groups_of(context.problem), list(state["states"]), mating.parents
        if (lacking := self.n_parents - parents.shape[1]) > 0:
            parents = np.column_stack([parents, *(mating.anyone() for _ in range(lacking))])
        draws = context.random.random((len(groups), len(mating)))
        varies = [each.nonzero()[0] for each in draws <= np.maximum(draws.min(axis=0), 0.5)]
        children = mating.population.X.take(parents[:, 0], axis=0)
        for i, (group, rows) in enumerate(zip(groups, varies, strict=True)):
            if len(rows):
                arguments = getattr(self, group.kind), states[i], mating.of(parents.take(rows, axis=0)), context
                children[rows[:, None], group.columns], states[i] = group.varied(*arguments)
        return children, {"states": states, "varies": varies}

    def learn(self, state: dict[str, Any], children: Population, survived: Bools, context: Context) -> dict[str, Any]:
        states = list(state["states"])
        for i, (group, rows) in enumerate(zip(groups_of(context.problem), state["varies"], strict=True)):
            if len(rows) and learns(operator := getattr(self, group.kind)):
                own = group.points(children.table.take(rows, axis=0))
                states[i] = learnt_by(operator, states[i], own, survived[rows], group.context(context))
        return {"states": states}


_groups: weakref.WeakKeyDictionary[Problem, list[Group]] = weakref.WeakKeyDictionary()


def groups_of(problem: Problem) -> list[Group]:
    if problem not in _groups:
        members: dict[Block, list[int]] = {}
        for block in problem.blocks:
            key = Block(block.kind, 0, 0) if block.kind in ("binary", "choice") else block
            members.setdefault(key, []).extend(range(block.start, block.stop))
        numbers = np.delete(np.arange(problem.n_variables), [i for columns in members.values() for i in columns])
        unordered = [_group(problem, block, columns) for block, columns in members.items()]
        ordered = Group("number", numbers, _box(problem), _box(problem), np.arange(problem.search_space.layout.width))
        _groups[problem] = [ordered, *unordered] if len(numbers) else unordered
    return _groups[problem]


def _group(whole: Problem, block: Block, columns: list[int]) -> Group:
    sizes = {name: getattr(whole, name) for name in ("n_objectives", "n_inequalities", "n_equalities")}
    own = Problem(None, lower=whole.lower[columns], upper=whole.upper[columns], integers=range(len(columns)), **sizes)
    own.blocks = (Block(block.kind, 0, len(columns), block.least, block.most),)
    kept = np.r_[columns, whole.n_variables : whole.search_space.layout.width]
    return Group(block.kind, np.array(columns), _box(own), own, kept)


def _box(problem: Problem) -> Problem:
    box = copy.copy(problem)
    box.blocks = ()
    return box
