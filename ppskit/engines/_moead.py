"""MOEA/D as a search engine.

The population has one member for each of N weight vectors, the *subproblems*. A *sweep* visits all subproblems in
random order. For each, a child is bred from a *pool*, which is its neighbourhood or the whole population, and may
replace members of that pool. The compiled inner loops are in _moead_kernels.py. They are used either a batch at a
time by `ask` and `tell`, or, for a compiled function, for a whole generation by `compile_generation`.
"""

import copy
import functools
from typing import Annotated, Any, ClassVar

import numpy as np

from ppskit import Context, InputError, Population, Problem, Rule, SearchEngine, Variation
from ppskit.compiled import CompiledFunction, Layout, Stream, column_range, new_stream, permutation
from ppskit.engines import _moead_kernels as kernels
from ppskit.parts import (
    Bools,
    CompiledGeneration,
    Count,
    Finite,
    Floats,
    Ints,
    PopulationSize,
    Share,
    State,
    Within,
    adapt,
    part,
    warn,
)
from ppskit.selection import Scalarizing, form_and_coefficients, neighbourhoods, weight_vectors
from ppskit.variation import DE, Breeder, Mating, PolynomialMutation, compiled_plan

_NO_VERDICTS = np.empty(0, dtype=np.int64)
_SMALLEST_RANGE = 1e-300  # Dividing by less could overflow.


class MOEADState(State):
    """The state of MOEA/D. The kernels change its arrays in place.

    A user's subclass of the engine may have copied the state into a dict, which `of` turns back.

    Attributes:
        members: The table of the population, with a row for each subproblem.
        layout: The `Layout` of that table.
        ideal: z*, the least value of each objective so far.
        unit: The factor that scales each objective.
        waiting: The subproblems that this sweep has yet to visit.
        parents: The parents of each child that was last asked for. The first is its subproblem's member.
        is_local: For each of those children, whether its pool is the neighbourhood.
        stream: The kernels' random numbers.
        breeding: The state of the operators.
        tolerances: The population's tolerances.
    """

    members: Floats
    layout: tuple[int, ...]
    ideal: Floats
    unit: Floats
    waiting: Ints
    parents: Ints
    is_local: Bools
    stream: Stream
    breeding: Any = None
    tolerances: Floats | None = None


