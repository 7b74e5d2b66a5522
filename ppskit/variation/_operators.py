"""The built-in operators' settings."""

import functools
import math
from typing import Any

import numpy as np

from ppskit import Context, InputError, Variation
from ppskit.compiled import new_stream
from ppskit.parts import Finite, Floats, Ints, Share, part
from ppskit.variation._kernels import BINARY, DIFFERENTIAL, MUTATION, Plan, make_children

Row = tuple[float, float, float, float]  # an operator for the kernels: its kind and its settings


@part
class DE:
    """Differential evolution: the base plus a scaled difference of two others.

    y = x + F (a − b) + K (c − x), in each variable with probability CR and in at least one.

    Args:
        scale: F.
        crossover: CR. 1 suits linked variables; near 0 suits independent ones.
        attraction: K, a pull towards a third mate. It averages out noise and fills gaps along the front.

    Source: Li & Zhang 2009 (MOEA/D-DE); with K, Price's DE/current-to-rand 1999.
    """

    scale: Finite = 0.5
    crossover: Share = 1.0
    attraction: Share = 0.0

    @property
    def n_parents(self) -> int:
        return 4 if self.attraction else 3

    def vary(self, parents: Floats, context: Context) -> Floats:
        return _vary(self, parents, context)

    def _row(self, n_variables: int) -> Row:
        return DIFFERENTIAL, self.scale, self.crossover, self.attraction


@part
class SBX:
    """Simulated binary crossover: each variable, with probability ½, lands near one of the two parents.

    y = (a + b)/2 ± β (a − b)/2, where β has density ∝ β^η below 1 and β^−(η+2) above, cut at the bounds.

    Args:
        index: η. The larger, the nearer to a parent.
        probability: The chance that a child is crossed at all.

    Source: Deb & Agrawal 1995.
    """

    index: Finite = 15.0
    probability: Share = 1.0

    @property
    def n_parents(self) -> int:
        return 2

    def vary(self, parents: Floats, context: Context) -> Floats:
        return _vary(self, parents, context)

    def _row(self, n_variables: int) -> Row:
        return BINARY, self.index, self.probability, 0


@part
class PolynomialMutation:
    """Polynomial mutation: a small random step in a few variables.

    y = x + δ (upper − lower), where δ has density ∝ (1 − abs(δ))^η, cut at the bounds.

    Args:
        index: η. The larger, the smaller the steps.
        probability: The chance for each variable; by default `expected` / n.
        expected: How many of a child's n variables mutate on average, unless `probability` is given.
        avoid_copies: Mutate one variable of a child that would otherwise equal its parent.

    Source: Deb & Goyal 1996.
    """

    index: Finite = 20.0
    probability: Share | None = None
    expected: Finite = 1.0
    avoid_copies: bool = False

    @property
    def n_parents(self) -> int:
        return 1

    def vary(self, parents: Floats, context: Context) -> Floats:
        return _vary(self, parents, context)

    def _row(self, n_variables: int) -> Row:
        probability = min(1.0, self.expected / n_variables) if self.probability is None else self.probability
        return MUTATION, -math.log1p(-probability) if probability < 1 else math.inf, self.index, self.avoid_copies


@part
class Mix:
    """A weighted mix: each child is made by one operator, drawn at random.

    P(operator i) = weights[i] / Σ weights.

    Args:
        operators: Built-in ones or your own.
        weights: One an operator; by default all equal.
    """

    operators: tuple[Variation, ...] = (DE(), SBX())
    weights: tuple[Finite, ...] = ()

    def __attrs_post_init__(self) -> None:
        if not self.operators:
            raise InputError("Mix.operators is empty")
        if self.weights and (len(self.weights) != len(self.operators) or not sum(self.weights)):
            raise InputError(f"Mix.weights needs {len(self.operators)} numbers, not all 0, but is {self.weights}")

    @property
    def n_parents(self) -> int:
        return max(operator.n_parents for operator in self.operators)

    def vary(self, parents: Floats, context: Context) -> Floats:
        drawn = context.random.choice(len(self.operators), size=len(parents), p=self._shares())
        children = np.empty_like(parents[:, 0])
        for i in np.unique(drawn):
            children[drawn == i] = checked_vary(self.operators[i], parents[drawn == i], context)
        return children

    def _shares(self) -> list[float]:
        weights = self.weights or (1.0,) * len(self.operators)
        return [weight / sum(weights) for weight in weights]


def compiled_plan(variation: Any, mutation: Variation, n_variables: int) -> Plan | None:
    """The two operators as data for the kernels; None if one of them is written in Python."""
    if not _is_built_in(variation) or type(mutation) is not PolynomialMutation:
        return None
    return _plan(variation, mutation, n_variables)


def checked_vary(operator: Variation, parents: Floats, context: Context) -> Floats:
    children = np.array(operator.vary(parents[:, : operator.n_parents], context), dtype=float)
    if children.shape != parents[:, 0].shape:
        expected = parents[:, 0].shape
        raise InputError(f"{type(operator).__name__}.vary returned shape {children.shape}, not {expected}")
    return children


def run_plan(plan: Plan, table: Floats, parents: Ints, context: Context) -> Floats:
    children = np.empty((len(parents), context.problem.n_variables))
    make_children(table, parents, plan, context.problem._space, new_stream(context.random), children)
    return children


def _vary(operator: DE | SBX | PolynomialMutation, parents: Floats, context: Context) -> Floats:
    count, each, n = parents.shape
    if each < operator.n_parents:
        raise InputError(f"{type(operator).__name__} needs {operator.n_parents} parents a child, not {each}")
    plan = Plan(np.array([(1, *operator._row(n))], dtype=float), np.zeros(3))
    rows = np.arange(count * each).reshape(count, each)
    return run_plan(plan, np.array(parents, dtype=float, order="C").reshape(-1, n), rows, context)


def _is_built_in(operator: Variation) -> bool:
    # By exact type: a subclass may have its own `vary`.
    if type(operator) is Mix:
        return all(map(_is_built_in, operator.operators))
    return type(operator) in (DE, SBX, PolynomialMutation)


@functools.lru_cache(maxsize=64)
def _plan(variation: Any, mutation: PolynomialMutation, n_variables: int) -> Plan:
    choices = np.array(_choices(variation, 1.0, n_variables), dtype=float)
    return Plan(choices, np.array(mutation._row(n_variables)[1:], dtype=float))


def _choices(operator: Any, weight: float, n_variables: int) -> list[tuple[float, ...]]:
    if not isinstance(operator, Mix):
        return [(weight, *operator._row(n_variables))]
    shares = zip(operator.operators, operator._shares(), strict=True)
    return [row for inner, share in shares for row in _choices(inner, weight * share, n_variables)]
