"""Operators for permutations.

A permutation lists items, one in each position. The operators differ in what a child keeps from its parents.
`EdgeCrossover` and `Inversion` keep the links between neighbours, which matter in a tour. `OrderCrossover` and
`Insertion` keep the order of items, which matters in a schedule. `CycleCrossover` keeps their positions, which matter
in an assignment.

A child's first parent is its base, and the second is its mate. `vary` gets `parents` in the shape (children, parents,
positions), with only the columns of one permutation. In the functions that numba compiles (`@kernel`), `stream` is the
state of the random generator, and `below(stream, n)` draws an integer from 0 to n − 1.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from ppskit import Context, Variation
from ppskit.compiled import Stream, below, kernel, new_stream, uniform
from ppskit.parts import Bools, Floats, Ints, part

# `Insertion` rotates a segment by one of these shifts. A shift of k moves k items from one end of the segment to the
# other. The Or-opt move allows up to three items. Here one item moves in two thirds of the cases.
_INSERTION_SHIFTS = (-3, -2, -1, -1, -1, -1, 1, 1, 1, 1, 2, 3)

# In `_cross_cycles`, this replaces the position of an item whose cycle is done.
_DONE = -1

# `EdgeCrossover` keeps a table with a row for each item. Its first columns hold the item's four neighbours, and the
# last is 1 while the item is "free", which means that it is not yet in the child.
_NEXT_IN_BASE = 0
_PREVIOUS_IN_BASE = 1
_NEXT_IN_MATE = 2
_PREVIOUS_IN_MATE = 3
_N_NEIGHBOURS = 4
_IS_FREE = 4
# The next item is the neighbour with the lowest cost. The cost is the neighbour's number of links to free items (at
# most 4) plus a random number below 1, minus this bonus for each parent that has the link. The bonus exceeds the other
# terms, so a link that both parents have always wins.
_LINK_BONUS = 8


class _PermutationMutation(Variation):
    """The base class of the operators that take one parent."""

    __slots__ = ()

    n_parents: ClassVar = 1
    kinds: ClassVar = ("permutation",)


class _PermutationCrossover(Variation):
    """The base class of the crossovers. It crosses the ranks of the parents' values, so items may be any numbers."""

    __slots__ = ()

    n_parents: ClassVar = 2
    kinds: ClassVar = ("permutation",)

    def vary(self, parents: Floats, context: Context) -> Floats:
        base_ranks = parents[:, 0].argsort(axis=1).argsort(axis=1)
        mate_ranks = parents[:, 1].argsort(axis=1).argsort(axis=1)
        child_ranks = self._cross(base_ranks, mate_ranks, context.random)
        values_by_rank = np.sort(parents[:, 0], axis=1)
        return np.take_along_axis(values_by_rank, child_ranks, axis=1)

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        """Returns the children of permutations of 0 … n − 1, one in each row. It may overwrite `bases`."""
        raise NotImplementedError


@part
class Inversion(_PermutationMutation):
    """Reverses a random segment of a permutation. That changes only two links of a tour.

    Source: the 2-opt move, Croes 1958.
    """

    def vary(self, parents: Floats, context: Context) -> Floats:
        bases = parents[:, 0]
        positions, first, last, is_inside = _draw_segments(bases.shape, context.random)
        taken_from = np.where(is_inside, first + last - positions, positions)
        return np.take_along_axis(bases, taken_from, axis=1)


@part
class Insertion(_PermutationMutation):
    """Moves one item, or less often two or three in a row, to another position. The others keep their order.

    Source: the Or-opt move, Or 1976.
    """

    def vary(self, parents: Floats, context: Context) -> Floats:
        bases = parents[:, 0]
        positions, first, last, is_inside = _draw_segments(bases.shape, context.random)
        shifts = context.random.choice(_INSERTION_SHIFTS, first.shape)
        shifts = shifts.clip(first - last, last - first)  # A rotation by a segment's whole length would change nothing.
        rotated = first + (positions - first + shifts) % (last - first + 1)
        taken_from = np.where(is_inside, rotated, positions)
        return np.take_along_axis(bases, taken_from, axis=1)


@part
class OrderCrossover(_PermutationCrossover):
    """Puts the items of a random segment of the base into the order that they have in the mate. It suits schedules.

    Source: after Davis 1985, in the two-point form of Murata & Ishibuchi 1994.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        is_inside = _draw_segments(bases.shape, random).is_inside
        is_item_inside = np.empty(bases.shape, bool)  # Column j is about item j, not about position j.
        np.put_along_axis(is_item_inside, bases, is_inside, axis=1)
        is_taken_from_mate = np.take_along_axis(is_item_inside, mates, axis=1)
        bases[is_inside] = mates[is_taken_from_mate]
        return bases


@part
class CycleCrossover(_PermutationCrossover):
    """Gives every item the position that it has in one of the parents. It suits assignments.

    Source: Oliver, Smith & Holland 1987. Here each cycle comes from a randomly chosen parent.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        position_of = np.empty(bases.shape[1], np.int64)
        _cross_cycles(bases, mates, position_of, new_stream(random))
        return bases


