"""The comparison rule: all that an engine ever learns from a constraint handler."""

import enum
import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ppskit._basics.arrays import Bools, Floats, Ints
from ppskit._basics.errors import InputError
from ppskit._basics.settings import conform
from ppskit._core.population import Population
from ppskit.compiled import VIOLATION, Terms, level, level_verdict, pareto_verdict, penalty_term
from ppskit.compiled._compiling import kernel
from ppskit.compiled._random import Stream, new_stream

_NO_LEVELS, _NO_OBJECTIVES = np.empty(0), np.empty((0, 0))


class Verdict(enum.IntEnum):
    """Which of two candidates the constraints prefer: the sign of "first minus second".

    Example:
        >>> Verdict(np.sign(0.1 - 0.3))  # the first violates less
        <Verdict.FIRST: -1>
    """

    FIRST = -1
    OBJECTIVES = 0
    SECOND = 1


@kernel
def _assess(table: Floats, first_objective: int, terms: Terms, levels: Floats, F: Floats) -> None:
    """Fill `levels` and `F`, either of which may have no rows."""
    for i in range(len(levels)):
        levels[i] = level(table[i], terms, terms.epsilon)
    for k in range(F.shape[1]):
        is_violation = terms.violation_as_objective and k == F.shape[1] - 1
        for i in range(len(F)):
            F[i, k] = table[i, VIOLATION if is_violation else first_objective + k]
            if terms.penalty and not is_violation:
                F[i, k] += penalty_term(table[i], terms)


@kernel
def _fill_verdicts(first: Floats, second: Floats, skip: float, stream: Stream, verdicts: Ints) -> None:
    for i in range(len(verdicts)):
        verdicts[i] = level_verdict(first[i], second[i], skip, stream)


@kernel
def _fill_dominance(F: Floats, levels: Floats, skip: float, stream: Stream, given: Ints, beats: Bools) -> None:
    pair = 0
    for i in range(len(F)):
        for j in range(i + 1, len(F)):
            verdict = given[pair] if len(given) else level_verdict(levels[i], levels[j], skip, stream)
            if verdict == 0:
                verdict = pareto_verdict(F[i], F[j])
            beats[i, j], beats[j, i] = verdict < 0, verdict > 0
            pair += 1


@attrs.frozen(kw_only=True)
class Rule:
    """How much constraints count in one generation.

    Candidates are compared by max(φ, ε) first, and by their objectives on a tie. That is Algorithm 2;
    ε = ∞ makes it Algorithm 1, and ε = 0 the constrained dominance principle. Failed evaluations rank
    last under every rule.

    Attributes:
        epsilon: Violations up to ε count as none.
        skip_probability: The chance that a comparison goes straight to the objectives.
        penalty: λ. Objectives are compared as F + λφ.
        count_violated: Compare φ × the number of violated constraints in place of φ.
        violation_as_objective: φ is a further objective. Within ε no point then loses to one that violates more,
            so a population keeps a ladder from the feasible points up to ε.
        verdict: Your own comparison in place of ε, skipping and counting, run at Python speed.
            `verdict(population, first, second)` gets two arrays of row indices, and returns a `Verdict`
            (-1, 0 or 1) for each pair. Swapping the two must swap the answer.

    Example:
        >>> pair = Population(X=[[0], [1]], F=[[1], [2]], G=[[0.3], [0.1]])
        >>> random = np.random.default_rng(1)
        >>> Rule(epsilon=0.2).compare(pair, [0], [1], random), Rule(epsilon=0.5).compare(pair, [0], [1], random)
        (array([1]), array([0]))
    """

    epsilon: float = 0.0
    skip_probability: float = 0.0
    penalty: float = 0.0
    count_violated: bool = False
    violation_as_objective: bool = False
    verdict: Callable[[Population, Ints, Ints], ArrayLike] | None = None

    def __attrs_post_init__(self) -> None:
        for name, high in (("epsilon", math.inf), ("skip_probability", 1), ("penalty", math.inf)):
            value = getattr(self, name)
            if type(value) is not float:
                object.__setattr__(self, name, conform(f"Rule.{name}", float, value))
            if not 0 <= value <= high:
                raise InputError(f"Rule.{name} must be from 0 to {high}, not {value!r}")

    def compare(self, population: Population, first: ArrayLike, second: ArrayLike, random: np.random.Generator) -> Ints:
        """The `Verdict` on each pair of rows `first[i]`, `second[i]`."""
        rows, rivals = np.asarray(first, dtype=np.int64), np.asarray(second, dtype=np.int64)
        if rows.ndim != 1 or rows.shape != rivals.shape:
            raise InputError(f"first and second must be equally long lists, not {rows.shape} and {rivals.shape}")
        if self.verdict is not None:
            return self._own_verdicts(population, rows, rivals)
        levels, verdicts = self.levels(population), np.empty(len(rows), dtype=np.int64)
        _fill_verdicts(levels[rows], levels[rivals], self.skip_probability, new_stream(random), verdicts)
        return verdicts

    def objectives(self, population: Population) -> Floats:
        """What to compare when the verdict is left to the objectives: F + λφ, and then φ if that is one too."""
        table, layout = population.table, population.layout
        F = np.empty((len(table), layout.g - layout.f + self.terms.violation_as_objective))
        _assess(table, layout.f, self.terms, _NO_LEVELS, F)
        return F

    def levels(self, population: Population) -> Floats:
        """max(φ, ε), by which rows can be sorted unless the rule skips or has a verdict function."""
        levels = np.empty(len(population.table))
        _assess(population.table, 0, self.terms, levels, _NO_OBJECTIVES)
        return levels

    def dominance(self, population: Population, random: np.random.Generator) -> Bools:
        """`beats[i, j]`: whether row i wins by verdict or, failing one, by Pareto dominance.

        Stochastic rules and verdict functions can make cycles.
        """
        size = len(population)
        given = np.empty(0, dtype=np.int64)
        if self.verdict is not None:
            given = self._own_verdicts(population, *np.triu_indices(size, 1))
        beats, levels = np.zeros((size, size), dtype=bool), self.levels(population)
        _fill_dominance(self.objectives(population), levels, self.skip_probability, new_stream(random), given, beats)
        return beats

    @functools.cached_property
    def terms(self) -> Terms:
        """The rule's numbers, for kernels."""
        switches = bool(self.count_violated), bool(self.violation_as_objective)
        return Terms(self.epsilon, self.skip_probability, self.penalty, *switches)

    def _own_verdicts(self, population: Population, first: Ints, second: Ints) -> Ints:
        assert self.verdict is not None
        failed = population.failed.astype(np.int64)
        verdicts = failed[first] - failed[second]
        asked = np.flatnonzero(failed[first] + failed[second] == 0)
        answer = np.asarray(self.verdict(population, first[asked], second[asked]) if len(asked) else [])
        if answer.shape != asked.shape or answer.dtype == bool or not (np.sign(answer) == answer).all():
            raise InputError(
                f"a verdict function must return -1, 0 or 1 for each of its {len(asked)} pairs, "
                f"but returned {answer.dtype} of shape {answer.shape}: {answer.ravel()[:5]}"
            )
        verdicts[asked] = answer
        return verdicts
