"""`Mating` shows a variation operator the population, and lets it draw further parents.

The engine (the main algorithm) makes a `Mating` for each batch of children. It holds the population, and the parents
that the engine chose. A child's first parent is its base, and the others are its mates. An operator that wants other
mates, such as one of the best members or a neighbour, calls a method that draws one for each child. Which members are
best depends on the `Rule`, which says how constraints count when two points are compared.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ppskit import Context, Population, Rule
from ppskit.compiled import Stream, below, draw_to_front, kernel, new_stream
from ppskit.parts import Floats, Ints
from ppskit.selection import crowded_order, nearest_others, ranks, scaled

# After this many draws, an excluded mate is accepted anyway. A tiny population may have too few members for all mates
# to differ. The exact number matters little.
_MAX_DRAWS = 20
# The elite has at least two members, so that there is a choice.
_MIN_ELITE_SIZE = 2
# In floating point 0.29 × 100 is just below 29. This keeps such a product from being rounded down.
_ROUNDING_MARGIN = 1e-9
# Scaled objectives lie from 0 to 1. A member whose evaluation failed gets this value, away from all others.
_FAILED_POSITION = 2.0


class Mating:
    """The population, and the parents that the engine chose for a batch of children. An engine makes it.

    Each method that draws a mate returns one row index of the population for each child. The arguments `unlike`
    are such arrays too, and name the members to avoid. For example, `b = mating.anyone(a)` makes `b[i]` differ from
    `a[i]`.

    Attributes:
        population: The members, with their values.
        parents: The engine's choice, in the shape (children, n_parents). Column 0 holds the bases.
        rule: How constraints count in this generation's comparisons.
    """

    def __init__(
        self, population: Population, parents: ArrayLike, rule: Rule, context: Context, rank: Ints | None = None
    ) -> None:
        self.population = population
        self.parents: Ints = np.asarray(parents, dtype=np.int64)
        self.rule = rule
        self._context = context
        self._rank = rank

    def __len__(self) -> int:
        """Returns the number of children."""
        return len(self.parents)

    def __getitem__(self, children: slice | np.ndarray) -> "Mating":
        """Returns the mating of some of the children."""
        return self.of(self.parents[children])

    def of(self, parents: ArrayLike) -> "Mating":
        """Returns a mating with other parents from the same population."""
        return Mating(self.population, parents, self.rule, self._context, self._rank)

    @property
    def rank(self) -> Ints:
        """Each member's rank, from 0 for the best.

        Unless the engine gave the ranks, members are sorted by non-dominated front and then by crowding distance.
        """
        if self._rank is None:
            fronts = ranks(self.population, self.rule, self._context.random)
            best_first = crowded_order(self.rule.objectives(self.population), fronts)[0]
            self._rank = np.argsort(best_first)
        return self._rank

    def anyone(self, *unlike: Ints) -> Ints:
        """Returns a random member for each child."""
        return self._draw_from(np.arange(len(self.population)), unlike)

    def elite(self, share: float, *unlike: Ints) -> Ints:
        """Returns, for each child, a random member from the best `share` of the population, or from the best two."""
        size = max(_MIN_ELITE_SIZE, math.floor(share * len(self.population) + _ROUNDING_MARGIN))
        return self._draw_from(self.rank.argsort()[:size], unlike)

    def better_of_two(self) -> Ints:
        """Returns, for each child, the winner of a binary tournament by `rank`."""
        first = self.anyone()
        second = self.anyone()
        return np.where(self.rank[first] <= self.rank[second], first, second)

    def neighbours(self, count: int, among: int = 10, points: Floats | None = None) -> list[Ints]:
        """Returns `count` different mates for each child, from the `among` members that are nearest to its base.

        Distances are measured between the scaled objectives, or between `points`, which has a row for each member.
        """
        if points is None:
            has_values = ~self.population.failed
            points = np.full(self.population.F.shape, _FAILED_POSITION)
            points[has_values] = scaled(self.population.F[has_values])
        pools = nearest_others(points, self.parents[:, 0], among)
        pool_size = pools.shape[1]
        _shuffle_rows(pools, min(count, pool_size), new_stream(self._context.random))
        # If the pool is too small, its members are used again.
        return [pools[:, k % pool_size].copy() for k in range(count)]

    def across(self, name: str) -> "Mating":
        """Returns a mating for as many children, with random parents from the engine's population called `name`."""
        context = self._context
        other = context.population_named(name)
        parents = context.random.random(self.parents.shape) * len(other)  # `Mating` rounds them down.
        return Mating(other, parents, context.rules.get(name, self.rule), context)

    def _draw_from(self, pool: Ints, unlike: tuple[Ints, ...]) -> Ints:
        """Returns, for each child, a random entry of `pool` that differs from the child's entries in `unlike`."""
        mates = np.empty(len(self), dtype=np.int64)
        excluded = np.array(unlike, dtype=np.int64).reshape(len(unlike), len(self))
        _draw_mates(pool, excluded, new_stream(self._context.random), mates)
        return mates


@kernel
def _draw_mates(pool: Ints, excluded: Ints, stream: Stream, mates: Ints) -> None:
    """Fills `mates` from `pool`. Column i of `excluded` lists the members that child i should not get."""
    for child in range(len(mates)):
        for _ in range(_MAX_DRAWS):
            mates[child] = pool[below(stream, len(pool))]
            is_excluded = False
            for k in range(len(excluded)):
                is_excluded |= excluded[k, child] == mates[child]
            if not is_excluded:
                break


@kernel
def _shuffle_rows(pools: Ints, count: int, stream: Stream) -> None:
    """Moves `count` random entries of each row to its front."""
    for child in range(len(pools)):
        draw_to_front(stream, pools[child], count)
