"""What an informed operator knows of the population, and how it asks for mates."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, Population, Rule
from ppskit.compiled import Stream, below, draw_to_front, kernel, new_stream
from ppskit.parts import Floats, Ints
from ppskit.selection import crowded_order, nearest_others, ranks, scaled

_DRAWS = 20  # a tiny population may have too few members for all mates to differ


class Mating:
    """The population, and the parents that the engine chose for some children. An engine makes it.

    Each way of asking for a mate returns one row of the population for each child. Its mates differ from
    those in `unlike`, which are such rows too.

    Attributes:
        population: With the members' values.
        parents: The engine's choice, of shape (children, n_parents). Column 0 holds the bases.
    """

    def __init__(
        self, population: Population, parents: ArrayLike, rule: Rule, context: Context, rank: Ints | None = None
    ) -> None:
        self.population, self.rule, self._context = population, rule, context
        self.parents: Ints = np.asarray(parents, dtype=np.int64)
        self._given_rank = rank

    def __len__(self) -> int:
        return len(self.parents)

    def __getitem__(self, children: slice | np.ndarray) -> "Mating":
        """The same, for some of the children."""
        return self.of(self.parents[children])

    def of(self, parents: ArrayLike) -> "Mating":
        """The same, with other parents."""
        return Mating(self.population, parents, self.rule, self._context, self._given_rank)

    @property
    def rank(self) -> Ints:
        """Each member's place, from 0 for the best: the engine's own, or else by front and then by crowding."""
        if self._given_rank is None:
            fronts = ranks(self.population, self.rule, self._context.random)
            self._given_rank = np.argsort(crowded_order(self.rule.objectives(self.population), fronts)[0])
        return self._given_rank

    def anyone(self, *unlike: Ints) -> Ints:
        """Any member."""
        return self._drawn(np.arange(len(self.population)), unlike)

    def elite(self, share: float, *unlike: Ints) -> Ints:
        """One of the best `share` of the members, which are at least two."""
        best = self.rank.argsort()[: max(2, math.floor(share * len(self.population) + 1e-9))]
        return self._drawn(best, unlike)

    def better_of_two(self) -> Ints:
        """The better ranked of two random members."""
        first, second = self.anyone(), self.anyone()
        return np.where(self.rank[first] <= self.rank[second], first, second)

    def neighbours(self, count: int, among: int = 10, points: Floats | None = None) -> list[Ints]:
        """`count` different mates from the members nearest to each base: in scaled objectives, or in `points`."""
        if points is None:
            evaluated = ~self.population.failed
            points = np.full(self.population.F.shape, 2.0)
            points[evaluated] = scaled(self.population.F[evaluated])
        pools = nearest_others(points, self.parents[:, 0], among)
        _shuffle_rows(pools, min(count, pools.shape[1]), new_stream(self._context.random))
        return [pools[:, k % pools.shape[1]].copy() for k in range(count)]

    def across(self, name: str) -> "Mating":
        """The mating of as many children in another population of a coevolution, from random parents."""
        context = self._context
        other = context.population_named(name)
        parents = context.random.random(self.parents.shape) * len(other)
        return Mating(other, parents, context.rules.get(name, self.rule), context)

    def _drawn(self, pool: Ints, unlike: tuple[Ints, ...]) -> Ints:
        mates, others = np.empty(len(self), dtype=np.int64), np.array(unlike, dtype=np.int64)
        _draw_unlike(pool, others.reshape(len(unlike), len(self)), new_stream(self._context.random), mates)
        return mates


@kernel
def _draw_unlike(pool: Ints, unlike: Ints, stream: Stream, mates: Ints) -> None:
    for child in range(len(mates)):
        for _ in range(_DRAWS):
            mates[child], clashes = pool[below(stream, len(pool))], False
            for k in range(len(unlike)):
                clashes |= unlike[k, child] == mates[child]
            if not clashes:
                break


@kernel
def _shuffle_rows(pools: Ints, count: int, stream: Stream) -> None:
    for child in range(len(pools)):
        draw_to_front(stream, pools[child], count)
