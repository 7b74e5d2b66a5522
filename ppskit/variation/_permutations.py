"""Operators for permutations, by what they keep: neighbours for tours, order for schedules, places for assignments."""

from typing import ClassVar

import numpy as np

from ppskit import Context
from ppskit.compiled import Stream, below, kernel, new_stream, uniform
from ppskit.parts import Floats, Ints, part


class _Mutation:
    __slots__ = ()
    n_parents: ClassVar = 1
    kinds: ClassVar = ("permutation",)


class _Crossover:
    """It crosses the parents' ranks, so that any numbers will do."""

    __slots__ = ()
    n_parents: ClassVar = 2
    kinds: ClassVar = ("permutation",)

    def vary(self, parents: Floats, context: Context) -> Floats:
        bases, mates = (parents[:, k].argsort(axis=1).argsort(axis=1) for k in (0, 1))
        return np.take_along_axis(np.sort(parents[:, 0], axis=1), self._cross(bases, mates, context.random), axis=1)

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        raise NotImplementedError


@part
class Inversion(_Mutation):
    """A stretch is reversed, which changes only two links of a tour.

    Source: the 2-opt move, Croes 1958.
    """

    def vary(self, parents: Floats, context: Context) -> Floats:
        places, first, last = _stretches(parents[:, 0].shape, context.random)
        sources = np.where((first <= places) & (places <= last), first + last - places, places)
        return np.take_along_axis(parents[:, 0], sources, axis=1)


@part
class Insertion(_Mutation):
    """One item, or less often two or three in a row, moves to another place. The others keep their order.

    Source: the Or-opt move, Or 1976.
    """

    def vary(self, parents: Floats, context: Context) -> Floats:
        places, first, last = _stretches(parents[:, 0].shape, context.random)
        shifts = context.random.choice([-3, -2, -1, -1, -1, -1, 1, 1, 1, 1, 2, 3], first.shape)
        shifts = shifts.clip(first - last, last - first)
        rotated = first + (places - first + shifts) % (last - first + 1)
        return np.take_along_axis(
            parents[:, 0], np.where((first <= places) & (places <= last), rotated, places), axis=1
        )


@part
class OrderCrossover(_Crossover):
    """The items of one stretch of the base are put in the order that they have in the mate. It suits schedules.

    Source: after Davis 1985, in the two-point form of Murata & Ishibuchi 1994.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        places, first, last = _stretches(bases.shape, random)
        inside, moves = (first <= places) & (places <= last), np.empty(bases.shape, bool)
        np.put_along_axis(moves, bases, inside, axis=1)
        bases[inside] = mates[np.take_along_axis(moves, mates, axis=1)]
        return bases


@part
class CycleCrossover(_Crossover):
    """Every item has the place that it has in one of the parents. It suits assignments.

    Source: Oliver, Smith & Holland 1987, with a coin for each cycle.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        _cross_cycles(bases, mates, np.empty(bases.shape[1], np.int64), new_stream(random))
        return bases


@part
class EdgeCrossover(_Crossover):
    """A tour built from its parents' links: shared ones first, then that to the item with the fewest left.

    Source: edge recombination, Whitley, Starkweather & Fuquay 1989; shared links from Starkweather et al. 1991.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        _cross_edges(bases, mates, np.empty((bases.shape[1], 5), np.int64), new_stream(random))
        return bases


def _stretches(shape: tuple[int, ...], random: np.random.Generator) -> tuple[Ints, Ints, Ints]:
    """All places, and for each row the first and last of a stretch of at least two."""
    count, n = shape
    one = random.integers(n, size=(count, 1))
    other = (one + 1 + random.integers(max(1, n - 1), size=(count, 1))) % n
    return np.arange(n), np.minimum(one, other), np.maximum(one, other)


@kernel
def _cross_cycles(children: Ints, mates: Ints, place_of: Ints, stream: Stream) -> None:
    for row in range(len(children)):
        child, mate = children[row], mates[row]
        for i in range(len(child)):
            place_of[child[i]] = i
        for start in range(len(child)):
            i, is_mates = start, uniform(stream) < 0.5
            while place_of[mate[i]] >= 0:  # -1 marks a cycle that is done
                following, place_of[mate[i]] = place_of[mate[i]], -1
                child[i], i = mate[i] if is_mates else child[i], following


@kernel
def _cross_edges(children: Ints, mates: Ints, links: Ints, stream: Stream) -> None:
    """A row of `links` holds an item's neighbours in both parents, and then whether it is still free."""
    n = children.shape[1]
    for row in range(len(children)):
        child, mate = children[row], mates[row]
        for i in range(n):
            links[child[i], 0], links[child[i], 1], links[child[i], 4] = child[(i + 1) % n], child[i - 1], 1
            links[mate[i], 2], links[mate[i], 3] = mate[(i + 1) % n], mate[i - 1]
        for i in range(1, n):
            links[child[i - 1], 4] = 0
            child[i] = _next_item(links, child[i - 1], stream)


@kernel
def _next_item(links: Ints, item: int, stream: Stream) -> int:
    chosen, least = below(stream, len(links)), np.inf
    for k in range(4):
        other, cost = links[item, k], uniform(stream)
        for j in range(4):
            cost += links[links[other, j], 4] - 8 * (links[item, j] == other)
        if links[other, 4] and cost < least:
            chosen, least = other, cost
    while not links[chosen, 4]:  # a dead end
        chosen = (chosen + 1) % len(links)
    return chosen
