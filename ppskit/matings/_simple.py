"""Ways to choose parents that need only the members and their order. Members are drawn with replacement."""

from typing import Literal

import numpy as np

from ppskit import Context, ParentSelection, Rule, Verdict
from ppskit.compiled import new_stream, permutation
from ppskit.parts import Ints, Survivors, part


@part
class RandomMembers(ParentSelection):
    """Every parent is a random member."""

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        return _random_rows(survivors, context, (count, n_parents))


@part
class Tournament(ParentSelection):
    """Every parent is the better of two random members: the one that the survival has listed first."""

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        first, second = _random_rows(survivors, context, (2, count, n_parents))
        winners: Ints = np.minimum(first, second)
        return winners


@part
class RuleTournament(ParentSelection):
    """Every parent is the one of two random members that the rule prefers. On a tie it is either.

    Source: NSGA-III with constraints (Jain & Deb 2014).
    """

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        first, second = _random_rows(survivors, context, (2, count * n_parents))
        second_wins = rule.compare(survivors.members, first, second, context.random) == Verdict.SECOND.value
        winners: Ints = np.where(second_wins, second, first)
        return winners.reshape(count, n_parents)


@part
class EachMember(ParentSelection):
    """The members take turns as the base of a child, in random order. This is how differential evolution mates.

    Args:
        mates: The other parents are "random" members, or each wins a "tournament" of two.
    """

    mates: Literal["random", "tournament"] = "random"

    def select(self, survivors: Survivors, rule: Rule, context: Context, count: int, n_parents: int) -> Ints:
        first, second = _random_rows(survivors, context, (2, count, n_parents))
        parents: Ints = first if self.mates == "random" else np.minimum(first, second)
        order = permutation(new_stream(context.random), len(survivors.members))
        parents[:, 0] = order.take(np.arange(count), mode="wrap")
        return parents


def _random_rows(survivors: Survivors, context: Context, shape: tuple[int, ...]) -> Ints:
    """Returns random rows of the members. Scaling uniform numbers takes half the time of `random.integers`."""
    return (context.random.random(shape) * len(survivors.members)).astype(np.int64)
