"""Operators for binary variables, unordered choices and subsets.

The values of such variables have no order, so these operators copy, exchange or redraw values and never average them. A
choice is stored as the index of its value. A subset has a variable for each item, which is 1 if the item is a member.
`kinds` lists the kinds of variable that an operator can vary, and it gets only the columns of one kind at a time.

The kernels at the end are compiled by numba. Each changes one `child` in place, which arrives as a copy of its first
parent. `table[parents[k], i]` is variable i of parent k, `constants` holds the operator's settings, and `box` the
bounds. `stream` is the state of the random generator, and `below(stream, n)` draws an integer from 0 to n − 1.
"""

from typing import ClassVar

import numpy as np

from ppskit import Context, Variation
from ppskit.compiled import Box, OperatorKernel, Stream, below, kernel, uniform
from ppskit.parts import Finite, Floats, Ints, Share, part
from ppskit.variation._compiled_plan import CompiledVariation


@part
class UniformCrossover(CompiledVariation):
    """Takes each variable from one of two parents.

    Args:
        probability: The chance that a variable comes from the second parent.

    Source: Syswerda 1989.
    """

    probability: Share = 0.5

    kinds: ClassVar = ("binary", "choice")

    @property
    def n_parents(self) -> int:
        return 2

    @property
    def kernel(self) -> OperatorKernel:
        return _cross_uniformly

    def constants(self, n_variables: int) -> tuple[float, ...]:
        return (self.probability,)


@part
class RandomReset(CompiledVariation):
    """Gives a few variables, and at least one, another of their values. For zeros and ones that is the bit flip.

    Args:
        expected: Each of n variables changes with probability `expected` / n.
    """

    expected: Finite = 1.0

    kinds: ClassVar = ("binary", "choice", "subset")

    @property
    def kernel(self) -> OperatorKernel:
        return _reset

    def constants(self, n_variables: int) -> tuple[float, ...]:
        return (self.expected / n_variables,)


@part
class Swap(CompiledVariation):
    """Exchanges the values of two variables that differ.

    In a permutation two items exchange positions. In a subset one member is replaced by an item that was not a member.
    """

    kinds: ClassVar = ("binary", "choice", "permutation", "subset")

    @property
    def kernel(self) -> OperatorKernel:
        return _swap


@part
class SubsetCrossover(Variation):
    """Keeps the members that both parents have, and adds random members that only one has.

    The child's size is drawn between the sizes of its parents.

    Source: random respectful recombination, Radcliffe 1991.
    """

    n_parents: ClassVar = 2
    kinds: ClassVar = ("binary", "subset")

    def vary(self, parents: Floats, context: Context) -> Floats:
        is_member = parents[:, :2] > 0
        smaller_size, larger_size = np.sort(is_member.sum(axis=2), axis=1).T

        # Sort the items by how many parents have them: two, one, and then none. A random number breaks ties.
        n_owners = is_member.sum(axis=1)
        order = (-n_owners - context.random.random(n_owners.shape)).argsort(axis=1)
        sizes = context.random.integers(smaller_size, larger_size + 1)
        is_taken = np.arange(order.shape[1]) < sizes[:, None]

        children = np.empty(order.shape)
        np.put_along_axis(children, order, is_taken, axis=1)
        return children


@kernel
def _cross_uniformly(child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream) -> None:
    """Copies each variable from the second parent with the given probability."""
    probability = constants[0]
    for i in range(len(child)):
        if uniform(stream) < probability:
            child[i] = table[parents[1], i]


@kernel
def _reset(child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream) -> None:
    """Gives each variable another value with the given probability. If none was drawn, one random variable changes."""
    probability = constants[0]
    has_changed = False
    for i in range(len(child)):
        if uniform(stream) < probability:
            child[i] = _other_value(child[i], box.lower[i], box.upper[i], stream)
            has_changed = True
    if not has_changed:
        i = below(stream, len(child))
        child[i] = _other_value(child[i], box.lower[i], box.upper[i], stream)


@kernel
def _other_value(value: float, low: float, high: float, stream: Stream) -> float:
    """Returns a random whole number from `low` to `high`, other than `value`."""
    n_skipped = np.floor(uniform(stream) * (high - low))
    n_values = high - low + 1
    # Count upwards from `value`, and go on from `low` after `high`.
    return float(low + (value - low + 1 + n_skipped) % n_values)


@kernel
def _swap(child: Floats, table: Floats, parents: Ints, constants: Floats, box: Box, stream: Stream) -> None:
    """Exchanges a random variable's value with that of a random variable whose value differs."""
    first = below(stream, len(child))
    second = first  # If all values are equal, nothing changes.
    n_different = 0
    for i in range(len(child)):
        if child[i] != child[first]:
            n_different += 1
            # Reservoir sampling: the k-th candidate is taken with probability 1/k, so all end up equally likely.
            if below(stream, n_different) == 0:
                second = i
    child[first], child[second] = child[second], child[first]
