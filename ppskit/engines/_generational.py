"""The base class of engines that breed a batch of children, and then select among members and children.

`ask` picks parents, and applies the `variation` (a crossover or DE) and then the `mutation`.
`tell` joins the children with the members, and keeps the survivors.
A subclass says only how parents are picked and who survives.
"""

import copy
from abc import abstractmethod
from typing import Any, ClassVar, cast

from typing_extensions import TypeVar

from ppskit import Context, Population, Rule, SearchEngine, Variation
from ppskit.parts import Floats, Ints
from ppskit.variation import Breeder, Mating

S = TypeVar("S", default=Any)


class Generational(SearchEngine[S]):
    """The base of an engine that breeds from its members, and then selects among them and the children.

    A subclass has the settings `population_size`, `variation` and `mutation`, and says who mates and who
    survives. It then works with every operator, in a coevolution, and with steps. If mating and survival do not
    depend on each other, write them as two parts for an `Evolution` instead.

    The state is a `ppskit.parts.Survivors`, or a dict with the key "members" and whatever else the subclass needs.
    This class adds "breeding", the operators' state, and "last_parents". `survive` need not keep these two.
    """

    __slots__ = ()

    variation: Variation
    mutation: Variation

    takes_any_offspring: ClassVar = True

    def first_state(self, context: Context) -> S:
        """Returns the state for the first population. The default is a dict that holds the members."""
        return cast(S, {"members": context.population})

    def mating_pool(self, state: S, context: Context) -> Population:
        """Returns the points that may become parents. The default is the members."""
        return _members(state)

    @abstractmethod
    def pick_parents(self, state: S, rule: Rule, context: Context, count: int) -> Ints:
        """Returns rows of the mating pool, in the shape (count, variation.n_parents)."""

    @abstractmethod
    def survive(self, state: S, rule: Rule, context: Context, candidates: Population) -> S:
        """Returns the next state. The `candidates` are the new points, followed by the present members."""

    def rank_members(self, state: S) -> Ints | None:
        """Returns each member's rank, from 0 for the best, for the operators that use ranks.

        With None, the default, they use non-dominated sorting and crowding distance. They also do so if the
        mating pool is anything but the members.
        """
        return None

    def start(self, context: Context) -> S:
        return _changed(self.first_state(context), breeding=self._breeder().start(context))

    def ask(self, state: S, rule: Rule, context: Context, count: int) -> tuple[Floats, S]:
        parents = self.pick_parents(state, rule, context, count)
        pool = self.mating_pool(state, context)
        rank = self.rank_members(state) if pool is _members(state) else None
        mating = Mating(pool, parents, rule, context, rank)
        children, breeding = self._breeder().breed(_field(state, "breeding"), mating, context)
        return children, _changed(state, breeding=breeding, last_parents=mating.parents)

    def tell(self, state: S, rule: Rule, context: Context, offspring: Population) -> S:
        after = self.survive(state, rule, context, Population.join(offspring, _members(state)))
        breeding = self._breeder().learn(_field(state, "breeding"), offspring, _members(after), context)
        return _changed(after, breeding=breeding)

    def population(self, state: S) -> Population:
        return _members(state)

    def save_batch(self, state: S) -> Any:
        """Returns what the next `ask` would overwrite. Asynchronous workers ask again before a batch is back."""
        return {"breeding": copy.deepcopy(_field(state, "breeding")), "last_parents": _field(state, "last_parents")}

    def restore_batch(self, state: S, saved: Any) -> S | None:
        return _changed(state, **saved)

    def _breeder(self) -> Breeder:
        return Breeder(self.variation, self.mutation)


# `Survivors` can be read and changed like a dict, so these three functions serve both kinds of state.


def _members(state: Any) -> Population:
    members: Population = state["members"]
    return members


def _field(state: Any, name: str) -> Any:
    return state.get(name)


def _changed(state: S, **changes: Any) -> S:
    return cast(S, cast(Any, state) | changes)
