"""What most engines share."""

import copy
from abc import abstractmethod
from typing import Any, ClassVar

from ppskit import Context, Population, Rule, SearchEngine, Variation
from ppskit.parts import Floats, Ints
from ppskit.variation import Breeder, Mating

State = dict[str, Any]


class Generational(SearchEngine):
    """The base of an engine that breeds from its members, and then selects among them and the children.

    A subclass has the settings `population_size`, `variation` and `mutation`, and says who mates and who
    survives. Its state is a dict with the "members", and whatever else it needs. It works with every operator,
    in a coevolution, and with steps.
    """

    __slots__ = ()

    variation: Variation
    mutation: Variation

    takes_any_offspring: ClassVar = True

    def first_state(self, context: Context) -> State:
        return {"members": context.population}

    @abstractmethod
    def pick_parents(self, state: State, rule: Rule, context: Context, count: int) -> Ints:
        """Rows of the members, of shape (count, variation.n_parents)."""

    @abstractmethod
    def survive(self, state: State, rule: Rule, context: Context, candidates: Population) -> State:
        """The next state, with as many members as before. The children come first among the `candidates`."""

    def rank_members(self, state: State) -> Ints | None:
        """Each member's place, for informed operators. With None they go by front and crowding."""
        return None

    def start(self, context: Context) -> State:
        return self.first_state(context) | {"breeding": Breeder(self.variation, self.mutation).start(context)}

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        parents = self.pick_parents(state, rule, context, count)
        mating = Mating(state["members"], parents, rule, context, self.rank_members(state))
        children, breeding = Breeder(self.variation, self.mutation).breed(state.get("breeding"), mating, context)
        return children, state | {"breeding": breeding}

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        after = self.survive(state, rule, context, Population.join(offspring, state["members"]))
        breeder = Breeder(self.variation, self.mutation)
        return after | {"breeding": breeder.learn(state.get("breeding"), offspring, after["members"], context)}

    def save_batch(self, state: State) -> dict[str, Any] | None:
        """What `tell` needs to know about the last `ask`. A subclass with its own `ask` or `tell` must say that."""
        if type(self).ask is not Generational.ask or type(self).tell is not Generational.tell:
            return None
        return {"breeding": copy.deepcopy(state.get("breeding"))}

    def restore_batch(self, state: State, note: dict[str, Any]) -> State | None:
        """The state in which the batch of that `note` can be told."""
        return state | note

    def population(self, state: State) -> Population:
        members: Population = state["members"]
        return members
