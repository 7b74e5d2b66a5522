"""The probe: an engine that `check_wrapper` puts inside a wrapper, to see what reaches it.

It has every member of `SearchEngine`, and each gives an answer that the default would not give. It searches at
random and keeps its newest points. Unlike a real part, it notes on itself which calls it gets and what is wrong
with them. So it is never copied.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ppskit._basics.arrays import Floats
from ppskit._core.context import Context
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit._core.protocols import CompiledGeneration, SearchEngine
from ppskit._core.rule import Rule
from ppskit.compiled import CompiledFunction
from ppskit.parts import State
from ppskit.testing._problems import excellent_points
from ppskit.testing._searches import SIZE

NEEDED_KNOWLEDGE = "feasible_ratio"
SERIES = "probe"
IGNORED_REASON = "the probe has no settings"
SECOND_POPULATION = excellent_points(2)
COMPILED_CHILDREN = excellent_points(1)

# The probe wants this many more first points than N.
_EXTRA_FIRST_POINTS = 3


class ProbeState(State):
    """The state of the probe. It is never changed in place.

    Attributes:
        serial: Each state has a number of its own, which shows if a wrapper goes on with an old one.
        generation: The last generation that `begin_generation` was called for.
        asked: The children that the next `tell` should bring.
    """

    serial: int
    members: Population
    generation: int
    asked: Floats


class Probe(SearchEngine[ProbeState]):
    """An engine that notes how it is called. A check may change the attributes that say how it answers.

    Attributes:
        extra: It is added to the answers of `choose_size`, `count_children` and `begin_generation`.
        can_save: Whether `save_batch` returns a batch, and not None.
        can_restore: Whether `restore_batch` returns a state, and not None.
        called: The names of the methods that were called since the last `forget`.
        received: The points that `tell` and `select_among` were given since then.
        faults: For each member that was used wrongly since then, what happened.
        generations: The generations in which it has bred.
        runs_from_start: Whether it was started from the run's first population, and not in a later generation.
    """

    needs = (NEEDED_KNOWLEDGE,)
    population_size = SIZE
    batch_size: int | None = None
    takes_any_offspring = True

    def __init__(self) -> None:
        self.extra = 0
        self.can_save = True
        self.can_restore = True
        self.runs_from_start = False
        self.generations: set[int] = set()
        self._n_states = 0
        self.forget()

    def forget(self) -> None:
        """Clears the notes on the calls so far."""
        self.called: set[str] = set()
        self.received: list[Population] = []
        self.faults: dict[str, str] = {}
        self.last_members: Population | None = None
        self._replaced_by: dict[int, str] = {}  # for each old state, the method that has returned its successor

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return "Probe()"

    def ignored_settings(self) -> Mapping[str, str]:
        return {"nothing": IGNORED_REASON}

    # Sizes.

    def choose_size(self, usual: int, problem: Problem, budget: int) -> int:
        return usual + self.extra

    def count_first(self, size: int) -> int:
        return size + _EXTRA_FIRST_POINTS

    def count_children(self, rule: Rule, context: Context) -> int:
        return context.population_size + self.extra

    # The search.

    def start(self, context: Context) -> ProbeState:
        self.called.add("start")
        first = context.population
        wanted = self.count_first(context.population_size)
        count = len(first)
        if context.generation == 0:  # Only a later start may have to fill up with copies.
            self.runs_from_start = True
            count = len(np.unique(first.X, axis=0))
        if count != wanted:
            self._note("count_first", f"the engine asked for {wanted} first points, and was started from {count}")
        self._n_states += 1
        return ProbeState(self._n_states, first[: context.population_size], generation=0, asked=np.array(first.X[:0]))

    def begin_generation(self, state: ProbeState, rule: Rule, context: Context) -> tuple[int, ProbeState]:
        if state.generation == context.generation:
            self._note("begin_generation", "it was called twice in one generation")
        return self.count_children(rule, context), self._next(state, "begin_generation", generation=context.generation)

    def ask(self, state: ProbeState, rule: Rule, context: Context, count: int) -> tuple[Floats, ProbeState]:
        if state.generation != context.generation:
            self._note("begin_generation", "the engine was asked for children in a generation that it had not begun")
        if NEEDED_KNOWLEDGE not in context.knowledge:
            self._note("needs", "the knowledge that the engine needs was not in its context")
        self.generations.add(context.generation)
        count = min(count, context.population_size // 2)  # A generation then has several batches.
        X = context.random.random((count, context.problem.n_variables))
        return X, self._next(state, "ask", asked=X.copy())

    def tell(self, state: ProbeState, rule: Rule, context: Context, offspring: Population) -> ProbeState:
        context.record(SERIES, 1)
        own = offspring[context.own]
        if not self.takes_any_offspring and len(offspring) > len(state.asked):
            self._note("takes_any_offspring", "an engine that takes only its own children was told other points")
        elif len(own) and not _are_own_children(own, offspring, state.asked):
            self._note("context.own", "it did not mark the children that the engine had asked for")
        return self._with_newest(state, "tell", offspring)

    def select_among(self, state: ProbeState, rule: Rule, context: Context, points: Population) -> ProbeState:
        return self._with_newest(state, "select_among", points)

    def population(self, state: ProbeState) -> Population:
        self._check_is_latest(state)
        return state.members

    def named_populations(self, state: ProbeState) -> dict[str, Population]:
        return {"first": state.members, "second": SECOND_POPULATION}

    # Saved batches and compiled code.

    def save_batch(self, state: ProbeState) -> Any:
        return state.asked if self.can_save else None

    def restore_batch(self, state: ProbeState, saved: Any) -> ProbeState | None:
        if not self.can_restore:
            return None
        return self._next(state, "restore_batch", asked=saved)

    def compile_generation(self, state: ProbeState, problem: Problem, function: CompiledFunction) -> CompiledGeneration:
        def generation(rule: Rule, left: int, most: int) -> Population:
            return COMPILED_CHILDREN

        return generation

    def warn_not_compiled(self, cause: str, remedy: str) -> None:
        self.called.add("warn_not_compiled")

    # Keeping notes.

    def _with_newest(self, state: ProbeState, method: str, points: Population) -> ProbeState:
        self.received.append(points)
        self.last_members = Population.join(points, state.members)[: len(state.members)]
        return self._next(state, method, members=self.last_members)

    def _next(self, state: ProbeState, method: str, **changes: Any) -> ProbeState:
        """Notes the call of a method, and returns the state that follows."""
        self.called.add(method)
        self._check_is_latest(state)
        self._replaced_by[state.serial] = method
        self._n_states += 1
        return state.replace(serial=self._n_states, **changes)

    def _check_is_latest(self, state: ProbeState) -> None:
        if state.serial in self._replaced_by:
            self._note(self._replaced_by[state.serial], "the state that the engine returned was not kept")

    def _note(self, member: str, fault: str) -> None:
        self.faults.setdefault(member, fault)


def _are_own_children(own: Population, offspring: Population, asked: Floats) -> bool:
    """Returns whether `own` can be the points that were asked for. A wrapper may have repaired them."""
    if len(own) != len(asked):
        return False
    are_unchanged = np.isin(asked, offspring.X).all()
    return not are_unchanged or np.array_equal(own.X, asked)
