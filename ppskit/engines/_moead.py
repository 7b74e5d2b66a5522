"""MOEA/D as a SearchEngine."""

import functools
from typing import Annotated, TypedDict

import numpy as np

from ppskit import Context, InputError, Population, Problem, Rule, Variation
from ppskit._core.protocols import CompiledGeneration
from ppskit.compiled import CompiledFunction, Layout, Stream, column_range, new_stream, permutation
from ppskit.engines import _moead_kernels as kernels
from ppskit.parts import Bools, Count, Finite, Floats, Ints, PopulationSize, Share, Within, part
from ppskit.selection import Scalarizing, form_and_coefficients, neighbourhoods, weight_vectors
from ppskit.variation import DE, PolynomialMutation, breed
from ppskit.variation._kernels import make_children
from ppskit.variation._operators import compiled_plan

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


@part
class MOEAD:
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

    def start(self, context: Context) -> State:
        population = context.population
        if self.variation.n_parents - 1 > min(self.neighbours, len(population)):
            raise InputError(f"MOEAD.neighbours is too small for {self.variation.n_parents} distinct parents")
        parents, is_local = self._brood(0)
        return State(
            members=population._table.copy(),
            layout=tuple(population._layout),
            ideal=population.F.min(axis=0),
            unit=np.ones(context.problem.n_objectives),
            waiting=np.empty(0, dtype=np.int64),
            parents=parents,
            is_local=is_local,
            stream=new_stream(context.random),
        )

    def ask(self, state: State, rule: Rule, context: Context, count: int) -> tuple[Floats, State]:
        problem, members, stream = context.problem, state["members"], state["stream"]
        subproblems = self._next_subproblems(state, min(count, self.batch_size))
        state["parents"], state["is_local"] = brood = self._brood(len(subproblems))
        kernels.choose_parents(self._mating(state), subproblems, stream, brood)
        if plan := compiled_plan(self.variation, self.mutation, problem.n_variables):
            children = np.empty((len(subproblems), problem.n_variables))
            make_children(members, brood.parents, plan, problem._space, stream, children)
            return children, state
        return breed(self.population(state), brood.parents, self.variation, self.mutation, context), state

    def tell(self, state: State, rule: Rule, context: Context, offspring: Population) -> State:
        mating, (search, scratch) = self._mating(state), self._selection(state)
        selection = search, rule._terms, scratch
        brood = kernels.Brood(state["parents"], state["is_local"])
        kernels.assess_members(*selection)
        if rule.verdict is None:
            kernels.place_children(offspring._table, brood, _NO_VERDICTS, mating, *selection, state["stream"])
            return state
        for i in range(len(offspring)):
            child, one = offspring[i], kernels.Brood(brood.parents[i:], brood.is_local[i:])
            pool = mating.neighbours[one.parents[0, 0]] if one.is_local[0] else mating.everyone
            rivals = Population.join(child, Population._of(state["members"][pool], child._layout))
            places = np.arange(1, len(rivals))
            verdicts = rule.compare(rivals, np.zeros_like(places), places, context.random)
            kernels.place_children(child._table, one, verdicts, mating, *selection, state["stream"])
        return state

    def population(self, state: State) -> Population:
        return Population._of(state["members"].copy(), Layout(*state["layout"]))

    def _compile(self, state: State, problem: Problem, function: CompiledFunction) -> CompiledGeneration | None:
        """A whole generation in one kernel, which changes `state` in place; None if something needs Python."""
        space = problem._space
        plan = compiled_plan(self.variation, self.mutation, space.layout.f)
        if plan is None or type(self) is not MOEAD:
            return None
        breeding, point = (self._mating(state), plan, space), (function.address, function.constants)
        brood, (search, scratch) = self._brood(min(self.batch_size, len(state["members"]))), self._selection(state)

        def generation(rule: Rule, count: int) -> Population | None:
            if rule.verdict is not None or len(state["waiting"]):
                return None
            order, children = self._next_subproblems(state, count), np.empty((count, space.layout.width))
            kernels.evolve(order, brood, children, breeding, (search, rule._terms, scratch), point, state["stream"])
            return Population._of(children, space.layout)

        return generation

    def _next_subproblems(self, state: State, count: int) -> Ints:
        """Each sweep visits every subproblem once, in a new random order."""
        if not len(state["waiting"]):
            state["waiting"] = permutation(state["stream"], len(state["members"]))
            if self.scale_objectives:
                _rescale(state)
        subproblems, state["waiting"] = state["waiting"][:count], state["waiting"][count:]
        return subproblems

    def _brood(self, size: int) -> kernels.Brood:
        return kernels.Brood(np.empty((size, self.variation.n_parents), np.int64), np.empty(size, bool))

    def _mating(self, state: State) -> kernels.Mating:
        size = len(state["members"])
        nearest = neighbourhoods(size, len(state["ideal"]), min(self.neighbours, size))
        return kernels.Mating(nearest, np.arange(size), self.neighbour_probability, self.max_replacements)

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