@part
class EdgeCrossover(_PermutationCrossover):
    """Builds a tour from the links of its parents.

    From each item it follows a link that both parents have. If there is none, it goes to the neighbour that has the
    fewest links left. There a link that both parents have counts twice, unlike in the source.

    Source: edge recombination, Whitley, Starkweather & Fuquay 1989; shared links from Starkweather et al. 1991.
    """

    def _cross(self, bases: Ints, mates: Ints, random: np.random.Generator) -> Ints:
        links = np.empty((bases.shape[1], _N_NEIGHBOURS + 1), np.int64)
        _cross_edges(bases, mates, links, new_stream(random))
        return bases


class _Segments(NamedTuple):
    """One segment of consecutive positions for each child.

    Attributes:
        positions: All positions, 0 … n − 1.
        first: A column with the first position of each segment.
        last: A column with the last position of each segment.
        is_inside: For each child and position, whether the position is in the child's segment.
    """

    positions: Ints
    first: Ints
    last: Ints
    is_inside: Bools


def _draw_segments(shape: tuple[int, ...], random: np.random.Generator) -> _Segments:
    """Returns a random segment for each row. It has at least two positions, unless the row has only one."""
    n_children, n_positions = shape
    one_end = random.integers(n_positions, size=(n_children, 1))
    distance = 1 + random.integers(max(1, n_positions - 1), size=(n_children, 1))
    other_end = (one_end + distance) % n_positions
    positions = np.arange(n_positions)
    first = np.minimum(one_end, other_end)
    last = np.maximum(one_end, other_end)
    return _Segments(positions, first, last, (first <= positions) & (positions <= last))


@kernel
def _cross_cycles(children: Ints, mates: Ints, position_of: Ints, stream: Stream) -> None:
    """Takes each cycle from the mate with probability ½. The children arrive as copies of their bases.

    A cycle is a smallest set of positions in which both parents have the same items. `position_of` is working space.
    """
    for row in range(len(children)):
        child = children[row]
        mate = mates[row]
        for position in range(len(child)):
            position_of[child[position]] = position
        for start in range(len(child)):
            is_from_mate = uniform(stream) < 0.5
            position = start
            while position_of[mate[position]] != _DONE:
                item = mate[position]
                if is_from_mate:
                    child[position] = item
                position = position_of[item]
                position_of[item] = _DONE


@kernel
def _cross_edges(children: Ints, mates: Ints, links: Ints, stream: Stream) -> None:
    """Rebuilds each child from its first item on. The children arrive as copies of their bases.

    `links` is working space for the table of neighbours.
    """
    n = children.shape[1]
    for row in range(len(children)):
        child = children[row]
        mate = mates[row]
        for i in range(n):
            links[child[i], _NEXT_IN_BASE] = child[(i + 1) % n]
            links[child[i], _PREVIOUS_IN_BASE] = child[i - 1]
            links[mate[i], _NEXT_IN_MATE] = mate[(i + 1) % n]
            links[mate[i], _PREVIOUS_IN_MATE] = mate[i - 1]
            links[child[i], _IS_FREE] = 1
        for i in range(1, n):
            links[child[i - 1], _IS_FREE] = 0
            child[i] = _next_item(links, child[i - 1], stream)


@kernel
def _next_item(links: Ints, item: int, stream: Stream) -> int:
    """Returns the free neighbour of `item` that has the least cost, or a random free item if no neighbour is free."""
    chosen = below(stream, len(links))
    least_cost = np.inf
    for k in range(_N_NEIGHBOURS):
        neighbour = links[item, k]
        cost = uniform(stream)  # This breaks ties.
        for j in range(_N_NEIGHBOURS):
            has_free_link = links[links[neighbour, j], _IS_FREE]
            is_linked_to_item = links[item, j] == neighbour
            cost += has_free_link - _LINK_BONUS * is_linked_to_item
        if links[neighbour, _IS_FREE] and cost < least_cost:
            chosen = neighbour
            least_cost = cost
    while not links[chosen, _IS_FREE]:  # At a dead end, go on from the random item to the next that is free.
        chosen = (chosen + 1) % len(links)
    return chosen
