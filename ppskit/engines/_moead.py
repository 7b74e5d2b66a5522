"""MOEA/D as a SearchEngine."""

import copy
import functools
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, NotRequired, TypedDict

import numpy as np

from ppskit import Context, InputError, Population, Problem, Rule, SearchEngine, Variation
from ppskit.compiled import CompiledFunction, Layout, Stream, column_range, new_stream, permutation
from ppskit.engines import _moead_kernels as kernels
from ppskit.parts import Bools, Count, Finite, Floats, Ints, PopulationSize, Share, Within, part, warn
from ppskit.selection import Scalarizing, form_and_coefficients, neighbourhoods, weight_vectors
from ppskit.variation import DE, Breeder, Mating, PolynomialMutation, compiled_plan

_NO_VERDICTS = np.empty(0, dtype=np.int64)


class State(TypedDict):
    members: Floats
    layout: tuple[int, ...]
    ideal: Floats
    unit: Floats
    waiting: Ints  # the subproblems that this sweep has yet to visit
    parents: Ints
    is_local: Bools
    stream: Stream
    breeding: NotRequired[Any]


@part
class MOEAD(SearchEngine):
    """MOEA/D: one solution for each of N weight vectors, each improved by its neighbours' children.

    A child replaces a member if the rule prefers it or, failing a verdict, if g(child) ≤ g(member),
    where by default g = max abs(f − z*) / λ (Eq. 7).

    Args:
        population_size: N. None lets the budget decide.
        neighbours: T, the size of a neighbourhood; at most N is used.
        neighbour_probability: δ, the chance that a child's pool is the neighbourhood, not everyone.
        max_replacements: n_r, how many members one child may replace.
        scalarizing: g. "tchebycheff-product" multiplies by λ where the paper divides.
        pbi_penalty: θ, for "pbi".
        scale_objectives: Divide each objective by the population's range in it.
        batch_size: How many children are bred before any is placed. The paper has 1; vectorised
            functions and workers need more.

    Source: Zhang & Li 2007; Li & Zhang 2009.
    """

    population_size: PopulationSize | None = 300
    neighbours: Annotated[int, Within(2)] = 30
    neighbour_probability: Share = 0.9
    max_replacements: Count = 2
    variation: Variation = DE()
    mutation: Variation = PolynomialMutation()
    scalarizing: Scalarizing = "tchebycheff"
    pbi_penalty: Finite = 5.0
    scale_objectives: bool = False
    batch_size: Count = 1

    takes_any_offspring: ClassVar = True

    def ignored_settings(self) -> dict[str, str]:
        return {} if self.scalarizing == "pbi" else {"pbi_penalty": "scalarizing is not pbi"}

    def start(self, context: Context) -> State:
        population = context.population
        if self.variation.n_parents - 1 > min(self.neighbours, len(population)):
            raise InputError(f"MOEAD.neighbours is too small for {self.variation.n_parents} distinct parents")
        parents, is_local = self._brood(0)
        return State(
            members=population.table.copy(),
            layout=tuple(population.layout),
            ideal=population.F.min(axis=0),
            unit=np.ones(context.problem.n_objectives),
            waiting=np.empty(0, dtype=np.int64),
            parents=parents,
            is_local=is_local,
            stream=new_stream(context.random),
            breeding=Breeder(self.variation, self.mutation).start(context),
        )

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        problem, members, stream = context.problem, state["members"], state["stream"]
        subproblems = self._next_subproblems(state, min(count, self.batch_size))
        state["parents"], state["is_local"] = brood = self._brood(len(subproblems))
        kernels.choose_parents(self._pools(state), subproblems, stream, brood)
        if not problem.blocks and (plan := compiled_plan(self.variation, self.mutation, problem.n_variables)):
            return plan.run(members, brood.parents, context, stream), state
        mating = Mating(self.population(state), brood.parents, rule, context)
        children, state["breeding"] = Breeder(self.variation, self.mutation).breed(
            state.get("breeding"), mating, context
        )
        return children, state

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        self._place(state, rule, context, offspring)
        if getattr(self.variation, "is_informed", False):
            breeder = Breeder(self.variation, self.mutation)
            state["breeding"] = breeder.learn(state.get("breeding"), offspring, self.population(state), context)
        return state

    def save_batch(self, state: State) -> dict[str, Any] | None:
        """Each child's subproblem and pool. A subclass with its own `ask` or `tell` may need more."""
        if type(self).ask is not MOEAD.ask or type(self).tell is not MOEAD.tell:
            return None
        breeding = copy.deepcopy(state.get("breeding"))
        return {"parents": state["parents"], "is_local": state["is_local"], "breeding": breeding}

    def restore_batch(self, state: State, note: dict[str, Any]) -> State:
        state["parents"] = note["parents"]
        state["is_local"] = note["is_local"]
        state["breeding"] = note["breeding"]
        return state

    def population(self, state: State) -> Population:
        return Population.from_table(state["members"].copy(), Layout(*state["layout"]))

    def compile_generation(
        self, state: State, problem: Problem, function: CompiledFunction
    ) -> Callable[[Rule, int, int], Population | None] | None:
        """Mating, breeding, evaluation and replacement in one kernel; None if something needs Python."""
        if problem.blocks:
            return None
        space = problem.search_space
        plan = compiled_plan(self.variation, self.mutation, space.layout.f)
        if own := [name for name in ("ask", "tell") if getattr(type(self), name) is not getattr(MOEAD, name)]:
            self.warn_of_python(f"has its own {own[0]}", "change its settings, not its methods")
            return None
        if plan is None:
            self.warn_of_python("has an operator in Python", "make that a ppskit.variation.CompiledVariation")
            return None
        breeding, point = (self._pools(state), plan, space), (function.address, function.constants)
        brood, (search, scratch) = self._brood(min(self.batch_size, len(state["members"]))), self._selection(state)
        warn_of_verdicts = functools.cache(self.warn_of_python)

        def generation(rule: Rule, left: int, most: int) -> Population | None:
            if rule.verdict is not None:
                warn_of_verdicts("is under a verdict function", "say it with a Rule's numbers")
                return None
            order = self._next_subproblems(state, min(left, most + -most % self.batch_size))
            children, selection = np.empty((len(order), space.layout.width)), (search, rule.terms, scratch)
            if not kernels.evolve(order, brood, children, breeding, selection, point, state["stream"]):
                raise InputError("a compiled variation operator made a child with NaN")
            return Population.from_table(children, space.layout)

        return generation

    def warn_of_python(self, cause: str, remedy: str) -> None:
        """Say that `compile_generation` cannot be used, unless batches make up for that."""
        if self.batch_size == 1:
            warn(
                f"{type(self).__name__} {cause}, so each child goes through Python, which takes tens of times as "
                f"long; {remedy}, or set its batch_size=30"
            )

    def _place(self, state: State, rule: Rule, context: Context, offspring: Population) -> None:
        pools, (search, scratch) = self._pools(state), self._selection(state)
        selection = search, rule.terms, scratch
        brood = kernels.Brood(state["parents"], state["is_local"])
        if context.own != slice(None) or len(brood.parents) < len(offspring):  # another's child may replace anyone
            own, brood = brood, self._brood(len(offspring))
            for everyones, mine in zip(brood, own, strict=True):
                count = min(len(mine), len(everyones[context.own]))
                everyones[context.own][:count] = mine[:count]
        kernels.assess_members(*selection)
        if rule.verdict is None:
            kernels.place_children(offspring.table, brood, _NO_VERDICTS, pools, *selection, state["stream"])
            return
        for i in range(len(offspring)):
            child, one = offspring[i], kernels.Brood(brood.parents[i:], brood.is_local[i:])
            pool = pools.neighbours[one.parents[0, 0]] if one.is_local[0] else pools.everyone
            rivals = Population.join(child, Population.from_table(state["members"][pool], child.layout))
            places = np.arange(1, len(rivals))
            verdicts = rule.compare(rivals, np.zeros_like(places), places, context.random)
            kernels.place_children(child.table, one, verdicts, pools, *selection, state["stream"])

    def _next_subproblems(self, state: State, count: int) -> Ints:
        """Each sweep visits every subproblem once, in a new random order."""
        if not len(state["waiting"]):
            state["waiting"] = permutation(state["stream"], len(state["members"]))
            if self.scale_objectives:
                _rescale(state)
        subproblems, state["waiting"] = state["waiting"][:count], state["waiting"][count:]
        return subproblems

    def _brood(self, size: int) -> kernels.Brood:
        return kernels.Brood(np.zeros((size, self.variation.n_parents), np.int64), np.zeros(size, bool))

    def _pools(self, state: State) -> kernels.Pools:
        size = len(state["members"])
        nearest = neighbourhoods(size, len(state["ideal"]), min(self.neighbours, size))
        return kernels.Pools(nearest, np.arange(size), self.neighbour_probability, self.max_replacements)

    def _selection(self, state: State) -> tuple[kernels.Subproblems, kernels.Scratch]:
        members, ideal = state["members"], state["ideal"]
        form, coefficients = _coefficients(self.scalarizing, len(members), len(ideal))
        search = kernels.Subproblems(
            members, form, coefficients, self.pbi_penalty, ideal, state["unit"], state["layout"][0]
        )
        return search, kernels.Scratch.of(len(members), len(ideal))


@functools.lru_cache(maxsize=8)
def _coefficients(scalarizing: Scalarizing, size: int, m: int) -> tuple[int, Floats]:
    return form_and_coefficients(scalarizing, weight_vectors(size, m))


def _rescale(state: State) -> None:
    for i, best in enumerate(state["ideal"]):
        span = column_range(state["members"], state["layout"][0] + i)[1] - best
        if span > 1e-300:  # a collapsed objective keeps its last scale
            state["unit"][i] = 1 / span
