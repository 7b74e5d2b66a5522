"""The rule: all that an engine ever learns from a constraint handler.

A rule is a few numbers that say how much the constraints count. Its methods compare points under those numbers in
compiled code. So a handler in plain Python runs once a generation, and never meets an engine.
"""

import enum
import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import InputError
from ppskit._basics.settings import Whole, conform
from ppskit._core.population import Population
from ppskit._core.problem.definition import Problem
from ppskit.compiled import Terms, counted_violation, level, level_verdict, pareto_verdict, penalty_term
from ppskit.compiled._compiling import kernel
from ppskit.compiled._random import Stream, new_stream

_UPPER_LIMITS = (("epsilon", math.inf), ("skip_probability", 1), ("penalty", math.inf))


class Verdict(enum.IntEnum):
    """Which of two candidates the constraints prefer: the sign of "first minus second".

    Example:
        >>> Verdict(np.sign(0.1 - 0.3))  # the first violates less
        <Verdict.FIRST: -1>
    """

    FIRST = -1
    OBJECTIVES = 0
    SECOND = 1


@attrs.frozen(kw_only=True, slots=False)  # With slots, it takes twice as long to make a rule and its terms.
class Rule:
    """How much constraints count in one generation.

    Candidates are compared by max(φ, ε) first, and by their objectives on a tie. That is Algorithm 2;
    ε = ∞ makes it Algorithm 1, and ε = 0 the constrained dominance principle. Failed evaluations rank
    last under every rule.

    Attributes:
        epsilon: Violations up to ε count as none.
        constraints: The indices of the constraints that count, with the inequalities numbered first. φ is then
            summed over these alone. With None all count.
        epsilons: An ε for each constraint, in that constraint's own unit. Only the violation beyond it adds to φ.
        skip_probability: The chance that a comparison goes straight to the objectives.
        penalty: λ. Objectives are compared as F + λφ.
        count_violated: Compare φ × the number of violated constraints in place of φ.
        violation_as_objective: φ is a further objective. Within ε no point then loses to one that violates more,
            so a population keeps points at every violation from 0 to ε.
        verdict: Your own comparison in place of ε, skipping and counting, run at Python speed.
            `verdict(population, first, second)` gets two arrays of row indices, and returns a `Verdict`
            (-1, 0 or 1) for each pair. Swapping the two must swap the answer.

    Example:
        >>> pair = Population(X=[[0], [1]], F=[[1], [2]], G=[[0.3, 0.0], [0.0, 0.1]])
        >>> random = np.random.default_rng(1)
        >>> Rule(epsilon=0.2).compare(pair, [0], [1], random), Rule(epsilon=0.5).compare(pair, [0], [1], random)
        (array([1]), array([0]))
        >>> Rule(constraints=[1]).violation(pair), Rule(epsilons=[0.25, 0.1]).violation(pair)
        (array([0. , 0.1]), array([0.05, 0.  ]))
    """

    epsilon: float = 0.0
    constraints: tuple[int, ...] | None = None
    epsilons: tuple[float, ...] | None = None
    skip_probability: float = 0.0
    penalty: float = 0.0
    count_violated: bool = False
    violation_as_objective: bool = False
    verdict: Callable[[Population, Ints, Ints], ArrayLike] | None = None

    # What `for_problem` has worked out for the kernels.
    _constraint_table: Floats | None = attrs.field(default=None, init=False, eq=False, repr=False)

    def __attrs_post_init__(self) -> None:
        for name, upper_limit in _UPPER_LIMITS:
            value = getattr(self, name)
            if type(value) is not float:
                self._set(name, conform(f"Rule.{name}", float, value))
            if not 0 <= value <= upper_limit:
                raise InputError(f"Rule.{name} must be from 0 to {upper_limit}, not {value!r}")
        if self.constraints is not None:
            self._set("constraints", conform("Rule.constraints", tuple[Whole, ...], self.constraints))
        if self.epsilons is not None:
            self._set("epsilons", _checked_epsilons(self.epsilons))

    def compare(self, population: Population, first: ArrayLike, second: ArrayLike, random: np.random.Generator) -> Ints:
        """Returns the `Verdict` on each pair of rows `first[i]` and `second[i]`."""
        rows = np.asarray(first, dtype=np.int64)
        rivals = np.asarray(second, dtype=np.int64)
        if rows.ndim != 1 or rows.shape != rivals.shape:
            raise InputError(f"first and second must be equally long lists, not {rows.shape} and {rivals.shape}")
        if self.verdict is not None:
            return self._own_verdicts(population, rows, rivals)
        levels = self.levels(population)
        verdicts = np.empty(len(rows), dtype=np.int64)
        _fill_verdicts(levels[rows], levels[rivals], self.skip_probability, new_stream(random), verdicts)
        return verdicts

    def criteria(self, population: Population) -> Floats:
        """Returns what points are compared by: a row with their `levels`, and a row for each of the `objectives`."""
        terms = self._terms_for(population)
        table = population.table
        layout = population.layout
        criteria = np.empty((1 + layout.g - layout.f + terms.violation_as_objective, len(table)))
        _fill_criteria(table, layout.f, terms, criteria)
        return criteria

    def objectives(self, population: Population) -> Floats:
        """Returns what to compare when the constraints give no verdict: F + λφ, and then φ if that is an objective."""
        return self.criteria(population)[1:].T.copy()

    def levels(self, population: Population) -> Floats:
        """Returns max(φ, ε), by which rows can be sorted unless the rule skips or has a verdict function."""
        levels: Floats = self.criteria(population)[0]
        return levels

    def violation(self, population: Population) -> Floats:
        """Returns φ as this rule counts it. Without `constraints` and `epsilons`, that is `population.violation`."""
        if not self._treats_constraints_apart:
            return population.violation
        violation = np.empty(len(population.table))
        _fill_violations(population.table, self._terms_for(population), violation)
        return violation

    def dominance(self, population: Population, random: np.random.Generator) -> Bools:
        """Returns a matrix that says at [i, j] whether row i beats row j: by verdict, or else by Pareto dominance.

        Stochastic rules and verdict functions can make cycles.
        """
        size = len(population)
        given = np.empty(0, dtype=np.int64)
        if self.verdict is not None:
            given = self._own_verdicts(population, *np.triu_indices(size, 1))
        beats = np.zeros((size, size), dtype=bool)
        levels = self.levels(population)
        _fill_dominance(self.objectives(population), levels, self.skip_probability, new_stream(random), given, beats)
        return beats

    def for_problem(self, problem: Problem) -> "Rule":
        """Returns the rule with the problem's tolerances and its weights of the constraints.

        Only a rule with `constraints` or `epsilons` needs them. A handler's rule gets them from the loop.
        """
        if self._constraint_table is not None or not self._treats_constraints_apart:
            return self
        space = problem.search_space
        table = self._table(space.tolerances, space.weights, problem.n_inequalities)
        bound = object.__new__(Rule)  # The fields need no second check.
        vars(bound).update(vars(self), _constraint_table=table)
        return bound

    @property
    def total_epsilon(self) -> float:
        """ε plus the sum of the `epsilons`. It is 0 only if no violation is tolerated."""
        if self.epsilons is None:
            return self.epsilon
        return self.epsilon + sum(self.epsilons)

    @functools.cached_property
    def terms(self) -> Terms:
        """The rule's numbers, for kernels."""
        if self._treats_constraints_apart and self._constraint_table is None:
            raise InputError("a rule with constraints or epsilons has its terms only after rule.for_problem(problem)")
        return self._terms_with(self._constraint_table)

    @property
    def _treats_constraints_apart(self) -> bool:
        return self.constraints is not None or self.epsilons is not None

    def _terms_for(self, population: Population) -> Terms:
        """A rule that has not met its problem takes the tolerances from the population, and weighs all alike."""
        if self._constraint_table is not None or not self._treats_constraints_apart:
            return self.terms
        tolerances = population.known_tolerances()
        n_inequalities = population.layout.h - population.layout.g
        return self._terms_with(self._table(tolerances, np.ones(len(tolerances)), n_inequalities))

    def _terms_with(self, constraint_table: Floats | None) -> Terms:
        return Terms(
            self.epsilon,
            self.skip_probability,
            self.penalty,
            bool(self.count_violated),
            bool(self.violation_as_objective),
            constraint_table,
        )

    def _table(self, tolerances: Floats, weights: Floats, n_inequalities: int) -> Floats:
        """Returns `Terms.constraints`: for each constraint the value allowed, its weight, and 1 for an equality."""
        count = len(tolerances)
        allowed = tolerances
        if self.epsilons is not None:
            if len(self.epsilons) != count:
                raise InputError(f"Rule.epsilons has {len(self.epsilons)} numbers, but there are {count} constraints")
            allowed = tolerances + self.epsilons
        if self.constraints is not None:
            if (highest := max(self.constraints, default=-1)) >= count:
                raise InputError(f"Rule.constraints has the index {highest}, but there are only {count} constraints")
            is_counted = np.zeros(count, dtype=bool)
            is_counted[list(self.constraints)] = True
            allowed = np.where(is_counted, allowed, np.inf)
        return np.array([allowed, weights, np.arange(count) >= n_inequalities])

    def _own_verdicts(self, population: Population, first: Ints, second: Ints) -> Ints:
        """Calls the verdict function on the pairs in which neither point has failed. A failed point always loses."""
        assert self.verdict is not None
        failed = population.failed.astype(np.int64)
        verdicts = failed[first] - failed[second]
        asked = np.flatnonzero(failed[first] + failed[second] == 0)
        if not len(asked):
            return verdicts
        answer = np.asarray(self.verdict(population, first[asked], second[asked]))
        if answer.shape != asked.shape or answer.dtype == bool or not (np.sign(answer) == answer).all():
            raise InputError(
                f"a verdict function must return -1, 0 or 1 for each of its {len(asked)} pairs, "
                f"but returned {answer.dtype} of shape {answer.shape}: {answer.ravel()[:5]}"
            )
        verdicts[asked] = answer
        return verdicts

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)  # The class is frozen.


