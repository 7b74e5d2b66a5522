"""Operators for switches, choices and subsets. Each sees only the columns of its kind; see `ByKind`."""

from typing import ClassVar

import numpy as np

from ppskit import Context
from ppskit.compiled import Box, OperatorKernel, Stream, below, kernel, uniform
from ppskit.parts import Finite, Floats, Ints, Share, part
from ppskit.variation._compiled import CompiledVariation


@part
class UniformCrossover(CompiledVariation):
    """Each variable comes from one of two parents.

    Args:
        probability: The chance that it is the mate's.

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
    """A few variables, at least one, take any other of their values. For zeros and ones that is the bit flip.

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
    """Two variables that differ trade their values: two places of a permutation, or a member and an outsider."""

    kinds: ClassVar = ("binary", "choice", "permutation", "subset")

    @property
    def kernel(self) -> OperatorKernel:
        return _swap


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


@kernel
def _cross_uniformly(child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream) -> None:
    for i in range(len(child)):
        if uniform(stream) < settings[0]:
            child[i] = table[parents[1], i]


@kernel
def _reset(child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream) -> None:
    has_changed = False
    for i in range(len(child)):
        if uniform(stream) < settings[0]:
            child[i], has_changed = _another(child[i], box.lower[i], box.upper[i], stream), True
    if not has_changed:
        i = below(stream, len(child))
        child[i] = _another(child[i], box.lower[i], box.upper[i], stream)


@kernel
def _another(value: float, low: float, high: float, stream: Stream) -> float:
    return float(low + (value - low + 1 + np.floor(uniform(stream) * (high - low))) % (high - low + 1))


@kernel
def _swap(child: Floats, table: Floats, parents: Ints, settings: Floats, box: Box, stream: Stream) -> None:
    first = second = below(stream, len(child))
    unlike = 0
    for i in range(len(child)):
        if child[i] != child[first]:
            unlike += 1
            second = second if below(stream, unlike) else i  # each is as likely to be the last one taken
    child[first], child[second] = child[second], child[first]