@part
class MOEAD(SearchEngine[MOEADState]):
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
        if self.scalarizing == "pbi":
            return {}
        return {"pbi_penalty": "scalarizing is not pbi"}

    def start(self, context: Context) -> MOEADState:
        population = context.population
        if self.variation.n_parents - 1 > min(self.neighbours, len(population)):
            raise InputError(f"MOEAD.neighbours is too small for {self.variation.n_parents} distinct parents")
        nobody = self._blank_origins(0)
        return MOEADState(
            members=population.table.copy(),
            layout=tuple(population.layout),
            ideal=population.F.min(axis=0),
            unit=np.ones(context.problem.n_objectives),
            waiting=np.empty(0, dtype=np.int64),
            parents=nobody.parents,
            is_local=nobody.is_local,
            stream=new_stream(context.random),
            breeding=self._breeder.start(context),
            tolerances=population.tolerances,
        )

    def ask(self, state: MOEADState, rule: Rule, context: Context, count: int) -> tuple[Floats, MOEADState]:
        state = MOEADState.of(state)
        problem = context.problem
        subproblems = self._next_subproblems(state, min(count, self.batch_size))
        origins = self._blank_origins(len(subproblems))
        kernels.choose_parents(self._pools(state), subproblems, state.stream, origins)
        state.parents = origins.parents
        state.is_local = origins.is_local
        if not problem.blocks:  # All variables are numbers, so compiled operators can make whole children.
            plan = compiled_plan(self.variation, self.mutation, problem.n_variables)
            if plan is not None:
                return plan.run(state.members, origins.parents, context, state.stream), state
        mating = Mating(self.population(state), origins.parents, rule, context)
        children, state.breeding = self._breeder.breed(state.breeding, mating, context)
        return children, state

    def tell(self, state: MOEADState, rule: Rule, context: Context, offspring: Population) -> MOEADState:
        state = MOEADState.of(state)
        self._place(state, rule, context, offspring)
        if self._breeder.learns:
            state.breeding = self._breeder.learn(state.breeding, offspring, self.population(state), context)
        return state

    def population(self, state: MOEADState) -> Population:
        state = MOEADState.of(state)
        return Population.from_table(state.members.copy(), Layout(*state.layout), state.tolerances)

    def save_batch(self, state: MOEADState) -> Any:
        return state.parents, state.is_local, copy.deepcopy(state.breeding)

    def restore_batch(self, state: MOEADState, saved: Any) -> MOEADState:
        state.parents, state.is_local, state.breeding = saved
        return state

    def compile_generation(
        self, state: MOEADState, problem: Problem, function: CompiledFunction
    ) -> CompiledGeneration | None:
        """Returns mating, breeding, evaluation and replacement as one kernel, or None if something needs Python."""
        if problem.blocks:
            return None
        # Through the adapter, since a subclass may have overridden this method under its earlier name.
        warn_of_slowness = adapt(self, SearchEngine).warn_not_compiled
        replaced = "ask" if type(self).ask is not MOEAD.ask else "tell"
        if type(self).ask is not MOEAD.ask or type(self).tell is not MOEAD.tell:
            warn_of_slowness(f"has its own {replaced}", "change its settings, not its methods")
            return None
        plan = compiled_plan(self.variation, self.mutation, problem.n_variables)
        if plan is None:
            warn_of_slowness("has an operator in Python", "make that a ppskit.variation.CompiledVariation")
            return None

        space = problem.search_space
        breeding = (tuple(self._pools(state)), tuple(plan), tuple(space))
        evaluation = (function.address, function.constants)
        origins = self._blank_origins(min(self.batch_size, len(state.members)))
        population, scratch = self._selection(state)
        warn_once = functools.cache(warn_of_slowness)

        def generation(rule: Rule, left: int, most: int) -> Population | None:
            if rule.verdict is not None:
                warn_once("is under a verdict function", "say it with a Rule's numbers")
                return None
            in_whole_batches = most + -most % self.batch_size
            order = self._next_subproblems(state, min(left, in_whole_batches))
            children = np.empty((len(order), space.layout.width))
            selection = (tuple(population), tuple(rule.terms), tuple(scratch))
            if not kernels.evolve(order, origins, children, breeding, selection, evaluation, state.stream):
                raise InputError("a compiled variation operator made a child with NaN")
            return Population.from_table(children, space.layout, space.tolerances)

        return generation

    def warn_not_compiled(self, cause: str, remedy: str) -> None:
        """Warns that each child goes through Python, unless batches make up for that."""
        if self.batch_size == 1:
            warn(
                f"{type(self).__name__} {cause}, so each child goes through Python, which takes tens of times as "
                f"long; {remedy}, or set its batch_size=30"
            )

    warn_of_python = warn_not_compiled  # its name in release 0.2.0

    @functools.cached_property
    def _breeder(self) -> Breeder:
        return Breeder(self.variation, self.mutation)

    def _place(self, state: MOEADState, rule: Rule, context: Context, offspring: Population) -> None:
        """Lets each new point replace members of its pool."""
        pools = self._pools(state)
        population, scratch = self._selection(state)
        terms = rule.for_problem(context.problem).terms
        origins = self._origins_of(state, offspring, context.own)
        kernels.assess_members(population, terms, scratch)
        if rule.verdict is None:
            kernels.place_children(
                offspring.table, origins, _NO_VERDICTS, pools, population, terms, scratch, state.stream
            )
            return
        # A verdict function is Python, and must see the members as each child finds them.
        for i in range(len(offspring)):
            child = offspring[i]
            pool = pools.neighbours[origins.parents[i, 0]] if origins.is_local[i] else pools.everyone
            contestants = Population.join(child, Population.from_table(state.members[pool], child.layout))
            rivals = np.arange(1, len(contestants))
            verdicts = rule.compare(contestants, np.zeros_like(rivals), rivals, context.random)
            origin = kernels.Origins(origins.parents[i:], origins.is_local[i:])
            kernels.place_children(child.table, origin, verdicts, pools, population, terms, scratch, state.stream)

    def _origins_of(self, state: MOEADState, offspring: Population, own: slice) -> kernels.Origins:
        """Returns each new point's pool. For a point that is not the engine's own child, that is everyone."""
        if own == slice(None) and len(state.parents) >= len(offspring):
            return kernels.Origins(state.parents, state.is_local)
        origins = self._blank_origins(len(offspring))
        count = min(len(state.parents), len(origins.parents[own]))
        origins.parents[own][:count] = state.parents[:count]
        origins.is_local[own][:count] = state.is_local[:count]
        return origins

    def _next_subproblems(self, state: MOEADState, count: int) -> Ints:
        """Returns the next subproblems of the sweep, at most `count`. Each sweep has a new random order."""
        if not len(state.waiting):
            state.waiting = permutation(state.stream, len(state.members))
            if self.scale_objectives:
                _rescale(state)
        subproblems = state.waiting[:count]
        state.waiting = state.waiting[count:]
        return subproblems

    def _blank_origins(self, count: int) -> kernels.Origins:
        return kernels.Origins(np.zeros((count, self.variation.n_parents), np.int64), np.zeros(count, bool))

    def _pools(self, state: MOEADState) -> kernels.Pools:
        size = len(state.members)
        neighbours = neighbourhoods(size, len(state.ideal), min(self.neighbours, size))
        return kernels.Pools(neighbours, np.arange(size), self.neighbour_probability, self.max_replacements)

    def _selection(self, state: MOEADState) -> tuple[kernels.Subproblems, kernels.Scratch]:
        """Returns what the kernels need to judge children, and their working space."""
        size = len(state.members)
        n_objectives = len(state.ideal)
        form, coefficients = _coefficients(self.scalarizing, size, n_objectives)
        first_objective = state.layout[0]
        population = kernels.Subproblems(
            state.members, form, coefficients, self.pbi_penalty, state.ideal, state.unit, first_objective
        )
        return population, kernels.Scratch.of(size, n_objectives)


@functools.lru_cache(maxsize=8)
def _coefficients(scalarizing: Scalarizing, size: int, n_objectives: int) -> tuple[int, Floats]:
    return form_and_coefficients(scalarizing, weight_vectors(size, n_objectives))


def _rescale(state: MOEADState) -> None:
    """Scales each objective by its range from the ideal point to the worst member."""
    first_objective = state.layout[0]
    for i, best in enumerate(state.ideal):
        _, worst = column_range(state.members, first_objective + i)
        if worst - best > _SMALLEST_RANGE:  # An objective that has collapsed keeps its last scale.
            state.unit[i] = 1 / (worst - best)