def _checked_epsilons(given: Any) -> tuple[float, ...]:
    epsilons = np.asarray(given)
    if epsilons.ndim != 1 or epsilons.dtype.kind not in "iuf" or not (epsilons >= 0).all():
        raise InputError(f"Rule.epsilons must be a list of numbers ≥ 0, one for each constraint, not {given!r}")
    return tuple(epsilons.astype(float).tolist())


@kernel
def _fill_criteria(table: Floats, first_objective: int, terms: Terms, criteria: Floats) -> None:
    n_objectives = len(criteria) - 1 - terms.violation_as_objective
    for i in range(len(table)):
        row = table[i]
        criteria[0, i] = level(row, terms, terms.epsilon)
        for k in range(n_objectives):
            criteria[1 + k, i] = row[first_objective + k]
            if terms.penalty:
                criteria[1 + k, i] += penalty_term(row, terms)
        if terms.violation_as_objective:
            criteria[-1, i] = counted_violation(row, terms)


@kernel
def _fill_violations(table: Floats, terms: Terms, violation: Floats) -> None:
    for i in range(len(table)):
        violation[i] = counted_violation(table[i], terms)


@kernel
def _fill_verdicts(first: Floats, second: Floats, skip: float, stream: Stream, verdicts: Ints) -> None:
    for i in range(len(verdicts)):
        verdicts[i] = level_verdict(first[i], second[i], skip, stream)


@kernel
def _fill_dominance(F: Floats, levels: Floats, skip: float, stream: Stream, given: Ints, beats: Bools) -> None:
    """Compares every pair once. `given` holds a verdict function's answers in that order, or is empty."""
    pair = 0
    for i in range(len(F)):
        for j in range(i + 1, len(F)):
            verdict = given[pair] if len(given) else level_verdict(levels[i], levels[j], skip, stream)
            if verdict == 0:
                verdict = pareto_verdict(F[i], F[j])
            beats[i, j] = verdict < 0
            beats[j, i] = verdict > 0
            pair += 1
